"""Each estimator, from the table to its standard error, against a dense formula that is given only the folds.

The inputs are yes-or-no, so a bridge's kernel is a small known matrix, and the regressions are least squares.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.special import expit, log_expit, log_ndtr, logit, ndtr
from sklearn.linear_model import LinearRegression

import proxiv_core as px
from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.study import build_study
from tests import dense

FOLDS = range(4)
SETTINGS = px.Settings(repeats=1, folds=len(FOLDS), learner=LinearRegression())
ROLES = px.Roles(
    outcome="y",
    treatment="a",
    instrument="r",
    treatment_proxies="z",
    outcome_proxies="w",
    covariates="x",
    propensity="chance",
    weights="weight",
)


def binary_trial(n=600):
    rng = np.random.default_rng(3)
    trait, x = rng.integers(2, size=(2, n))
    z, w = (rng.random((2, n)) < 0.1 + 0.7 * trait + 0.1 * x) * 1
    chance = 0.35 + 0.2 * x
    r = (rng.random(n) < chance) * 1
    a = (rng.random(n) < 0.15 + r * (0.3 + 0.4 * trait)) * 1
    y = 3 + x + trait + a * (1 + trait) + rng.standard_normal(n)
    weight = rng.uniform(0.5, 1.5, n)
    columns = {"y": y, "a": a, "r": r, "z": z, "w": w, "x": x, "chance": chance, "weight": weight / weight.mean()}
    return pd.DataFrame(columns)


def fit_of(table, roles, settings=SETTINGS):
    return CrossFit(Workspace(build_study(table, roles)), settings)


class Textbook:
    """The estimators, as the manual writes them. `training` is a set of folds."""

    def __init__(self, table, fold, is_chance_known):
        self.table, self.fold, self.is_chance_known = table, fold, is_chance_known
        self.y, self.a, self.r, self.weights = table[["y", "a", "r", "weight"]].to_numpy().T

    def rows(self, training):
        return np.isin(self.fold, list(training))

    def design(self, inputs):
        return np.column_stack([np.ones(len(self.y)), self.table[list(inputs)]])

    def regression(self, response, inputs, training, among=True):
        """Each row's prediction from the training folds other than its own, with rows weighted by `among`."""
        design, fitted = self.design(inputs), np.zeros(len(response))
        for fold in FOLDS:
            slopes = dense.least_squares(design, response, self.weights * among * self.rows(training - {fold}))
            fitted[self.fold == fold] = design[self.fold == fold] @ slopes
        return fitted

    def chance(self, inputs, training):
        return self.table["chance"].to_numpy() if self.is_chance_known else self.regression(self.r, inputs, training)

    def contrast(self, response, arm, chance, inputs, training):
        m0, m1 = (self.regression(response, inputs, training, arm == level) for level in (0, 1))
        return m1 - m0 + arm * (response - m1) / chance - (1 - arm) * (response - m0) / (1 - chance)

    def features(self, proxy):
        """A constant, the linear terms, and a square root of the Aitchison-Aitken kernel."""
        own, x = self.table[[proxy, "x"]].to_numpy().T
        root = np.linalg.cholesky(np.kron([[1, 0.5], [0.5, 1]], [[1, 0.8], [0.8, 1]]))
        return np.column_stack([np.ones(len(x)), dense.standardised(own, self.weights), 0.3 * 2 * x, root[2 * own + x]])

    def bridge(self, proxy, critic, slope, target, training):
        """β = (BᵀMB + λI)⁻¹BᵀMc, with λ·n = 0.2, κ·n = 50 and no penalty on either constant."""
        phi, psi = self.features(proxy), self.features(critic)
        weighted = psi.T * self.weights * self.rows(training)
        penalised = np.diag(np.arange(phi.shape[1]) > 0)
        b, c, m = weighted * slope @ phi, weighted @ target, np.linalg.inv(weighted @ psi + 50 * penalised)
        return phi @ np.linalg.solve(b.T @ m @ b + 0.2 * penalised, b.T @ m @ c)

    def bridges(self, slope, outcome_target, compliance_target, training):
        return (
            self.bridge("w", "z", slope, outcome_target, training),
            self.bridge("z", "w", slope, compliance_target, training),
        )

    def training_mean(self, values, training):
        return np.average(values, weights=self.weights * self.rows(training))

    def papers_pieces(self, training):
        """μ, q, π and the centred outcome."""
        chance = self.chance("x", training)
        centred = self.y - self.training_mean(self.y, training)
        if self.is_chance_known:
            rho = self.r / chance - (1 - self.r) / (1 - chance)
            return *self.bridges(rho * self.a, rho * centred, rho * self.r, training), chance, centred
        surprise = self.r - chance
        terms = [self.a - self.regression(self.a, "zwx", training), self.y - self.regression(self.y, "zx", training)]
        scale = surprise / self.training_mean(surprise**2, training)
        return *self.bridges(*(scale * term for term in (*terms, surprise)), training), chance, centred

    def efficient_score(self, fold):
        spare = (fold + 1) % len(FOLDS)
        mu, q, chance, centred = self.papers_pieces(set(FOLDS) - {fold, spare})
        pseudo, design, rows = q * (centred - self.a * mu), self.design("xr"), self.fold == spare
        slopes = dense.least_squares(design[rows], pseudo[rows], self.weights[rows])
        nu0 = self.design("x") @ slopes[:2]
        nu1 = nu0 + slopes[2]
        return mu + nu1 - nu0 + self.r * (pseudo - nu1) / chance - (1 - self.r) * (pseudo - nu0) / (1 - chance)

    def scores_of_fold(self, fold):
        training, ones = set(FOLDS) - {fold}, np.ones(len(self.y))
        chance = self.chance("zwx", training)
        psi_y, psi_a = (self.contrast(each, self.r, chance, "zwx", training) for each in (self.y, self.a))
        mu, q = self.bridges(psi_a, psi_y, ones, training)
        scores = {"psi_y": psi_y, "psi_a": psi_a, "piv": mu + q * (psi_y - mu * psi_a)}

        mu, q, chance, centred = self.papers_pieces(training)
        rho = self.r / chance - (1 - self.r) / (1 - chance)
        scores["piv_primal"] = mu
        scores["piv_adjoint"] = rho * q * centred
        scores["piv_dr"] = mu + rho * q * (centred - self.a * mu)
        scores["piv_efficient"] = self.efficient_score(fold)
        scores["naive_aipw"] = self.contrast(self.y, self.a, self.regression(self.a, "x", training), "x", training)

        means = []
        for member in (1 - self.a, self.a):
            h, q = self.bridges(member, member * centred, ones, training)
            means.append(h + member * q * (centred - h))
        scores["pcl"] = means[1] - means[0]
        return pd.DataFrame(scores)[self.fold == fold]

    def estimates(self):
        scores = pd.concat(map(self.scores_of_fold, FOLDS)).sort_index()
        psi_y, psi_a = scores.pop("psi_y"), scores.pop("psi_a")
        share = np.average(psi_a, weights=self.weights)
        late = np.average(psi_y, weights=self.weights) / share
        scores["wald"] = late + (psi_y - late * psi_a) / share
        found = {name: dense.mean_with_error(scores[name].to_numpy(), self.weights) for name in scores}
        return pd.DataFrame(found, index=["estimate", "std_error"]).T


@pytest.mark.parametrize("propensity", ["chance", None], ids=["known chance", "estimated chance"])
def test_every_cross_fitted_estimator_equals_its_formula(propensity):
    table, roles = binary_trial(), replace(ROLES, propensity=propensity)
    expected = Textbook(table, fit_of(table, roles).split.fold, propensity is not None).estimates()
    expected.loc[["piv_primal", "piv_adjoint"], "std_error"] = np.nan
    found = px.analyze(table, roles, SETTINGS, list(expected.index)).estimates
    np.testing.assert_allclose(found[["estimate", "std_error"]], expected, rtol=1e-4)


def test_the_linear_marginal_treatment_effect_equals_its_formula_with_the_delta_method():
    table, roles = binary_trial(), replace(ROLES, covariates=(), treatment_proxies=(), outcome_proxies=())
    book = Textbook(table, fit_of(table, roles).split.fold, is_chance_known=True)
    centred = book.y - np.average(book.y, weights=book.weights)
    scores = []
    for arm, chance in enumerate((1 - table["chance"], table["chance"])):
        for response in (book.a, book.a * centred, (1 - book.a) * centred):
            fitted = book.regression(response, "", set(FOLDS), book.r == arm)
            scores.append(fitted + (book.r == arm) * (response - fitted) / chance)
    scores = np.column_stack(scores)

    def average_effect(means):
        p0, treated0, untreated0, p1, treated1, untreated1 = means
        late = (treated1 + untreated1 - treated0 - untreated0) / (p1 - p0)
        treated_slope = 2 * (treated1 / p1 - treated0 / p0) / (p1 - p0)
        untreated_slope = 2 * (untreated1 / (1 - p1) - untreated0 / (1 - p0)) / (p1 - p0)
        return late + (treated_slope - untreated_slope) * (1 - p0 - p1) / 2

    means = np.average(scores, axis=0, weights=book.weights)
    _, std_error = dense.mean_with_error(scores @ dense.jacobian(average_effect, means), book.weights)
    result = px.analyze(table, roles, replace(SETTINGS, learner="fast"), ["linear_mte"])
    found = result.estimates.iloc[0]
    assert result.control_mean.estimate == pytest.approx(np.average(book.y, weights=book.weights) + means[1:3].sum())
    assert (found["estimate"], found["std_error"]) == pytest.approx((average_effect(means), std_error), rel=1e-6)


def test_with_clusters_icsws_bootstrap_interval_is_students():
    table = binary_trial()
    table["village"] = table.groupby("r").cumcount() % 8 * 2 + table["r"]
    result = px.analyze(table, replace(ROLES, cluster="village"), px.Settings(repeats=1, bootstrap_draws=20), ["icsw"])
    found, degrees = result.estimates.loc["icsw"], result.study.design.degrees_of_freedom
    expected = stats.t.interval(0.95, degrees, found["estimate"], found["std_error"])
    assert degrees < 16 and (found["ci_low"], found["ci_high"]) == pytest.approx(expected)


def maximum_likelihood(log_cdf, design, response, weights, offset=0.0):
    """The coefficients of a probit or a logit, and their derivative in each row's weight, by numerical derivatives."""

    def row_scores(slopes):
        return dense.jacobian(lambda at: log_cdf((2 * response - 1) * (design @ at + offset)), slopes, 1e-4)

    slopes = optimize.root(lambda at: row_scores(at) @ weights, np.zeros(design.shape[1])).x
    hessian = dense.jacobian(lambda at: row_scores(at) @ weights, slopes, 1e-4)
    return slopes, -np.linalg.solve(hessian, row_scores(slopes))


@pytest.mark.parametrize("propensity", ["chance", None], ids=["known chance", "estimated chance"])
def test_icsws_delta_method_equals_numerical_derivatives(propensity):
    """The estimate depends on a row's weight directly, and through two probits, a logit and the scores' floor."""
    n, rng = 5200, np.random.default_rng(0)
    x = rng.uniform(-1.7, 1.7, n)
    chance = expit(0.6 * x)
    r = 1.0 * (rng.random(n) < chance)
    a = 1.0 * (rng.random(n) < ndtr(-1 + 0.2 * x + r * (1.3 + 0.6 * x)))
    y = x**2 + a * (1 + 2 * x) + 0.3 * rng.standard_normal(n)
    weights = rng.uniform(0.5, 1.5, n)
    weights /= weights.mean()
    table = pd.DataFrame({"y": y, "a": a, "r": r, "x": x, "chance": chance, "weight": weights})
    roles = replace(ROLES, treatment_proxies=(), outcome_proxies=(), propensity=propensity)
    result = px.analyze(table, roles, px.Settings(repeats=1), ["icsw"])

    design, offset = np.column_stack([np.ones(n), x]), logit(result.diagnostics.by_row()["propensity"].to_numpy())
    fits = [maximum_likelihood(log_ndtr, design, a, weights * (r == arm)) for arm in (0, 1)]
    fits.append(maximum_likelihood(log_expit, design, r, weights, offset))
    slopes = np.concatenate([fit[0] for fit in fits])
    slopes_by_weight = np.vstack([fit[1] * among for fit, among in zip(fits, (1 - r, r, 1), strict=True)])

    def compliance(slopes):
        return ndtr(design @ slopes[2:4]) - ndtr(design @ slopes[:2])

    level = n**-0.275
    quantiles = np.quantile(compliance(slopes), level * np.array([0.5, 1, 1.5]), weights=weights, method="inverted_cdf")
    below, floor, above = quantiles
    is_floored = compliance(slopes) <= floor

    def two_stage_least_squares(slopes, floor):
        """The coefficient on A, and its derivative in each row's weight."""
        assigned = chance if propensity else expit(design @ slopes[4:] + offset)
        factor = 1 / np.where(r, assigned, 1 - assigned) / np.where(is_floored, floor, compliance(slopes))
        instruments, regressors = np.column_stack([r, design]).T * factor, np.column_stack([a, design])
        bread = np.linalg.inv(instruments * weights @ regressors)
        coefficients = bread @ (instruments * weights @ y)
        return coefficients[0], bread[0] @ instruments * (y - regressors @ coefficients)

    estimate, direct = two_stage_least_squares(slopes, floor)
    by_slopes = dense.jacobian(lambda at: two_stage_least_squares(at, floor)[0], slopes)
    [by_floor] = dense.jacobian(lambda at: two_stage_least_squares(slopes, at[0])[0], np.array([floor]))
    # A quantile moves with the scores near it, and with a row's weight over the density there.
    near = weights * ((below <= compliance(slopes)) & (compliance(slopes) <= above))
    floor_by_slopes = dense.jacobian(compliance, slopes) @ near / near.sum()
    floor_by_weight = floor_by_slopes @ slopes_by_weight + (level - is_floored) / n * (above - below) / level
    influence = n * (direct + by_slopes @ slopes_by_weight + by_floor * floor_by_weight)

    found = result.estimates.loc["icsw"]
    assert found["estimate"] == pytest.approx(estimate, rel=1e-4)
    assert found["std_error"] == pytest.approx(dense.mean_with_error(influence, weights)[1], rel=2e-4)
