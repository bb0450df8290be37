"""Every interval and p-value that ProxIV prints for one simulated trial, each judged against its truth."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import proxiv_core as px
from benchmarks.random_designs import KINDS, RandomDesign
from proxiv_core.inference.subgroups import RowScores, compare_groups

# These describe the sample, or its power, and test no hypothesis that the designs make true.
_NOT_TESTS = {
    "dominant_rows",
    "few_compliers",
    "poor_overlap",
    "proxies_unrelated_to_compliance",
    "sensitive_to_shared_noise",
    "strata_too_small",
    "unbounded_robust_set",
    "uneven_compliance_weights",
    "weak_instrument",
    "weak_proxies",
}
_BOOTSTRAP_DRAWS = 200

# Pairs that differ in both compliance and benefit bias these, and no analysis can see it. Where a result warns of that,
# and it is so, they are counted apart under this prefix.
WARNED = "warned of pairs: "
_REST_ON_PROXIES = {
    "comparator: piv_dr",
    "comparator: piv_efficient",
    "gap",
    "noncompliers' effect",
    "piv",
    "robust set",
    "subgroup b: ate",
    "subgroup c: ate",
    "table: ate",
    "the answer",
}


class Judged(NamedTuple):
    """`is_wrong` says that a 95% interval missed, or that a test rejected a true hypothesis at 5%.

    `error` is in standard errors, where there is one. It shows whether a fault is a bias or a variance.
    """

    name: str
    is_wrong: bool
    error: float = np.nan


def judge(design: RandomDesign, truth: dict[str, float], replication: int) -> list[Judged]:
    """A figure that is withheld, or that the result marks as unsupported, is not judged."""
    table = design.table(design.people(np.random.default_rng([design.seed, 3, replication])))
    settings = px.Settings(seed=replication, repeats=1, missing=design.missing, bootstrap_draws=_BOOTSTRAP_DRAWS)
    try:
        result = px.analyze(table, design.roles, settings, ["piv", "wald", *_comparators(design)])
    except px.InputError:
        return [Judged("a sound trial is refused", True)]
    judged = [
        Judged("a sound trial is refused", False),
        *_main_table(result, truth),
        *_without_proxies(result, truth),
        *_with_proxies(result, truth),
        *_other_estimators(result, truth),
        *_suppositions(result, truth),
        *_bounds(result, truth),
        *_balance(result, design),
        *_subgroups(result, table, truth),
        *_groups_apart(design, table, settings, truth),
        *_checks(result),
    ]
    printed = [each for each in judged if each is not None]
    if design.site_spread and any(warning.code == "strata_too_small" for warning in result.warnings):
        return [each._replace(name=WARNED + each.name) if each.name in _REST_ON_PROXIES else each for each in printed]
    return printed


def _comparators(design: RandomDesign) -> list[str]:
    """Those whose assumptions hold."""
    return ["icsw", "naive_aipw", "pcl", "linear_mte"] if design.is_plain else ["piv_efficient", "piv_dr"]


def _interval(name: str, found: Any, truth: float) -> Judged | None:
    """For anything with `ci_low` and `ci_high`."""
    if found is None or np.isnan(found.ci_low):
        return None
    std_error = getattr(found, "std_error", np.nan)
    error = (found.estimate - truth) / std_error if std_error > 0 else np.nan
    return Judged(name, not found.ci_low <= truth <= found.ci_high, error)


def _test(name: str, p_value: float) -> Judged | None:
    return None if np.isnan(p_value) else Judged(name, bool(p_value < 0.05))


def _main_table(result: px.Result, truth: dict[str, float]) -> Iterator[Judged | None]:
    causal = {"late": truth["late"], "ate": truth["ate"], "risk_ratio": truth["risk ratio"]}
    for row in result.table().itertuples():
        name = f"table: {row.Index}"
        if row.supported:
            yield _interval(name, row, causal[row.Index] if row.Index in causal else truth[name])
        # The intervals are what is judged, so each p-value must agree with its interval.
        if row.supported and row.kind == "estimate" and not np.isnan(row.p_value):
            no_effect = float(row.Index == "risk_ratio")
            is_excluded = not row.ci_low <= no_effect <= row.ci_high
            yield Judged(f"{name}: p-value and interval disagree", is_excluded != (row.p_value < 0.05))


def _without_proxies(result: px.Result, truth: dict[str, float]) -> Iterator[Judged | None]:
    diagnostics = result.diagnostics
    yield Judged("the answer", truth["ate"] not in result.answer.set)
    yield Judged("Anderson-Rubin set", truth["late"] not in diagnostics.late_set)
    yield _interval("intention_to_treat", result.intention_to_treat, truth["itt"])
    yield _interval("control_mean", result.control_mean, truth["control mean"])
    yield _interval("complier share", diagnostics.complier_share, truth["complier share"])
    yield _interval("break_even", result.break_even, truth["break even"])
    if result.effects.has_strong_instrument:
        yield _interval("late", result.late, truth["late"])
        profile = diagnostics.complier_profile().loc["x"]
        error = (profile["difference"] - truth["compliers' x"]) / profile["std_error"]
        yield Judged("complier profile, within two standard errors", bool(abs(error) > 2), error)


def _with_proxies(result: px.Result, truth: dict[str, float]) -> Iterator[Judged | None]:
    diagnostics = result.diagnostics
    if result.effects.has_strong_instrument:
        yield Judged("robust set", truth["ate"] not in diagnostics.robust_set)
    if result.answer.kind == "estimate":
        yield _interval("piv", result.estimates.loc["piv"], truth["ate"])
        yield _interval("gap", result.gap, truth["ate"] - truth["late"])
        yield _interval("noncompliers' effect", diagnostics.noncomplier_effect, truth["noncompliers' effect"])


def _other_estimators(result: px.Result, truth: dict[str, float]) -> Iterator[Judged | None]:
    for name, row in result.estimates.drop(["piv", "wald"]).iterrows():
        rests_on_proxies = name in ("piv_efficient", "piv_dr", "pcl")
        if result.answer.kind == "estimate" if rests_on_proxies else result.effects.has_strong_instrument:
            yield _interval(f"comparator: {name}", row, truth["ate"])


def _suppositions(result: px.Result, truth: dict[str, float]) -> Iterator[Judged | None]:
    effect = truth["noncompliers' effect"]
    for scale, value, reach in (("ratio", effect / truth["late"], 0.5), ("effect", effect, 0.5 * truth["late"])):
        supposed = {
            "the truth": value,
            "from the truth": (value, value + reach),
            "up to the truth": (value - reach, value),
        }
        for name, amount in supposed.items():
            yield _interval(f"suppose {scale}: {name}", result.suppose(**{scale: amount}), truth["ate"])


def _bounds(result: px.Result, truth: dict[str, float]) -> Iterator[Judged | None]:
    """The effect may lie at either end of its bounds, so their interval must cover each."""
    bounds = result.bounds

    def mean_outcome(arm: int, unseen: float) -> float:
        return truth[f"seen total {arm}"] + (1 - truth[f"seen share {arm}"]) * unseen

    floor, ceiling = bounds.outcome_low, bounds.outcome_high
    yield _interval("bounds, lower end", bounds, mean_outcome(1, floor) - mean_outcome(0, ceiling))
    yield _interval("bounds, upper end", bounds, mean_outcome(1, ceiling) - mean_outcome(0, floor))
    if lost := result.lost_outcomes:
        yield _interval("attrition", lost.difference, truth["attrition"])
        yield _interval("Lee bounds, lower end", result.lee_bounds, truth["lee low"])
        yield _interval("Lee bounds, upper end", result.lee_bounds, truth["lee high"])


def _balance(result: px.Result, design: RandomDesign) -> Iterator[Judged | None]:
    """Where assignment follows x, the arms truly differ in it and in the proxies."""
    p_values = result.balance()
    rows = ["kind = c", "rare0"]
    if design.lottery != "confounded":
        rows += ["x", "z"]
        yield _test("balance: joint test", p_values["joint_p_value"].iloc[0])
    for name in rows:
        yield _test(f"balance: {name}", p_values["p_value"].get(name, np.nan))


def _subgroups(result: px.Result, table: pd.DataFrame, truth: dict[str, float]) -> Iterator[Judged | None]:
    """Those that one analysis gives from its row scores."""
    if result.answer.kind == "estimate":
        effects = result.diagnostics.subgroups("kind")
        for kind in KINDS[1:]:
            yield _interval(f"subgroup {kind}: ate", effects.loc[kind], truth[f"ate of {kind}"])
    codes = table.loc[result.study.row_labels, "group"].to_numpy()
    groups, p_values = compare_groups(RowScores.of(result.effects), codes, codes.max() + 1)
    yield _interval("group from scores: late", groups[0].late, truth["late"])
    yield _interval("group from scores: complier share", groups[0].complier_share, truth["complier share"])
    for name in ("complier_share", "late"):
        yield _test(f"groups from scores differ: {name}", p_values.get(name, np.nan))


def _groups_apart(
    design: RandomDesign, table: pd.DataFrame, settings: px.Settings, truth: dict[str, float]
) -> Iterator[Judged | None]:
    """Only two groups have rows enough for the proxies."""
    roles = design.roles
    if design.n_groups > 2:
        roles = replace(roles, treatment_proxies=(), outcome_proxies=())
    try:
        groups = px.analyze_by(table, roles, "group", settings, ["wald"])
    except px.InputError:  # too few clusters in every group
        return
    compared = px.compare(groups).iloc[0]
    first = next(iter(groups.values()))
    yield _interval("group apart: late", first.table().loc["late"], truth["late"])
    for name in ("first_stage_", "itt_", "ols_", "tsls_", "late_", ""):
        yield _test(f"groups apart differ: {name.rstrip('_') or 'ate'}", compared.get(f"{name}p_difference", np.nan))


def _checks(result: px.Result) -> Iterator[Judged]:
    checks = [check for check in result.diagnostics.checks if check.code not in _NOT_TESTS]
    for check in checks:
        yield Judged(f"false alarm: {check.code}", not check.passed)
    blames_the_design = {"propensity_mismatch", "roles_exchanged", "stray_rows", "repeated_ids", "clusters_restart"}
    yield Judged("false alarm: of the design", any(each.code in blames_the_design for each in result.warnings))
