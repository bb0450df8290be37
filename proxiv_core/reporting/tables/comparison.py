"""Several results in one table of numbers: `compare`, the tests between groups, and what differs between runs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from proxiv_core.errors import InputError
from proxiv_core.estimators.methods import METHODS
from proxiv_core.inference.group_differences import Difference, Grouping, difference, supported_estimates
from proxiv_core.numerics import ROUNDING
from proxiv_core.reporting.text import provenance, supposition
from proxiv_core.reporting.text.worded_warnings import all_gists
from proxiv_core.result import Result
from proxiv_core.saved import SavedAnalysis
from proxiv_core.study import Study
from proxiv_core.tables import Step

# The saved analysis behind each result, where it is known. Only that says which file and steps a run used.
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
    """Return the argument of `compare` or `plot`, or raise InputError if it is not a dict of results."""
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
    """The table that `compare` describes."""
    labels = pd.Index(list(results), name="run", tupleize_cols=False)
    table = pd.DataFrame([_row(result) for result in results.values()], index=labels)
    if table["outcome"].nunique() > 1:
        for prefix in ("", "late_"):
            p_values = f"{prefix}p_value"
            table.insert(table.columns.get_loc(p_values) + 1, f"{prefix}p_holm", holm(table[p_values].to_numpy()))
    table["differs"] = _what_differs(results, analyses or {})
    for name in _REGRESSIONS:
        coefficients = [result.regressions.coefficients[name].reported for result in results.values()]
        table[f"{name}_estimate"] = [coefficient.estimate for coefficient in coefficients]
        table[f"{name}_std_error"] = [coefficient.std_error for coefficient in coefficients]
    for name, test in group_differences(results).items():
        column = "p_difference" if name == "ate" else f"{name}_p_difference"
        table[column] = test.p_value
    # These come last, so that no released column moves.
    table["warning_gists"] = [all_gists(result) for result in results.values()]
    suppositions = [supposition.as_columns(result) for result in results.values()]
    for name in suppositions[0]:
        table[name] = [columns[name] for columns in suppositions]
    return table


def _row(result: Result) -> dict[str, object]:
    figures = result.table()[["estimate", "std_error", "ci_low", "ci_high", "p_value"]]
    proxy_f = result.diagnostics.proxy_f
    return {
        "outcome": result.roles.outcome,
        "kind": result.answer.kind,
        **figures.loc["ate"].to_dict(),
        **figures.loc["late"].add_prefix("late_").to_dict(),
        "n_used": result.n_used,
        "proxy_f": np.nan if proxy_f is None else proxy_f,
        "warnings": ", ".join(dict.fromkeys(caution.code for caution in result.warnings)),
        "outcome_counts_as_one": provenance.level_counted(result),
        "answer": result.answer.sentence,
    }


def grouping_of(results: Mapping[Any, Result]) -> Grouping | None:
    """The split that made these results, if they are different groups from one call of `analyze_by`."""
    first, *others = results.values()
    if any(other.grouping is not first.grouping for other in others):
        return None
    distinct_fits = {id(result.effects) for result in results.values()}
    return first.grouping if len(distinct_fits) == len(results) else None


def group_differences(results: Mapping[Any, Result]) -> dict[str, Difference]:
    """For each effect in the main table, the test that it is equal in all groups. Empty unless they are groups."""
    grouping = grouping_of(results)
    if grouping is None or len(results) < 2:
        return {}
    # An outcome with several labels may take only two in some group, which then counts them on another scale.
    outcome_is_coded_alike = len({provenance.level_counted(result) for result in results.values()}) == 1
    by_group = [supported_estimates(result.effects, result.regressions) for result in results.values()]
    tests = {}
    for name in ("first_stage", "itt", "ols", "tsls", "late", "ate"):
        estimates = [group[name] for group in by_group if name in group]
        estimates = [estimate for estimate in estimates if np.isfinite(estimate.reported.std_error)]
        is_comparable = outcome_is_coded_alike or name == "first_stage"
        if len(estimates) > 1 and is_comparable:
            tests[name] = difference(estimates, grouping.whole)
        else:
            tests[name] = Difference(np.nan, None)
    return tests


def holm_note(results: Mapping[Any, Result]) -> str:
    if len({result.roles.outcome for result in results.values()}) == 1:
        return ""
    return f"Holm's p-values allow for {len(results)} tests; one with no estimate counts as not rejected."


def holm(p_values: np.ndarray) -> np.ndarray:
    """Holm's step-down adjustment of m p-values, shape (m,), which controls the chance of any false rejection.

    With the p-values in ascending order, the i-th becomes the largest of (m − j + 1)·p_j over j ≤ i, and at most 1.
    A missing p-value stays missing. It sorts last, so it counts as a test that did not reject.
    """
    ascending = np.argsort(p_values)
    tests_remaining = np.arange(len(p_values), 0, -1)
    adjusted = np.empty(len(p_values))
    adjusted[ascending] = np.maximum.accumulate(p_values[ascending] * tests_remaining)
    return np.minimum(adjusted, 1)


def _what_differs(results: Mapping[Any, Result], analyses: Mapping[Any, SavedAnalysis]) -> list[str]:
    """For each run, its value of every choice that is not the same in all of them."""
    runs = list(results.values())
    shared_steps = _shared_steps(list(analyses.values()))
    settings = provenance.settings_to_compare([result.settings for result in runs])
    choices = [
        provenance.choices(result, analyses.get(label), shared_steps) | run_settings
        for (label, result), run_settings in zip(results.items(), settings, strict=True)
    ]
    varying = [name for name in choices[0] if len({chosen[name] for chosen in choices}) > 1]
    differences = [[f"{name}: {chosen[name]}" for name in varying] for chosen in choices]

    # The data and the methods follow from many a choice, so they are named only between runs that are otherwise alike.
    positions_by_choices: dict[tuple[str, ...], list[int]] = {}
    for position, chosen in enumerate(choices):
        positions_by_choices.setdefault(tuple(chosen.values()), []).append(position)
    for positions in positions_by_choices.values():
        alike = [runs[position] for position in positions]
        values_by_name = {"data": _data_versions(alike), "methods": [_methods_run(result) for result in alike]}
        for name, values in values_by_name.items():
            if len(set(values)) > 1:
                for position, value in zip(positions, values, strict=True):
                    differences[position].append(f"{name}: {value}")
    return ["; ".join(parts) for parts in differences]


def _shared_steps(analyses: Sequence[SavedAnalysis]) -> list[Step]:
    if not analyses:
        return []
    return [step for step in analyses[0].steps if all(step in analysis.steps for analysis in analyses)]


def _methods_run(result: Result) -> str:
    return ", ".join(METHODS[name].label for name in result.estimates.index)


def _data_versions(results: Sequence[Result]) -> list[str]:
    """Number the distinct data sets in the order in which they appear, and give each result's as "version 1"."""
    distinct: list[Study] = []
    versions = []
    for result in results:
        matches = [_same_data(result.study, study) for study in distinct]
        if any(matches):
            number = matches.index(True) + 1
        else:
            distinct.append(result.study)
            number = len(distinct)
        versions.append(f"version {number}")
    return versions


def _same_data(first: Study, second: Study) -> bool:
    """Whether two studies hold the same values. Weights and filled-in outcomes are computed, so rounding is allowed."""
    first_columns = _columns(first)
    second_columns = _columns(second)
    if len(first_columns) != len(second_columns):
        return False
    return all(
        left.shape == right.shape and np.allclose(left, right, rtol=ROUNDING, atol=0, equal_nan=True)
        for left, right in zip(first_columns, second_columns, strict=True)
    )


def _columns(study: Study) -> list[np.ndarray]:
    variables = (*study.treatment_proxies, *study.outcome_proxies, *study.covariates)
    return [
        study.outcome,
        study.treatment,
        study.instrument,
        study.weights,
        *(variable.values for variable in variables),
    ]
