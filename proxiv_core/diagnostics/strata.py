"""Checks for groups of people whose effect the analysis cannot learn: those with few compliers, and those too small.

The analysis carries the compliers' effect over to everyone, to estimate the average treatment effect (ATE). It does so
with *bridges*, which are fitted functions of the covariates and of *proxies* (earlier measures of a latent trait).
Groups that differ both in compliance and in the effect bias the ATE unless the bridges can tell them apart. The groups
here are the strata, the levels of a category, and the bands (tenths) of a number. A unit is a cluster, or else a row.

`effects` holds the fitted analysis. Its `piv` is the ATE's estimate, and it `is_supported` if that estimate is
reported. Its `linear` is a *linear bridge*, a closed-form version that is quick to solve again under other assumptions.
ψᴬ, or `contrasts.uptake`, is each row's AIPW score for the effect of assignment on the treatment, and acts as a noisy
indicator of being a complier.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from proxiv_core.diagnostics.check import CHECK_LEVEL, TOLERATED_SHIFT, Check, Gauge, in_standard_errors, proxy_check
from proxiv_core.fitting.strata import strata_of
from proxiv_core.formatting import plain, quoted
from proxiv_core.inference import proxy_tests
from proxiv_core.inference.complier_regression import FEWEST_COMPLIERS, fewest_rows
from proxiv_core.inference.effects import ProximalEffects
from proxiv_core.inference.placebos import spread_of_outcome
from proxiv_core.learning.fitted_proxies import LEVEL
from proxiv_core.learning.strata import CLEAR_OF_ZERO
from proxiv_core.numerics import TINY
from proxiv_core.study import Study, Variable
from proxiv_core.study.design import arm_weights, filtering

_MOST_GROUPS_NAMED = 3
# A number is cut into this many bands of equal size. It is a judgement: finer ones are too small to show anything.
_BANDS = 10
_NO_ESTIMATE = "The proxies carry no estimate, so there is none for the strata to move."


class _Group(NamedTuple):
    """The rows of a covariate's level or band, or of a stratum, with a clause such as "'city' is 'Detroit'"."""

    condition: str
    rows: np.ndarray


@proxy_check
def few_compliers(effects: ProximalEffects) -> Check | None:
    """Warn of levels, bands or strata in which hardly anyone complies, so that the data cannot show their effect."""
    if not effects.has_strong_instrument:
        return None
    study = effects.study
    groups = sorted(_groups_with_few_compliers(effects), key=lambda group: -group.rows.sum())
    if not groups:
        return None
    share = float(study.mean(np.any([group.rows for group in groups], axis=0)))
    described = [
        f"{group.condition} ({_plain_first_stage(study, group.rows):.0%} of {group.rows.sum():,} rows)"
        for group in groups[:_MOST_GROUPS_NAMED]
    ]
    where = "; where ".join(described)
    if len(groups) > _MOST_GROUPS_NAMED:
        where += f"; and in {len(groups) - _MOST_GROUPS_NAMED:,} more"
    # It is serious only if these people are numerous enough to move a reported estimate.
    is_serious = effects.is_supported and _possible_shift(effects, share) > TOLERATED_SHIFT
    return Check(
        "few_compliers",
        title="Compliers in every group",
        passed=False,
        verdict=f"Hardly anyone complies where {where}, against {effects.complier_share.estimate:.0%} of everyone. The "
        f"data say little of the effect on this {share:.1%} of people, so the ATE borrows it from the others, or rests "
        "on their few compliers.",
        remedy=filtering("To speak only for people who might comply, leave those rows out"),
        topic="proxies",
        severity="serious" if is_serious else "caution",
        gist=f"hardly anyone complies where {groups[0].condition}",
        assumption="Positivity of compliance",
    )


def _groups_with_few_compliers(effects: ProximalEffects) -> Iterator[_Group]:
    """Yield the groups that are large enough for an effect of their own, but have too few compliers to show it.

    A group's number of compliers is estimated by the weighted sum of its ψᴬ. That number must be small, or not clearly
    above zero. It must also be clearly below the group's share of all compliers, with Bonferroni's correction.
    """
    study = effects.study
    uptake = effects.contrasts.uptake
    complier_share = study.mean(uptake)

    # If a group were like any other, each row would add to the variance of its number of compliers in proportion to its
    # squared loading, which is its weight over the chance of its arm. The constant of proportionality is estimated for
    # each arm.
    arm = study.instrument.astype(int)
    squared_loadings = study.design.loadings**2
    squared_deviations = (study.weights * (uptake - complier_share)) ** 2
    scale_of_arm = np.bincount(arm, squared_deviations) / np.bincount(arm, squared_loadings)
    null_variances = squared_loadings * scale_of_arm[arm]

    groupings = _groupings(study)
    for codes, condition_of in groupings:
        sizes = np.bincount(codes, study.weights)
        compliers = np.bincount(codes, study.weights * uptake)
        first_stages = compliers / np.maximum(sizes, TINY)
        std_errors = np.sqrt(np.bincount(codes, (study.weights * (uptake - first_stages[codes])) ** 2))
        null_std_errors = np.sqrt(np.bincount(codes, null_variances))
        critical_z = ndtri(1 - CHECK_LEVEL / len(sizes) / len(groupings))

        is_large = np.bincount(codes) >= fewest_rows(study, uptake)
        has_few = compliers < np.maximum(FEWEST_COMPLIERS, CLEAR_OF_ZERO * std_errors)
        is_below_its_share = complier_share * sizes - compliers > critical_z * null_std_errors
        for code in np.flatnonzero(is_large & has_few & is_below_its_share):
            yield _Group(condition_of(int(code)), codes == code)


def _groupings(study: Study) -> list[tuple[np.ndarray, Callable[[int], str]]]:
    """List the covariates and the strata, each as its rows' codes and a function that words a code."""
    groupings: list[tuple[np.ndarray, Callable[[int], str]]] = []
    for covariate in study.complete_covariates:
        if covariate.levels:
            groupings.append((covariate.values, partial(_level_in_words, covariate)))
        else:
            # A band includes its upper edge, so the last edge is the largest value.
            edges = np.unique(np.quantile(covariate.values, np.arange(1, _BANDS + 1) / _BANDS, method="inverted_cdf"))
            groupings.append((np.searchsorted(edges, covariate.values), partial(_band_in_words, covariate, edges)))
    if study.strata is not None and not set(study.roles.strata) <= set(study.roles.covariates):
        groupings.append((study.strata, study.stratum_in_words))
    return groupings


def _level_in_words(category: Variable, code: int) -> str:
    assert category.levels is not None
    return f"'{category.name}' is '{category.levels[code]}'"


def _band_in_words(number: Variable, edges: np.ndarray, code: int) -> str:
    if code == 0:
        return f"'{number.name}' is at most {plain(edges[0])}"
    if code == len(edges) - 1:
        return f"'{number.name}' is over {plain(edges[code - 1])}"
    return f"'{number.name}' is from {plain(edges[code - 1])} to {plain(edges[code])}"


def _plain_first_stage(study: Study, rows: np.ndarray) -> float:
    """Return the unadjusted difference in uptake, which a reader can check, and which is 0 if no one was treated."""
    arm = study.instrument[rows].astype(int)
    weights = arm_weights(study)[rows]
    treated_by_arm = np.bincount(arm, weights * study.treatment[rows], minlength=2)
    total_by_arm = np.bincount(arm, weights, minlength=2)
    among_controls, among_assigned = treated_by_arm / np.maximum(total_by_arm, TINY)
    return max(among_assigned - among_controls, 0)


def _possible_shift(effects: ProximalEffects, share: float) -> float:
    """Return the ATE's error, in standard errors, if this share of people's effect were off by the outcome's SD."""
    return in_standard_errors(share * spread_of_outcome(effects.study), effects.piv)


@proxy_check
def small_levels(effects: ProximalEffects) -> Check | None:
    """Warn of a covariate whose levels clearly differ in compliance, but are too small for an effect of their own."""
    if not effects.is_supported:
        return None
    # `LEVEL` is a significance level, the one at which a bridge takes in a further regressor.
    critical_t = ndtri(1 - LEVEL)
    categories = [covariate for covariate in effects.study.covariates if covariate.levels]
    names = [
        category.name for category in categories if proxy_tests.small_levels_t(effects.linear, category) > critical_t
    ]
    if not names:
        return None
    return Check(
        "small_levels",
        title="Small levels against compliance",
        passed=False,
        verdict=f"Levels of {quoted(names)} differ in compliance, but hold too few compliers for the bridges to learn "
        f"an effect for each (under about {FEWEST_COMPLIERS}). If they differ in the effect too, the ATE is corrected "
        "only in part.",
        remedy="Merge them into larger levels. Or, if assignment was drawn within them, give them as the strata, which "
        "are allowed for at nearly any size.",
        topic="proxies",
        severity="caution",
        gist=f"the levels of {quoted(names)} are too small to allow for",
    )


@proxy_check
def small_strata(effects: ProximalEffects) -> Check | None:
    """Warn if many people are in strata with a single unit in an arm, which cannot show their own compliance."""
    study = effects.study
    if not effects.is_supported:
        return None
    strata = strata_of(study)
    if strata is None:
        return None
    in_small_stratum = np.zeros(study.n, dtype=bool)
    for arm in (0, 1):
        in_arm = study.instrument == arm
        # An arm in which everyone took what they were assigned has nothing to show.
        if (study.treatment[in_arm] != arm).any():
            in_small_stratum |= strata.among(in_arm).n_units < 2
    share = float(study.mean(in_small_stratum))
    if not _possible_shift(effects, share) > TOLERATED_SHIFT:
        return None

    units_are_people = strata.unit.max() + 1 == study.n
    unit = "person" if units_are_people else "cluster"
    return Check(
        "strata_too_small",
        title="Strata against compliance",
        passed=False,
        verdict=f"{share:.0%} of people are in a stratum of {quoted(study.roles.strata)} with a single {unit} in an "
        "arm, as in a pair. The data cannot show whether such strata differ in compliance. If they do, and also in the "
        "effect, for a reason that the covariates and proxies miss, the ATE is biased.",
        remedy="Add what the strata were formed on to the covariates, if it is not there yet.",
        topic="proxies",
        severity="caution",
        gist="the strata are too small for the ATE to allow for them",
    )


@proxy_check
def strata_left_out(effects: ProximalEffects) -> Check | None:
    """Check how much it matters that bridges with no linear terms do not see strata that differ.

    The bridges of the paper that the method comes from (Yao and Yin, 2026) are of that kind. The shift is measured with
    the linear bridge, which can be solved both with the strata and without them.
    """
    settings = effects.fits[0].settings
    linear = effects.linear
    bridges_see_strata = settings.outcome_bridge.linear_terms and settings.compliance_bridge.linear_terms
    if bridges_see_strata or not effects.is_supported or not linear.sees_strata:
        return None
    shift = abs(linear.estimate().estimate - linear.without_strata().estimate().estimate)
    size = in_standard_errors(shift, effects.piv)
    return Check(
        "strata_left_out",
        title="Strata in the bridges",
        passed=not size > TOLERATED_SHIFT,
        verdict="Bridges without linear terms, like the paper's, do not see the strata of "
        f"{quoted(effects.study.roles.strata)}. Allowing for them moves a linear bridge's ATE by "
        f"{effects.words.amount(shift, effects.piv.std_error)}.",
        remedy="The answer's interval is widened to include the weak-proxy-robust set, which does see them. For an "
        "estimate that does too, use the recommended settings.",
        topic="proxies",
        severity="caution",
        gist="these settings keep the strata out of the bridges",
        gauge=Gauge("standard errors", size, at_most=TOLERATED_SHIFT),
    )


@proxy_check
def proxies_follow_strata(effects: ProximalEffects) -> Check | None:
    """Check how far the ATE would move if the proxies' covariance between strata were shared noise.

    Shared noise is covariance between the proxies that does not come from the latent trait. Strata that shift both
    proxies add such noise, unless the strata differ in the trait itself. The bridges already take out the proxies'
    estimated means in each stratum. This measures what those means leave, which is little in large strata.
    """
    strata = strata_of(effects.study)
    if strata is None:
        return None
    share = proxy_tests.share_between_strata(effects.linear, strata)
    # These are the linear bridge's ATE with no shared noise, and with that share of the covariance as shared noise.
    estimates = effects.pair.sensitivity([0, share])["estimate"]
    shift = abs(estimates.iloc[-1] - estimates.iloc[0])
    size = in_standard_errors(shift, effects.piv)
    passed = not size > TOLERATED_SHIFT

    names = quoted(effects.study.roles.strata)
    if effects.linear.proxy_levels:
        verdict = (
            f"The proxies differ between the strata of {names}, and the bridges allow for that as far as the strata's "
            f"sizes let them. Of the covariance that is left, {share:.0%} lies between strata."
        )
    elif share:
        verdict = f"Given the covariates, {share:.0%} of the proxies' covariance lies between the strata of {names}."
    else:
        verdict = "Given the covariates, the proxies show no clear tendency to differ together between strata."
    if share:
        error = "less than half a standard error"
        if not passed:
            error = f"about {effects.words.amount(shift, effects.piv.std_error)}"
        verdict += f" If that part does not come from the latent trait, the ATE is off by {error}."
    return Check(
        "proxies_follow_strata",
        title="Proxies against the strata",
        passed=passed,
        verdict=verdict,
        remedy="If the strata were formed on a proxy, nothing is wrong. Otherwise add what they were formed on to the "
        "covariates, and compare. If the strata are large, you can add the strata themselves, as categorical.",
        topic="proxies",
        severity="serious",
        gist="the proxies move together between strata",
        gauge=Gauge("standard errors", size, at_most=TOLERATED_SHIFT),
        cannot_tell="" if effects.is_supported else _NO_ESTIMATE,
    )
