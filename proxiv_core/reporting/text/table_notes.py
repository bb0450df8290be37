"""The notes under a paper's tables, and the phrases that they share with its methods paragraph.

They state the method alone, call a column by its label, and hold no figure that belongs to one column of a table.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from proxiv_core.estimators.methods import METHODS
from proxiv_core.formatting import joined, listed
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
_MUCH = 1 / 3  # of a standard error


def label(result: Result, column: str) -> str:
    return result.words.names.column(column)


def phrase(result: Result, column: str) -> str:
    return result.words.names.phrase(column)


def phrases(result: Result, columns: Iterable[str]) -> str:
    return listed(phrase(result, column) for column in columns)


def with_labels(result: Result, message: str) -> str:
    """In a journal's words: with no quoted column names, and the three that every study has called by their roles."""
    roles, names = result.roles, result.words.names
    text = names.relabel(message)
    for role in ("outcome", "treatment", "instrument"):
        text = text.replace(names.relabel(f"'{getattr(roles, role)}'"), f"the {role}")
    return with_file_labels(result, text)


def with_file_labels(result: Result, relabelled: str) -> str:
    """A message that has the user's labels already, with each column that it still quotes as a `phrase`."""
    names = result.words.names
    swaps = {names.relabel(f"'{column}'"): names.phrase(column) for _, column in result.roles.assignments()}
    return re.sub("|".join(map(re.escape, swaps)), lambda quoted: swaps[quoted[0]], relabelled)


def title(result: Result) -> str:
    return f"{phrase(result, result.roles.treatment)} on {phrase(result, result.roles.outcome)}"


def described(methods: Iterable[str]) -> str:
    """The methods, of which those with one source cite it once."""
    by_source: dict[str, list[str]] = {}
    for name in methods:
        what, bracket, source = METHODS[name].description.partition(" (")
        by_source.setdefault(bracket + source, []).append(what)
    *most, last = (listed(names) + source for source, names in by_source.items())
    return f"{'; '.join(most)}; and {last}" if most else last


def units(result: Result) -> str:
    words, outcome = result.words, result.roles.outcome
    if words.scale == 1:
        return f"Effects are in {words.unit}." if words.unit else ""
    coding = result.study.codings.get(outcome)
    level = words.names.level(outcome, coding.one if coding else "1")
    share = "" if level.casefold() in PLAIN_YES else f" of the share coded “{level}”"
    return f"Effects are in percentage points{share}."


def controls(result: Result) -> str:
    """What follows "regressions", such as "with stratum fixed effects and controls for age and sex"."""
    fitted = result.regressions
    # A covariate that is constant in one group is still controlled for there, so all groups share a sentence.
    covariates = result.roles.covariates if result.grouping else [each.name for each in result.study.covariates]
    named = [phrase(result, name) for name in covariates]
    named += ["the assignment probability"] if fitted.controls_for_propensity else []
    parts = ["stratum fixed effects"] if fitted.n_strata > 1 else []
    parts += [f"controls for {listed(named)}"] if named else []
    return f"with {listed(parts or ['no controls'])}"


def weighting(result: Result) -> str:
    roles = result.roles
    if not roles.weights:
        return ""
    if roles.weights_are_counts:
        return f"Each row of the data stands for as many people as {phrase(result, roles.weights)} gives."
    return f"Observations are weighted by {phrase(result, roles.weights)}."


def main_notes(result: Result) -> list[str]:
    """Sentence by sentence, so that a table of several results can say once what they share."""
    study, roles = result.study, result.roles
    errors = f"clustered by {phrase(result, roles.cluster)}" if roles.cluster else "robust to heteroskedasticity"
    is_adjusted = study.attrition is not None and study.attrition.is_adjusted
    table = result.table()
    is_tsls_weak = math.isfinite(table.loc["first_stage", "std_error"]) and not table.loc["tsls", "supported"]
    sentences = [
        units(result),
        "The control mean is a percentage, and the first stage a share."
        if study.is_yes_or_no
        else "The first stage is a share.",
        f"The first stage, ITT, OLS and 2SLS are linear regressions {controls(result)}.",
        *_blank_regressions(result),
        f"Standard errors are {errors}.",
        *corrected_errors(result),
        weighting(result),
        f"The LATE is {METHODS['wald'].description}{late_adjustment(result)}.",
        ""
        if result.effects.has_strong_instrument
        else "The instrument is weak, so the LATE is given as the set of Anderson and Rubin (1949).",
        "2SLS (†) is unreliable, because its first stage is weak." if is_tsls_weak else "",
        *_ate_notes(result),
        _supposition_note(result),
        f"The {'LATE adjusts' if result.verdict.kind == 'bounds' else 'LATE and ATE adjust'} for missing values, which "
        "are taken to be missing at random; the regressions use the recorded rows."
        if is_adjusted
        else "",
        borrowed_values(result) if result.verdict.kind == "bounds" else "",
        _risk_ratio_note(result),
        f"The estimates leave out {with_labels(result, listed(study.left_out))}." if study.left_out else "",
        "The data are simulated." if study.is_simulated else "",
        caveats(result),
    ]
    return list(filter(None, sentences))


def corrected_errors(result: Result) -> list[str]:
    """Sentences on the regressions whose standard errors are not Stata's. There are usually none."""
    fitted = result.regressions
    if not fitted.corrected:
        return []
    sentences = [
        f"Stata's formula does not suit this design for the {listed(map(_REGRESSIONS.__getitem__, fitted.corrected))}, "
        "so there they have a correction for leverage and Satterthwaite's degrees of freedom (Bell and McCaffrey 2002)."
    ]
    if fitted.n_whole_strata and fitted.corrected != ["control_mean"]:
        clustering = "Each stratum with a single unit in an arm counts as one cluster"
        if fitted.n_whole_strata == fitted.n_strata:
            clustering = "They are clustered by stratum, since each stratum has a single unit in an arm"
        sentences.append(f"{clustering} (de Chaisemartin and Ramirez-Cuellar 2024).")
    if lacking := [key for key in fitted.corrected if math.isnan(fitted.coefficients[key].found.std_error)]:
        rows = listed(map(_REGRESSIONS.__getitem__, lacking))
        sentences.append(f"There is none for the {rows}, which a single cluster determines.")
    return sentences


def statas_errors(result: Result, printed: Callable[[str, float], str]) -> str:
    """So that a reader can reconcile the table with Stata. `printed` rounds a figure of the row with that key."""
    fitted = result.regressions
    errors = [
        f"{_REGRESSIONS[key]} {printed(key, each.stata_std_error)}"
        for key, each in fitted.coefficients.items()
        if each.stata_std_error is not None
    ]
    return f"Stata's standard errors: {', '.join(errors)}." if errors else ""


def _blank_regressions(result: Result) -> list[str]:
    fitted = result.regressions
    sentences = []
    if fitted.absorbing:
        given = phrases(result, fitted.absorbing)
        sentences.append(
            f"The first stage, ITT and 2SLS are blank, because given {given} the instrument does not vary."
        )
    if fitted.absorbing_treatment:
        given = phrases(result, fitted.absorbing_treatment)
        sentences.append(f"OLS and 2SLS are blank, because given {given} the treatment does not vary.")
    return sentences


def excluded(result: Result) -> str:
    """A sentence on those who were allocated, but are in no comparison of the arms."""
    if left_out := result.study.left_out:
        return f"The excluded include {with_labels(result, listed(left_out))}."
    one_arm = ", or are in a stratum with only one arm" if result.roles.strata else ""
    return f"The excluded have no usable value for a variable of the design{one_arm}."


def late_adjustment(result: Result) -> str:
    adjusted = ["the same covariates"] if result.study.covariates else []
    adjusted += ["the proxies"] if result.study.has_proxies and result.settings.wald_adjusts_for_proxies else []
    return f", adjusted for {listed(adjusted)}" if adjusted else ""


def bounds_note(result: Result) -> str:
    """The bounds, as a noun phrase."""
    within = ", for outcomes within the range observed" if result.bounds.is_observed_range else ""
    lost = ", in which a missing value may be anything" if result.study.attrition else ""
    return f"worst-case bounds (Manski 1990){within}{lost}, with the interval of Imbens and Manski (2004)"


def borrowed_values(result: Result) -> str:
    """A sentence on people who lack a fact of the design, and are counted all the same. Usually there are none."""
    attrition = result.study.attrition
    if attrition is None or not attrition.borrowed:
        return ""
    people = np.logical_or.reduce(list(attrition.borrowed.values())).sum()
    columns = " or ".join(phrase(result, column) for column in attrition.borrowed)
    return (
        f"For the {people:,} people with no value of {columns}, the test of attrition and the bounds use that of "
        "someone drawn at random from the same arm."
    )


def robust_set(result: Result) -> str:
    orders = ", in either order of the proxies" if must_hold_in_either_order(result.roles) else ""
    return f"the weak-proxy-robust confidence set for a linear bridge{orders}"


def caveats(result: Result) -> str:
    gists = [with_labels(result, gist) for gist in worded_warnings.caveats(result)]
    return f"{'Caveats' if gists[1:] else 'Caveat'}: {'; '.join(gists)}." if gists else ""


def why_tsls_differs(result: Result) -> str:
    """One sentence on the largest cause, where the LATE and 2SLS lie over a third of a standard error apart."""
    tsls, study = result.regressions.coefficients["tsls"].found, result.study
    if (
        not result.effects.has_strong_instrument
        or not abs(result.late.estimate - tsls.estimate) > _MUCH * tsls.std_error
    ):
        return ""
    if study.attrition and study.attrition.is_adjusted:
        rest = "the LATE adjusts for missing values, while 2SLS uses only the recorded rows"
    elif study.covariates:
        rest = "the LATE fits the covariates flexibly and in each arm, while 2SLS enters them linearly"
    else:
        rest = "the LATE's regressions are cross-fitted in each arm, while 2SLS fits one line to all the rows"
    groups = "people whose assignment probability" if study.strata is None else "strata whose share of people assigned"
    causes = {
        "weighting": f"2SLS gives more weight to {groups} is near a half, while the LATE weights all compliers alike",
        "proxies": "the LATE also adjusts for the proxies, which differ somewhat between the arms",
        "rest": rest,
    }
    direction, steps = result.late.estimate - tsls.estimate, result.steps_from_tsls_to_late
    cause = causes[max(steps, key=lambda step: steps[step] * direction)]
    return (
        f"The LATE and 2SLS (the ITT over the first stage) are both for compliers, and differ mainly because {cause}."
    )


def merged(sentences: Mapping[str, list[str]]) -> list[str]:
    """Paragraphs for several columns: what all share, and then what only some have, after their headings."""
    owners: dict[str, list[str]] = {}
    for heading, own in sentences.items():
        for sentence in filter(None, own):
            owners.setdefault(sentence, []).append(heading)
    paragraphs: dict[tuple[str, ...], list[str]] = {tuple(sentences): []}
    for sentence, headings in owners.items():
        paragraphs.setdefault(tuple(headings), []).append(sentence)
    return [
        joined("" if len(headings) == len(sentences) else f"{listed(headings)}:", *texts)
        for headings, texts in paragraphs.items()
    ]


def _risk_ratio_note(result: Result) -> str:
    if not result.study.is_yes_or_no:
        return ""
    return why_no_risk_ratio(result.effects) or "The risk ratio has Fieller's interval."


def _supposition_note(result: Result) -> str:
    if result.supposition is None:
        return ""
    return f"The analyst's supposition, which is not a finding, is that {supposition.clause(result)}."


def _ate_notes(result: Result) -> list[str]:
    roles, verdict = result.roles, result.verdict
    if verdict.kind == "bounds" and ate_estimate(result.effects):
        return ["Everyone complied, so the ITT, OLS and 2SLS coincide, and the LATE is the ATE."]
    if verdict.kind == "bounds":
        why = {
            "conflict": "The proximal estimate conflicts with the bounds, and is not reported.",
            "weak_proxies": "The proxies are too weak to narrow them.",
            "bounds_narrower": "The proxies do not narrow them.",
        }
        return [f"The ATE is given as {bounds_note(result)}.", why.get(verdict.reason, "")]
    sides = (
        f"with {phrases(result, roles.treatment_proxies)} on the treatment side and "
        f"{phrases(result, roles.outcome_proxies)} on the outcome side"
    )
    assumes = (
        "It assumes that the covariates and the latent trait behind the proxies capture all that links compliance to "
        "the effect."
    )
    if verdict.kind == "set":
        return [f"The proxies are weak, so the ATE is given as {robust_set(result)}, {sides}.", assumes]
    interval = f"Its interval is widened to include {robust_set(result)}."
    return [f"The ATE is {METHODS['piv'].description}, {sides}.", assumes, interval]
