"""A result as CSV, JSON, LaTeX and terminal text. Each gives the answer, and keeps `estimates` as it stands."""

import json
import math
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from proxiv_core.errors import Surface
from proxiv_core.estimators.methods import METHODS
from proxiv_core.fitting.scores import Estimate
from proxiv_core.inference.confidence_set import ConfidenceSet
from proxiv_core.reporting.document import outlines
from proxiv_core.reporting.files import latex, plain_text
from proxiv_core.reporting.files.csv_text import csv_text
from proxiv_core.reporting.tables import claims, estimator_tables
from proxiv_core.reporting.text import stress_tests, supposition
from proxiv_core.reporting.text.provenance import level_counted
from proxiv_core.reporting.text.worded_warnings import all_gists, warnings_of
from proxiv_core.result import Result
from proxiv_core.saved import SavedAnalysis
from proxiv_core.tables import carried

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
        **_what_travels(result),
    )
    return csv_text(table)


def main_results_csv(result: Result) -> str:
    """`result.table()`. Any supposition, and the warnings, fill further columns, the same in every row."""
    return csv_text(result.table().assign(**_what_travels(result)))


def warnings_csv(result: Result, surface: Surface) -> str:
    columns = ["code", "severity", "gist", "cause", "remedy"]
    rows = [_fields(finding, columns) for finding in warnings_of(result, surface)]
    return csv_text(pd.DataFrame(rows, columns=columns), index=False)


def _what_travels(result: Result) -> dict[str, Any]:
    codes = " ".join(caution.code for caution in result.warnings)
    return {"warnings": codes, "warning_gists": all_gists(result)} | supposition.as_columns(result)


def as_latex(result: Result, analysis: SavedAnalysis | None = None, surface: Surface = "command") -> str:
    return latex.render(outlines.tables_alone(result, surface, analysis))


def as_json(result: Result) -> str:
    return dumped(json_content(result))


def json_content(result: Result) -> dict[str, Any]:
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
        "reading_warnings": [caution.message for caution in result.warnings if caution.code in carried.GISTS],
        "supposition": supposition.as_dict(result),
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
        # These two are widened as the answer is, and are the ones that the tables print.
        "claimed_gap": claims.gap(result),
        "claimed_noncomplier_effect": claims.noncompliers(result),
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
    """For a terminal."""
    return plain_text.render(outlines.at_the_command(result, diagnostics))


def subgroups_text(result: Result, covariate: str) -> str:
    return plain_text.render([estimator_tables.subgroups(result, covariate)])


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
