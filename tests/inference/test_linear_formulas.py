"""The robust set, the proxies' F, placebos and sensitivity against dense formulas that are given only the contrasts."""

from dataclasses import astuple, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.special import expit

import proxiv_core as px
from proxiv_core.fitting.crossfit import Contrasts
from proxiv_core.fitting.strata import strata_of
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.inference import proxy_tests
from proxiv_core.inference.linear_bridge import LinearBridge
from proxiv_core.study import build_study
from tests import dense

N = 500
ROLES = px.Roles(
    outcome="y",
    treatment="a",
    instrument="r",
    treatment_proxies="z",
    outcome_proxies="w",
    covariates=["x", "group"],
    propensity=0.5,
    weights="weight",
)


def trial(seed=0, second_trait=0.0):
    """One-sided, with three proxies a side. The second and third also measure a second trait, as strongly as given."""
    rng = np.random.default_rng(seed)
    trait, other, x = rng.standard_normal((3, N))
    r = rng.integers(2, size=N)
    a = r * (rng.random(N) < expit(1 + 1.2 * trait + other + 0.3 * x))
    y = 0.5 * x + 0.4 * trait + a * (1 + trait + other + 0.3 * x) + 0.5 * rng.standard_normal(N)
    weight = rng.uniform(0.6, 1.4, N)
    table = pd.DataFrame({"y": y, "a": a, "r": r, "x": x, "weight": weight / weight.mean()})
    for side in "zw":
        for suffix, loading in (("", 0), ("2", second_trait), ("3", -second_trait)):
            table[side + suffix] = trait + loading * other + 0.6 * rng.standard_normal(N)
    return table.assign(
        group=rng.choice(["north", "south", "west", "rare"], N, p=[0.5, 0.25, 0.23, 0.02]),
        earlier=np.where(rng.random(N) < 0.2, np.nan, trait + other),
        grade=pd.qcut(table["w2"], 3, ["low", "middle", "high"]).astype(str),
        flag=np.where(trait + x > 0, "yes", "no"),
        noted=np.where(other > 0, "once", None),
        kind=rng.choice(["first", "second", "third", "odd"], N, p=[0.6, 0.35, 0.04, 0.01]),
    )


class Textbook(NamedTuple):
    """Arrays are by row. `terms` is T, `psi_y` and `psi_a` are the contrasts, and `degrees` those of freedom."""

    table: pd.DataFrame
    terms: np.ndarray
    psi_y: np.ndarray
    psi_a: np.ndarray
    weights: np.ndarray
    degrees: float

    @classmethod
    def of(cls, table, contrasts, study):
        # The rare level has too few compliers for a term, so it joins the largest.
        terms = np.column_stack([np.ones(N), table["group"] == "south", table["group"] == "west", table["x"]])
        return cls(table, terms, *contrasts, table["weight"].to_numpy(), study.design.degrees_of_freedom)

    @property
    def critical(self):
        return stats.t.ppf(0.975, self.degrees)

    def proxies(self, *names):
        """A number's normal scores, or an indicator of each of a category's levels but one."""
        return np.column_stack(
            [
                dense.normal_scores(column.to_numpy(), self.weights)
                if column.dtype == float
                else pd.get_dummies(column, drop_first=True, dtype=float)
                for _, column in self.table[list(names)].items()
            ]
        )

    def mean(self, values):
        return np.average(values, axis=0, weights=self.weights)

    def bridges(self, contrast, z=None, w=None):
        """μ = (T, W)β and q = (T, Z)γ, by two-stage least squares. Without proxies, on T alone."""
        left, right = (self.terms if side is None else np.hstack([self.terms, side]) for side in (z, w))
        cross = left.T * self.weights * self.psi_a @ right
        mu = right @ np.linalg.solve(cross, left.T * self.weights @ contrast)
        return mu, left @ np.linalg.solve(cross.T, right.T @ self.weights)

    def score(self, contrast, mu, q):
        return mu + q * (contrast - mu * self.psi_a)

    def among_compliers(self, proxies):
        """Less their regression on T among compliers."""
        return proxies - self.bridges(proxies * self.psi_a[:, None])[0]

    def a_m_d(self, z, w, weights):
        """ATE = a + m/d, under any weights. Each column of z and w is one trait's, and d is the determinant of D."""
        book = self._replace(weights=weights)
        by_covariates, ate = (book.mean(book.bridges(self.psi_y, *sides)[0]) for sides in ((), (z, w)))
        covariances = book.among_compliers(z).T * weights * self.psi_a @ book.among_compliers(w) / weights.sum()
        d = np.linalg.det(covariances)
        return np.array([by_covariates, d * (ate - by_covariates), d])

    def hotelling(self, scores):
        means, k = self.mean(scores), scores.shape[1]
        squared = means @ np.linalg.solve(dense.covariance_of_mean(scores - means, self.weights), means)
        return stats.f.sf(squared * (self.degrees - k + 1) / (k * self.degrees), k, self.degrees - k + 1)


@pytest.fixture(scope="module")
def result():
    return px.analyze(
        trial(), replace(ROLES, placebos=["earlier", "kind", "flag", "noted"]), px.Settings(repeats=1), ["piv"]
    )


@pytest.fixture(scope="module")
def book(result):
    return Textbook.of(trial(), result.effects.contrasts, result.study)


def fieller_statistic(means, covariance, effect, share=0.0, bias=0.0):
    """That of d(1 − s)(θ − a) − m, with d lowered by `bias` standard errors."""
    means = means - [0, 0, bias * np.sqrt(covariance[2, 2])]

    def moment(at):
        a, m, d = at
        return d * (1 - share) * (effect - a) - m

    gradient = dense.jacobian(moment, means)
    return moment(means) / np.sqrt(gradient @ covariance @ gradient)


def jackknifed(book, z, w):
    influence = dense.influence_of(lambda weights: book.a_m_d(z, w, weights), book.weights)
    return book.a_m_d(z, w, book.weights), dense.covariance_of_mean(influence, book.weights)


def test_the_robust_set_inverts_fiellers_test_with_the_jackknifes_covariance(result, book):
    means, covariance = jackknifed(book, book.proxies("z"), book.proxies("w"))
    a, m, d = means
    pair = result.diagnostics.proxy_pair()
    assert result.diagnostics.proxy_f == pytest.approx(d**2 / covariance[2, 2])

    def excess(effect, share):
        return abs(fieller_statistic(means, covariance, effect, share)) - book.critical

    for share in (0.0, 0.3):
        ends = dense.crossings(lambda effect, share=share: excess(effect, share), -5, 5)
        assert list(pair.sensitivity([share]).iloc[0]) == pytest.approx([a + m / (d * (1 - share)), *ends])
    assert pair.tipping_share == pytest.approx(dense.crossings(lambda share: excess(0, share), 0, 0.9)[0])
    # On the normal scale, so that it is 0.05 where zero is an end of the set.
    deviate = stats.norm.isf(0.025) * abs(fieller_statistic(means, covariance, 0)) / book.critical
    assert stats.norm.isf(pair.p_value / 2) == pytest.approx(deviate)


def test_the_tests_of_compliance_and_of_balance_are_hotellings(result, book):
    linear, proxies = result.effects.linear, book.proxies("z", "w")
    surplus = 1 - book.bridges(book.psi_y)[1] * book.psi_a
    expected = book.hotelling(book.among_compliers(proxies[:, 1:]) * surplus[:, None])
    assert np.log(proxy_tests.compliance_p_value(linear)) == pytest.approx(np.log(expected), rel=1e-3)

    residuals = proxies - book.terms @ dense.least_squares(book.terms, proxies, book.weights)
    expected = book.hotelling(residuals * (book.table[["r"]].to_numpy() - 0.5))
    assert proxy_tests.balance_p_value(linear, np.full(N, 0.5)) == pytest.approx(expected, rel=1e-3)


def whitened(book, proxies):
    residuals = book.among_compliers(proxies)
    return residuals @ np.linalg.inv(np.linalg.cholesky(residuals.T * book.weights @ residuals / N)).T


def canonical(book, left, right):
    """The singular vectors of two sides' cross moments, each pair's t, and its F = (t − (√k + √l − 2))²."""
    u, _, v = np.linalg.svd(left.T * book.weights @ right, full_matrices=False)
    t = np.array([np.divide(*dense.mean_with_error(pair, book.weights)) for pair in ((left @ u) * (right @ v.T)).T])
    taken = np.arange(len(t))
    by_chance = np.sqrt(left.shape[1] - taken) + np.sqrt(right.shape[1] - taken) - 2
    return u, v.T, t, np.maximum(t - by_chance, 0) ** 2


def traits_shown(book, z, w):
    """How many traits are clear, and how many are possible."""
    psi_a = book.psi_a[:, None]
    f = canonical(book, z * psi_a, w)[3]
    mu, q = book.bridges(book.psi_y)

    def with_sign(side, sign, other):
        scaled = sign * np.sqrt(book.mean(book.psi_a**2) / book.mean(sign**2))
        return canonical(book, np.column_stack([side * psi_a, scaled]), other)[3][1 : len(f)]

    evidence = with_sign(z, 1 - q * book.psi_a, w) + with_sign(w, book.psi_y - mu * book.psi_a, z) - f[1:]
    evidence = np.maximum(evidence, f[1:])
    return [1 + np.cumprod(evidence > threshold).sum() for threshold in (10, min(6, 0.15 * f[0]))]


def with_several_proxies(table, outcome_proxies=("w", "w2"), **roles):
    """The linear bridge and its textbook, on plain inverse-probability contrasts."""
    sides = {"treatment_proxies": ["z", "z2", "z3"], "outcome_proxies": outcome_proxies}
    study = build_study(table, replace(ROLES, **sides, **roles))
    contrasts = Contrasts(*((4 * study.instrument - 2) * each for each in (study.outcome, study.treatment)))
    book = Textbook.of(table, contrasts, study)
    z, w = (whitened(book, book.proxies(*names)) for names in sides.values())
    return LinearBridge.of(Workspace(study), contrasts), book, z, w


def test_several_proxies_show_as_many_traits_as_the_rule_says_and_each_f_is_discounted():
    outcomes = set()
    for seed, second_trait in enumerate(np.arange(0.1, 0.5, 0.0175)):
        linear, book, z, w = with_several_proxies(trial(seed, second_trait))
        left, right, _, f = canonical(book, z * book.psi_a[:, None], w)
        clear, possible = traits_shown(book, z, w)
        assert linear.strengths == pytest.approx(f[:clear])
        mu, _ = book.bridges(book.psi_y, z @ left[:, :possible], w @ right[:, :possible])
        assert linear.pair().estimate == pytest.approx(book.mean(mu))
        outcomes.add((clear, possible))
    assert outcomes == {(1, 1), (1, 2), (2, 2)}


@pytest.mark.parametrize(("second_trait", "last_proxy"), [(0.0, "w2"), (1.0, "w2"), (0.0, "grade")])
def test_the_robust_set_allows_for_the_choice_of_directions_and_for_a_search(second_trait, last_proxy):
    candidates = ["z", "z2", "z3", "w", last_proxy, "w3", "earlier"]
    linear, book, z, w = with_several_proxies(trial(1, second_trait), ["w", last_proxy], suggested_from=candidates)
    left, right, t, f = canonical(book, z * book.psi_a[:, None], w)
    _, traits = traits_shown(book, z, w)
    assert traits == 1 + second_trait
    # Two unused candidates and one pair can form six pairs. Blom's formula gives the largest of six normals.
    by_search = stats.norm.ppf((6 - 0.375) / (6 + 0.25))
    assert linear.strength == pytest.approx((np.sqrt(f[:traits].min()) - by_search) ** 2)

    by_directions = np.sqrt(z.shape[1] - traits + 1) + np.sqrt(w.shape[1] - traits + 1) - 2
    if last_proxy != "grade":
        by_directions = min(by_directions, (5 - 2 * traits) / t[:traits].min())
    means, covariance = jackknifed(book, z @ left[:, :traits], w @ right[:, :traits])
    ends = []
    for bias in (0, by_search + by_directions):
        ends += dense.crossings(
            lambda effect, bias=bias: abs(fieller_statistic(means, covariance, effect, bias=bias)) - book.critical,
            -9,
            9,
        )
    assert linear.pair().robust_set.intervals[0] == pytest.approx((min(ends), max(ends)), rel=1e-5)


def test_a_spline_enters_exactly_where_its_score_test_rejects_at_one_percent():
    table = trial()
    study = build_study(table, ROLES)
    x = dense.standardised(table["x"].to_numpy(), study.weights)
    hinges = np.sqrt((x[:, None] - [-1, 0, 1]) ** 2 + 0.25)
    psi_a = (4 * study.instrument - 2) * study.treatment

    def with_bend(bend):
        contrasts = Contrasts((4 * study.instrument - 2) * study.outcome + bend * x**2 * psi_a, psi_a)
        return Textbook.of(table, contrasts, study)

    def p_value(bend):
        book = with_bend(bend)
        unexplained = book.psi_y - book.bridges(book.psi_y)[0] * psi_a
        return book.hotelling(book.among_compliers(hinges) * unexplained[:, None])

    threshold = optimize.brentq(lambda bend: p_value(bend) - 0.01, 0, 5)
    for share in (0.9999, 1.0001):
        book = with_bend(share * threshold)
        found = LinearBridge.of(Workspace(study), Contrasts(book.psi_y, psi_a)).estimate(with_proxies=False)
        book = book._replace(terms=np.hstack([book.terms, hinges])) if share > 1 else book
        assert found.estimate == pytest.approx(book.mean(book.bridges(book.psi_y)[0]))


def test_a_level_loses_its_term_exactly_where_its_compliers_cannot_be_told_from_none():
    table = trial()
    study = build_study(table, replace(ROLES, covariates="group"))
    psi_y, usual = ((4 * study.instrument - 2) * each for each in (study.outcome, study.treatment))
    is_west = (table["group"] == "west").to_numpy()
    assert is_west.sum() < (table["group"] == "south").sum()  # so its term is the first to be tried

    def lowered(by):
        return Textbook.of(table, (psi_y, usual - by * is_west), study)

    def t(by):
        book = lowered(by)
        leverage = book.weights * (is_west - book.mean(book.psi_a * is_west) / book.mean(book.psi_a)) ** 2
        share = np.average(book.psi_a, weights=leverage)
        return share / np.sqrt(np.sum((leverage / leverage.sum() * (book.psi_a - share)) ** 2))

    threshold = optimize.brentq(lambda by: t(by) - 1.96, 0, usual[is_west].mean())
    for share, n_terms in ((0.9999, 3), (1.0001, 2)):
        book = lowered(share * threshold)
        found = LinearBridge.of(Workspace(study), Contrasts(psi_y, book.psi_a)).estimate(with_proxies=False)
        assert found.estimate == pytest.approx(
            book.mean(book._replace(terms=book.terms[:, :n_terms]).bridges(psi_y)[0])
        )


def test_with_strata_the_bridge_takes_their_levels_and_their_factors():
    table, rng = trial(), np.random.default_rng(0)
    site = np.arange(N) % 20
    table = table.assign(site=site, a=table["a"] * (rng.random(N) < np.where(site < 10, 0.5, 1)))
    table[["z", "w"]] += 1.2 * (site % 2)[:, None]
    workspace = Workspace(build_study(table, replace(ROLES, strata="site", propensity=None)))
    contrasts = Contrasts(*((4 * table["r"].to_numpy() - 2) * table[name].to_numpy() for name in "ya"))
    factors, [level] = workspace.compliance_factors, workspace.proxy_levels
    without_level = Textbook.of(table, factors * np.array(contrasts), workspace.study)
    book = without_level._replace(terms=np.column_stack([without_level.terms, level.values]))
    linear, z, w = LinearBridge.of(workspace, contrasts), book.proxies("z"), book.proxies("w")
    mu, q = book.bridges(book.psi_y, z, w)
    np.testing.assert_allclose(linear.bridges(contrasts.outcome), [mu, factors * q], atol=1e-8)
    balanced = linear.balanced(np.ones(N)) * contrasts.uptake
    assert book.mean(np.hstack([book.terms, w]) * (1 - balanced)[:, None]) == pytest.approx(0, abs=1e-9)

    z, w = (without_level.among_compliers(side)[:, 0] for side in (z, w))
    z, w = z - book.mean(z), w - book.mean(w)
    others = (site[:, None] == site) * (1 - np.eye(N)) * book.weights
    within = book.mean((z - others @ z / others.sum(axis=1)) * w)
    left = book.mean(z * w) - book.mean(z * level.values) * book.mean(w * level.values)
    assert proxy_tests.share_between_strata(linear, strata_of(workspace.study)) == pytest.approx(1 - within / left)


def balancing_weight(result, book):
    """`piv`'s q, plus the linear term in (T, Z) that makes it balance T and W exactly."""
    q = result.diagnostics.by_row()["compliance_bridge"].to_numpy()
    return q + book.bridges(1 - q * book.psi_a, book.proxies("w"), book.proxies("z"))[0]


def placebo(book, contrast, everyone, last_weight=None, has_floor=True):
    """Each stage's error and its standard error: uncorrected, by the covariates, and by the proxies too."""
    share = book.mean(book.psi_a)
    mu, q = book.bridges(contrast, book.proxies("z"), book.proxies("w"))
    stages = [(book.mean(contrast) / share, 1 / share), book.bridges(contrast)]
    stages.append((mu, q if last_weight is None else last_weight))
    figures = []
    for mu, q in stages:
        error, std_error = dense.mean_with_error(book.score(contrast, mu, q) - everyone, book.weights)
        pooled = book.mean((everyone - mu) ** 2) * book.mean(book.weights * (q * book.psi_a - 1) ** 2) / N
        figures += [error, max(std_error, np.sqrt(pooled) * has_floor)]
    return figures


def test_placebos_equal_their_formulas(result, book):
    table, weight, found = book.table, balancing_weight(result, book), result.diagnostics.placebos()
    columns = [stage + suffix for stage in ("before", "by_covariates", "after") for suffix in ("", "_std_error")]
    spread = np.sqrt(book.mean((table["y"] - book.mean(table["y"])) ** 2))

    def of_column(values, book=book, weight=weight):
        recorded, standard = values.notna().to_numpy(), np.zeros(N)
        standard[recorded] = dense.standardised(values[recorded] * 1.0, book.weights[recorded]) / book.mean(recorded)
        return placebo(book, standard * book.psi_a, standard, weight)

    def p_value(figures):
        return 2 * stats.t.sf(abs(figures[-2] / figures[-1]), book.degrees)

    untreated = result.effects.cells.totals[:, 0] / spread
    levels = [of_column(table["kind"] == level) for level in ("first", "second", "third")]
    expected = {
        "earlier": of_column(table["earlier"]),
        "flag": of_column(table["flag"] == "yes"),
        "noted": of_column(table["noted"].isna()),
        "kind": min(levels, key=p_value),
        "x": of_column(table["x"], book._replace(terms=book.terms[:, :3]), None),
        "y": placebo(book, untreated[0] - untreated[1], untreated[0], weight, has_floor=False),
    }
    np.testing.assert_allclose(found.loc[list(expected), columns], list(expected.values()), rtol=1e-6)
    named = found.loc[["earlier", "kind"]]
    assert list(named["p_value"]) == pytest.approx([p_value(expected["earlier"]), 3 * p_value(expected["kind"])])
    assert list(named["missed"]) == list(4 * named["p_value"] < 0.025)
    np.testing.assert_allclose(found["missed_selection"], found["after"] * spread / (1 - book.mean(book.psi_a)))


def test_sensitivity_equals_its_formula(result, book):
    selection, direct, shared = 0.4, 0.3, 0.2
    z, w, ones = book.proxies("z"), book.proxies("w"), np.ones(N)

    def correction(contrast):
        full, by_covariates = (book.score(contrast, *book.bridges(contrast, *sides)) for sides in ((z, w), ()))
        return full - by_covariates

    scores = result.diagnostics.by_row()["score"].to_numpy() - selection * (1 - book.psi_a)
    scores -= direct * book.score(ones, book.bridges(ones, z, w)[0], balancing_weight(result, book))
    scores += shared / (1 - shared) * correction(book.psi_y - direct)
    estimate, std_error = dense.mean_with_error(scores, book.weights)
    answer = result.sensitivity()
    low, high = estimate + (np.array([answer.ci_low, answer.ci_high]) - answer.estimate) * std_error / answer.std_error
    p_value = 2 * stats.t.sf(book.critical * estimate / (estimate - low), book.degrees)
    assert astuple(result.sensitivity(selection, direct, shared)) == pytest.approx(
        (estimate, std_error, low, high, p_value)
    )

    late, share = result.late.estimate, book.mean(book.psi_a)
    moved = late - direct / share
    _, std_error = dense.mean_with_error((book.psi_y - direct - moved * book.psi_a) / share, book.weights)
    assert astuple(result.sensitivity(direct_effect=direct, estimand="LATE"))[:2] == pytest.approx((moved, std_error))


def test_without_an_estimate_a_direct_effect_moves_both_ends_of_the_bounds():
    result = px.analyze(trial(), replace(ROLES, treatment_proxies=(), outcome_proxies=()), methods=["wald"])
    moved = result.sensitivity(direct_effect=0.3, estimand="ATE")
    assert (moved.ci_low, moved.ci_high) == pytest.approx((result.bounds.ci_low - 0.3, result.bounds.ci_high - 0.3))


def test_each_breakdown_value_is_compared_with_its_benchmark(result, book):
    threats = {(each.amount, each.estimand): each for each in result.diagnostics.threats}
    found = (result.late.estimate - result.answer.estimate) / (1 - book.mean(book.psi_a))
    worst = result.diagnostics.placebos().query("source != 'covariate'")["missed_selection"].abs().max()
    selection, noise = threats["missed_selection", "ATE"], threats["shared_noise", "ATE"]
    assert selection.benchmarks["found"] == pytest.approx(found)
    assert selection.multiple == pytest.approx(abs(selection.breakdown) / max(abs(found), worst))
    assert noise.multiple == pytest.approx(noise.breakdown / (1 - noise.breakdown))
    direct = threats["direct_effect", "LATE"]
    assert direct.multiple == pytest.approx(direct.breakdown / book.mean(book.psi_y))


@pytest.mark.parametrize("unit", [1e-3, 1e3])
def test_breakdown_values_follow_the_outcomes_unit_and_sign(result, unit):
    table = trial()
    rescaled = px.analyze(table.assign(y=-unit * table["y"]), result.roles, result.settings, ["piv"])
    for given, found in zip(result.diagnostics.threats, rescaled.diagnostics.threats, strict=True):
        assert found.breakdown == pytest.approx(given.breakdown * (1 if given.amount == "shared_noise" else -unit))
        ends = astuple(result.sensitivity(**{given.amount: given.breakdown}, estimand=given.estimand))[2:4]
        assert min(np.abs(ends)) == pytest.approx(0, abs=1e-6)
