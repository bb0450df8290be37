"""The record of an analysis, as tables of words: its checks, assumptions, data, roles, settings and versions."""

import platform
from collections.abc import Mapping
from importlib.metadata import version

from proxiv_core.errors import Surface
from proxiv_core.formatting import joined
from proxiv_core.reporting.tables.journal_table import JournalTable, figures_table, text_frame
from proxiv_core.reporting.text import check_status
from proxiv_core.reporting.text.provenance import readable_settings
from proxiv_core.result import Result
from proxiv_core.study import summary
from proxiv_core.study.roles import QUESTIONS
from proxiv_core.version import __version__

_LIBRARIES = ("numpy", "scipy", "pandas", "scikit-learn", "plotly")
_ANSWERS = {True: "Yes", False: "No", None: "Unanswered"}


def checks(result: Result, surface: Surface) -> list[JournalTable]:
    """A table for each topic."""
    tables = []
    for topic, members in check_status.checks_by_topic(result).items():
        rows = []
        for check in members:
            found = joined(check_status.verdict(check, result), check_status.advice(check, surface))
            rows.append((check.title, [check_status.status_of(check).value, found]))
        tables.append(JournalTable(topic, text_frame(rows, ["Status", "What it found"], "Check"), [], is_prose=True))
    return tables


def influential_rows(result: Result) -> JournalTable:
    unit = "rows" if result.study.clusters is None else "clusters, each by its first row,"
    columns = {"share_of_variance": "Share of the variance", "pull_on_estimate": "Pull on the estimate"}
    found = result.diagnostics.influential_rows.rename(columns=columns).rename_axis("Row")
    return figures_table(f"The {unit} that add most to the variance", found)


def assumptions(result: Result) -> JournalTable:
    relabel = result.words.names.relabel
    rows = [(row.term, [row.status, relabel(row.meaning)]) for row in result.diagnostics.assumptions().itertuples()]
    cells = text_frame(rows, ["Status", "Meaning"], "Assumption")
    return JournalTable("What the analysis assumes", cells, [], is_prose=True)


def questions(result: Result) -> JournalTable:
    """Each one that bears on this study, with the analyst's answer or the lack of one."""
    roles, has_proxies = result.roles, result.study.has_proxies
    answers = {}
    if has_proxies:
        answers["What latent trait do the proxies measure?"] = roles.trait or _ANSWERS[None]
    for key, question in QUESTIONS.items():
        if has_proxies or key == "randomised" or key in roles.confirmed:
            answers[question] = _ANSWERS[roles.confirmed.get(key)]
    return _pairs("Questions that no data can answer", answers)


def facts(result: Result) -> JournalTable:
    relabel = result.words.names.relabel
    return _pairs("The data", {relabel(name): relabel(fact) for name, fact in summary.facts(result.study).items()})


def roles(result: Result) -> JournalTable:
    """It ties each label to its column."""
    given, names = result.roles, result.words.names
    rows = []
    for role, column in given.assignments():
        levels = "; ".join(f"{level} = {label}" for level, label in names.levels.get(column, {}).items())
        label = "" if names.column(column) == column else names.column(column)
        rows.append((role.capitalize(), [column, joined(label, levels and f"({levels})")]))
    cells = text_frame(rows, ["Column", "Label"], "Role")
    if not cells["Label"].any():
        cells = cells.drop(columns="Label")
    notes = [f"Declared categorical: {', '.join(given.categorical)}."] if given.categorical else []
    return JournalTable("Roles", cells, notes, is_prose=True)


def settings(result: Result) -> JournalTable:
    return _pairs("Settings", readable_settings(result.settings, result.study.has_proxies))


def versions() -> JournalTable:
    ours = {"ProxIV": __version__, "Python": platform.python_version()}
    return _pairs("Versions", ours | {name: version(name) for name in _LIBRARIES})


def _pairs(caption: str, values: Mapping[str, str]) -> JournalTable:
    """A table with no row of headings."""
    return JournalTable(
        caption, text_frame([(name, [value]) for name, value in values.items()], [""]), [], is_prose=True
    )
