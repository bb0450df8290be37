"""Checks of the design: whether the arms are alike, and whether a few rows or the random splits carry the estimate.

R is the arm (the instrument), and π the probability of being assigned (`propensity`). A unit is a cluster, or else a
row. The *lottery* is the random assignment, whose known probabilities imply a variance for any difference between the
arms (`study/lottery.py`). Proxies are earlier measures of a latent trait. A *split* is one random division of the rows
into folds for cross-fitting, and an estimate combines several splits.

`effects` holds the fitted analysis. Its `leading` estimate is the average treatment effect (ATE) if the proxies support
one, and otherwise the compliers' effect (LATE).
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri, stdtr

from proxiv_core.diagnostics.check import Check, Gauge, check, proxy_check
from proxiv_core.errors import Remedy
from proxiv_core.fitting.scores import mean_influence
from proxiv_core.formatting import plain_p, quoted
from proxiv_core.inference import proxy_tests
from proxiv_core.inference.baseline import as_assigned
from proxiv_core.inference.effects import Effects, ProximalEffects
from proxiv_core.inference.least_squares import Sample, absorbing_covariates
from proxiv_core.inference.repeats import ESTIMATE_TOLERANCE, split_noise
from proxiv_core.learning.folds import in_chunks
from proxiv_core.numerics import ROUNDING, standardise
from proxiv_core.study import Study
from proxiv_core.study.assignment import DESIGN_LEVEL
from proxiv_core.study.design import filtering
from proxiv_core.study.lottery import Lottery

# Squares and products are screened among this many regressors, counting the constant. It is a judgement that bounds the
# time, since the work grows with the square of this number.
_MOST_MULTIPLIED = 60

# Overlap is thin where an assignment probability is this near to 0 or 1, so that one person stands for over 20. It is
# poor if that is so for more than the second figure's share of people. Both are judgements.
THIN = 0.05
_MOST_WITH_THIN_OVERLAP = 0.01

# One unit dominates the estimate if its share of the variance is this many times an average unit's. That threshold is
# kept between two shares, since among few units the largest share is bound to be large. All three are judgements.
_DOMINANT_MULTIPLE = 80
_LOWEST_DOMINANT_SHARE = 0.15
_HIGHEST_DOMINANT_SHARE = 0.5

# The seed matters if another would move the estimate by this many standard errors. It is a judgement: three times what
# the automatic choice of the number of splits aims for.
_SEED_TOLERANCE = 3 * ESTIMATE_TOLERANCE

# The median of several normal values varies about √(π/2) times as much as their mean.
_MEDIAN_INEFFICIENCY = 1.25


@proxy_check
def proxy_balance(effects: ProximalEffects) -> Check:
    """Check that the proxies are alike in the two arms, given the covariates."""
    roles = effects.study.roles
    proxies = quoted((*roles.treatment_proxies, *roles.outcome_proxies))
    p_value = proxy_tests.balance_p_value(effects.linear, effects.propensity_on_x)
    passed = p_value >= DESIGN_LEVEL
    finding = "show no clear difference" if passed else "differ"
    return Check(
        "unbalanced_proxies",
        title="Balance of the proxies",
        passed=passed,
        verdict=f"Given the covariates, the proxies {proxies} {finding} between the two arms ({plain_p(p_value)}). The "
        "method needs them to be alike.",
        remedy="A proxy may have been measured after assignment, or assignment was not random given these covariates. "
        "Check the design, or make that proxy a covariate.",
        topic="proxies",
        severity="serious",
        gist="the proxies differ between the arms",
        assumption="Balanced proxies",
        advice="That does not show that they were recorded before assignment.",
        gauge=Gauge("p-value", p_value, at_least=DESIGN_LEVEL),
    )


@check
def joint_balance(effects: Effects) -> Check:
    """Check that the assignment probability is right, by whether it leaves the arms alike in the covariates.

    If it is, then E[V·(R − π)] = 0 for any function V of the covariates. This tests a constant, each covariate, and
    each square or product of two. The statistic is the largest |z|, with Bonferroni's correction.
    """
    study = effects.study
    propensity = effects.propensity
    # `as_assigned` drops any clusters that formed only after assignment, since the lottery did not draw those.
    lottery = Lottery.of_coins(as_assigned(study).design, propensity)
    z_by_name = {name: _imbalance(study, lottery, propensity, values) for name, values in _regressors(study)}
    n_regressors = len(z_by_name)

    # The products are many, so a quick screen picks the worst, and only that one gets the full test. The slice skips
    # the constant.
    multiplied = dict(islice(_regressors(study), 1, _MOST_MULTIPLIED))
    n_products = len(multiplied) * (len(multiplied) + 1) // 2
    if multiplied:
        product_name, product = _most_unbalanced_product(study, propensity, multiplied)
        z_of_product = _imbalance(study, lottery, propensity, product)
        if abs(z_of_product) > max(map(abs, z_by_name.values())):
            z_by_name[product_name] = z_of_product

    worst = max(z_by_name, key=lambda name: abs(z_by_name[name]))
    largest_z = abs(z_by_name[worst])
    # Every product that was screened counts as a test, and each test has two tails.
    n_tails = 2 * (n_regressors + n_products)
    critical_z = float(-ndtri(DESIGN_LEVEL / n_tails))
    p_value = min(1.0, n_tails * float(ndtr(-largest_z)))
    passed = largest_z <= critical_z

    if not passed:
        finding = f"still differ in {worst}, which can bias every estimate that uses the instrument"
    elif n_regressors > _MOST_MULTIPLIED:
        finding = (
            f"show no clear difference in any covariate, nor in a square or product of the first {len(multiplied)} "
            "numbers and levels"
        )
    else:
        finding = "show no clear difference in any covariate, square or product of two"
    # An estimated probability fits the arms' overall sizes by construction.
    has_nothing_to_compare = n_regressors == 1 and study.propensity is None
    return Check(
        "propensity_misfit",
        title="Balance of the arms",
        passed=passed,
        verdict=f"Given the assignment probability, the two arms of '{study.roles.instrument}' {finding} "
        f"({plain_p(p_value)}).",
        remedy=_remedy_for_imbalance(study),
        topic="instrument",
        severity="serious",
        gist=f"the arms still differ in {worst}",
        assumption="Correct assignment probability",
        gauge=Gauge("standard errors", largest_z, at_most=critical_z, parts=tuple(z_by_name.items())),
        cannot_tell="There are no covariates in which to compare the arms." if has_nothing_to_compare else "",
    )


def _remedy_for_imbalance(study: Study) -> Remedy | str:
    if study.propensity is not None:
        return "Check the assignment probability or the strata against the study's design, or let it be estimated."
    return Remedy(
        'Give the design if you know it, or try Settings(learner="boosting").',
        "Give the design on the Roles page if you know it, or choose gradient boosting on the Tuning page.",
        "Give --strata or --propensity if you know the design, or try --learner boosting.",
    )


def _regressors(study: Study) -> Iterator[tuple[str, np.ndarray]]:
    """Yield the name and values of each V to test: a constant, any stated π that varies, and each covariate.

    All but the constant are standardised.
    """
    yield "their overall size", np.ones(study.n)
    if study.has_varying_propensity:
        yield f"'{study.roles.propensity}'", standardise(np.asarray(study.propensity), study.weights)
    for variable in study.complete_covariates:
        for label, values, _ in variable.indicators():
            yield f"'{label}'", standardise(values, study.weights)


def _imbalance(study: Study, lottery: Lottery, propensity: np.ndarray, values: np.ndarray) -> float:
    """Return the z statistic of the mean of V·(R − π), for the standardised values V, of shape (n,).

    Its standard error can be read from the observed scores, or from the lottery. For a rare condition either can be far
    too low, so this is the smaller of the two statistics. The observed one follows Student's t, and is first converted
    to the z with the same p-value.
    """
    scores = values * (study.instrument - propensity)
    mean = float(study.mean(scores))

    observed_error = np.sqrt(study.covariance_of_mean(scores - mean))
    observed_t = abs(mean) / max(observed_error, ROUNDING)
    observed_z = -ndtri(stdtr(study.design.degrees_of_freedom, -observed_t))

    # The lottery gives the variance of Σ ρT, where ρ = (R − π)/(π(1 − π)). Our mean is such a sum, with T a unit's
    # total of weight·V·π(1 − π)/n. The scaled totals' sum of squares is that variance, so their norm is the standard
    # error.
    scaled_totals = lottery.scaled_totals(study.weights * values * propensity * (1 - propensity) / study.n)
    lottery_z = abs(mean) / max(float(np.linalg.norm(scaled_totals)), ROUNDING)
    return float(np.sign(mean) * min(observed_z, lottery_z))


def _most_unbalanced_product(
    study: Study, propensity: np.ndarray, regressors: dict[str, np.ndarray]
) -> tuple[str, np.ndarray]:
    """Return the name and values of the square or product of two regressors that differs most between the arms.

    It ranks them by the statistic of `_imbalance`, but as if the rows were independent, so that three matrix products
    give the statistics of all the pairs at once.
    """
    shape = (len(regressors), len(regressors))
    totals = np.zeros(shape)
    observed_variances = np.zeros(shape)
    lottery_variances = np.zeros(shape)
    for rows in in_chunks(np.arange(study.n)):
        values = np.array([regressor[rows] for regressor in regressors.values()])
        weights = study.weights[rows]
        arm_residuals = study.instrument[rows] - propensity[rows]
        weighted_squares = values**2 * weights
        totals += values * (weights * arm_residuals) @ values.T
        observed_variances += weighted_squares * arm_residuals**2 @ weighted_squares.T
        lottery_variances += weighted_squares * (propensity[rows] * (1 - propensity[rows])) @ weighted_squares.T
    chi_squared = totals**2 / np.maximum(observed_variances, lottery_variances).clip(min=ROUNDING)

    names = list(regressors)
    positions = sorted(np.unravel_index(chi_squared.argmax(), shape))
    first, second = (names[position] for position in positions)
    name = f"the square of {first}" if first == second else f"{first} × {second}"
    return name, regressors[first] * regressors[second]


@check
def absorbed_column(effects: Effects) -> Check | None:
    """Warn if the covariates determine the instrument or the treatment, so that a regression cannot use it.

    The main table of results then has blanks for the least-squares estimates that need that column.
    """
    study = effects.study
    if not study.covariates:
        return None
    sample = Sample.of(study)
    if names := absorbing_covariates(sample, sample.instrument):
        absorbed = study.roles.instrument
        blank_estimates = "the first stage, the intention to treat and 2SLS"
    elif names := absorbing_covariates(sample, sample.treatment):
        absorbed = study.roles.treatment
        blank_estimates = "OLS and 2SLS"
    else:
        return None
    given = f"the covariate {quoted(names)}" if len(names) == 1 else f"the covariates {quoted(names)}"
    if study.strata is not None:
        given += " and the strata"
    return Check(
        "absorbed_column",
        title="Variation left for the regressions",
        passed=False,
        verdict=f"Given {given}, '{absorbed}' does not vary. So the table leaves {blank_estimates} blank.",
        remedy=f"Take '{names[-1]}' out of the covariates. If it names groups that were assigned whole, give it as the "
        "cluster alone.",
        topic="instrument",
        severity="caution",
        gist=f"'{absorbed}' does not vary, given {quoted(names)}",
    )


def is_constant(propensity: np.ndarray) -> bool:
    """Say whether the assignment probability is the same for everyone, to the three decimals that are shown."""
    return bool(np.ptp(propensity) < 0.001)


@check
def overlap(effects: Effects) -> Check:
    """Check that nearly everyone had a fair chance of either arm."""
    study = effects.study
    propensity = effects.propensity
    share_thin = float(study.mean(np.minimum(propensity, 1 - propensity) < THIN))
    subject = f"The {'estimated' if study.propensity is None else 'known'} assignment probability"
    remedy: Remedy | str
    if is_constant(propensity):
        verdict = f"{subject} is {study.mean(propensity):.3f} for everyone."
        remedy = "Each person in the small arm stands for many, so the intervals may be too narrow."
    else:
        verdict = (
            f"{subject} runs from {propensity.min():.3f} to {propensity.max():.3f}. For {share_thin:.1%} of people it "
            f"is within {THIN} of 0 or 1."
        )
        remedy = filtering(
            "Where one arm is that rare, a few people stand for many. To compare, keep only the groups in which both "
            "arms are common,"
        )
    return Check(
        "poor_overlap",
        title="Overlap",
        passed=share_thin <= _MOST_WITH_THIN_OVERLAP,
        verdict=verdict,
        remedy=remedy,
        topic="instrument",
        severity="serious",
        gist="some people had almost no chance of one arm",
        assumption="Overlap",
        gauge=Gauge("share", share_thin, at_most=_MOST_WITH_THIN_OVERLAP),
    )


@check
def dominant_rows(effects: Effects) -> Check:
    """Check that no one row or cluster gives much of the variance of the leading estimate."""
    study = effects.study
    _, estimate, _ = effects.leading
    influential = most_influential(effects)
    label = influential.index[0]
    share = float(influential["share_of_variance"].iloc[0])
    pull = abs(influential["pull_on_estimate"].iloc[0]) / (estimate.std_error or 1)
    threshold = float(np.clip(_DOMINANT_MULTIPLE / study.n_units, _LOWEST_DOMINANT_SHARE, _HIGHEST_DOMINANT_SHARE))

    unit = "row" if study.clusters is None else "cluster"
    which = label if study.clusters is None else f"that of row {label}"
    return Check(
        "dominant_rows",
        title=f"Influential {unit}s",
        passed=not share > threshold,
        verdict=f"The most influential {unit} ({which}) gives {share:.1%} of the variance of the estimated "
        f"{_estimand(effects)}, and pulls it by {pull:.2f} standard errors.",
        remedy=f"Check its '{study.roles.outcome}' and other values for slips, and report the estimate with and "
        "without it.",
        topic="instrument",
        severity="serious",
        gist=f"one {unit} carries much of the estimate",
        gauge=Gauge("share", share, at_most=threshold),
    )


def most_influential(effects: Effects, count: int = 10) -> pd.DataFrame:
    """Tabulate the units that add most to the variance of the leading estimate.

    With Tⱼ the weighted total of unit j's influence, its share of the variance is Tⱼ²/ΣT², and it pulls the estimate by
    Tⱼ/n. A cluster goes by the label of its first row.
    """
    study = effects.study
    _, _, splits = effects.leading
    totals = mean_influence(splits) * study.weights
    first_rows = np.arange(study.n)
    if study.clusters is not None:
        totals = np.bincount(study.clusters, totals)
        _, first_rows = np.unique(study.clusters, return_index=True)

    # A partition finds the largest few without sorting them all.
    negated_sizes = -np.abs(totals)
    largest = np.argpartition(negated_sizes, min(count, len(totals)) - 1)[:count]
    largest = largest[np.argsort(negated_sizes[largest], kind="stable")]
    columns = {
        "share_of_variance": totals[largest] ** 2 / (totals @ totals or 1),
        "pull_on_estimate": totals[largest] / study.n,
    }
    labels = study.row_labels[first_rows[largest]].to_flat_index().rename("row")
    return pd.DataFrame(columns, index=labels)


@check
def seed_matters(effects: Effects) -> Check | None:
    """Check that another seed would hardly move the estimate. That can be judged only from two or more splits."""
    fits = effects.fits
    if len(fits) < 2:
        return None
    _, _, splits = effects.leading
    # `split_noise` is the spread of one split's estimate, in standard errors. Averaging the splits divides it by the
    # root of their number.
    seed_noise = split_noise(fits[0], splits) / np.sqrt(len(fits))
    if fits[0].aggregation == "median" and len(fits) > 2:  # the median of two is their mean
        seed_noise *= _MEDIAN_INEFFICIENCY
    return Check(
        "seed_matters",
        title="The choice of seed",
        passed=seed_noise <= _SEED_TOLERANCE,
        verdict=f"Over {len(fits)} random splits of the rows, another seed would move the estimated "
        f"{_estimand(effects)} by about {seed_noise:.2f} standard errors.",
        remedy=Remedy("Raise repeats in Settings.", "Raise the repeats on the Tuning page.", "Raise --repeats."),
        topic="instrument",
        gist=f"another seed would move the estimate by {seed_noise:.2f} standard errors",
        gauge=Gauge("standard errors", seed_noise, at_most=_SEED_TOLERANCE),
    )


def _estimand(effects: Effects) -> str:
    return "ATE" if effects.verdict.kind == "estimate" else "LATE"
