"""Two checks of the exclusion restriction, which says that assignment changes the outcome only through the treatment.

Each looks for a sign that the restriction fails. Neither can show that it holds.

R is the arm (the instrument), A the treatment, Y the outcome and X the covariates. Z and W are proxies, which are
earlier measures of a latent trait, and serve here only to predict who complies. The *contrasts* ψʸ and ψᴬ are each
row's AIPW scores for the effect of assignment on Y and on A (uptake). So a group's mean of ψʸ is its intention to
treat, and its mean of ψᴬ is its first stage, or share of compliers. The LATE is the compliers' effect. A unit is a
cluster, or else a row.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from proxiv_core.diagnostics.check import CHECK_LEVEL, Check, Gauge, check
from proxiv_core.errors import Remedy
from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.scores import Estimate, Linearised, mean_of, ratio_of, t_interval
from proxiv_core.formatting import plain, plain_p
from proxiv_core.inference.effects import Effects
from proxiv_core.inference.placebos import spread_of_outcome
from proxiv_core.inference.subgroups import FEWEST_UNITS
from proxiv_core.learning.fast import fast_learner
from proxiv_core.learning.features import linear_features
from proxiv_core.learning.regression import Task, cross_fit
from proxiv_core.numerics import TINY
from proxiv_core.study import Study, Variable

# A group's uptake hardly moves if its first stage is under this share of the overall one. The groups tried are each
# category's levels, the strata, and the 5%, 10%, 20% and 40% of people who are least likely to comply. Both are
# judgements.
_HARDLY_MOVES = 0.25
_SHARES_LEAST_LIKELY = (0.05, 0.1, 0.2, 0.4)

# A group's compliers may have an effect up to this far from the overall LATE, in standard deviations of the outcome. It
# is a judgement, and generous, so that effects which merely differ between groups give no warning.
_UNUSUAL_EFFECT = 2

# The ranges of the outcome that are tried run between these quantiles. They are a judgement: the deciles, with finer
# steps in the tails.
_CUTS = (0, 0.01, 0.025, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.975, 0.99)

_WHAT_THEN = "Report the intention to treat, which does not need the exclusion restriction, and see"
_REMEDY = Remedy(
    f"{_WHAT_THEN} result.sensitivity(direct_effect=…).",
    f"{_WHAT_THEN} on the Diagnostics page what a direct effect would do.",
    f"{_WHAT_THEN} with --diagnostics what a direct effect would do.",
)
_PASS_ADVICE = "Only a large direct effect would show here."


class _Grouping(NamedTuple):
    """One way to divide the rows. The groups to try have the codes below `n_groups`, and `describe` words a code."""

    codes: np.ndarray
    n_groups: int
    describe: Callable[[int], str]


class _GroupTest(NamedTuple):
    """The test for a direct effect in one group, and the figures that describe it."""

    one_sided_p: float
    description: str
    first_stage: float
    intention_to_treat: Estimate


@check
def effect_without_uptake(effects: Effects) -> Check | None:
    """Check that assignment has no effect on the outcome in groups where it hardly changes uptake.

    The check applies only if there is such a group. Its p-value has Bonferroni's correction for every group that was
    large enough to try.
    """
    if not effects.has_strong_instrument:
        return None
    study = effects.study
    n_tried = 0
    tests = []
    for codes, n_groups, describe in _groupings(effects):
        row_counts = np.bincount(codes, minlength=n_groups)[:n_groups]
        sizes = np.bincount(codes, study.weights, minlength=n_groups)[:n_groups]
        compliers = np.bincount(codes, study.weights * effects.contrasts.uptake, minlength=n_groups)[:n_groups]
        first_stages = compliers / np.maximum(sizes, TINY)
        is_large = row_counts >= FEWEST_UNITS
        hardly_moves = first_stages < _HARDLY_MOVES * effects.complier_share.estimate
        n_tried += int(is_large.sum())
        for code in np.flatnonzero(is_large & hardly_moves):
            member = codes == code
            if not _is_too_small(study, member):
                tests.append(_test_group(effects, member, describe(int(code)), first_stages[code]))
    if not tests:
        return None

    worst = min(tests, key=lambda test: test.one_sided_p)
    # The 2 is there because each test's direction was chosen from the data.
    p_value = min(1.0, 2 * n_tried * worst.one_sided_p)
    passed = p_value >= CHECK_LEVEL
    itt = worst.intention_to_treat
    verdict = (
        f"Among {worst.description}, '{study.roles.instrument}' moves {max(worst.first_stage, 0):.1%} into treatment, "
        f"and the AIPW intention to treat is {effects.words.amount(itt.estimate, itt.std_error)} (95% interval "
        f"{effects.words.span(itt.ci_low, itt.ci_high, itt.std_error)})."
    )
    if passed:
        verdict += " Chance, or their few compliers, could account for that."
    else:
        verdict += (
            f" Their few compliers cannot account for that ({plain_p(p_value)}), so assignment seems to change the "
            "outcome directly."
        )
    return Check(
        "effect_without_uptake",
        title="Effect where uptake hardly moves",
        passed=passed,
        verdict=verdict,
        remedy=_REMEDY,
        topic="instrument",
        severity="serious",
        gist="assignment seems to change the outcome directly",
        assumption="Exclusion restriction",
        advice=_PASS_ADVICE,
        gauge=Gauge("p-value", p_value, at_least=CHECK_LEVEL),
    )


def _test_group(effects: Effects, member: np.ndarray, description: str, first_stage: float) -> _GroupTest:
    """Test whether a group's intention to treat is more than its few compliers could explain.

    If their effect is θ, the group's mean of ψʸ − θψᴬ is zero. That is tested for the θ that would explain the most,
    within `_UNUSUAL_EFFECT` of the overall LATE.
    """
    study = effects.study
    psi_y, psi_a = effects.contrasts
    late = effects.late.estimate
    degrees_of_freedom = study.design.degrees_of_freedom_among(member)

    def with_interval(mean: Linearised) -> Estimate:
        return t_interval(mean.estimate, float(np.sqrt(study.covariance_of_mean(mean.influence))), degrees_of_freedom)

    intention_to_treat = with_interval(ratio_of(study, psi_y * member, member))
    # Move θ from the LATE toward the side on which the intention to treat is left unexplained, as far as is allowed.
    direction = np.sign(intention_to_treat.estimate - late * first_stage)
    most_favourable_effect = late + direction * _UNUSUAL_EFFECT * spread_of_outcome(study)
    unexplained = with_interval(ratio_of(study, (psi_y - most_favourable_effect * psi_a) * member, member))
    t_statistic = direction * unexplained.estimate / max(unexplained.std_error, TINY)
    return _GroupTest(float(stdtr(degrees_of_freedom, -t_statistic)), description, first_stage, intention_to_treat)


def _is_too_small(study: Study, member: np.ndarray) -> bool:
    """Say whether a group has too few units for a test of its own, or under a third of that many rows in an arm."""
    n_units = len(np.unique(study.design.units[member]))
    rows_by_arm = np.bincount(study.instrument[member].astype(int), minlength=2)
    return bool(n_units < FEWEST_UNITS or rows_by_arm.min() < FEWEST_UNITS / 3)


def _groupings(effects: Effects) -> Iterator[_Grouping]:
    """Yield the groups to try: each category's levels, the strata, and the people who are least likely to comply."""
    study = effects.study
    variables = (*study.treatment_proxies, *study.outcome_proxies, *study.covariates)
    for variable in variables:
        if variable.levels:
            yield _Grouping(variable.values, len(variable.levels), partial(_people_at_level, variable))
    if study.strata is not None and study.strata.any():
        yield _Grouping(study.strata, int(study.strata.max()) + 1, partial(_people_in_stratum, study))
    if not variables:
        return
    predicted_compliance = _held_out_linear_fit(effects.fits[0], "ZWX", effects.contrasts.uptake)
    cuts = np.quantile(predicted_compliance, _SHARES_LEAST_LIKELY)
    for share, cut in zip(_SHARES_LEAST_LIKELY, cuts, strict=True):
        # Those at or below the cut get the code 0, which is the only group to try.
        codes = (predicted_compliance > cut).astype(np.int8)
        yield _Grouping(codes, 1, partial(_people_least_likely, share))


def _people_at_level(category: Variable, code: int) -> str:
    assert category.levels is not None
    return f"people whose '{category.name}' is '{category.levels[code]}'"


def _people_in_stratum(study: Study, code: int) -> str:
    return f"people whose {study.stratum_in_words(code)}"


def _people_least_likely(share: float, _code: int) -> str:
    return f"the {share:.0%} who are least likely to comply"


class _Violation(NamedTuple):
    """For one treatment, the range of the outcome that comes nearest to breaking its inequality.

    `in_range` marks the rows that are seen to have that treatment and an outcome in the range. `maybe_in_range` marks
    the incomplete rows that could have both, in the matching arm: the one whose R equals that treatment.
    """

    screening_z: float
    treatment: int
    in_range: np.ndarray
    maybe_in_range: np.ndarray


@check
def instrument_inequalities(effects: Effects) -> Check | None:
    """Check the instrument inequalities (Balke and Pearl, 1997; Kitagawa, 2015), which any valid instrument obeys.

    For each treatment a and each range B of the outcome,

        P(Y in B, A = a | R = 1 − a) ≤ P(Y in B, A = a | R = a)

    because the difference is the share of people who are compliers with Y(a) in B, and no share is negative. Every
    range is screened, and the worst is tested under the design, with Bonferroni's correction. A row whose outcome or
    treatment is missing counts on the right-hand side alone, so that no pattern of attrition can break an inequality.
    """
    fit = effects.fits[0]
    has_treatment = is_recorded = np.ones(fit.study.n, dtype=bool)
    if attrition := fit.study.attrition:
        has_treatment = attrition.has_treatment
        is_recorded = attrition.has_outcome & has_treatment
        # The test is run on the cohort, which is everyone who was assigned, with the incomplete rows included.
        fit = CrossFit(fit.workspace.derived("cohort", None, lambda: attrition.cohort), fit.settings)
    study = fit.study
    propensity = fit.propensity(fit.training, nested=False)

    edges = np.unique(np.quantile(study.outcome[is_recorded], _CUTS, method="lower"))
    bins = np.searchsorted(edges, study.outcome)
    n_bins = int(bins.max()) + 1
    n_ranges = n_bins * (n_bins + 1) // 2
    screened = [_worst_range(study, propensity, bins, treatment, is_recorded, has_treatment) for treatment in (0, 1)]
    violations = [violation for violation in screened if violation is not None]
    if not violations:
        return None
    worst = max(violations, key=lambda violation: violation.screening_z)
    excess, one_sided_p = _test_violation(fit, propensity, worst)
    p_value = min(1.0, len(violations) * n_ranges * one_sided_p)

    passed = p_value >= CHECK_LEVEL
    outcome = f"'{study.roles.outcome}'"
    verdict = (
        f"With a valid instrument, assignment cannot make treated people with any given {outcome} rarer, or untreated "
        "ones commoner. The data show no clear exception."
    )
    if not passed:
        status = "treated" if worst.treatment else "untreated"
        arm = "not assigned" if worst.treatment else "assigned"
        verdict = (
            f"People who are {status} and whose {outcome} is {_range_in_words(study, worst.in_range)} are commoner "
            f"when {arm}, by {100 * excess:.1f} percentage points ({plain_p(p_value)}). With a valid instrument they "
            "could only be rarer, so the exclusion restriction, monotonicity or random assignment fails."
        )
    return Check(
        "instrument_inequality",
        title="Instrument inequalities (a test of validity)",
        passed=passed,
        verdict=verdict,
        remedy=_REMEDY,
        topic="instrument",
        severity="serious",
        gist="the data contradict the exclusion restriction or monotonicity",
        assumption="Exclusion restriction",
        advice=_PASS_ADVICE,
        gauge=Gauge("p-value", p_value, at_least=CHECK_LEVEL),
    )


def _worst_range(
    study: Study,
    propensity: np.ndarray,
    bins: np.ndarray,
    treatment: int,
    is_recorded: np.ndarray,
    has_treatment: np.ndarray,
) -> _Violation | None:
    """Screen every run of the outcome's `bins` for one treatment's inequality, as if the rows were independent.

    Returns None if no one in the opposite arm has that treatment, since the inequality then holds trivially.
    """
    in_matching_arm = study.instrument == treatment
    is_seen = is_recorded & (study.treatment == treatment)
    if not (is_seen & ~in_matching_arm).any():
        return None
    maybe_in_range = in_matching_arm & ~is_recorded & ((study.treatment == treatment) | ~has_treatment)

    # Each row's coefficient in the left-hand side of the inequality less the right-hand side.
    weights = study.weights / np.where(study.instrument == 1, propensity, 1 - propensity)
    matching_total = weights[in_matching_arm].sum()
    opposite_total = weights[~in_matching_arm].sum()
    coefficients = weights * np.where(in_matching_arm, -1 / matching_total, 1 / opposite_total)

    # Each range is a first and a last bin. Its total is a difference of cumulative sums, plus the incomplete rows.
    first_bins, last_bins = np.triu_indices(bins.max() + 1)

    def total_by_range(values: np.ndarray) -> np.ndarray:
        cumulative = np.concatenate([[0], np.bincount(bins, values * is_seen).cumsum()])
        return cumulative[last_bins + 1] - cumulative[first_bins] + values @ maybe_in_range

    z_by_range = total_by_range(coefficients) / np.sqrt(np.maximum(total_by_range(coefficients**2), TINY))
    worst = z_by_range.argmax()
    in_range = is_seen & (first_bins[worst] <= bins) & (bins <= last_bins[worst])
    return _Violation(z_by_range[worst], treatment, in_range, maybe_in_range)


def _test_violation(fit: CrossFit, propensity: np.ndarray, violation: _Violation) -> tuple[float, float]:
    """Estimate by how much the inequality's left-hand side exceeds its right, and return that with a one-sided p-value.

    It is an inverse-probability-weighted contrast of the arms, after a linear regression on the covariates.
    """
    study = fit.study
    is_counted = (violation.in_range | violation.maybe_in_range).astype(float)
    residuals = is_counted - _held_out_linear_fit(fit, "X", is_counted)
    chance_of_own_arm = np.where(study.instrument == 1, propensity, 1 - propensity)
    signs = np.where(study.instrument == violation.treatment, -1, 1)
    excess = mean_of(study, signs * residuals / chance_of_own_arm)

    # With few events, the observed variance can be far below the one that the assignment probability implies.
    implied_variance = study.mean(study.weights * residuals**2 / (propensity * (1 - propensity))) / study.n
    variance = max(study.covariance_of_mean(excess.influence), implied_variance, TINY)
    return excess.estimate, float(stdtr(study.design.degrees_of_freedom, -excess.estimate / np.sqrt(variance)))


def _held_out_linear_fit(fit: CrossFit, letters: str, response: np.ndarray) -> np.ndarray:
    """Predict the response, by cross-fitting, from those of Z, W and X that the `letters` name.

    A linear regression costs little, and a poor fit would only cost these tests some power.
    """
    task = Task(linear_features(fit.workspace.inputs(letters)), response[None], fit.study.weights, fit.split)
    [predictions] = cross_fit(fast_learner, task, fit.training, nested=False)
    return predictions


def _range_in_words(study: Study, rows: np.ndarray) -> str:
    """Word the range of the outcome in the marked rows."""
    low = study.outcome[rows].min()
    high = study.outcome[rows].max()
    coding = study.codings.get(study.roles.outcome)
    if coding is None:
        return f"{low:g}" if low == high else f"from {plain(low)} to {plain(high)}"
    if low < high:
        return "either value"
    return f"'{coding.one if low == 1 else coding.zero}'"
