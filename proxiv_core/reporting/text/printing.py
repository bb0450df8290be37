"""A result at a prompt or in a notebook: the answer, the table of estimators and the warnings."""

import textwrap
from html import escape

from proxiv_core.formatting import joined, printable
from proxiv_core.reporting.tables.findings import estimators_table, narrower_note
from proxiv_core.result import Result

_LEADS = {"serious": "Serious", "caution": "Warning", "note": "Note"}


def as_text(result: Result) -> str:
    table = estimators_table(result).drop(columns="Assumes").rename_axis(None).to_string()
    paragraphs = [textwrap.fill(text, 100) for text in (result.answer.sentence, _caption(result), *_warnings(result))]
    return printable("\n\n".join([paragraphs[0], table, *paragraphs[1:]]))


def as_html(result: Result) -> str:
    table = estimators_table(result).rename_axis(None).to_html(border=0, escape=True)
    notes = "".join(f"<p>{escape(text)}</p>" for text in (_caption(result), *_warnings(result)))
    return f"<div><p><strong>{escape(result.answer.sentence)}</strong></p>{table}{notes}</div>"


def _caption(result: Result) -> str:
    study, unit = result.study, result.words.unit
    rows = f"{study.n_used:,} {'simulated rows' if study.is_simulated else 'rows'}."
    more = "table() gives the first stage, the intention to treat, OLS and 2SLS."
    return joined(rows, unit and f"Effects are in {unit}.", narrower_note(result), more)


def _warnings(result: Result) -> list[str]:
    return [f"{_LEADS[warning.severity]} ({warning.code}): {warning.message}" for warning in result.warnings]
