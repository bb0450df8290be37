"""What the bridges cannot learn about strata and levels: those with hardly any compliers, and those too small."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from proxiv_core.diagnostics.bridges import CHECK_LEVEL, in_errors
from proxiv_core.diagnostics.check import Check, Gauge, proxy_check
from proxiv_core.errors import Remedy
from proxiv_core.fitting.strata import strata_of
from proxiv_core.formatting import quoted
from proxiv_core.inference.effects import ProximalEffects
from proxiv_core.inference.linear_terms import FEWEST_COMPLIERS, fewest_rows
from proxiv_core.inference.placebos import spread_of_outcome
from proxiv_core.learning.fitted_proxies import LEVEL
from proxiv_core.learning.strata import CLEAR_OF_ZERO
from proxiv_core.study import Study
from proxiv_core.study.design import arm_weights, filtering

_TOLERATED = 0.5  # standard errors: a 95% interval that is off by that much still covers 92% of the time
_MOST_NAMED = 3
_NO_ESTIMATE = "The proxies carry no estimate, so there is none for the strata to move."


class _Group(NamedTuple):
    """A covariate's level or a stratum, with its rows."""

    name: str
    rows: np.ndarray

    def described(self, study: Study) -> str:
        """With its plain first stage, which a reader can check, and which is exactly zero if no one was treated."""
        arm = study.instrument[self.rows].astype(int)
        weights = arm_weights(study)[self.rows]
        totals, treated = (np.bincount(arm, each, 2) for each in (weights, weights * study.treatment[self.rows]))
        uptake = treated / np.maximum(totals, 1e-300)
        return f"{self.name} ({max(uptake[1] - uptake[0], 0):.0%} of {len(arm):,} rows)"


@proxy_check
def few_compliers(found: ProximalEffects) -> Check | None:
    """None unless some group has too few compliers to show its own effect, and clearly fewer than its share."""
    groups = sorted(_groups_with_few_compliers(found), key=lambda group: -group.rows.sum())
    if not groups or not found.has_strong_instrument:
        return None
    share = float(found.study.mean(np.any([group.rows for group in groups], axis=0)))
    listed = "; ".join(group.described(found.study) for group in groups[:_MOST_NAMED])
    if groups[_MOST_NAMED:]:
        listed += f"; and {len(groups) - _MOST_NAMED:,} more"
    matters = _could_move(found, share) > _TOLERATED
    return Check(
        "few_compliers",
        "Compliers in every group",
        False,
        f"Hardly anyone complies where {listed}, against {found.complier_share.estimate:.0%} of everyone. The data say "
        f"little of the effect on this {share:.1%} of people, so the ATE borrows it from the others, or rests on their "
        "few compliers.",
        filtering("To speak only for people who might comply, leave those rows out"),
        topic="proxies",
        severity="serious" if matters and found.is_supported else "caution",
        gist=f"hardly anyone complies where {groups[0].name}",
        assumption="Positivity of compliance",
    )


def _groups_with_few_compliers(found: ProximalEffects) -> Iterator[_Group]:
    """Groups that are large enough for an effect of their own, whose compliers are few and clearly below their share.

    The compliers of a group are the sum of its ψᴬ. Were it like any other, each row would add to that sum's variance
    in proportion, within its arm, to its squared loading: its weight over the chance of that arm.
    """
    study, uptake = found.study, found.contrasts.uptake
    groupings: list[tuple[np.ndarray, Callable[[int], str]]] = [
        (each.values, lambda code, each=each: f"'{each.name}' is '{each.levels[code]}'")  # type: ignore[misc]
        for each in study.complete_covariates
        if each.levels
    ]
    if study.strata is not None and not set(study.roles.strata) <= set(study.roles.covariates):
        groupings.append((study.strata, lambda code: f"the stratum is '{study.stratum_name(code)}'"))
    overall = study.mean(uptake)
    usual_variances = study.design.loadings**2
    arm = study.instrument.astype(int)
    squares_by_arm = np.bincount(arm, (study.weights * (uptake - overall)) ** 2)
    usual_variances *= (squares_by_arm / np.bincount(arm, usual_variances))[arm]
    for codes, name_of in groupings:
        sizes = np.bincount(codes, study.weights)
        shares = np.bincount(codes, study.weights * uptake) / np.maximum(sizes, 1e-300)
        own_errors = np.sqrt(np.bincount(codes, (study.weights * (uptake - shares[codes])) ** 2))
        usual_errors = np.sqrt(np.bincount(codes, usual_variances))
        compliers = shares * sizes
        is_unclear = compliers < np.maximum(FEWEST_COMPLIERS, CLEAR_OF_ZERO * own_errors)
        is_low = overall * sizes - compliers > ndtri(1 - CHECK_LEVEL / len(sizes) / len(groupings)) * usual_errors
        is_large = np.bincount(codes) >= fewest_rows(study, uptake)
        for code in np.flatnonzero(is_large & is_unclear & is_low):
            yield _Group(name_of(int(code)), codes == code)


def _could_move(found: ProximalEffects, share: float) -> float:
    """In standard errors, the ATE's error if the effect on that share of people were off by the outcome's spread."""
    return in_errors(share * spread_of_outcome(found.study), found.piv)


@proxy_check
def small_levels(found: ProximalEffects) -> Check | None:
    """None unless a covariate's levels that are too small for an effect of their own clearly differ in compliance."""
    categories = [each for each in found.study.covariates if each.levels] if found.is_supported else []
    names = [each.name for each in categories if found.linear.small_levels_t(each) > ndtri(1 - LEVEL)]
    if not names:
        return None
    return Check(
        "small_levels",
        "Small levels against compliance",
        False,
        f"Levels of {quoted(names)} differ in compliance, but hold too few compliers for the bridges to learn an "
        f"effect for each (under about {FEWEST_COMPLIERS}). If they differ in the effect too, the ATE is corrected "
        "only in part.",
        "Merge them into larger levels. Or, if assignment was drawn within them, give them as the strata, which are "
        "allowed for at nearly any size.",
        topic="proxies",
        severity="caution",
        gist=f"the levels of {quoted(names)} are too small to allow for",
    )


@proxy_check
def small_strata(found: ProximalEffects) -> Check | None:
    """None unless the answer is an estimate, and enough people are in strata that cannot show their own compliance."""
    study = found.study
    if not found.is_supported or (strata := strata_of(study)) is None:
        return None
    # An arm in which no one defied the assignment has nothing to show.
    arms = [study.instrument == arm for arm in (0, 1) if (study.treatment[study.instrument == arm] != arm).any()]
    is_lone = np.any([strata.among(member).n_units < 2 for member in arms], axis=0)
    share = float(study.mean(is_lone)) if arms else 0.0
    if not _could_move(found, share) > _TOLERATED:
        return None
    unit = "person" if strata.unit.max() + 1 == study.n else "cluster"
    return Check(
        "strata_too_small",
        "Strata against compliance",
        False,
        f"{share:.0%} of people are in a stratum of {quoted(study.roles.strata)} with a single {unit} in an arm, as in "
        "a pair. The data cannot show whether such strata differ in compliance. If they do, and also in the effect, "
        "for a reason that the covariates and proxies miss, the ATE is biased.",
        "Add what the strata were formed on to the covariates, if it is not there yet.",
        topic="proxies",
        severity="caution",
        gist="the strata are too small for the ATE to allow for them",
    )


@proxy_check
def strata_left_out(found: ProximalEffects) -> Check | None:
    """None unless the strata differ, and a bridge of kernels alone misses that. The shift is the linear bridge's."""
    settings, linear = found.fits[0].settings, found.linear
    sees_strata = settings.outcome_bridge.linear_terms and settings.compliance_bridge.linear_terms
    if sees_strata or not found.is_supported or not linear.sees_strata:
        return None
    shift = abs(linear.estimate().estimate - linear.without_strata().estimate().estimate)
    size = in_errors(shift, found.piv)
    return Check(
        "strata_left_out",
        "Strata in the bridges",
        not size > _TOLERATED,
        f"Bridges without linear terms, like the paper's, do not see the strata of {quoted(found.study.roles.strata)}. "
        f"Allowing for them moves a linear bridge's ATE by {found.words.amount(shift, found.piv.std_error)}.",
        "The answer's interval is widened to include the weak-proxy-robust set, which does see them. For an estimate "
        "that does too, use the recommended settings.",
        topic="proxies",
        severity="caution",
        gist="these settings keep the strata out of the bridges",
        gauge=Gauge("standard errors", size, at_most=_TOLERATED),
    )


@proxy_check
def shared_strata(found: ProximalEffects) -> Check | None:
    """Strata that shift both proxies are shared noise, unless they differ in the trait itself.

    The bridges take out the strata's pooled levels. This measures what those leave, which is little in large strata.
    """
    study = found.study
    if (strata := strata_of(study)) is None:
        return None
    share, names = found.linear.share_between_strata(strata), quoted(study.roles.strata)
    start, moved = found.pair.sensitivity([0, share])["estimate"].iloc[[0, -1]]
    shift = abs(moved - start)
    passed = not in_errors(shift, found.piv) > _TOLERATED
    size = "less than half a standard error" if passed else f"about {found.words.amount(shift, found.piv.std_error)}"
    if found.linear.proxy_levels:
        verdict = (
            f"The proxies differ between the strata of {names}, and the bridges allow for that as far as the strata's "
            f"sizes let them. Of the covariance that is left, {share:.0%} lies between strata."
        )
    elif share:
        verdict = f"Given the covariates, {share:.0%} of the proxies' covariance lies between the strata of {names}."
    else:
        verdict = "Given the covariates, the proxies show no clear tendency to differ together between strata."
    if share:
        verdict += f" If that is not the latent trait, the ATE is off by {size}."
    sound = "If the strata were formed on a proxy, nothing is wrong. Otherwise"
    remedy = Remedy(
        f"{sound} add what they were formed on to the covariates, or if they are large the strata themselves, as "
        "categorical, and compare."
    )
    return Check(
        "proxies_follow_strata",
        "Proxies against the strata",
        passed,
        verdict,
        remedy,
        topic="proxies",
        severity="serious",
        gist="the proxies move together between strata",
        gauge=Gauge("standard errors", in_errors(shift, found.piv), at_most=_TOLERATED),
        cannot_tell="" if found.is_supported else _NO_ESTIMATE,
    )
