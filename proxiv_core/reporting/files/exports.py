"""A result as CSV, JSON, LaTeX and terminal text. Each gives the answer, and keeps `estimates` as it stands."""

import json
import math
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from proxiv_core.estimators.methods import METHODS
from proxiv_core.fitting.scores import Estimate
from proxiv_core.formatting import joined, plain
from proxiv_core.inference.confidence_set import ConfidenceSet
from proxiv_core.reporting.files import latex
from proxiv_core.reporting.files.csv_text import csv_text
from proxiv_core.reporting.tables import claims, findings, paper_tables
from proxiv_core.reporting.tables.journal_table import DAGGER, JournalTable
from proxiv_core.reporting.text import check_status, sentences, stress_tests
from proxiv_core.reporting.text.provenance import level_counted, provenance
from proxiv_core.result import Result
from proxiv_core.saved import SavedAnalysis
from proxiv_core.version import __version__

Block: TypeAlias = str | pd.DataFrame | JournalTable | None
_FLAGS = {check_status.CheckStatus.fine: "ok", check_status.CheckStatus.failed: "!!"}
_WARNING_KEYS = ("code", "message", "severity", "gist")
_CHECK_KEYS = ("code", "title", "passed", "verdict", "topic", "severity", "gist", "assumption", "advice", "cannot_tell")


def as_csv(result: Result) -> str:
    """A row a method. The answer fills further columns, the same in every row."""
    answer, (low, high) = result.answer, result.table().loc["ate", ["ci_low", "ci_high"]]
    table = result.estimates.drop(columns="narrower_than_answer").assign(
        supported=[claims.is_supported(result, name) for name in result.estimates.index],
        answer_kind=answer.kind,
        answer_estimate=answer.estimate,
        answer_low=low,
        answer_high=high,
        answer=answer.sentence,
        serious_warnings=" ".join(caution.code for caution in result.warnings if caution.severity == "serious"),
        outcome_counts_as_one=level_counted(result),
        too_narrow=[claims.is_too_narrow(result, name) for name in result.estimates.index],
        narrower_than_answer=result.estimates["narrower_than_answer"],  # last, so that no released column moves
        answer_condition=answer.condition,
    )
    return csv_text(table)


def as_latex(result: Result, analysis: SavedAnalysis | None = None, reading_warnings: Sequence[str] = ()) -> str:
    """Every table for a paper. What made them, and every warning, stand in comments that do not print."""
    warnings = [
        f"{sentences.heading_of(each)}. {each.cause}" for each in sentences.all_warnings(result, reading_warnings)
    ]
    comments = [result.answer.sentence, f"Made with ProxIV {__version__}. {provenance(result, analysis)}", *warnings]
    return latex.as_latex(paper_tables.all_tables(result), comments)


def as_json(result: Result, reading_warnings: Sequence[str] = ()) -> str:
    return dumped(json_content(result, reading_warnings))


def json_content(result: Result, reading_warnings: Sequence[str] = ()) -> dict[str, Any]:
    answer, diagnostics = result.answer, result.diagnostics
    supported = {"supported": answer.proxies_supported, "too_narrow": bool(answer.too_narrow)}
    return {
        "answer": {
            **{name: getattr(answer, name) for name in ("kind", "estimate", "std_error", "p_value", "set", "sentence")},
            "proxies_supported": answer.proxies_supported,
            "condition": answer.condition,
            "unanswered": answer.unanswered,
            "reason": result.verdict.reason,
            "doubts": [caution.code for caution in answer.doubts],
        },
        "n_used": result.n_used,
        "warnings": [_fields(caution, _WARNING_KEYS) for caution in result.warnings],
        "reading_warnings": reading_warnings,
        "estimates": {
            name: row
            | {
                "supported": claims.is_supported(result, name),
                "too_narrow": claims.is_too_narrow(result, name),
                "source": METHODS[name].source,
            }
            for name, row in result.estimates.to_dict(orient="index").items()
        },
        "notes": result.notes,
        "gap": result.gap and asdict(result.gap) | supported,
        "diagnostics": {
            "proxy_f": diagnostics.proxy_f,
            "robust_set": diagnostics.robust_set,
            "instrument_f": diagnostics.instrument_f,
            "late_set": diagnostics.late_set,
            "complier_share": diagnostics.complier_share,
            "noncomplier_effect": diagnostics.noncomplier_effect and asdict(diagnostics.noncomplier_effect) | supported,
            "checks": [_fields(check, _CHECK_KEYS) for check in diagnostics.checks],
            "type_shares": diagnostics.type_shares,
        },
        "late": asdict(result.late) | {"supported": result.effects.has_strong_instrument},
        "intention_to_treat": result.intention_to_treat,
        "control_mean": result.control_mean,
        "bounds": asdict(result.bounds),
        "break_even": result.break_even,
        "ladder": [vars(rung) for rung in result.ladder],
        "outcome": {
            "column": result.roles.outcome,
            "label": result.words.outcome,
            "counts_as_one": level_counted(result),
        },
        "counts_as_one": {name: coding.one for name, coding in result.study.codings.items()},
        "simulated": result.study.is_simulated,
        "table": result.table().to_dict(orient="index"),
        "balance": result.balance().to_dict(orient="index"),
        "balance_test": result.baseline_balance.joint._asdict(),
        "flow": result.flow().to_dict(orient="index"),
        "attrition_difference": result.lost_outcomes and result.lost_outcomes.difference,
        "lee_bounds": result.lee_bounds and asdict(result.lee_bounds),
        "stress_tests": stress_tests.as_dict(result),
        "roles": asdict(result.roles),
    }


def dumped(content: dict[str, Any]) -> str:
    """A missing figure, or the open end of a set, is null."""
    return json.dumps(_plain_data(content), indent=2, allow_nan=False) + "\n"


def as_text(result: Result, diagnostics: bool = False) -> str:
    """For a terminal: the answer, any serious warnings, the tables, and then the lesser warnings and the checks."""
    warnings = sentences.all_warnings(result)
    said = [
        joined(f"Warning ({each.code}):", "SERIOUS." if each.severity == "serious" else "", each.worded_for("command"))
        for each in warnings
    ]
    serious = sum(caution.severity == "serious" for caution in warnings)
    # The estimators go by the names that --method takes, and in the units of the CSV.
    estimators = findings.estimators_table(result, as_stored=True).drop(columns="Assumes")
    scale = "In this table, 0.01 is one percentage point." if result.words.scale != 1 else ""
    blocks: list[Block] = [
        f"{result.answer.sentence} Rows used: {result.n_used:,}{' (simulated)' if result.study.is_simulated else ''}.",
        *said[:serious],
        paper_tables.main(result),
        paper_tables.flow(result) if result.lee_bounds or diagnostics else None,
        paper_tables.attrition(result),
        joined(sentences.gap(result), sentences.break_even(result)),
        stress_tests.nearest_threat(result),
        estimators.set_axis(result.estimates.index).assign(**_daggers(result)),
        joined(scale, *findings.estimators_notes(result, DAGGER), sentences.conflict(result)),
        *said[serious:],
    ]
    if diagnostics:
        blocks += [paper_tables.further(result), paper_tables.balance(result), *_every_diagnostic(result)]
    else:
        blocks += [sentences.robust_set(result), f"{check_status.summary(result)} --diagnostics lists them all."]
    return text_of(blocks)


def text_of(blocks: Iterable[Block]) -> str:
    """Paragraphs and tables, of which some may be absent."""
    texts: list[str] = []
    for block in blocks:
        if isinstance(block, JournalTable):
            texts += [f"{filled(block.caption)}\n{_aligned(block)}", *map(filled, block.notes)]
        elif block is not None:
            texts.append(filled(block) if isinstance(block, str) else text_table(block))
    return "\n\n".join(filter(None, texts)) + "\n"


def subgroups_text(result: Result, covariate: str) -> str:
    table = text_table(result.diagnostics.subgroups(covariate))
    caveat = result.answer.too_narrow if result.answer.proxies_supported else sentences.UNSUPPORTED
    return f"{filled(caveat)}\n{table}" if caveat else table


def text_table(table: pd.DataFrame) -> str:
    return table.reset_index().to_string(index=False, float_format=plain, na_rep="–")


def filled(paragraph: str) -> str:
    return textwrap.fill(paragraph, 100, break_on_hyphens=False, break_long_words=False)


def _aligned(table: JournalTable) -> str:
    rows = table.rows
    widths = [max(map(len, column)) for column in zip(*(row for row in rows if any(row[1:])), strict=True)]
    lines = ([label.ljust(widths[0]), *map(str.rjust, cells, widths[1:])] for label, *cells in rows)
    return "\n".join("  ".join(line).rstrip() for line in lines)


def _daggers(result: Result) -> dict[str, list[str]]:
    """A last column, and only where it marks something."""
    marks = ["" if claims.is_supported(result, name) else DAGGER for name in result.estimates.index]
    return {" ": marks} if any(marks) else {}


def _every_diagnostic(result: Result) -> list[Block]:
    found = result.diagnostics
    checks = [
        f"[{_FLAGS.get(status := check_status.status_of(check, result), status.lower())}] {check.title}. "
        f"{check.verdict} {check_status.advice(check, result, 'command')}"
        for check in found.checks
    ]
    profile = found.complier_profile()
    placebos = stress_tests.placebo_table(result)
    return [
        *(f"{section.title}. {section.text}" for section in stress_tests.sections(result)),
        placebos if len(placebos) else None,
        *checks,
        profile if len(profile) else None,
        found.influential_rows,
        found.assumptions().set_index("term").rename_axis("assumption").drop(columns="meaning"),
    ]


def _fields(source: object, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(source, name) for name in names}


def _plain_data(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Estimate):
        value = asdict(value)
    if isinstance(value, ConfidenceSet):
        value = value.intervals
    if isinstance(value, dict):
        return {str(key): _plain_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain_data(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
