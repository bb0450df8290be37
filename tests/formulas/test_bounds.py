"""The worst-case bounds, Lee's bounds and the risk ratio, against each arm's means and numerical derivatives."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from tests import dense
from tests.formulas.trials import analyse

# The analysis takes each arm's means from other folds, which moves a figure by this share of a standard error.
CROSS_FITTING = 0.02


def two_sided_trial(n, never=0.25, always=0.15):
    rng = np.random.default_rng(0)
    kind = rng.choice(3, n, p=[never, 1 - never - always, always])
    r = np.arange(n) % 2
    a = np.choose(kind, [0, r, 1])
    return pd.DataFrame({"r": r, "a": a, "y": 1 * (rng.random(n) < np.choose(kind, [0.6, 0.3 + 0.25 * a, 0.2]))})


def contrast(table, assigned, control):
    """The assigned arm's means of some columns less the controls' means of others, and their covariance."""
    arms = [np.atleast_2d(values)[:, table["r"] == arm] for arm, values in ((1, assigned), (0, control))]
    return arms[0].mean(axis=1) - arms[1].mean(axis=1), sum(np.cov(arm) / arm.shape[1] for arm in arms)


def imbens_manski(ends, std_errors, degrees_of_freedom):
    width = (ends[1] - ends[0]) / max(std_errors)
    t = stats.t(degrees_of_freedom)
    critical = optimize.brentq(lambda c: t.cdf(c + width) - t.cdf(-c) - 0.95, 0, 10)
    return ends[0] - critical * std_errors[0], ends[1] + critical * std_errors[1]


@pytest.mark.parametrize(("never", "always", "lost"), [(0.25, 0.15, 0), (0.25, 0.15, 0.1), (0.006, 0.003, 0)])
def test_the_bounds_put_every_unseen_outcome_at_an_end_of_the_range(never, always, lost):
    """The last bounds are narrower than their standard error, so their critical value lies between its extremes."""
    table = two_sided_trial(3000, never, always)
    table["y"] = (3 + 3 * table["y"] + table.index % 3).mask(np.random.default_rng(1).random(3000) < lost)
    seen = table["y"].where(table["a"] == table["r"])
    at_floor, at_ceiling = seen.fillna(3), seen.fillna(8)
    ends, covariance = contrast(table, [at_floor, at_ceiling], [at_ceiling, at_floor])
    std_errors = np.sqrt(covariance.diagonal())
    found = analyse(table, propensity=0.5).bounds
    expected = (*ends, *imbens_manski(ends, std_errors, 2999))
    tolerance = CROSS_FITTING * std_errors.min()
    assert (found.low, found.high, found.ci_low, found.ci_high) == pytest.approx(expected, abs=tolerance)


def test_no_bound_passes_the_largest_effect_that_the_range_allows():
    table = two_sided_trial(60, never=0.6, always=0)
    table["y"] = (3 + 2 * table["r"]).where(table.index % 30 > 1, 4)
    found = analyse(table, propensity=0.5).bounds
    assert found.high < found.ci_high == 2


def test_the_risk_ratio_has_the_delta_methods_standard_error_and_fiellers_interval():
    table = two_sided_trial(20_000)
    totals = [table["y"] * table["a"], table["y"] * (table["a"] - 1)]
    means, covariance = contrast(table, totals, totals)
    gradient = dense.jacobian(lambda risks: risks[0] / risks[1], means)
    std_error = np.sqrt(gradient @ covariance @ gradient)

    def margin(ratio):
        signs = np.array([1, -ratio])
        return abs(signs @ means) / np.sqrt(signs @ covariance @ signs) - stats.t.ppf(0.975, 19_999)

    found = analyse(table, propensity=0.5).table().loc["risk_ratio", ["estimate", "std_error", "ci_low", "ci_high"]]
    expected = [means[0] / means[1], std_error, *dense.crossings(margin, 0, 5)]
    assert list(found) == pytest.approx(expected, abs=CROSS_FITTING * std_error)


@pytest.mark.parametrize("fuller", [0, 1])
@pytest.mark.parametrize("surplus", [0.25, 0.03], ids=["wide", "narrow"])
def test_lees_interval_has_the_standard_errors_of_the_trimmed_means(fuller, surplus):
    rng = np.random.default_rng(0)
    table = two_sided_trial(160)
    arm, outcome = table["r"].to_numpy(), rng.normal(size=160) + table["a"].to_numpy()
    recorded = np.arange(160) >= 160 * np.where(arm == fuller, 0.1, 0.1 + surplus)
    # Uneven weights keep the cut off a boundary between rows, where a trimmed mean has no derivative.
    weights = rng.uniform(0.9, 1.1, 160)
    weights /= weights.mean()

    def ends(weights):
        shares = [np.average(recorded, weights=weights * (arm == each)) for each in (0, 1)]
        means = np.zeros((2, 2))
        for each, side in np.ndindex(2, 2):
            rows = np.flatnonzero(recorded & (arm == each))
            rows = rows[np.argsort(outcome[rows] * (-1) ** side)]
            wanted = min(shares) * weights[arm == each].sum()
            taken = np.diff(np.minimum(weights[rows].cumsum(), wanted), prepend=0)
            means[each, side] = taken @ outcome[rows] / wanted
        return means[1] - means[0, ::-1]

    result = analyse(table.assign(y=np.where(recorded, outcome, np.nan), w=weights), weights="w", propensity=0.5)
    std_errors = np.sqrt(dense.covariance_of_mean(dense.influence_of(ends, weights), weights).diagonal())
    degrees_of_freedom = (weights @ weights) ** 2 / np.sum(weights**4 / (1 - weights / 160))
    expected = (*ends(weights), *imbens_manski(ends(weights), std_errors, degrees_of_freedom))
    found = result.lee_bounds
    assert (found.low, found.high, found.ci_low, found.ci_high) == pytest.approx(expected, abs=1e-5)
    lost = [np.average(~recorded, weights=weights * (arm == each)) for each in (0, 1)]
    assert result.lost_outcomes.difference.estimate == pytest.approx(lost[1] - lost[0])
