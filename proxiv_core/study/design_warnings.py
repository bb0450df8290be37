"""Warnings on a study's design and size that need no fitting, so that the app can show them before an analysis.

Each private function looks for one fault, and returns a `Caution` or None. A caution has a code, a message, a severity
and a short `gist`. Its `Remedy` words the advice three times: for the Python library, the app and the command line.

The instrument is the arm, and uptake is taking the treatment. A unit is a cluster, or else a row. The *cohort* is
everyone who was assigned, including those whose rows are incomplete. Proxies are measures of a latent trait, and the
*bridges* are the models that use them to carry the compliers' effect over to everyone. A *baseline* is the outcome as
measured before assignment.
"""

import numpy as np

from proxiv_core.errors import Caution, InputError, Remedy
from proxiv_core.numerics import NEGLIGIBLE, ROUNDING
from proxiv_core.study.assignment import DESIGN_LEVEL
from proxiv_core.study.attrition import associations, strongest
from proxiv_core.study.binary import by_choosing
from proxiv_core.study.design import WEAK_F, unadjusted_first_stage_scores
from proxiv_core.study.sample_size import group_sizes, units_in_words
from proxiv_core.study.stray_rows import stray_rows
from proxiv_core.study.study import Study

# A first stage this many standard errors below zero is refused as a reversed coding, at about the conventional 5%
# level.
_REVERSED_Z = 2

# The treatment looks randomised if the test of its balance gives a p-value above this. It is a judgement, and high
# because a test that only just fails to reject says little.
_LOOKS_RANDOMISED = 0.1

# A sample is small with fewer units than this in an arm or with a treatment, which is the usual rule of thumb for a
# normal approximation. It is also small with fewer degrees of freedom than the second figure, which is a judgement.
_FEW_UNITS = 30
_FEW_DEGREES_OF_FREEDOM = 10

# Agresti and Coull (1998) add this many events, and as many non-events, to a sample. Events are few if that multiplies
# the variance by more than the second figure, which is a judgement: the standard error then moves by about a tenth.
_ADDED_EVENTS = 2
_UNSTABLE_VARIANCE_RATIO = 1.2

# A stated probability is wrong if the share assigned is this many standard errors from it. It is a judgement, and
# strict because the warning is serious: chance does that in about 6 studies in 100,000.
_MISMATCH_Z = 4

# A covariate that helps to estimate the assignment probability is named if more than this share of it is missing. It is
# a judgement that fewer gaps leave little confounding.
_MUCH_MISSING = 0.05

# Weights are uneven if the effective sample size is under this share of the rows. It is a judgement, set well beyond
# what ordinary survey weights give.
_UNEVEN_WEIGHTS = 0.1

# Covariates are many if there are this many, with fewer rows than the second figure for each. Both are judgements, of
# where the bridges' shrinkage of the covariates begins to matter.
_MANY_COVARIATES = 8
_ROWS_PER_COVARIATE = 50

_GIVE_THE_DESIGN = Remedy(
    "Correct propensity in the roles, give strata, or leave both out to have it estimated.",
    "Correct the assignment probability on the Roles page, give the strata, or let it be estimated.",
    "Correct --propensity, give --strata, or leave both out to have it estimated.",
)
# For each question in `Roles.confirmed`, what a no says and what follows from it.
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
    """Give every warning in this module that applies. Raises InputError if the instrument does not raise uptake."""
    # Only the whole cohort shows the design as it was run.
    attrition = study.attrition
    as_assigned = attrition.cohort if attrition else study
    # If missing values are to be imputed or reweighted for, the final first stage will describe the whole cohort. So
    # its strength is judged there, provided that everyone's treatment is known.
    cohort_shows_uptake = attrition and study.awaits_adjustment and attrition.has_treatment.all()
    warnings = [
        _weak_instrument(as_assigned if cohort_shows_uptake else study),
        _roles_exchanged(study),
        _few_units(study),
        _few_events(study),
        _propensity_mismatch(as_assigned),
        stray_rows(as_assigned),
        _missing_confounders(study),
        _uneven_weights(study),
        _many_covariates(study),
        _dose_threshold(study),
        _baseline_not_adjusted(study),
        *_denials(study),
    ]
    return [warning for warning in warnings if warning is not None]


def _weak_instrument(study: Study) -> Caution | None:
    """Warn if the unadjusted first stage is weak. Raises InputError if it is not positive."""
    roles = study.roles
    scores = unadjusted_first_stage_scores(study)
    first_stage = study.mean(scores)
    z = _z_statistic(study, scores)
    instrument = f"The instrument '{roles.instrument}'"
    uptake = f"the uptake of '{roles.treatment}'"
    if z < -_REVERSED_Z:
        raise InputError(
            f"{instrument} lowers {uptake} by {-100 * first_stage:.1f} percentage points.",
            code="instrument_lowers_uptake",
            remedy=by_choosing(
                "Flip which level of the instrument, or of the treatment, counts as 1:",
                roles.instrument,
                study.codings[roles.instrument].zero,
            ),
        )
    if first_stage < NEGLIGIBLE:
        raise InputError(
            f"{instrument} does nothing to raise {uptake}, so there are no compliers to learn from. "
            "Check that both are the right columns.",
            code="no_compliers",
        )
    f_statistic = z**2
    if f_statistic >= WEAK_F:
        return None
    return Caution(
        "weak_instrument",
        f"{instrument} is weak: it does little to {uptake} (F = {f_statistic:.1f}, below {WEAK_F}). "
        "Estimates that use it may be far off, and their intervals too narrow. Check both columns, and "
        "report the Anderson-Rubin confidence set.",
        "serious",
        gist=f"the instrument is weak (F = {f_statistic:.1f})",
    )


def _roles_exchanged(study: Study) -> Caution | None:
    """Warn if the column given as the treatment looks like the one that was randomised."""
    roles = study.roles
    some_controls_treated = (study.treatment > study.instrument).any()
    if roles.confirmed.get("randomised") or not some_controls_treated:
        return None
    sign = _sign_of_exchange(study)
    if sign is None:
        return None
    advice = f"If '{roles.treatment}' is the column that was randomised, exchange them. If the roles are right,"
    remedy = Remedy(
        f"{advice} say so with confirmed={{'randomised': True}}.",
        f"{advice} say on the Roles page that the instrument was randomised.",
        f"{advice} say so with --confirm randomised=yes.",
    )
    gist = "the instrument and the treatment look exchanged"
    return Caution("roles_exchanged", f"{gist.capitalize()}. {sign}", "serious", remedy, gist)


def _sign_of_exchange(study: Study) -> str | None:
    """Describe a sign that the instrument and the treatment were exchanged, in a study where some controls are treated.

    There are two such signs. The first is that no one refused the treatment, although some people usually refuse what a
    random assignment offers. The second is that the supposed instrument goes with people's background, as a choice
    would, while the supposed treatment does not.
    """
    roles = study.roles
    background = (*study.treatment_proxies, *study.outcome_proxies, *study.covariates)

    no_one_refused = (study.treatment >= study.instrument).all()
    if no_one_refused:
        _, instrument_p = strongest(associations(study, study.instrument == 1, background))
        _, treatment_p = strongest(associations(study, study.treatment == 1, background))
        treatment_looks_chosen = treatment_p < min(DESIGN_LEVEL, instrument_p)
        if treatment_looks_chosen:
            return None
        return (
            f"Everyone assigned by '{roles.instrument}' took '{roles.treatment}', and so did some controls. In nearly "
            "every trial, some of the assigned do not take the treatment."
        )

    # An assignment probability that varies may make even a randomised instrument go with the background.
    if study.has_varying_propensity:
        return None
    association, instrument_p = strongest(associations(study, study.instrument == 1, background))
    if association is None or not instrument_p < DESIGN_LEVEL:
        return None
    _, treatment_p = strongest(associations(study, study.treatment == 1, background))
    if not treatment_p > _LOOKS_RANDOMISED:
        return None
    return (
        f"'{roles.instrument}' goes with '{association.label}', as people's own choice would, while "
        f"'{roles.treatment}' goes with nothing recorded earlier, as a lottery would."
    )


def _few_units(study: Study) -> Caution | None:
    sizes = group_sizes(study)
    smallest_group = min(sizes, key=lambda group: sizes[group])
    degrees_of_freedom = study.design.degrees_of_freedom
    if sizes[smallest_group] < _FEW_UNITS:
        cause = f"There are only {sizes[smallest_group]} {smallest_group}."
        gist = f"there are only {sizes[smallest_group]} {smallest_group}"
    elif degrees_of_freedom < _FEW_DEGREES_OF_FREEDOM:
        cause = (
            f"The {units_in_words(study)} are so unequal, or their strata so few, that they give only "
            f"{degrees_of_freedom:.1f} degrees of freedom."
        )
        gist = f"the design gives only {degrees_of_freedom:.1f} degrees of freedom"
    else:
        return None
    code = "few_units" if study.clusters is None else "few_clusters"
    return Caution(code, f"{cause} The intervals are widened for a small sample, but are still approximate.", gist=gist)


def _few_events(study: Study) -> Caution | None:
    """Warn if most outcomes are one value, and the others, which are the events, are too few for a standard error.

    With few events, the standard error is smallest just when the estimate is furthest off. The variance of the arms'
    difference in rates is Σ p(1 − p)/m, where p is an arm's rate and m its effective size. Events are few if Agresti
    and Coull's added events raise that variance by much. For a rare outcome in equal arms, that means under about ten
    events in each arm.
    """
    is_recorded = np.ones(study.n, dtype=bool)
    if study.attrition:
        is_recorded = study.attrition.has_outcome[study.attrition.kept]
    outcome = study.outcome[is_recorded]
    arm = study.instrument[is_recorded].astype(int)
    weights = study.weights[is_recorded]

    # If most outcomes are one value, that value is the median.
    usual_value = np.quantile(outcome, 0.5, method="lower")
    is_event = outcome != usual_value
    if is_event.mean() > 0.5:
        return None
    arm_totals = np.bincount(arm, weights)
    effective_sizes = arm_totals**2 / np.bincount(arm, weights**2)
    rates = np.bincount(arm, weights * is_event) / arm_totals
    padded_rates = (rates * effective_sizes + _ADDED_EVENTS) / (effective_sizes + 2 * _ADDED_EVENTS)
    variance = (rates * (1 - rates) / effective_sizes).sum()
    padded_variance = (padded_rates * (1 - padded_rates) / effective_sizes).sum()
    if padded_variance <= _UNSTABLE_VARIANCE_RATIO * variance:
        return None

    name = study.roles.outcome
    usual_level = f"{usual_value:g}"
    if coding := study.codings.get(name):
        usual_level = coding.one if usual_value == 1 else coding.zero
    control_events, assigned_events = np.bincount(arm, is_event).astype(int)
    cause = (
        f"There are few events: '{name}' is other than {usual_level} for only {assigned_events:,} of the assigned and "
        f"{control_events:,} of the controls. Every interval and p-value, those of the intention to treat and the LATE "
        "included, may then be far too confident."
    )
    remedy = Remedy("Report those counts with an exact test, such as Fisher's, or use a commoner outcome.")
    return Caution("few_events", cause, "serious", remedy, gist=f"'{name}' has too few events for a reliable interval")


def _propensity_mismatch(study: Study) -> Caution | None:
    """Warn if a stated assignment probability does not fit the share that was assigned."""
    if study.propensity is None or study.strata is not None:
        return None
    if abs(_z_statistic(study, study.instrument - study.propensity)) <= _MISMATCH_Z:
        return None
    cause = (
        f"The stated assignment probability averages {study.mean(study.propensity):.1%}, but "
        f"'{study.roles.instrument}' assigns {study.mean(study.instrument):.1%} of the rows. A wrong probability "
        "biases the estimates."
    )
    gist = "the stated assignment probability does not fit the data"
    return Caution("propensity_mismatch", cause, "serious", _GIVE_THE_DESIGN, gist)


def _missing_confounders(study: Study) -> Caution | None:
    """Warn if the assignment probability is estimated from covariates with many gaps, which leaves confounding.

    With a known probability, a missing covariate costs only precision.
    """
    if study.propensity is not None:
        return None
    missing_shares = {covariate.name: covariate.missing.mean() for covariate in study.covariates}
    incomplete = [f"'{name}' ({share:.0%})" for name, share in missing_shares.items() if share > _MUCH_MISSING]
    if not incomplete:
        return None
    message = (
        f"The assignment probability is estimated from covariates with missing values: {', '.join(incomplete)}. If "
        "assignment depended on them, the estimates are biased. Give the design if you know it, or compare with "
        "complete rows."
    )
    gist = "the assignment probability is estimated from incomplete covariates"
    return Caution("missing_covariates", message, gist=gist)


def _uneven_weights(study: Study) -> Caution | None:
    """Warn if Kish's effective sample size, (Σw)²/Σw², is a small share of the rows."""
    effective_size = study.n**2 / (study.weights @ study.weights)
    if effective_size >= _UNEVEN_WEIGHTS * study.n:
        return None
    message = (
        f"The weights '{study.roles.weights}' are so uneven that the {study.n:,} rows count as about "
        f"{effective_size:,.0f}, and the intervals may be too narrow. Check the largest, or compare with no weights."
    )
    gist = f"uneven weights make {study.n:,} rows count as {effective_size:,.0f}"
    return Caution("uneven_weights", message, gist=gist)


def _many_covariates(study: Study) -> Caution | None:
    # `crowding` is the number of covariates for each row.
    are_many = len(study.covariates) >= _MANY_COVARIATES and study.crowding >= 1 / _ROWS_PER_COVARIATE
    if not study.has_proxies or not are_many:
        return None
    first, *_, last = (covariate.name for covariate in study.covariates)
    return Caution(
        "many_covariates",
        f"There are {len(study.covariates)} covariates ('{first}' to '{last}') for {study.n:,} rows. The bridges (the "
        "models that carry the effect from compliers to everyone) cannot learn them all, so the less important ones "
        "are corrected for only in part. Run it again with only the covariates that you need, and compare.",
        gist=f"{len(study.covariates)} covariates are too many for {study.n:,} rows",
    )


def _dose_threshold(study: Study) -> Caution | None:
    roles = study.roles
    if roles.treatment not in study.cut_from:
        return None
    message = (
        f"'{roles.treatment}' counts as treated those whose {study.cut_from[roles.treatment]}. That assumes that "
        f"'{roles.instrument}' changes '{roles.outcome}' only by moving people across that threshold, and not by "
        "changing their dose on one side of it. This is part of the exclusion restriction. Compare with another "
        "threshold."
    )
    return Caution("dose_threshold", message, "note", gist="the treatment is a dose, cut at a threshold")


def _baseline_not_adjusted(study: Study) -> Caution | None:
    """Note that naming a baseline does not adjust for it, since researchers will expect an analysis of covariance."""
    roles = study.roles
    name = roles.baseline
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
    """Give a serious warning for each question about the study to which the user answered no."""
    roles = study.roles
    proxies = ", ".join(f"'{name}'" for name in (*roles.treatment_proxies, *roles.outcome_proxies))
    warnings = []
    for question, (template, consequence) in _DENIALS.items():
        applies = bool(proxies) or question == "randomised"
        if applies and roles.confirmed.get(question) is False:
            statement = template.format(instrument=roles.instrument, proxies=proxies)
            message = f"You said that {statement}. {consequence}"
            warnings.append(Caution(f"denied_{question}", message, "serious", gist=f"you said that {statement}"))
    return warnings


def _z_statistic(study: Study, scores: np.ndarray) -> float:
    """Return the mean of the scores over its standard error.

    The scores must be on a scale near 1, as shares are, because the standard error is given a fixed floor.
    """
    mean = study.mean(scores)
    std_error = np.sqrt(study.covariance_of_mean(scores - mean))
    return float(mean / max(std_error, ROUNDING))
