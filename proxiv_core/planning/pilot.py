"""Planning from a pilot: the guesses under which a study of the pilot's size would look like the pilot.

Each guess is matched to one figure of the pilot's, by solving one equation:

    the intracluster correlation       its design effect
    the proxies' quality               its proxies' F
    the trait's hold on compliance     the ATE's standard error over the LATE's
    the trait's hold on the effect     the gap between the ATE and the LATE
    the outcome's standard deviation   the LATE's standard error
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from proxiv_core.errors import Caution, InputError, Remedy
from proxiv_core.fitting.scores import Estimate
from proxiv_core.numerics import NEGLIGIBLE, ROUNDING
from proxiv_core.planning.design import DESIGN_RANGES, Design
from proxiv_core.planning.guesses import GUESS_RANGES, LARGEST_EFFECT, Guesses
from proxiv_core.result import Result
from proxiv_core.study import Study
from proxiv_core.study.design import WEAK_F

# The prior standard deviation of `trait_effect`. It is a judgement, and half of that guess's largest value: a smaller
# one would ignore a real gap, and a larger one follow a noisy gap.
_PRIOR_SD_OF_TRAIT_EFFECT = 0.5
_LARGEST_MISMATCH = 0.15  # a judgement: the share by which the matched standard error may miss the pilot's, unremarked
_PRECISION_OF_A_GUESS = 0.002  # finer than the page's sliders, which move by 0.01
_RANGES = GUESS_RANGES | DESIGN_RANGES
_LIKE_COMPLIERS = "The ATE is taken to equal the LATE, and the latent trait's hold on compliance to be moderate."
_OWN_GUESS = Remedy("Plan from a World too, with your own guesses.", app="Try other guesses too.")


@dataclass(frozen=True)
class Pilot:
    """The guesses that match a pilot. `n` counts everyone in it, lost or not.

    `source` is the estimate that gave the expected effect: the ATE if `is_about_everyone`, and otherwise the LATE.
    """

    guesses: Guesses
    n: int
    source: Estimate
    is_about_everyone: bool
    cautions: tuple[Caution, ...]


def read_pilot(result: Result) -> Pilot:
    """Match the pilot's attrition, clusters and complier share, its proxies' F, and its two standard errors."""
    _refuse_if_uninformative(result)
    study = result.study
    n = study.n_used + sum(study.dropped.values())
    ate = result.proximal if result.answer.kind == "estimate" else None

    # Until the end the outcome's standard deviation is 1, and there is no effect, on which no variance depends.
    guesses = Guesses(
        effect=0.0,
        trait_effect=0.0,
        complier_share=_clipped("complier_share", result.diagnostics.complier_share.estimate),
        share_assigned=_clipped("share_assigned", study.mean(study.instrument)),
        one_sided=study.noncompliance != "two-sided",
    )
    guesses = _match_design(guesses, result, n)
    for _ in range(2):  # each match disturbs the other a little
        if result.diagnostics.proxy_f is not None:
            guesses = _match_proxy_f(guesses, n, result.diagnostics.proxy_f)
        if ate and result.gap:
            guesses = _match_selection(guesses, n, ate, result.late, result.gap)

    source = ate or result.late
    outcome_sd = _outcome_sd(guesses, n, result.late)
    effect = float(np.clip(source.estimate, -LARGEST_EFFECT * outcome_sd, LARGEST_EFFECT * outcome_sd))
    guesses = replace(guesses, effect=effect, outcome_sd=outcome_sd)
    return Pilot(guesses, n, source, ate is not None, _cautions(result, guesses, n, ate))


def _refuse_if_uninformative(result: Result) -> None:
    roles = result.study.roles
    instrument_f = result.diagnostics.instrument_f
    if not (instrument_f >= WEAK_F and result.late.std_error > NEGLIGIBLE):
        raise InputError(
            f"The pilot says too little about how '{roles.instrument}' moves '{roles.treatment}' and "
            f"'{roles.outcome}' to plan from (the instrument's F is {instrument_f:,.1f}).",
            code="weak_pilot",
            remedy=Remedy("Plan from a World instead.", app="Enter your own guesses instead."),
        )


def _outcome_sd(guesses: Guesses, n: int, late: Estimate) -> float:
    """Return the standard deviation that gives the pilot's standard error for the LATE. That of `guesses` must be 1."""
    return late.std_error / guesses.forecast().late_std_error(n)


def _match_design(guesses: Guesses, result: Result, n: int) -> Guesses:
    """Take the pilot's attrition; and, if it assigned clusters, their mean size and the ICC of its design effect."""
    study = result.study
    n_complete = (study.attrition.kept & study.attrition.has_outcome).sum() if study.attrition else study.n
    design = Design(attrition=_clipped("attrition", 1 - n_complete / n))
    if not _assigned_whole_clusters(study):
        return replace(guesses, design=design)
    cluster_size = round(_clipped("cluster_size", n / study.n_units))

    def with_icc(icc: float) -> Guesses:
        return replace(guesses, design=replace(design, cluster_size=cluster_size, icc=icc))

    std_error_without_icc = with_icc(0.0).forecast().late_std_error(n)

    def design_effect_at(icc: float) -> float:
        return (with_icc(icc).forecast().late_std_error(n) / std_error_without_icc) ** 2

    return with_icc(_solve("icc", design_effect_at, _design_effect(result)))


def _assigned_whole_clusters(study: Study) -> bool:
    if study.clusters is None:
        return False
    in_both_arms = np.intersect1d(study.clusters[study.instrument == 0], study.clusters[study.instrument == 1])
    return in_both_arms.size == 0


def _design_effect(result: Result) -> float:
    """Compute the LATE's variance over what it would be for independent rows.

    That is Σφ², where a row with weight w has φ = w(ψʸ − LATE·ψᴬ)/(n·mean ψᴬ), the Wald ratio's influence function.
    """
    study = result.study
    outcome, uptake = result.effects.wald_contrasts
    influence = study.weights * (outcome - result.late.estimate * uptake) / study.mean(uptake) / study.n
    return result.late.std_error**2 / (influence @ influence)


def _match_proxy_f(guesses: Guesses, n: int, proxy_f: float) -> Guesses:
    """Choose the proxies' quality. With m people analysed, their expected F is 1 + m times each person's signal."""

    def signal_at(quality: float) -> float:
        return replace(guesses, proxy_quality=quality).forecast().proxy_signal

    pilots_signal = (proxy_f - 1) / guesses.design.n_analysed(n)
    return replace(guesses, proxy_quality=_solve("proxy_quality", signal_at, pilots_signal))


def _match_selection(guesses: Guesses, n: int, ate: Estimate, late: Estimate, gap: Estimate) -> Guesses:
    """Choose how strongly the trait drives compliance and the effect.

    The more it drives compliance, the more precision it costs to go from compliers to everyone. So the first is set by
    the ratio of the two standard errors, and the second by the gap.
    """
    outcome_sd = _outcome_sd(guesses, n, late)

    def with_selection(trait_compliance: float) -> Guesses:
        # With no average effect and a slope of 1, the LATE is the compliers' mean trait.
        with_unit_slope = replace(guesses, trait_compliance=trait_compliance, trait_effect=1.0)
        compliers_trait = with_unit_slope.forecast().late
        slope = _trait_effect(gap.estimate / outcome_sd, gap.std_error / outcome_sd, compliers_trait)
        return replace(with_unit_slope, trait_effect=_clipped("trait_effect", slope))

    def ratio_at(trait_compliance: float) -> float:
        forecast = with_selection(trait_compliance).forecast()
        return forecast.std_error(n) / forecast.late_std_error(n)

    return with_selection(_solve("trait_compliance", ratio_at, ate.std_error / late.std_error))


def _trait_effect(gap: float, gap_std_error: float, compliers_trait: float) -> float:
    """Estimate the effect's slope β in the trait from the gap, ATE − LATE = −β·u, where u is the compliers' mean trait.

    The gap is noisy and u may be near zero, so this is the posterior mean under a N(0, τ²) prior for β:
    −gap·u/(u² + (SE/τ)²).
    """
    shrinkage = (gap_std_error / _PRIOR_SD_OF_TRAIT_EFFECT) ** 2
    return -gap * compliers_trait / (compliers_trait**2 + shrinkage + ROUNDING)


def _cautions(result: Result, guesses: Guesses, n: int, ate: Estimate | None) -> tuple[Caution, ...]:
    cautions = []
    if not result.study.has_proxies:
        cause = f"The pilot has no proxies, so their quality is only the planner's default. {_LIKE_COMPLIERS}"
        cautions.append(Caution("pilot_without_proxies", cause, remedy=_OWN_GUESS))
    elif ate is None:
        cause = (
            f"The pilot gives no estimate of the ATE (its proxies' F is {result.diagnostics.proxy_f:.1f}), so the "
            f"proxies' quality is a rough guess. {_LIKE_COMPLIERS}"
        )
        cautions.append(Caution("pilot_weak_proxies", cause, remedy=_OWN_GUESS))
    else:
        ratio = guesses.forecast().std_error(n) / ate.std_error
        if abs(ratio - 1) > _LARGEST_MISMATCH:
            cause = (
                "The planner's simple world does not fit the pilot well: at the pilot's size, its standard error for "
                f"the ATE is {ratio:.2f} times the pilot's own."
            )
            cautions.append(Caution("pilot_misfit", cause, remedy=Remedy("Treat the sizes as rough.")))
    if result.answer.doubts:
        cause = "The pilot's own analysis has a serious warning, which a larger study may share."
        remedy = Remedy("Read the result's warnings first.", app="Read it on the Results page first.")
        cautions.append(Caution("pilot_in_doubt", cause, remedy=remedy))
    return tuple(cautions)


def _clipped(name: str, value: float | np.ndarray) -> float:
    """Bring a value within the range of the guess `name`."""
    return float(np.clip(value, *_RANGES[name]))


def _solve(name: str, rising: Callable[[float], float], target: float) -> float:
    """Find the guess at which a rising function meets its target; or, if none does, the nearer end of its range."""
    low, high = _RANGES[name]
    if rising(low) >= target:
        return low
    if rising(high) <= target:
        return high
    return float(brentq(lambda guess: rising(guess) - target, low, high, xtol=_PRECISION_OF_A_GUESS))
