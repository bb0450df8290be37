"""The adjustments for missing values and the learners' inputs, against dense formulas."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

import proxiv_core as px
from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.splits import cross_fits
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.learning.features import Features
from proxiv_core.learning.minimax import Moments
from proxiv_core.learning.shrinkage import spare_strong_covariates
from proxiv_core.study import build_study
from tests import dense
from tests.estimators.test_formulas import FOLDS, ROLES, SETTINGS, Textbook, binary_trial
from tests.samples import QUICK, sample

ADJUST = replace(SETTINGS, missing="adjust")
EVEN_CHANCE = replace(ROLES, propensity=0.45)
EVERY_FOLD = set(FOLDS)


def textbooks(table, study):
    """One for each of the two splits that an adjustment averages over."""
    folds = [CrossFit(Workspace(study), ADJUST, repeat).split.fold for repeat in (-1, -2)]
    return [Textbook(table, fold, is_chance_known=True) for fold in folds]


def by_group(books, response, inputs, group, among=1.0):
    """A regression within each of two groups, with rows weighted by `among`, and averaged over the splits."""
    fitted = [
        [book.regression(response, inputs, EVERY_FOLD, among * (group == level)) for book in books] for level in (0, 1)
    ]
    return np.where(group == 1, *np.mean(fitted, axis=1)[::-1])


def test_a_lost_outcome_becomes_its_augmented_inverse_probability_score():
    table = binary_trial()
    recorded = np.random.default_rng(0).random(len(table)) < 0.55 + 0.3 * table["x"] * table["r"] + 0.1 * table["a"]
    study = build_study(table.assign(y=table["y"].where(recorded)), EVEN_CHANCE, "adjust")
    books, inputs, recorded = textbooks(table, study), ["z", "w", "x", "weight"], recorded.to_numpy() * 1.0
    chance = by_group(books, recorded, [*inputs, "a"], books[0].r)
    expected = by_group(books, books[0].y, [*inputs, "r"], books[0].a, recorded)
    completed = cross_fits(Workspace(study), ADJUST)[0].study.outcome
    np.testing.assert_allclose(completed, expected + recorded * (books[0].y - expected) / chance, atol=1e-4)


def test_complete_rows_stand_in_for_each_pattern_by_its_raked_odds():
    table = binary_trial(1200)
    draw = np.random.default_rng(0).random(len(table))
    lacks = {"z": draw < 0.2 + 0.1 * table["w"], "w": draw > 0.85 - 0.1 * table["z"] * table["r"] - 0.05 * table["x"]}
    lacks = {name: rows.to_numpy() for name, rows in lacks.items()}
    study = build_study(table.assign(**{name: table[name].mask(lacks[name]) for name in lacks}), EVEN_CHANCE, "adjust")
    books, complete = textbooks(table, study.attrition.cohort), ~(lacks["z"] | lacks["w"])
    weights, arm = books[0].weights, books[0].r
    stands_for = dict.fromkeys(lacks, 0.0)

    def raked(start, terms, rows):
        def imbalance(slopes):
            return (start * np.exp(terms @ slopes) - rows) * weights @ terms

        start = start * (rows @ weights) / (start @ weights)
        return start * np.exp(np.clip(terms @ optimize.root(imbalance, np.zeros(terms.shape[1])).x, -3, 3))

    # Three turns by raking alone, and a last one from the fitted odds.
    for is_last in (False, False, False, True):
        for name, other in ("zw", "wz"):
            inputs = [other, "y", "a", "x", "weight"]
            start, design = complete * (1 + stands_for[other]), books[0].design(inputs)
            terms = np.hstack([design, design * arm[:, None]])
            if is_last:
                odds = 1 / np.minimum(by_group(books, complete * 1.0, inputs, arm, lacks[name] + start), 0.999999) - 1
                start, terms = start * odds, np.column_stack([terms, odds])
            stands_for[name] = raked(start, terms, lacks[name])

    expected = (weights * (1 + stands_for["z"] + stands_for["w"]))[complete]
    found = cross_fits(Workspace(study), ADJUST)[0].study
    np.testing.assert_allclose(found.weights, expected / expected.mean(), rtol=2e-3)
    # What everyone records keeps the variance of its mean in the whole sample.
    centred = found.outcome - found.mean(found.outcome)
    assert found.covariance_of_mean(centred) == pytest.approx(dense.mean_with_error(books[0].y, weights)[1] ** 2, 1e-3)


def test_a_learner_gets_weights_that_add_up_to_the_effective_number_of_rows_or_of_assigned_clusters():
    table = binary_trial()
    table = table.assign(village=table.groupby("r").cumcount() // 3 * 2 + table["r"])
    fit = CrossFit(Workspace(build_study(table, replace(ROLES, propensity=None, cluster="village"))), SETTINGS)
    effective_rows = table["weight"].sum() ** 2 / (table["weight"] ** 2).sum()
    assert fit.task("X", fit.study.outcome).weights.sum() == pytest.approx(effective_rows)
    assert fit.task("X", fit.study.instrument, is_propensity=True).weights.sum() == pytest.approx(
        effective_rows * table["village"].nunique() / len(table)
    )


def test_an_estimated_chance_is_kept_a_hundredth_from_either_end():
    table = sample(2000, propensity_slope=0.0)
    table["assigned"] = table["covariate"] + 0.3 * table["proxy_z"] > 0
    fit = CrossFit(Workspace(build_study(table.assign(treated=table["assigned"]), px.World().roles(False))), QUICK)
    chance = fit.propensity(fit.training, nested=False)
    assert (chance.min(), chance.max()) == pytest.approx((0.01, 0.99))


def test_many_covariates_share_one_covariates_scale_and_the_kernel_keeps_its_own():
    names = [f"x{j}" for j in range(9)]
    table = binary_trial().assign(**dict(zip(names, np.random.default_rng(0).random((9, 600)), strict=True)))
    workspace = Workspace(build_study(table, replace(ROLES, covariates=names)))
    features = workspace.bridge_features("WX", px.BridgeSettings(), (0,))
    expected = [0.3 / 3 * dense.standardised(table[name], table["weight"]) for name in names]
    np.testing.assert_allclose(features.take(np.arange(600))[:, 2:11], np.transpose(expected))
    at_landmarks = features.take(features.landmarks)[:, 11:]
    np.testing.assert_allclose((at_landmarks**2).sum(axis=1), 1, rtol=1e-5)


@pytest.mark.parametrize("drives", ["effect", "compliance"])
def test_a_covariate_that_drives_the_effect_or_compliance_is_spared_the_shrinkage(drives):
    """The covariates are orthonormal, so each one's misfit is its coefficient. The threshold is 3/0.6745 = 4.448."""
    orthonormal = np.linalg.qr(np.column_stack([np.ones(50), np.random.default_rng(0).random((50, 6))]))[0][:, 1:]
    design = np.column_stack([np.ones(50), orthonormal])
    features = Features(design.__getitem__, has_constant=True, covariate_columns=slice(1, 7))
    index = orthonormal @ [1, -1, -4.5, 1, 4.4, 1]
    even = orthonormal.sum(axis=1)
    slope = 1 + (index if drives == "compliance" else even)
    target = 2 * slope + (index if drives == "effect" else even)

    def moments_of(columns):
        on_target, on_ones, gram = target @ columns, columns.sum(axis=0), columns.T @ columns
        return Moments(columns.T * slope @ columns, gram, on_target, gram, on_ones, on_ones, on_target)

    spared, scale = spare_strong_covariates(moments_of(design), features, features, shrinkage=0.25)
    np.testing.assert_array_equal(scale, [1, 1, 1, 4, 1, 1, 1])
    for found, expected in zip(spared, moments_of(design * scale), strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-12)
