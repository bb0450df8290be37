"""Several results in one table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from proxiv_core.errors import InputError
from proxiv_core.estimators.methods import METHODS
from proxiv_core.inference.group_differences import Difference, Grouping, difference, supported_estimates
from proxiv_core.reporting.text import provenance, supposition
from proxiv_core.reporting.text.worded_warnings import all_gists
from proxiv_core.result import Result
from proxiv_core.saved import SavedAnalysis
from proxiv_core.study import Study

Analyses = Mapping[Any, SavedAnalysis] | None
_REGRESSIONS = ("control_mean", "first_stage", "itt", "ols", "tsls")


def compare(results: Mapping[Any, Result]) -> pd.DataFrame:
    """Several results in one table: groups, outcomes, or runs with different choices.

    Parameters
    ----------
    results : dict
        A `Result` for each label, such as `analyze_by` returns.

    Returns
    -------
    pandas.DataFrame
        A row for each label, in each outcome's stored units.

        - `kind`, `estimate`, `std_error`, `ci_low`, `ci_high`, `p_value` and `answer` are about the average treatment
          effect (ATE). Unless `kind` is "estimate", there are only the ends of its set and its sentence.
        - The same figures after `late_` are about the local average treatment effect (LATE).
        - `_estimate` and `_std_error` follow `control_mean`, `first_stage`, `itt`, `ols` and `tsls`, as in
          `Result.table`.
        - `outcome`, `outcome_counts_as_one`, `n_used`, `proxy_f` and `warnings` describe the run, and `differs` gives
          its value of each choice that is not the same in all. `warning_gists` gives each warning's point in words.
        - `supposition` states what was supposed of noncompliers in the app or at the command, if anything. The figures
          that follow from it come after `supposed_`.
        - With several outcomes, `p_holm` and `late_p_holm` adjust for all the runs compared. A run with no estimate
          counts as a test that did not reject.
        - With groups, `p_difference` tests that the ATE is the same in all that have an estimate. It also comes after
          `late_`, `first_stage_`, `itt_`, `ols_` and `tsls_`.

    Examples
    --------
    >>> import proxiv_core as px
    >>> table = px.World().sample(1000, seed=1)
    >>> roles = {"outcome": "outcome", "treatment": "treated", "instrument": "assigned", "propensity": "propensity"}
    >>> plain = px.analyze(table, px.Roles(**roles), methods=["wald"])
    >>> adjusted = px.analyze(table, px.Roles(**roles, covariates=["covariate"]), methods=["wald"])
    >>> px.compare({"plain": plain, "adjusted": adjusted})["differs"].tolist()
    ['covariates: none', 'covariates: covariate']
    """
    return comparison_table(checked_runs(results))


def checked_runs(results: Mapping[Any, Result]) -> Mapping[Any, Result]:
    remedy = 'Pass a dict of what analyze returned, such as {"main": result}.'
    if not isinstance(results, Mapping):
        raise InputError(f"The results are a {type(results).__name__}. {remedy}", code="bad_results")
    if not results:
        raise InputError(f"No results are given. {remedy}", code="bad_results")
    for label, result in results.items():
        if not isinstance(result, Result):
            raise InputError(f"'{label}' is a {type(result).__name__}, not a result. {remedy}", code="bad_results")
    return results


def comparison_table(results: Mapping[Any, Result], analyses: Analyses = None) -> pd.DataFrame:
    """Files and steps are known only from `analyses`."""
    labels = pd.Index(list(results), name="run", tupleize_cols=False)
    table = pd.DataFrame([_row(result) for result in results.values()], index=labels)
    if table["outcome"].nunique() > 1:
        for prefix in ("", "late_"):
            place = table.columns.get_loc(f"{prefix}p_value") + 1
            table.insert(place, f"{prefix}p_holm", holm(table[f"{prefix}p_value"].to_numpy()))
    table["differs"] = _differences(results, analyses or {})
    for name in _REGRESSIONS:
        found = [result.regressions.coefficients[name].found for result in results.values()]
        table[f"{name}_estimate"] = [each.estimate for each in found]
        table[f"{name}_std_error"] = [each.std_error for each in found]
    for name, test in group_differences(results).items():
        table["p_difference" if name == "ate" else f"{name}_p_difference"] = test.p_value
    # Last, so that no released column moves.
    added = [{"warning_gists": all_gists(result)} | supposition.as_columns(result) for result in results.values()]
    for name in added[0]:
        table[name] = [columns[name] for columns in added]
    return table


def grouping_of(results: Mapping[Any, Result]) -> Grouping | None:
    """The split that made them, if they are different groups from one `analyze_by`."""
    first, *others = results.values()
    is_one_split = all(other.grouping is first.grouping for other in others)
    return (
        first.grouping if is_one_split and len({id(each.effects) for each in results.values()}) > len(others) else None
    )


def group_differences(results: Mapping[Any, Result]) -> dict[str, Difference]:
    """The test that the groups are equal, for each effect in the main table. Empty unless they are groups."""
    grouping = grouping_of(results)
    if grouping is None or len(results) < 2:
        return {}
    # An outcome with several labels may take only two in some group, which then counts them on another scale.
    is_alike = len({provenance.level_counted(result) for result in results.values()}) == 1
    estimates = [supported_estimates(result.effects, result.regressions) for result in results.values()]
    found = {}
    for name in (*_REGRESSIONS[1:], "late", "ate"):
        groups = [own[name] for own in estimates if name in own and np.isfinite(own[name].found.std_error)]
        is_testable = len(groups) > 1 and (is_alike or name == "first_stage")
        found[name] = difference(groups, grouping.whole) if is_testable else Difference(np.nan, None)
    return found


def holm_note(results: Mapping[Any, Result]) -> str:
    if len({result.roles.outcome for result in results.values()}) == 1:
        return ""
    return f"Holm's p-values allow for {len(results)} tests; one with no estimate counts as not rejected."


def holm(p_values: np.ndarray) -> np.ndarray:
    """Holm's step-down adjustment. A missing p-value stays missing, and counts as a test that did not reject."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)


def _row(result: Result) -> dict[str, object]:
    row: dict[str, object] = {"outcome": result.roles.outcome, "kind": result.answer.kind}
    figures = result.table()[["estimate", "std_error", "ci_low", "ci_high", "p_value"]]
    row |= figures.loc["ate"].to_dict() | figures.loc["late"].add_prefix("late_").to_dict()
    proxy_f = result.diagnostics.proxy_f
    return row | {
        "n_used": result.n_used,
        "proxy_f": np.nan if proxy_f is None else proxy_f,
        "warnings": ", ".join(dict.fromkeys(caution.code for caution in result.warnings)),
        "outcome_counts_as_one": provenance.level_counted(result),
        "answer": result.answer.sentence,
    }


def _differences(results: Mapping[Any, Result], analyses: Mapping[Any, SavedAnalysis]) -> list[str]:
    """Each run's value of every choice that is not the same in all of them."""
    settings = provenance.settings_of_each([result.settings for result in results.values()])
    steps = [analysis.steps for analysis in analyses.values()]
    shared = [step for some in steps[:1] for step in some if all(step in each for each in steps)]
    choices = [
        provenance.choices(result, analyses.get(label), shared) | knobs
        for (label, result), knobs in zip(results.items(), settings, strict=True)
    ]
    # The data and the methods follow from many a choice, so they are named only between runs that are otherwise alike.
    alike: dict[tuple[str, ...], list[tuple[dict[str, str], Result]]] = {}
    for chosen, result in zip(choices, results.values(), strict=True):
        alike.setdefault(tuple(chosen.values()), []).append((chosen, result))
    varying = [name for name in choices[0] if len({chosen[name] for chosen in choices}) > 1]
    for group in alike.values():
        firsts = [next(i for i, (_, other) in enumerate(group) if _same_data(result, other)) for _, result in group]
        data = [f"version {sorted(set(firsts)).index(first) + 1}" for first in firsts]
        methods = [", ".join(METHODS[name].label for name in result.estimates.index) for _, result in group]
        for name, values in (("data", data), ("methods", methods)):
            for (chosen, _), value in zip(group, values, strict=True):
                chosen |= {name: value} if len(set(values)) > 1 else {}
    named = [*varying, "data", "methods"]
    return ["; ".join(f"{name}: {chosen[name]}" for name in named if name in chosen) for chosen in choices]


def _same_data(first: Result, second: Result) -> bool:
    """Weights and filled-in outcomes are computed, so their last bits do not count."""

    def arrays(study: Study) -> list[np.ndarray]:
        variables = (*study.treatment_proxies, *study.outcome_proxies, *study.covariates)
        return [study.outcome, study.treatment, study.instrument, study.weights, *(each.values for each in variables)]

    ones, others = arrays(first.study), arrays(second.study)
    return len(ones) == len(others) and all(
        one.shape == other.shape and np.allclose(one, other, rtol=1e-12, atol=0, equal_nan=True)
        for one, other in zip(ones, others, strict=True)
    )
