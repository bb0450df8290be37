"""Several results side by side: as a list of runs, and as text, CSV, JSON and LaTeX."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from proxiv_core.errors import Surface
from proxiv_core.formatting import joined
from proxiv_core.reporting.document import outlines
from proxiv_core.reporting.document.elements import Element, present
from proxiv_core.reporting.files import exports, latex, plain_text
from proxiv_core.reporting.files.csv_text import csv_text
from proxiv_core.reporting.tables import claims, side_by_side
from proxiv_core.reporting.tables.comparison import Analyses, comparison_table, holm_note
from proxiv_core.reporting.tables.journal_table import NONE, p_cell
from proxiv_core.reporting.text import supposition
from proxiv_core.reporting.text.sentences import common_precision, with_unit_in_brackets
from proxiv_core.reporting.text.worded_warnings import all_gists
from proxiv_core.result import Result

_KINDS = {"estimate": "", "set": "(confidence set)", "bounds": "(bounds)"}


def readable(results: Mapping[Any, Result], analyses: Analyses = None) -> pd.DataFrame:
    """The list of runs that the app shows: a row of text for each, with its warnings and what sets it apart."""
    table = comparison_table(results, analyses)
    has_holm = "p_holm" in table
    has_suppositions = any(result.supposition for result in results.values())
    rows = []
    for result, (_, row) in zip(results.values(), table.iterrows(), strict=True):
        words = result.words
        precision = common_precision(result)
        cells = {"Outcome": with_unit_in_brackets(words.outcome, words.unit)}
        cells["ATE"] = joined(claims.in_figures(claims.ate(result), words, precision), _KINDS[result.answer.kind])
        if has_holm:
            cells["ATE, Holm p-value"] = p_cell(row["p_holm"])
        cells["LATE"] = claims.in_figures(claims.late(result), words, precision)
        if has_holm:
            cells["LATE, Holm p-value"] = p_cell(row["late_p_holm"])
        cells["Rows"] = f"{result.n_used:,}"
        cells["Proxy F"] = NONE if math.isnan(row["proxy_f"]) else f"{row['proxy_f']:,.1f}"
        cells["Warnings"] = all_gists(result) or "none"
        if has_suppositions:
            cells["Supposition"] = supposition.sentence(result) or "none"
        cells["What differs"] = row["differs"] or "nothing"
        rows.append(cells)
    return pd.DataFrame(rows, index=table.index.rename("Run"))


def notes(results: Mapping[Any, Result]) -> list[str]:
    """The sentences that stand under the `readable` list."""
    sentences = ["Each cell is an estimate with its 95% interval, or a 95% range where the data support no estimate."]
    if on_holm := holm_note(results):
        sentences.append(on_holm)
    simulated = [str(label) for label, result in results.items() if result.study.is_simulated]
    if simulated:
        where = "" if len(simulated) == len(results) else f" in {', '.join(simulated)}"
        sentences.append(f"The data are simulated{where}.")
    return sentences


def as_text(results: Mapping[Any, Result], analyses: Analyses = None) -> str:
    return plain_text.render(outlines.comparison(results, "command", analyses))


def as_csv(results: Mapping[Any, Result], analyses: Analyses = None) -> str:
    return csv_text(comparison_table(results, analyses))


def as_json(results: Mapping[Any, Result], analyses: Analyses = None) -> str:
    runs = {label: exports.json_content(result) for label, result in results.items()}
    return exports.dumped({"comparison": comparison_table(results, analyses).to_dict(orient="index"), "runs": runs})


def as_latex(results: Mapping[Any, Result], analyses: Analyses = None, surface: Surface = "command") -> str:
    return latex.render(with_warnings_table(results, analyses, surface))


def with_warnings_table(results: Mapping[Any, Result], analyses: Analyses, surface: Surface) -> list[Element]:
    """The comparison with its warnings as a last table, for a file in which only tables are printed."""
    return present(*outlines.comparison(results, surface, analyses), side_by_side.warnings_table(results))
