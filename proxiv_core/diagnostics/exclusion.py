"""Two signs that the instrument changes the outcome directly. Neither can show that it does not."""

from collections.abc import Iterator

import numpy as np
from scipy.special import stdtr

from proxiv_core.diagnostics.check import Check, Gauge, check
from proxiv_core.errors import Remedy
from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.scores import mean_of, ratio_of, t_interval
from proxiv_core.formatting import plain, plain_p
from proxiv_core.inference.effects import Effects
from proxiv_core.inference.placebos import spread_of_outcome
from proxiv_core.inference.subgroups import FEWEST_UNITS
from proxiv_core.learning.fast import fast_learner
from proxiv_core.learning.features import linear_features
from proxiv_core.learning.regression import Task, cross_fit
from proxiv_core.study import Study

_LEVEL = 0.01  # over all the groups or ranges that a check tries
_HARDLY = 0.25  # of the overall first stage
_LEAST_LIKELY = (0.05, 0.1, 0.2, 0.4)  # shares of people, by their predicted compliance
_UNUSUAL_EFFECT = 2  # how far a group's LATE may lie from the overall one, in standard deviations of the outcome
_CUTS = (0, 0.01, 0.025, 0.05, *np.arange(1, 10) / 10, 0.95, 0.975, 0.99)  # quantiles of the outcome
_WHAT_THEN = "Report the intention to treat, which does not need the exclusion restriction, and see"
_REMEDY = Remedy(
    f"{_WHAT_THEN} result.sensitivity(direct_effect=…).",
    f"{_WHAT_THEN} on the Diagnostics page what a direct effect would do.",
    f"{_WHAT_THEN} with --diagnostics what a direct effect would do.",
)
_PASS_ADVICE = "Only a large direct effect would show here."


@check
def effect_without_uptake(found: Effects) -> Check | None:
    """An intention to treat in a group whose uptake hardly moves. None where there is no such group.

    The group's few compliers may explain some of it. So this tests that the group's mean of ψʸ − θψᴬ is zero, for
    the most favourable θ within two standard deviations of the outcome from the LATE.
    """
    if not found.has_strong_instrument:
        return None
    study, (psi_y, psi_a) = found.study, found.contrasts
    allowance, tried, tests = _UNUSUAL_EFFECT * spread_of_outcome(study), 0, []
    for labels, codes in _groupings(found):
        sizes = np.bincount(codes, study.weights, len(labels))[: len(labels)]
        uptake = np.bincount(codes, study.weights * psi_a, len(labels))[: len(labels)] / np.maximum(sizes, 1e-300)
        is_large = np.bincount(codes, minlength=len(labels))[: len(labels)] >= FEWEST_UNITS
        tried += int(is_large.sum())
        for code in np.flatnonzero(is_large & (uptake < _HARDLY * found.complier_share.estimate)):
            if _is_too_small(study, member := codes == code):
                continue
            itt = ratio_of(study, psi_y * member, member)
            side = np.sign(itt.estimate - found.late.estimate * uptake[code])
            unexplained = ratio_of(study, (psi_y - (found.late.estimate + side * allowance) * psi_a) * member, member)
            degrees_of_freedom = study.design.degrees_of_freedom_among(member)
            excess, effect = (
                t_interval(each.estimate, float(np.sqrt(study.covariance_of_mean(each.influence))), degrees_of_freedom)
                for each in (unexplained, itt)
            )
            one_sided = float(stdtr(degrees_of_freedom, -side * excess.estimate / max(excess.std_error, 1e-300)))
            tests.append((one_sided, labels[code], uptake[code], effect))
    if not tests:
        return None

    one_sided, label, first_stage, effect = min(tests, key=lambda test: test[0])
    p_value = min(1.0, 2 * tried * one_sided)
    passed, words = p_value >= _LEVEL, found.words
    return Check(
        "effect_without_uptake",
        "Effect where uptake hardly moves",
        passed,
        f"Among {label}, '{study.roles.instrument}' moves {max(first_stage, 0):.1%} into treatment, and the AIPW "
        f"intention to treat is {words.amount(effect.estimate, effect.std_error)} (95% interval "
        f"{words.span(effect.ci_low, effect.ci_high, effect.std_error)}). "
        + (
            "Chance, or their few compliers, could account for that."
            if passed
            else f"So few compliers cannot account for that ({plain_p(p_value)}), so assignment seems to change the "
            "outcome directly."
        ),
        _REMEDY,
        topic="instrument",
        severity="serious",
        gist="assignment seems to change the outcome directly",
        assumption="Exclusion restriction",
        advice=_PASS_ADVICE,
        gauge=Gauge("p-value", p_value, at_least=_LEVEL),
    )


def _is_too_small(study: Study, member: np.ndarray) -> bool:
    """Whether a group has too few units, or too few rows in an arm, for a test of its own."""
    n_units = len(np.unique(study.design.units[member]))
    rows_by_arm = np.bincount(study.instrument[member].astype(int), minlength=2)
    return bool(n_units < FEWEST_UNITS or rows_by_arm.min() < FEWEST_UNITS / 3)


def _groupings(found: Effects) -> Iterator[tuple[list[str], np.ndarray]]:
    """Labels, and each row's position among them: every category's levels, the strata, and the least compliant."""
    study = found.study
    variables = (*study.treatment_proxies, *study.outcome_proxies, *study.covariates)
    for variable in variables:
        if variable.levels:
            yield [f"people whose '{variable.name}' is '{level}'" for level in variable.levels], variable.values
    if study.strata is not None and study.strata.any():
        _, first_rows, sizes = np.unique(study.strata, return_index=True, return_counts=True)
        # Only a large stratum can be tested, so the others come after the last label.
        is_large = sizes >= FEWEST_UNITS
        positions = np.where(is_large, is_large.cumsum() - 1, is_large.sum())
        labels = [f"people in the same stratum as row {row}" for row in study.row_labels[first_rows[is_large]]]
        yield labels, positions[study.strata]
    if variables:
        predicted = _held_out_linear_fit(found.fits[0], "ZWX", found.contrasts.uptake)
        for share, cut in zip(_LEAST_LIKELY, np.quantile(predicted, _LEAST_LIKELY), strict=True):
            yield [f"the {share:.0%} who are least likely to comply"], (predicted > cut).astype(np.int8)


@check
def instrument_inequalities(found: Effects) -> Check | None:
    """No range B of the outcome may hold a negative share of compliers (Balke and Pearl, 1997; Kitagawa, 2015).

    For each treatment a, P(Y in B, A = a | R = 1 − a) ≤ P(Y in B, A = a | R = a). A lost outcome counts on the
    right-hand side alone, so that no pattern of attrition can break an inequality.
    """
    fit = found.fits[0]
    has_outcome = has_treatment = np.ones(fit.study.n, dtype=bool)
    if attrition := fit.study.attrition:
        has_outcome, has_treatment = attrition.has_outcome, attrition.has_treatment
        fit = CrossFit(fit.workspace.derived("cohort", None, lambda: attrition.cohort), fit.settings)
    study, recorded = fit.study, has_outcome & has_treatment
    propensity = fit.propensity(fit.training, nested=False)
    inverse = study.weights / np.where(study.instrument == 1, propensity, 1 - propensity)
    bins = np.searchsorted(np.unique(np.quantile(study.outcome[recorded], _CUTS, method="lower")), study.outcome)
    first, last = np.triu_indices(bins.max() + 1)

    def by_range(values: np.ndarray) -> np.ndarray:
        running = np.concatenate([[0], np.bincount(bins, values).cumsum()])
        return running[last + 1] - running[first]

    # Screen every range by weighted shares, and then test the worst one with the design's variance.
    candidates = []
    for a in (0, 1):
        seen, agrees = recorded & (study.treatment == a), study.instrument == a
        if (seen & ~agrees).any():
            lost = agrees & ~recorded & ((study.treatment == a) | ~has_treatment)
            signed = inverse * np.where(agrees, -1 / inverse[agrees].sum(), 1 / inverse[~agrees].sum())
            excess = by_range(signed * seen) + signed @ lost
            statistics = excess / np.sqrt(np.maximum(by_range(signed**2 * seen) + signed**2 @ lost, 1e-300))
            worst = statistics.argmax()
            candidates.append((statistics[worst], a, seen & (first[worst] <= bins) & (bins <= last[worst]), lost))
    if not candidates:
        return None

    _, a, within, lost = max(candidates, key=lambda candidate: candidate[0])
    residual = (within | lost) - _held_out_linear_fit(fit, "X", (within | lost) * 1.0)
    share = mean_of(study, np.where(study.instrument == a, -1, 1) * inverse / study.weights * residual)
    # With few events, the observed spread can be far below the one that the assignment probability implies.
    implied = study.mean(study.weights * residual**2 / (propensity * (1 - propensity))) / study.n
    variance = max(study.covariance_of_mean(share.influence), implied, 1e-300)
    one_sided = float(stdtr(study.design.degrees_of_freedom, -share.estimate / np.sqrt(variance)))
    p_value = min(1.0, len(candidates) * len(first) * one_sided)
    passed, outcome = p_value >= _LEVEL, study.roles.outcome
    verdict = f"No range of '{outcome}' clearly holds a negative share of compliers."
    if not passed:
        verdict = (
            f"People who are {('untreated', 'treated')[a]} and whose '{outcome}' is {_values(study, within)} are "
            f"commoner {('when', 'when not')[a]} assigned, by {100 * share.estimate:.1f} percentage points "
            f"({plain_p(p_value)}). That would be a negative share of compliers, so the exclusion restriction, "
            "monotonicity or random assignment fails."
        )
    return Check(
        "instrument_inequality",
        "Instrument inequalities",
        passed,
        verdict,
        _REMEDY,
        topic="instrument",
        severity="serious",
        gist="the data contradict the exclusion restriction or monotonicity",
        assumption="Exclusion restriction",
        advice=_PASS_ADVICE,
        gauge=Gauge("p-value", p_value, at_least=_LEVEL),
    )


def _held_out_linear_fit(fit: CrossFit, letters: str, response: np.ndarray) -> np.ndarray:
    """Linear terms alone cost little, and a poor fit only costs these tests some power."""
    task = Task(linear_features(fit.workspace.inputs(letters)), response[None], fit.study.weights, fit.split)
    return cross_fit(fast_learner, task, fit.training, nested=False)[0]


def _values(study: Study, rows: np.ndarray) -> str:
    low, high = study.outcome[rows].min(), study.outcome[rows].max()
    coding = study.codings.get(study.roles.outcome)
    if low < high:
        return "either value" if coding else f"from {plain(low)} to {plain(high)}"
    return f"'{coding.one if low else coding.zero}'" if coding else f"{low:g}"
