"""The notes under a paper's tables, and the phrases that they share with its methods section.

Notes state only the method, and call each column by its label. They quote no estimate, so that a table of several
results can say once what all of them share.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from proxiv_core.estimators.methods import METHODS
from proxiv_core.formatting import joined, listed, listed_with_semicolons
from proxiv_core.inference.answer import must_hold_in_either_order
from proxiv_core.inference.main_table import ate_estimate
from proxiv_core.inference.risk_ratio import why_no_risk_ratio
from proxiv_core.reporting.text import supposition, worded_warnings
from proxiv_core.result import Result
from proxiv_core.study.names import PLAIN_YES

_REGRESSIONS = {
    "control_mean": "control mean",
    "first_stage": "first stage",
    "itt": "ITT",
    "ols": "OLS",
    "tsls": "2SLS",
}
# A judgement: a reader notices that the LATE and 2SLS differ once they are this many standard errors apart.
_NOTICEABLE_DIFFERENCE = 1 / 3


def label(result: Result, column: str) -> str:
    """A column's name in a heading or a row."""
    return result.words.names.column(column)


def phrase(result: Result, column: str) -> str:
    """A column's name within a sentence."""
    return result.words.names.phrase(column)


def phrases(result: Result, columns: Iterable[str]) -> str:
    return listed(phrase(result, column) for column in columns)


def in_journal_words(result: Result, message: str) -> str:
    """A message without its quoted column names: "the outcome", "the treatment" and "the instrument", or a label."""
    relabel = result.words.names.relabel
    text = relabel(message)
    for role in ("outcome", "treatment", "instrument"):
        quoted_column = relabel(f"'{getattr(result.roles, role)}'")
        text = text.replace(quoted_column, f"the {role}")
    return with_file_labels(result, text)


def with_file_labels(result: Result, relabelled: str) -> str:
    """Put its `phrase` in place of each column that a message quotes. The message has the user's labels already."""
    names = result.words.names
    swaps = {names.relabel(f"'{column}'"): names.phrase(column) for _, column in result.roles.assignments()}
    any_quoted_column = "|".join(map(re.escape, swaps))
    return re.sub(any_quoted_column, lambda match: swaps[match[0]], relabelled)


def treatment_on_outcome(result: Result) -> str:
    """The words that follow "the effect of", such as "training on earnings"."""
    return f"{phrase(result, result.roles.treatment)} on {phrase(result, result.roles.outcome)}"


def described(methods: Iterable[str]) -> str:
    """A list of the methods' descriptions, in which those that share a source cite it once."""
    by_citation: dict[str, list[str]] = {}
    for name in methods:
        description, bracket, source = METHODS[name].description.partition(" (")
        by_citation.setdefault(bracket + source, []).append(description)
    return listed_with_semicolons(listed(descriptions) + citation for citation, descriptions in by_citation.items())


def units(result: Result) -> str:
    """A sentence on the unit of the effects. It is empty if none is known."""
    words = result.words
    if words.scale == 1:
        return f"Effects are in {words.unit}." if words.unit else ""
    outcome = result.roles.outcome
    coding = result.study.codings.get(outcome)
    level = words.names.level(outcome, coding.one if coding else "1")
    if level.casefold() in PLAIN_YES:
        return "Effects are in percentage points."
    return f"Effects are in percentage points of the share coded “{level}”."


def controls(result: Result) -> str:
    """The words that follow "regressions", such as "with stratum fixed effects and controls for age and sex"."""
    regressions = result.regressions
    if result.grouping:
        # A covariate that is constant in one group is still controlled for there, so all groups share a sentence.
        covariates = list(result.roles.covariates)
    else:
        covariates = [covariate.name for covariate in result.study.covariates]
    controlled = [phrase(result, name) for name in covariates]
    if regressions.controls_for_propensity:
        controlled.append("the assignment probability")
    parts = []
    if regressions.n_strata > 1:
        parts.append("stratum fixed effects")
    if controlled:
        parts.append(f"controls for {listed(controlled)}")
    return f"with {listed(parts or ['no controls'])}"


def weighting(result: Result) -> str:
    roles = result.roles
    if not roles.weights:
        return ""
    if roles.weights_are_counts:
        return f"Each row of the data stands for as many people as {phrase(result, roles.weights)} gives."
    return f"Observations are weighted by {phrase(result, roles.weights)}."


def adjusts_for_missing(result: Result) -> bool:
    attrition = result.study.attrition
    return attrition is not None and attrition.is_adjusted


def main_notes(result: Result) -> list[str]:
    """The notes of the main table, sentence by sentence, so that those of several results can be `merged`."""
    sentences = [
        units(result),
        *_regression_notes(result),
        *_late_notes(result),
        *_ate_notes(result),
        _supposition_note(result),
        *_missing_value_notes(result),
        _risk_ratio_note(result),
    ]
    if left_out := result.study.left_out:
        sentences.append(f"The estimates leave out {in_journal_words(result, listed(left_out))}.")
    if result.study.is_simulated:
        sentences.append("The data are simulated.")
    sentences.append(caveats(result))
    return [sentence for sentence in sentences if sentence]


def _regression_notes(result: Result) -> list[str]:
    if result.study.is_yes_or_no:
        scales = "The control mean is a percentage, and the first stage a share."
    else:
        scales = "The first stage is a share."
    if cluster := result.roles.cluster:
        errors = f"Standard errors are clustered by {phrase(result, cluster)}."
    else:
        errors = "Standard errors are robust to heteroskedasticity."
    return [
        scales,
        f"The first stage, ITT, OLS and 2SLS are linear regressions {controls(result)}.",
        *_why_regressions_are_blank(result),
        errors,
        *corrected_errors(result),
        weighting(result),
    ]


def _why_regressions_are_blank(result: Result) -> list[str]:
    regressions = result.regressions
    sentences = []
    if regressions.absorbing:
        given = phrases(result, regressions.absorbing)
        sentences.append(
            f"The first stage, ITT and 2SLS are blank, because given {given} the instrument does not vary."
        )
    if regressions.absorbing_treatment:
        given = phrases(result, regressions.absorbing_treatment)
        sentences.append(f"OLS and 2SLS are blank, because given {given} the treatment does not vary.")
    return sentences


def _late_notes(result: Result) -> list[str]:
    sentences = [f"The LATE is {late_estimator(result)}."]
    if not result.effects.has_strong_instrument:
        sentences.append("The instrument is weak, so the LATE is given as the set of Anderson and Rubin (1949).")
    table = result.table()
    has_first_stage = math.isfinite(table.loc["first_stage", "std_error"])
    if has_first_stage and not table.loc["tsls", "supported"]:
        sentences.append("2SLS (†) is unreliable, because its first stage is weak.")
    return sentences


def _ate_notes(result: Result) -> list[str]:
    verdict = result.verdict
    if verdict.kind == "bounds" and ate_estimate(result.effects):
        return ["Everyone complied, so the ITT, OLS and 2SLS coincide, and the LATE is the ATE."]
    if verdict.kind == "bounds":
        why_only_bounds = {
            "conflict": "The proximal estimate conflicts with the bounds, and is not reported.",
            "weak_proxies": "The proxies are too weak to narrow them.",
            "bounds_narrower": "The proxies do not narrow them.",
        }
        return [f"The ATE is given as {bounds_note(result)}.", why_only_bounds.get(verdict.reason, "")]
    assumption = (
        "It assumes that the covariates and the latent trait behind the proxies capture all that links compliance to "
        "the effect."
    )
    if verdict.kind == "set":
        return [f"The proxies are weak, so the ATE is given as {robust_set(result)}, {sides(result)}.", assumption]
    return [
        f"The ATE is {METHODS['piv'].description}, {sides(result)}.",
        assumption,
        f"Its interval is widened to include {robust_set(result)}.",
    ]


def _supposition_note(result: Result) -> str:
    if result.supposition is None:
        return ""
    return f"The analyst's supposition, which is not a finding, is that {supposition.clause(result)}."


def _missing_value_notes(result: Result) -> list[str]:
    ate_is_bounded = result.verdict.kind == "bounds"
    sentences = []
    if adjusts_for_missing(result):
        estimates_adjust = "LATE adjusts" if ate_is_bounded else "LATE and ATE adjust"
        sentences.append(
            f"The {estimates_adjust} for missing values, which are taken to be missing at random; the regressions use "
            "the recorded rows."
        )
    if ate_is_bounded:
        sentences.append(borrowed_values(result))
    return sentences


def _risk_ratio_note(result: Result) -> str:
    if not result.study.is_yes_or_no:
        return ""
    return why_no_risk_ratio(result.effects) or "The risk ratio has Fieller's interval."


def corrected_errors(result: Result) -> list[str]:
    """Sentences on the regressions whose standard errors are not Stata's. There are usually none."""
    regressions = result.regressions
    corrected = regressions.corrected
    if not corrected:
        return []
    sentences = [
        f"Stata's formula does not suit this design for the {_named(corrected)}. Those standard errors have a "
        "correction for leverage, and Satterthwaite's degrees of freedom (Bell and McCaffrey 2002)."
    ]
    if regressions.n_whole_strata and corrected != ["control_mean"]:
        if regressions.n_whole_strata == regressions.n_strata:
            clustering = "They are clustered by stratum, since each stratum has a single unit in an arm"
        else:
            clustering = "Each stratum with a single unit in an arm counts as one cluster"
        sentences.append(f"{clustering} (de Chaisemartin and Ramirez-Cuellar 2024).")
    without_error = [key for key in corrected if math.isnan(regressions.coefficients[key].reported.std_error)]
    if without_error:
        sentences.append(f"There is none for the {_named(without_error)}, which a single cluster determines.")
    return sentences


def _named(regressions: Iterable[str]) -> str:
    return listed(_REGRESSIONS[key] for key in regressions)


def statas_errors(result: Result, printed: Callable[[str, float], str]) -> str:
    """Stata's standard errors where the table has others, so that a reader can reconcile the two.

    `printed(key, figure)` rounds a figure as the table's row with that key is rounded.
    """
    errors = [
        f"{_REGRESSIONS[key]} {printed(key, coefficient.stata_std_error)}"
        for key, coefficient in result.regressions.coefficients.items()
        if coefficient.stata_std_error is not None
    ]
    return f"Stata's standard errors: {', '.join(errors)}." if errors else ""


def excluded(result: Result) -> str:
    """A sentence on those who were allocated, but are in no comparison of the arms."""
    if left_out := result.study.left_out:
        return f"The excluded include {in_journal_words(result, listed(left_out))}."
    one_arm = ", or are in a stratum with only one arm" if result.roles.strata else ""
    return f"The excluded have no usable value for a variable of the design{one_arm}."


def late_estimator(result: Result) -> str:
    """The LATE's estimator and what it adjusts for, as a noun phrase."""
    adjusted_for = []
    if result.study.covariates:
        adjusted_for.append("the same covariates")
    if result.study.has_proxies and result.settings.wald_adjusts_for_proxies:
        adjusted_for.append("the proxies")
    description = METHODS["wald"].description
    return f"{description}, adjusted for {listed(adjusted_for)}" if adjusted_for else description


def sides(result: Result) -> str:
    """Which proxies stand on which side, as a phrase that starts with "with"."""
    treatment_side = phrases(result, result.roles.treatment_proxies)
    outcome_side = phrases(result, result.roles.outcome_proxies)
    return f"with {treatment_side} on the treatment side and {outcome_side} on the outcome side"


def bounds_note(result: Result) -> str:
    """The bounds and their interval, as a noun phrase."""
    parts = ["worst-case bounds (Manski 1990)"]
    if result.bounds.is_observed_range:
        parts.append("for outcomes within the range observed")
    if result.study.attrition:
        parts.append("in which a missing value may be anything")
    parts.append("with the interval of Imbens and Manski (2004)")
    return ", ".join(parts)


def borrowed_values(result: Result) -> str:
    """A sentence on people who lack a value that the design needs, such as a weight. Usually there are none."""
    attrition = result.study.attrition
    if attrition is None or not attrition.borrowed:
        return ""
    lacks_any = np.logical_or.reduce(list(attrition.borrowed.values()))
    columns = " or ".join(phrase(result, column) for column in attrition.borrowed)
    return (
        f"For the {lacks_any.sum():,} people with no value of {columns}, the test of attrition and the bounds use the "
        "value of a donor drawn at random from the same arm."
    )


def robust_set(result: Result) -> str:
    """The weak-proxy-robust set, as a noun phrase."""
    orders = ", in either order of the proxies" if must_hold_in_either_order(result.roles) else ""
    return f"the weak-proxy-robust confidence set for a linear bridge{orders}"


def caveats(result: Result) -> str:
    """A sentence with the gist of every warning but the notes."""
    gists = [in_journal_words(result, gist) for gist in worded_warnings.caveats(result)]
    if not gists:
        return ""
    heading = "Caveat" if len(gists) == 1 else "Caveats"
    return f"{heading}: {'; '.join(gists)}."


def why_tsls_differs(result: Result) -> str:
    """A sentence on the main reason why the LATE and 2SLS differ, if they differ noticeably."""
    tsls = result.regressions.coefficients["tsls"].reported
    difference = result.late.estimate - tsls.estimate
    is_noticeable = abs(difference) > _NOTICEABLE_DIFFERENCE * tsls.std_error
    if not (result.effects.has_strong_instrument and is_noticeable):
        return ""
    # The steps add up to the difference. The main one is the largest in its direction.
    steps = result.steps_from_tsls_to_late
    main_step = max(steps, key=lambda step: steps[step] * difference)
    return (
        "The LATE and 2SLS (the ITT over the first stage) are both for compliers, and differ mainly because "
        f"{_step_from_tsls_to_late(result, main_step)}."
    )


def _step_from_tsls_to_late(result: Result, step: str) -> str:
    study = result.study
    if step == "weighting":
        groups = (
            "people whose assignment probability" if study.strata is None else "strata whose share of people assigned"
        )
        return f"2SLS gives more weight to {groups} is near a half, while the LATE weights all compliers alike"
    if step == "proxies":
        return "the LATE also adjusts for the proxies, which differ somewhat between the arms"
    if adjusts_for_missing(result):
        return "the LATE adjusts for missing values, while 2SLS uses only the recorded rows"
    if study.covariates:
        return "the LATE fits the covariates flexibly and in each arm, while 2SLS enters them linearly"
    return "the LATE's regressions are cross-fitted in each arm, while 2SLS fits one line to all the rows"


def merged(notes_by_column: Mapping[str, list[str]]) -> list[str]:
    """Merge the notes of a table's columns into paragraphs.

    The first holds the sentences that all columns share. Each other one starts with the headings that it is about.
    """
    headings_by_sentence: dict[str, list[str]] = {}
    for heading, sentences in notes_by_column.items():
        for sentence in filter(None, sentences):
            headings_by_sentence.setdefault(sentence, []).append(heading)

    all_headings = tuple(notes_by_column)
    sentences_by_headings: dict[tuple[str, ...], list[str]] = {all_headings: []}
    for sentence, headings in headings_by_sentence.items():
        sentences_by_headings.setdefault(tuple(headings), []).append(sentence)

    shared = sentences_by_headings.pop(all_headings)
    others = [joined(f"{listed(headings)}:", *sentences) for headings, sentences in sentences_by_headings.items()]
    return [joined(*shared), *others]
