"""`result.suppose`, against sums written apart from the library."""

import copy
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import proxiv_core as px
from proxiv_core.examples.canvassing.design import ORIGINAL_ROLES
from proxiv_core.fitting.scores import Linearised
from proxiv_core.inference.supposition import Measured, Supposition, ate_if

PLAIN = px.Roles(outcome="y", treatment="a", instrument="r", propensity=0.5)


def trial(n=1500, late=1.0, share=0.4, seed=0):
    rng = np.random.default_rng(seed)
    arm = rng.integers(0, 2, n)
    treated = arm * (rng.random(n) < share)
    return pd.DataFrame({"y": late * treated + rng.standard_normal(n), "a": treated, "r": arm, "g": np.arange(n) % 50})


def analysed(table, roles=PLAIN, repeats=1):
    return px.analyze(table, roles, px.Settings(repeats=repeats), ["wald"])


def by_the_delta_method(result, clusters, ate_of):
    """The ATE as a function of the two mean contrasts, differentiated numerically."""
    scores = np.array(result.effects.wald_contrasts)
    means = scores.mean(axis=1)
    gradient = [(ate_of(*(means + step)) - ate_of(*(means - step))) / 2e-6 for step in 1e-6 * np.eye(2)]
    totals = np.bincount(clusters, gradient @ (scores - means[:, None]))
    std_error = math.sqrt(len(totals) / (len(totals) - 1) * (totals @ totals)) / len(clusters)
    margin = stats.t.ppf(0.975, result.study.design.degrees_of_freedom) * std_error
    return ate_of(*means), ate_of(*means) - margin, ate_of(*means) + margin


@pytest.mark.parametrize("cluster", [None, "g"])
@pytest.mark.parametrize(
    ("arguments", "ate_of"),
    [
        ({"ratio": 0.5}, lambda itt, p: itt + (1 - p) * 0.5 * itt / p),
        ({"ratio": -1.5}, lambda itt, p: itt - (1 - p) * 1.5 * itt / p),
        ({"effect": -2.0}, lambda itt, p: itt - (1 - p) * 2),
    ],
)
def test_one_value_follows_the_delta_method(arguments, ate_of, cluster):
    table = trial()
    result = analysed(table, replace(PLAIN, cluster=cluster))
    found = result.suppose(**arguments)
    expected = by_the_delta_method(result, table["g"] if cluster else table.index, ate_of)
    assert found.low == found.high
    assert (found.low, found.ci_low, found.ci_high) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("repeats", [None, 3])
def test_nothing_is_the_intention_to_treat_and_as_much_is_the_late(repeats):
    result = analysed(trial(), repeats=repeats)
    for arguments, same in (({"ratio": 0}, result.intention_to_treat), ({"ratio": 1}, result.late)):
        found = result.suppose(**arguments)
        assert (found.low, found.ci_low, found.ci_high) == pytest.approx((same.estimate, same.ci_low, same.ci_high))
    assert result.suppose(effect=result.break_even.estimate).low == pytest.approx(0, abs=0.005)


@pytest.mark.parametrize("late", [1.0, -1.0])
def test_a_range_spans_the_intervals_at_both_ends_in_either_order(late):
    result = analysed(trial(late=late))
    answer, ends = result.answer, [result.suppose(ratio=0), result.suppose(ratio=2)]
    found = result.suppose(ratio=(0, 2))
    assert found == result.suppose(ratio=[2, 0]) == result.suppose(ratio=np.array([0, 2]))
    assert (found.low, found.high) == tuple(sorted(end.low for end in ends))
    assert (found.ci_low, found.ci_high) == (min(end.ci_low for end in ends), max(end.ci_high for end in ends))
    assert isinstance(found, px.Bounds) and result.answer == answer


@pytest.mark.parametrize(("share", "is_bounded"), [(0.006, False), (0.035, True)])
def test_a_weak_instrument_takes_the_anderson_rubin_set(share, is_bounded):
    table = trial(n=500, share=share, seed=3)
    table.loc[:9, "a"] = 1 if not is_bounded else table.loc[:9, "a"]
    result = analysed(table)
    late_set = result.diagnostics.late_set
    assert result.diagnostics.instrument_f < 10 and late_set.is_bounded == is_bounded
    as_much, half = result.suppose(ratio=1), result.suppose(ratio=0.5)
    assert (as_much.ci_low, as_much.ci_high) == (late_set.intervals[0][0], late_set.intervals[-1][1])
    itt = result.intention_to_treat
    assert half.ci_high == pytest.approx((itt.ci_high + as_much.ci_high) / 2)
    assert result.suppose(ratio=0).ci_low == pytest.approx(itt.ci_low)
    assert math.isfinite(result.suppose(effect=1).ci_high)


def test_a_late_that_cannot_be_computed_gives_no_estimate_of_its_multiples():
    effects = copy.copy(analysed(trial(n=500, share=0.035, seed=3)).effects)
    sound = Measured.of(effects)
    # A complier share of exactly zero would leave these. Any table that plainly has one is refused beforehand.
    effects.late = px.Estimate(math.nan)
    effects.late_splits = [Linearised(math.nan, np.full(effects.study.n, math.nan))]
    without_late = Measured.of(effects)

    for ratio in (0.5, (0, 2), (-2, 0)):
        found, expected = (ate_if(Supposition.of(ratio), each, effects.bounds) for each in (without_late, sound))
        assert math.isnan(found.low) and math.isnan(found.high)
        assert (found.ci_low, found.ci_high) == pytest.approx((expected.ci_low, expected.ci_high))
    assert without_late.at_ratio(0) == pytest.approx(sound.at_ratio(0))
    assert without_late.at_effect(1) == pytest.approx(sound.at_effect(1))


def test_nothing_supposed_matters_where_everyone_complied():
    result = analysed(trial(share=1))
    found = result.suppose(ratio=(-3, 3))
    assert (found.ci_low, found.ci_high) == pytest.approx((result.late.ci_low, result.late.ci_high), abs=1e-3)


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"ratio": 1, "effect": 1},
        {"ratio": "half"},
        {"ratio": True},
        {"ratio": (0, 1, 2)},
        {"effect": math.nan},
        {"effect": (0, math.inf)},
        {"effect": 5},  # points, where the outcome is stored as a share
    ],
)
def test_a_bad_supposition_is_refused(arguments):
    table = trial(n=200)
    with pytest.raises(px.InputError) as refusal:
        analysed(table.assign(y=table["y"] > 0)).suppose(**arguments)
    assert refusal.value.code == "bad_supposition"


def test_canvassing_is_near_the_unadjusted_figures(real_data):
    table = px.read_table(real_data / "GreenGerberNickerson_JP_2003.csv")
    chance = table.groupby(["city", "turf"])["treatmen"].transform("mean")
    weights = np.where(table["treatmen"], 1 / chance, -1 / (1 - chance))
    itt, share = (np.mean(weights * table[name]) for name in ("voted01", "contact"))
    found = analysed(table, ORIGINAL_ROLES).suppose(ratio=(0, 2))
    assert (found.low, found.high) == pytest.approx((itt, itt + 2 * (1 - share) * itt / share), rel=0.05)
