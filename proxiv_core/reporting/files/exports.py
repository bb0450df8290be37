"""One result as CSV, JSON, LaTeX and terminal text. Programs read the first two, so no column or key may go."""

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
from proxiv_core.reporting.tables.by_assumption import estimates_by_assumption
from proxiv_core.reporting.text import stress_tests, supposition
from proxiv_core.reporting.text.provenance import level_counted
from proxiv_core.reporting.text.worded_warnings import all_gists, warnings_of
from proxiv_core.result import Result
from proxiv_core.saved import SavedAnalysis
from proxiv_core.tables import carried

_ANSWER_KEYS = (
    "kind",
    "estimate",
    "std_error",
    "p_value",
    "set",
    "sentence",
    "proxies_supported",
    "condition",
    "unanswered",
)
_WARNING_KEYS = ("code", "message", "severity", "gist")
_CHECK_KEYS = ("code", "title", "passed", "verdict", "topic", "severity", "gist", "assumption", "advice", "cannot_tell")


def as_csv(result: Result) -> str:
    """`result.estimates`, a row for each method. The answer fills further columns, the same in every row."""
    answer = result.answer
    ate = result.table().loc["ate"]
    table = result.estimates.drop(columns="narrower_than_answer").assign(
        supported=[claims.is_supported(result, name) for name in result.estimates.index],
        answer_kind=answer.kind,
        answer_estimate=answer.estimate,
        answer_low=ate["ci_low"],
        answer_high=ate["ci_high"],
        answer=answer.sentence,
        serious_warnings=" ".join(caution.code for caution in result.warnings if caution.severity == "serious"),
        outcome_counts_as_one=level_counted(result),
        too_narrow=[claims.is_too_narrow(result, name) for name in result.estimates.index],
        narrower_than_answer=result.estimates["narrower_than_answer"],  # last, so that no released column moves
        answer_condition=answer.condition,
        **_warning_and_supposition_columns(result),
    )
    return csv_text(table)


def main_results_csv(result: Result) -> str:
    """`result.table()`. Any supposition, and the warnings, fill further columns, the same in every row."""
    return csv_text(result.table().assign(**_warning_and_supposition_columns(result)))


def warnings_csv(result: Result, surface: Surface) -> str:
    columns = ["code", "severity", "gist", "cause", "remedy"]
    rows = [_fields(warning, columns) for warning in warnings_of(result, surface)]
    return csv_text(pd.DataFrame(rows, columns=columns), index=False)


def _warning_and_supposition_columns(result: Result) -> dict[str, Any]:
    codes = " ".join(caution.code for caution in result.warnings)
    return {"warnings": codes, "warning_gists": all_gists(result)} | supposition.as_columns(result)


def as_latex(result: Result, analysis: SavedAnalysis | None = None, surface: Surface = "command") -> str:
    return latex.render(outlines.tables_alone(result, surface, analysis))


def as_json(result: Result) -> str:
    return dumped(json_content(result))


def json_content(result: Result) -> dict[str, Any]:
    """Everything that the JSON holds, before `dumped` turns it into plain data."""
    answer = result.answer
    lost = result.lost_outcomes
    return {
        "answer": {
            **_fields(answer, _ANSWER_KEYS),
            "reason": result.verdict.reason,
            "doubts": [caution.code for caution in answer.doubts],
        },
        "n_used": result.n_used,
        "warnings": [_fields(caution, _WARNING_KEYS) for caution in result.warnings],
        "reading_warnings": [caution.message for caution in result.warnings if caution.code in carried.GISTS],
        "supposition": supposition.as_dict(result),
        "estimates": _estimates(result),
        "notes": result.notes,
        "gap": _resting_on_proxies(result, result.gap),
        # These two are widened as the answer is, and are the ones that the tables print.
        "claimed_gap": claims.gap(result),
        "claimed_noncomplier_effect": claims.noncompliers(result),
        "diagnostics": _diagnostics(result),
        "late": asdict(result.late) | {"supported": result.effects.has_strong_instrument},
        "intention_to_treat": result.intention_to_treat,
        "control_mean": result.control_mean,
        "bounds": asdict(result.bounds),
        "break_even": result.break_even,
        "ladder": [vars(effect) for effect in estimates_by_assumption(result)],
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
        "attrition_difference": lost.difference if lost else None,
        "lee_bounds": asdict(lost.lee_bounds) if lost else None,
        "stress_tests": stress_tests.as_dict(result),
        "roles": asdict(result.roles),
    }


def _estimates(result: Result) -> dict[str, Any]:
    rows = result.estimates.to_dict(orient="index")
    for name, row in rows.items():
        row["supported"] = claims.is_supported(result, name)
        row["too_narrow"] = claims.is_too_narrow(result, name)
        row["source"] = METHODS[name].source
    return rows


def _diagnostics(result: Result) -> dict[str, Any]:
    diagnostics = result.diagnostics
    return {
        "proxy_f": diagnostics.proxy_f,
        "robust_set": diagnostics.robust_set,
        "instrument_f": diagnostics.instrument_f,
        "late_set": diagnostics.late_set,
        "complier_share": diagnostics.complier_share,
        "noncomplier_effect": _resting_on_proxies(result, diagnostics.noncomplier_effect),
        "checks": [_fields(check, _CHECK_KEYS) for check in diagnostics.checks],
        "type_shares": diagnostics.type_shares,
    }


def _resting_on_proxies(result: Result, estimate: Estimate | None) -> dict[str, Any] | None:
    """An estimate that uses the proxies, with whether the answer supports it and whether its interval is too narrow."""
    if estimate is None:
        return None
    answer = result.answer
    return asdict(estimate) | {"supported": answer.proxies_supported, "too_narrow": bool(answer.too_narrow)}


def dumped(content: dict[str, Any]) -> str:
    """JSON text, in which a missing figure, or the open end of a set, is null."""
    return json.dumps(_plain_data(content), indent=2, allow_nan=False) + "\n"


def as_text(result: Result, diagnostics: bool = False) -> str:
    """What `proxiv analyze` prints."""
    return plain_text.render(outlines.at_the_command(result, diagnostics))


def subgroups_text(result: Result, covariate: str) -> str:
    return plain_text.render([estimator_tables.subgroups(result, covariate)])


def _fields(source: object, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(source, name) for name in names}


def _plain_data(value: Any) -> Any:
    """The value in the types that JSON has: dicts, lists, text, finite numbers and None."""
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
