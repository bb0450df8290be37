"""A design's variances and degrees of freedom, against formulas written unit by unit."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from proxiv_core.study.calibration import CalibratedPattern, Calibration
from proxiv_core.study.variance import Design
from tests import dense
from tests.formulas.trials import trial

BLOCKS = [(1, 1), (1, 1), (3, 1), (2, 2), (4, 3), (2, 5)]


@pytest.fixture
def table():
    """Unequal clusters with unequal weights, in pairs and larger blocks."""
    rng = np.random.default_rng(0)
    table = trial(BLOCKS, rng.integers(2, 6, np.sum(BLOCKS)))
    table["y"] += rng.normal(size=np.sum(BLOCKS))[table["unit"]]
    table["w"] = rng.uniform(0.5, 2, len(table))
    table["chance"] = np.array([assigned / (controls + assigned) for controls, assigned in BLOCKS])[table["block"]]
    return table


def design_of(table, strata="block", clusters="unit"):
    columns = [None if name is None else table[name].to_numpy() for name in (strata, clusters, "w", "chance", "y")]
    return Design(table["r"].to_numpy(dtype=float), *columns)


def working_variances(table):
    """Each cluster's part of the contrast's variance, if rows have the outcome's intraclass correlation."""
    residuals = (table["y"] - table.groupby("r")["y"].transform("mean")).groupby(table["unit"])
    within = np.average(residuals.var(), weights=residuals.size() - 1)
    between = residuals.mean().var() - (within / residuals.size()).mean()
    correlation = between / (between + within)
    assert 0.2 < correlation < 0.8
    variances = {}
    for unit, rows in table.groupby("unit"):
        loadings = rows["w"] * (rows["r"] / rows["chance"] - (1 - rows["r"]) / (1 - rows["chance"]))
        variances[unit] = loadings @ np.where(np.eye(len(rows)), 1, correlation) @ loadings
    return pd.Series(variances)


def test_independent_rows_give_the_sample_covariance():
    values = np.random.default_rng(0).normal(size=(2, 12))
    centred = values - values.mean(axis=1, keepdims=True)
    design = Design(1.0 * (np.arange(12) % 2), None, None, np.ones(12))
    assert design.covariance(centred) / 12**2 == pytest.approx(np.cov(values) / 12)
    assert design.degrees_of_freedom == pytest.approx(11)


def test_clusters_give_their_squared_totals_over_what_centring_keeps(table):
    totals = table.groupby("unit")[["y", "w"]].sum()
    kept = 1 - totals["w"] / table["w"].sum()
    scores = table["y"].to_numpy()[None]
    assert design_of(table, strata=None).covariance(scores).item() == pytest.approx((totals["y"] ** 2 / kept).sum())
    assert design_of(table).covariance(scores, credit_blocks=False) == pytest.approx((totals["y"] ** 2 / kept).sum())
    variances = working_variances(table)
    expected = variances.sum() ** 2 / (variances**2 / kept).sum()
    assert design_of(table, strata=None).degrees_of_freedom == pytest.approx(expected)


def test_blocks_give_neymans_variance_and_pairs_their_squared_totals(table):
    units = table.groupby("unit").agg({"y": "sum", "w": "sum", "r": "first", "block": "first"})
    units["variance"] = working_variances(table)
    variance = spread = 0.0
    for _, block in units.groupby("block"):
        arms = block.groupby("r")
        kept = 1 - block["w"].sum() / units["w"].sum()
        of_total = block["y"].sum() ** 2 / kept
        if arms.size().min() == 1:
            variance += of_total
            spread += block["variance"].sum() ** 2 / kept
        else:
            neyman = (arms["y"].var() * arms.size()).sum()
            variance += (of_total + (len(block) - 1) * neyman) / len(block)
            spread += sum((arm["variance"] ** 2).sum() * len(arm) / (len(arm) - 1) for _, arm in arms)
    design = design_of(table)
    assert design.covariance(table["y"].to_numpy()[None]).item() == pytest.approx(variance)
    assert design.degrees_of_freedom == pytest.approx(units["variance"].sum() ** 2 / spread)


@pytest.mark.parametrize("jitter", [0, 1e-4])
def test_a_small_arm_has_few_degrees_of_freedom_with_or_without_weights(jitter):
    arm = 1.0 * (np.arange(310) < 8)
    weights = 1 + jitter * (-1) ** np.arange(310)
    expected = (1 / 8 + 1 / 302) ** 2 / (1 / 8**3 + 1 / 302**3) * 309 / 310
    assert Design(arm, None, None, weights).degrees_of_freedom == pytest.approx(expected, rel=1e-4)


def test_two_groups_of_rows_pool_their_degrees_of_freedom_by_welchs_rule():
    design = Design(1.0 * (np.arange(100) % 2), None, None, np.ones(100))
    is_small = np.arange(100) < 20
    welch = (1 / 20 + 1 / 80) ** 2 / (1 / 20**2 / 19 + 1 / 80**2 / 79)
    assert design.degrees_of_freedom_between(np.array([is_small, ~is_small])) == pytest.approx(welch)


def test_unequal_units_lose_their_blocks_level_as_the_other_units_show_it(table):
    table["y"] += 2 * table["block"]
    rho = table["r"] / table["chance"] - (1 - table["r"]) / (1 - table["chance"])
    scores = rho * table["y"]
    units = table.assign(total=scores * table["w"], rho=rho).groupby("unit")
    units = units.agg({"total": "sum", "w": "sum", "r": "first", "block": "first", "rho": "first"})
    shown = (units["total"] / units["w"] - units["total"].sum() / units["w"].sum()) / units["rho"]
    units["shown"] = shown - shown.groupby(units["r"]).transform("mean")
    for unit, own in units.iterrows():
        others = units[units["block"] == own["block"]].drop(unit)
        same, opposite = (others["shown"][(others["r"] == own["r"]) == alike] for alike in (True, False))
        # The other arm counts for one unit less, as it would have if this unit had drawn that arm.
        units.loc[unit, "others"] = len(others) - 1
        units.loc[unit, "level"] = (same.sum() + (len(opposite) - 1) * opposite.mean()) / max(len(others) - 1, 1)
    shared = np.average(units["shown"] * units["level"], weights=units["others"])
    noise = np.average(units["shown"] ** 2, weights=units["others"]) - shared
    reliability = shared / (shared + noise / units["others"].clip(lower=1))
    assert 0.3 < reliability.min() < 0.98
    excess = 1 - units.groupby("block")["w"].transform("mean") / units["w"]
    correction = (units["rho"] * excess * reliability * units["level"]).to_numpy()[table["unit"]]
    assert design_of(table).with_block_levels(scores.to_numpy()) == pytest.approx((scores - correction).to_numpy())


def test_calibrated_weights_give_the_regression_estimators_influence():
    """Complete rows are weighted, by a linear calibration, to match the incomplete rows' total of x."""
    rng = np.random.default_rng(0)
    kept = np.arange(40) >= 12
    weights = rng.uniform(0.5, 1.5, 40)
    terms = np.array([np.ones(40), rng.normal(size=40)])
    outcome = terms[1] + rng.normal(size=40)
    start = rng.uniform(0.3, 0.6, 28)
    slopes = dense.least_squares(terms[:, kept].T, outcome[kept], start)
    residuals = outcome[kept] - slopes @ terms[:, kept]
    expected = weights * (slopes @ terms)
    expected[kept] = weights[kept] * outcome[kept] + start * residuals * np.sqrt(28 / 26)

    pattern = CalibratedPattern(~kept, start, terms[:, kept], terms[:, ~kept] * weights[~kept])
    calibration = Calibration(Design(1.0 * (np.arange(40) % 2), None, None, weights), kept, (pattern,))
    assert calibration.totals(outcome[None, kept])[0] == pytest.approx(expected * 28 / 40)


def test_the_variance_in_pairs_is_unbiased_over_every_lottery():
    """A fixed population with no effect, in pairs: the estimate's variance over lotteries is the mean estimated one."""
    differences = np.array([1.0, -2, 0.5, 3, -1])
    pair = np.repeat(np.arange(5), 2)
    totals, variances = [], []
    for signs in np.array(list(product([1, -1], repeat=5))):
        arm = 1.0 * (signs[pair] * np.tile([1, -1], 5) > 0)
        scores = np.column_stack([differences, np.zeros(5)]).ravel() * (4 * arm - 2)
        totals.append(scores.sum())
        variances.append(Design(arm, pair, None, np.ones(10)).covariance((scores - scores.mean())[None]).item())
    assert np.mean(variances) == pytest.approx(np.var(totals))
