"""What can be seen to be wrong with a study before any fitting."""

import numpy as np

from proxiv_core.errors import Caution, InputError, Remedy
from proxiv_core.study import design
from proxiv_core.study.attrition import associations, strongest
from proxiv_core.study.binary import by_choosing
from proxiv_core.study.stray_rows import stray_rows
from proxiv_core.study.study import Study

_FEW_UNITS = 30
_FEW_DEGREES = 10
_UNSTEADY = 1.2
_FEW_COVARIATES = 8
_ROWS_A_COVARIATE = 50
_MUCH_MISSING = 0.05
_GIVE_THE_DESIGN = Remedy(
    "Correct propensity in the roles, give strata, or leave both out to have it estimated.",
    "Correct the assignment probability on the Roles page, give the strata, or let it be estimated.",
    "Correct --propensity, give --strata, or leave both out to have it estimated.",
)
_DENIALS = {
    "randomised": (
        "'{instrument}' was not randomised",
        "Every estimate then needs it to be as good as random, given the covariates. If another column was "
        "randomised, make that the instrument.",
    ),
    "proxies_first": (
        "a proxy ({proxies}) was recorded after assignment",
        "The treatment may then have moved it, which biases the estimates. Use earlier columns, or no proxies.",
    ),
    "separate_sources": (
        "the proxies ({proxies}) come from one source or occasion",
        "They may then share noise, and correct too little. Read the stress tests, or choose other proxies.",
    ),
    "anyone_might_comply": (
        "some kinds of people could never have complied with '{instrument}'",
        "The proxies cannot speak for them. Filter them out, or report the bounds.",
    ),
}


def design_warnings(study: Study) -> list[Caution]:
    """Raises InputError where the instrument does not raise uptake."""
    # Until it is adjusted, only the whole cohort shows the design as it was run.
    attrition = study.attrition
    whole = attrition.cohort if attrition and study.awaits_adjustment else study
    uptake = whole if attrition and attrition.has_treatment.all() else study
    found = (
        _weak_instrument(uptake),
        _exchanged(study),
        _few_units(study),
        _few_events(study),
        _propensity_mismatch(attrition.cohort if attrition else study),
        stray_rows(attrition.cohort if attrition else study),
        _missing_confounders(study),
        _uneven_weights(study),
        _many_covariates(study),
        _dose_threshold(study),
        _baseline_not_adjusted(study),
    )
    return [*(caution for caution in found if caution), *_denials(study)]


def _weak_instrument(study: Study) -> Caution | None:
    scores, roles = design.uptake_scores(study), study.roles
    share, z = study.mean(scores), _z_score(study, scores)
    instrument, uptake = f"The instrument '{roles.instrument}'", f"the uptake of '{roles.treatment}'"
    if share < 0 and z < -2:
        raise InputError(
            f"{instrument} lowers {uptake} by {-100 * share:.1f} percentage points.",
            code="instrument_lowers_uptake",
            remedy=by_choosing(
                "Flip which level of the instrument, or of the treatment, counts as 1:",
                roles.instrument,
                study.codings[roles.instrument].zero,
            ),
        )
    if share < 1e-9:
        raise InputError(
            f"{instrument} does nothing to raise {uptake}, so there are no compliers to learn from. "
            "Check that both are the right columns.",
            code="no_compliers",
        )
    if z**2 >= design.WEAK_F:
        return None
    return Caution(
        "weak_instrument",
        f"{instrument} is weak: it does little to {uptake} (F = {z**2:.1f}, below {design.WEAK_F}). "
        "Estimates that use it may be far off, and their intervals too narrow. Check both columns, and "
        "report the Anderson-Rubin confidence set.",
        "serious",
        gist=f"the instrument is weak (F = {z**2:.1f})",
    )


def _exchanged(study: Study) -> Caution | None:
    """A lottery is unrelated to what came before it, and some people usually refuse what it offers."""
    roles = study.roles
    if roles.confirmed.get("randomised") or not (study.treatment > study.instrument).any():
        return None
    none_refused = (study.treatment >= study.instrument).all()
    if study.has_varying_propensity and not none_refused:
        return None
    baseline = (*study.treatment_proxies, *study.outcome_proxies, *study.covariates)
    found, by_instrument = strongest(associations(study, study.instrument == 1, baseline))
    if by_instrument >= 0.001 and not none_refused:
        return None
    _, by_treatment = strongest(associations(study, study.treatment == 1, baseline))
    if none_refused and not by_treatment < min(0.001, by_instrument):
        sign = (
            f"Everyone assigned by '{roles.instrument}' took '{roles.treatment}', and so did some others. Trials "
            "nearly always show the reverse."
        )
    elif found and by_instrument < 0.001 and by_treatment > 0.1 and not study.has_varying_propensity:
        sign = (
            f"'{roles.instrument}' goes with '{found.term}', as a choice would, and '{roles.treatment}' with nothing."
        )
    else:
        return None
    advice = f"If '{roles.treatment}' is the column that was randomised, exchange them. If the roles are right,"
    remedy = Remedy(
        f"{advice} say so with confirmed={{'randomised': True}}.",
        f"{advice} say on the Roles page that the instrument was randomised.",
        f"{advice} say so with --confirm randomised=yes.",
    )
    gist = "the instrument and the treatment look exchanged"
    return Caution("roles_exchanged", f"{gist.capitalize()}. {sign}", "serious", remedy, gist)


def _few_units(study: Study) -> Caution | None:
    description, count = min(design.group_sizes(study).items(), key=lambda item: item[1])
    code, degrees = "few_units" if study.clusters is None else "few_clusters", study.design.degrees_of_freedom
    if count < _FEW_UNITS:
        cause = f"There are only {count} {description}."
        gist = f"there are only {count} {description}"
    elif degrees < _FEW_DEGREES:
        units = "rows" if study.clusters is None else f"clusters of '{study.roles.cluster}'"
        cause = (
            f"The {units} are so unequal, or their strata so few, that they give only {degrees:.1f} degrees of freedom."
        )
        gist = f"the design gives only {degrees:.1f} degrees of freedom"
    else:
        return None
    return Caution(code, f"{cause} The intervals are widened for a small sample, but are still approximate.", gist=gist)


def _few_events(study: Study) -> Caution | None:
    """An event is any outcome but the usual one. With few, the standard error is smallest just when it misleads.

    They are few if two more events and two more non-events in each arm, as Agresti and Coull (1998) would add, raise
    the variance of the arms' difference by a fifth. For a rare outcome in equal arms, that is under about ten an arm.
    """
    recorded = study.attrition.has_outcome[study.attrition.kept] if study.attrition else np.ones(study.n, dtype=bool)
    outcome, arm, weights = study.outcome[recorded], study.instrument[recorded].astype(int), study.weights[recorded]
    usual = np.quantile(outcome, 0.5, method="lower")
    event = outcome != usual
    if event.mean() > 0.5:
        return None
    totals = np.bincount(arm, weights)
    sizes, rates = totals**2 / np.bincount(arm, weights**2), np.bincount(arm, weights * event) / totals
    padded = (rates * sizes + 2) / (sizes + 4)
    if (padded * (1 - padded) / sizes).sum() <= _UNSTEADY * (rates * (1 - rates) / sizes).sum():
        return None
    name, (controls, assigned) = study.roles.outcome, np.bincount(arm, event).astype(int)
    coding = study.codings.get(name)
    level = (coding.one if usual else coding.zero) if coding else f"{usual:g}"
    cause = (
        f"There are few events: '{name}' is other than {level} for only {assigned:,} of the assigned and {controls:,} "
        "of the controls. Every interval and p-value, those of the intention to treat and the LATE included, may then "
        "be far too confident."
    )
    remedy = Remedy("Report those counts with an exact test, such as Fisher's, or use a commoner outcome.")
    return Caution("few_events", cause, "serious", remedy, gist=f"'{name}' has too few events for a reliable interval")


def _propensity_mismatch(study: Study) -> Caution | None:
    if study.propensity is None or study.strata is not None:
        return None
    if abs(_z_score(study, study.instrument - study.propensity)) <= 4:
        return None
    cause = (
        f"The stated assignment probability averages {study.mean(study.propensity):.1%}, but "
        f"'{study.roles.instrument}' assigns {study.mean(study.instrument):.1%} of the rows. A wrong probability "
        "biases the estimates."
    )
    return Caution(
        "propensity_mismatch",
        cause,
        "serious",
        _GIVE_THE_DESIGN,
        "the stated assignment probability does not fit the data",
    )


def _missing_confounders(study: Study) -> Caution | None:
    """With a known propensity a missing value costs only precision; with an estimated one it leaves confounding."""
    shares = {covariate.name: covariate.missing.mean() for covariate in study.covariates}
    listed = ", ".join(f"'{name}' ({share:.0%})" for name, share in shares.items() if share > _MUCH_MISSING)
    message = (
        f"The assignment probability is estimated from covariates with missing values: {listed}. If assignment "
        "depended on them, the estimates are biased. Give the design if you know it, or compare with complete rows."
    )
    gist = "the assignment probability is estimated from incomplete covariates"
    return Caution("missing_covariates", message, gist=gist) if listed and study.propensity is None else None


def _uneven_weights(study: Study) -> Caution | None:
    effective = study.n**2 / (study.weights @ study.weights)
    message = (
        f"The weights '{study.roles.weights}' are so uneven that the {study.n:,} rows count as about "
        f"{effective:,.0f}, and the intervals may be too narrow. Check the largest, or compare with no weights."
    )
    gist = f"uneven weights make {study.n:,} rows count as {effective:,.0f}"
    return Caution("uneven_weights", message, gist=gist) if effective < study.n / 10 else None


def _many_covariates(study: Study) -> Caution | None:
    if not study.has_proxies or len(study.covariates) < _FEW_COVARIATES or study.crowding < 1 / _ROWS_A_COVARIATE:
        return None
    first, last = study.covariates[0].name, study.covariates[-1].name
    return Caution(
        "many_covariates",
        f"There are {len(study.covariates)} covariates ('{first}' to '{last}') for {study.n:,} rows. The bridges (the "
        "models that carry the effect from compliers to everyone) cannot learn them all, so the lesser ones are "
        "corrected for only in part. Keep the covariates that you need, and compare.",
        gist=f"{len(study.covariates)} covariates are too many for {study.n:,} rows",
    )


def _dose_threshold(study: Study) -> Caution | None:
    roles = study.roles
    if roles.treatment not in study.cut_from:
        return None
    message = (
        f"'{roles.treatment}' counts as treated those whose {study.cut_from[roles.treatment]}. That assumes that "
        f"'{roles.instrument}' does nothing to '{roles.outcome}' by moving people's dose on either side of that "
        "line, which is part of the exclusion restriction. Compare with another threshold."
    )
    return Caution("dose_threshold", message, "note", gist="the treatment is a dose, cut at a threshold")


def _baseline_not_adjusted(study: Study) -> Caution | None:
    """Researchers expect an analysis of covariance when they name a baseline, but the role alone does not give one."""
    roles, name = study.roles, study.roles.baseline
    if study.baseline is None or name in (*roles.covariates, *roles.outcome_proxies, *roles.strata):
        return None
    cause = (
        f"The baseline '{name}' is not adjusted for, since it is not also a covariate. Adjusting for it usually "
        "narrows the intervals."
    )
    remedy = Remedy(
        "To do so, list it among the covariates too.",
        "To do so, add it to the covariates on the Roles page.",
        f'To do so, add --covariate "{name}".',
    )
    return Caution("baseline_not_adjusted", cause, "note", remedy, f"the baseline '{name}' is not adjusted for")


def _denials(study: Study) -> list[Caution]:
    roles = study.roles
    proxies = ", ".join(f"'{name}'" for name in (*roles.treatment_proxies, *roles.outcome_proxies))
    found = []
    for question, (template, consequence) in _DENIALS.items():
        if roles.confirmed.get(question) is False and (proxies or question == "randomised"):
            gist = f"you said that {template.format(instrument=roles.instrument, proxies=proxies)}"
            found.append(Caution(f"denied_{question}", f"Y{gist[1:]}. {consequence}", "serious", gist=gist))
    return found


def _z_score(study: Study, scores: np.ndarray) -> float:
    mean = study.mean(scores)
    return float(mean / max(np.sqrt(study.covariance_of_mean(scores - mean)), 1e-12))
