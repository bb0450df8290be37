"""One self-contained HTML page for a result."""

from collections.abc import Iterable
from dataclasses import replace
from html import escape
from pathlib import Path

import pandas as pd
from plotly.offline import get_plotlyjs

from proxiv_core.errors import Caution, InputError, Surface, gravest_first
from proxiv_core.reporting.document import outlines
from proxiv_core.reporting.files import html_text
from proxiv_core.reporting.text import sentences
from proxiv_core.result import Result

# The policy keeps the page from loading anything from the network.
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
_PAGE = """\
<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<title>{title}</title>
<style>{style}</style>
<script>{plotly}</script>
</head>
<body>
{body}
</body>
</html>
"""


def report(
    result: Result,
    *,
    provenance: Iterable[str] = (),
    reading_warnings: Iterable[str] = (),
    runs_tried: int | None = None,
) -> str:
    """Write a result as one HTML page, which opens offline and whose first printed page is a summary.

    It holds the answer and its picture, the main table, balance, attrition, the stress tests, every check and warning,
    the assumptions with the questions that are unanswered, and the methods.

    Parameters
    ----------
    result : Result
        What `analyze` returned.
    provenance : iterable of str, optional
        Lines that say where the data came from.
    reading_warnings : iterable of str, optional
        The text of any `ReadWarning`, to be listed with the result's own warnings. Those hold them already, unless
        the table lost its `attrs` between `read_table` and `analyze`.
    runs_tried : int, optional
        How many analyses were run on the same data, this one included.

    Returns
    -------
    str
        The page. Save it as UTF-8.

    Examples
    --------
    >>> import proxiv_core as px
    >>> world = px.World()
    >>> result = px.analyze(world.sample(600, 0), world.roles(), px.Settings(repeats=1), ["piv"])
    >>> "Balance at baseline" in px.report(result, runs_tried=1)
    True
    """
    if not isinstance(result, Result):
        raise InputError(f"A report is of one Result, not of a {type(result).__name__}.", code="bad_argument")
    if runs_tried is not None and not (pd.api.types.is_integer(runs_tried) and runs_tried >= 0):
        raise InputError(f"runs_tried is {runs_tried!r}. Give a count, such as 3.", code="bad_runs_tried")
    return report_for("library", _with_reading_warnings(result, reading_warnings), provenance, runs_tried)


def report_for(surface: Surface, result: Result, provenance: Iterable[str], runs_tried: int | None) -> str:
    """The report, with its remedies worded for the library, the app or the command."""
    return _PAGE.format(
        policy=_POLICY,
        title=escape(sentences.title(result)),
        style=Path(__file__).with_name("report.css").read_text(encoding="utf-8"),
        plotly=get_plotlyjs(),
        body=html_text.render(outlines.report(result, surface, map(str, provenance), runs_tried)),
    )


def _with_reading_warnings(result: Result, texts: Iterable[str]) -> Result:
    """The result with a warning for each of these texts that it does not hold already."""
    known = {caution.message for caution in result.warnings}
    added = [
        Caution("reading", f"Reading the file: {text}", gist="reading the file took a guess or a repair")
        for text in map(str, texts)
        if text not in known
    ]
    return replace(result, warnings=gravest_first([*result.warnings, *added])) if added else result
