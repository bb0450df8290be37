"""Checks of the design: whether the arms are alike, and whether a few rows or the random splits carry the estimate."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri, stdtr

from proxiv_core.diagnostics.check import Check, Gauge, check, proxy_check
from proxiv_core.errors import Remedy
from proxiv_core.fitting.scores import mean_influence
from proxiv_core.formatting import plain_p, quoted
from proxiv_core.inference.baseline import as_assigned
from proxiv_core.inference.effects import Effects, ProximalEffects
from proxiv_core.inference.least_squares import Sample, absorbing_covariates
from proxiv_core.inference.repeats import ESTIMATE_TOLERANCE, split_noise
from proxiv_core.learning.folds import in_chunks
from proxiv_core.learning.inputs import standardise
from proxiv_core.study import Study
from proxiv_core.study.design import filtering
from proxiv_core.study.lottery import Lottery

_BALANCE_LEVEL = 0.001  # a failure is a serious warning, so a sound lottery should hardly ever give one
_MOST_MULTIPLIED = 60  # terms; the work of screening their products grows with the square of this
_MOST_THIN = 0.01  # the share of people who may have a thin chance of one arm
THIN = 0.05  # an assignment probability this near to 0 or 1


@proxy_check
def proxy_balance(found: ProximalEffects) -> Check:
    roles, p_value = found.study.roles, found.linear.balance_p_value(found.propensity_on_x)
    passed = p_value >= _BALANCE_LEVEL
    return Check(
        "unbalanced_proxies",
        "Balance of the proxies",
        passed,
        f"Given the covariates, the proxies {quoted((*roles.treatment_proxies, *roles.outcome_proxies))} "
        f"{'show no clear difference' if passed else 'differ'} between the two arms ({plain_p(p_value)}). The method "
        "needs them to be alike.",
        "A proxy may have been measured after assignment, or assignment was not random given these covariates. "
        "Check the design, or make that proxy a covariate.",
        topic="proxies",
        severity="serious",
        gist="the proxies differ between the arms",
        assumption="Balanced proxies",
        advice="That does not show that they were recorded before assignment.",
        gauge=Gauge("p-value", p_value, at_least=_BALANCE_LEVEL),
    )


@check
def joint_balance(found: Effects) -> Check:
    """The largest difference between the arms in any term, square or product of two, with Bonferroni's correction."""
    study = found.study
    lottery = Lottery.of_coins(as_assigned(study).design, found.propensity)
    differences = {name: _imbalance(study, lottery, found.propensity, values) for name, values in _terms(study)}
    n_terms = len(differences)
    multiplied = dict(islice(_terms(study), 1, _MOST_MULTIPLIED))
    n_products = len(multiplied) * (len(multiplied) + 1) // 2
    if multiplied:
        name, values = _most_unbalanced_product(study, found.propensity, multiplied)
        of_product = _imbalance(study, lottery, found.propensity, values)
        if abs(of_product) > max(map(abs, differences.values())):
            differences[name] = of_product

    term = max(differences, key=lambda name: abs(differences[name]))
    largest = abs(differences[term])
    n_tails = 2 * (n_terms + n_products)
    critical = float(-ndtri(_BALANCE_LEVEL / n_tails))
    p_value = min(1.0, n_tails * float(ndtr(-largest)))
    passed = largest <= critical
    remedy: Remedy | str = (
        "Check the assignment probability or the strata against the study's design, or let it be estimated."
    )
    if study.propensity is None:
        remedy = Remedy(
            'Give the design if you know it, or try Settings(learner="boosting").',
            "Give the design on the Roles page if you know it, or choose gradient boosting on the Tuning page.",
            "Give --strata or --propensity if you know the design, or try --learner boosting.",
        )
    if not passed:
        verdict = f"still differ in {term}, which can bias every estimate that uses the instrument"
    elif n_terms > _MOST_MULTIPLIED:
        verdict = (
            f"show no clear difference in any covariate, nor in a square or product of the first {len(multiplied)} "
            "numbers and levels"
        )
    else:
        verdict = "show no clear difference in any covariate, square or product of two"
    has_nothing_to_compare = n_terms == 1 and study.propensity is None
    return Check(
        "propensity_misfit",
        "Balance of the arms",
        passed,
        f"Given the assignment probability, the two arms of '{study.roles.instrument}' {verdict} ({plain_p(p_value)}).",
        remedy,
        topic="instrument",
        severity="serious",
        gist=f"the arms still differ in {term}",
        assumption="Correct assignment probability",
        gauge=Gauge("standard errors", largest, at_most=critical, parts=tuple(differences.items())),
        cannot_tell="There are no covariates in which to compare the arms." if has_nothing_to_compare else "",
    )


def _terms(study: Study) -> Iterator[tuple[str, np.ndarray]]:
    """Names and standardised values: a constant, a stated assignment probability that varies, and the covariates."""
    yield "their overall size", np.ones(study.n)
    if study.has_varying_propensity:
        yield f"'{study.roles.propensity}'", standardise(np.asarray(study.propensity), study.weights)
    for variable in study.complete_covariates:
        for label, values, _ in variable.indicators():
            yield f"'{label}'", standardise(values, study.weights)


def _imbalance(study: Study, lottery: Lottery, propensity: np.ndarray, values: np.ndarray) -> float:
    """The mean of values × (R − π) in standard errors, on the scale of a standard normal.

    For a rare condition, the observed spread and the one that the lottery implies can each be far too low. So this is
    the smaller of the two statistics, after the observed one has been referred to the design's degrees of freedom.
    """
    scores = values * (study.instrument - propensity)
    mean = float(study.mean(scores))
    observed_error = np.sqrt(study.covariance_of_mean(scores - mean))
    observed = -ndtri(stdtr(study.design.degrees_of_freedom, -abs(mean) / max(observed_error, 1e-12)))
    stakes = lottery.stakes(study.weights * values * propensity * (1 - propensity) / study.n)
    implied = abs(mean) / max(float(np.linalg.norm(stakes)), 1e-12)
    return float(np.sign(mean) * min(observed, implied))


def _most_unbalanced_product(
    study: Study, propensity: np.ndarray, terms: dict[str, np.ndarray]
) -> tuple[str, np.ndarray]:
    """The name and values of the square or product that differs most between the arms, if rows were independent."""
    surplus = study.instrument - propensity
    totals, observed, implied = np.zeros((3, len(terms), len(terms)))
    for rows in in_chunks(np.arange(study.n)):
        values = np.array([term[rows] for term in terms.values()])
        squares = values**2 * study.weights[rows]
        totals += values * (study.weights[rows] * surplus[rows]) @ values.T
        observed += squares * surplus[rows] ** 2 @ squares.T
        implied += squares * (propensity[rows] * (1 - propensity[rows])) @ squares.T
    statistics = totals**2 / np.maximum(observed, implied).clip(min=1e-12)
    names = list(terms)
    first, second = (names[place] for place in sorted(np.unravel_index(statistics.argmax(), statistics.shape)))
    name = f"the square of {first}" if first == second else f"{first} × {second}"
    return name, terms[first] * terms[second]


@check
def absorbed_column(found: Effects) -> Check | None:
    """None unless the covariates leave the table's regressions nothing of the instrument or of the treatment."""
    study = found.study
    if not study.covariates:
        return None
    sample = Sample.of(study)
    if names := absorbing_covariates(sample, sample.instrument):
        absorbed = study.roles.instrument
        blank = "the first stage, the intention to treat and 2SLS"
    elif names := absorbing_covariates(sample, sample.treatment):
        absorbed = study.roles.treatment
        blank = "OLS and 2SLS"
    else:
        return None
    covariates = f"the covariate {quoted(names)}" if len(names) == 1 else f"the covariates {quoted(names)}"
    given = f"{covariates} and the strata" if study.strata is not None else covariates
    return Check(
        "absorbed_column",
        "Variation left for the regressions",
        False,
        f"Given {given}, '{absorbed}' does not vary. So the table leaves {blank} blank.",
        f"Take {quoted(names[-1:])} out of the covariates. If it names groups that were assigned whole, give it as the "
        "cluster alone.",
        topic="instrument",
        severity="caution",
        gist=f"'{absorbed}' does not vary, given {quoted(names)}",
    )


def is_constant(propensity: np.ndarray) -> bool:
    """To the three decimals that are shown."""
    return bool(np.ptp(propensity) < 0.001)


@check
def overlap(found: Effects) -> Check:
    study, propensity = found.study, found.propensity
    thin = float(study.mean(np.minimum(propensity, 1 - propensity) < THIN))
    subject = f"The {'estimated' if study.propensity is None else 'known'} assignment probability"
    verdict = f"{subject} is {study.mean(propensity):.3f} for everyone."
    remedy: Remedy | str = "Each person in the small arm stands for many, so the intervals may be too narrow."
    if not is_constant(propensity):
        verdict = (
            f"{subject} runs from {propensity.min():.3f} to {propensity.max():.3f}. For {thin:.1%} of people it is "
            f"within {THIN} of 0 or 1."
        )
        remedy = filtering(
            "A few people stand for many there. Compare with only the groups where both arms are common, chosen"
        )
    return Check(
        "poor_overlap",
        "Overlap",
        thin <= _MOST_THIN,
        verdict,
        remedy,
        topic="instrument",
        severity="serious",
        gist="some people had almost no chance of one arm",
        assumption="Overlap",
        gauge=Gauge("share", thin, at_most=_MOST_THIN),
    )


@check
def dominant_rows(found: Effects) -> Check:
    study, rows, std_error = found.study, most_influential(found), found.leading[1].std_error
    share, pull = rows["share_of_variance"].iloc[0], abs(rows["pull_on_estimate"].iloc[0]) / (std_error or 1)
    unit = "row" if study.clusters is None else "cluster"
    which = rows.index[0] if study.clusters is None else f"that of row {rows.index[0]}"
    # Among few units the largest share is bound to be large.
    largest_share = max(0.15, min(0.5, 80 / study.n_units))
    return Check(
        "dominant_rows",
        f"Influential {unit}s",
        not share > largest_share,
        f"The most influential {unit} ({which}) gives {share:.1%} of the variance of the estimated "
        f"{_estimand(found)}, and pulls it by {pull:.2f} standard errors.",
        f"Check its '{study.roles.outcome}' and other values for slips, and report the estimate with and without it.",
        topic="instrument",
        severity="serious",
        gist=f"one {unit} carries much of the estimate",
        gauge=Gauge("share", float(share), at_most=largest_share),
    )


def most_influential(found: Effects, count: int = 10) -> pd.DataFrame:
    """The rows, or with clusters the first rows of the clusters, that add most to the leading estimate's variance."""
    study, (*_, splits) = found.study, found.leading
    totals = mean_influence(splits) * study.weights
    first_rows = np.arange(study.n)
    if study.clusters is not None:
        totals, first_rows = np.bincount(study.clusters, totals), np.unique(study.clusters, return_index=True)[1]
    sizes = -np.abs(totals)
    top = np.argpartition(sizes, min(count, len(sizes)) - 1)[:count]
    top = top[np.argsort(sizes[top], kind="stable")]
    columns = {
        "share_of_variance": totals[top] ** 2 / (totals @ totals or 1),
        "pull_on_estimate": totals[top] / study.n,
    }
    return pd.DataFrame(columns, index=study.row_labels[first_rows[top]].to_flat_index().rename("row"))


@check
def seed(found: Effects) -> Check | None:
    fits, (*_, splits) = found.fits, found.leading
    if len(fits) < 2:
        return None
    # A median settles more slowly than a mean, unless it is of two.
    is_by_median = fits[0].aggregation == "median" and len(fits) > 2
    moves = split_noise(fits[0], splits) / np.sqrt(len(fits)) * (1.25 if is_by_median else 1)
    return Check(
        "seed_matters",
        "The choice of seed",
        moves <= 3 * ESTIMATE_TOLERANCE,
        f"Over {len(fits)} random splits of the rows, another seed would move the estimated {_estimand(found)} by "
        f"about {moves:.2f} standard errors.",
        Remedy("Raise repeats in Settings.", "Raise the repeats on the Tuning page.", "Raise --repeats."),
        topic="instrument",
        gist=f"another seed would move the estimate by {moves:.2f} standard errors",
        gauge=Gauge("standard errors", moves, at_most=3 * ESTIMATE_TOLERANCE),
    )


def _estimand(found: Effects) -> str:
    return "ATE" if found.verdict.kind == "estimate" else "LATE"
