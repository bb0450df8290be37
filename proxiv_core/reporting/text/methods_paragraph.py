"""The methods section of a paper, which describes what its tables show, with the works that it cites."""

from typing import NamedTuple

from proxiv_core.formatting import joined, listed, uncapitalised
from proxiv_core.inference.risk_ratio import why_no_risk_ratio
from proxiv_core.reporting.text import stress_tests, supposition, table_notes
from proxiv_core.reporting.text.answer import unconfirmed
from proxiv_core.reporting.text.provenance import chosen_by_hand
from proxiv_core.reporting.text.references import cited_in
from proxiv_core.reporting.text.table_notes import label, phrase, phrases
from proxiv_core.result import Result
from proxiv_core.saved import SavedAnalysis
from proxiv_core.version import __version__

_LEARNERS = {"fast": "kernel ridge regression", "neural": "neural networks", "boosting": "gradient boosting"}


class Methods(NamedTuple):
    """`paragraph` is the text, in which a blank line parts the data, the estimators and the fitting."""

    paragraph: str
    references: list[str]


def write(result: Result, analysis: SavedAnalysis | None = None, runs_tried: int | None = None) -> Methods:
    data = joined(_sample(result, analysis), _missing_values(result), _design(result))
    estimators = joined(
        _regressions(result), _late(result), _ate(result), _supposition(result), table_notes.caveats(result)
    )
    fitting = joined(
        _further_estimates(result),
        _cross_fitting(result),
        _bridges(result),
        chosen_by_hand(result.settings),
        _runs_tried(runs_tried),
        f"We used ProxIV {__version__}, with seed {result.settings.seed}.",
    )
    text = "\n\n".join([data, estimators, fitting])
    return Methods(text, cited_in(text))


def _sample(result: Result, analysis: SavedAnalysis | None) -> str:
    roles = result.roles
    flow = result.flow()
    sentences = [
        f"We estimated the average effect of {table_notes.treatment_on_outcome(result)}, with assignment "
        f"({label(result, roles.instrument)}) as the instrument."
    ]
    if analysis and analysis.steps:
        steps = [uncapitalised(step.describe().rstrip(".")) for step in analysis.steps]
        sentences.append(f"The data were first prepared as follows: {'; '.join(steps)}.")

    allocated = flow.loc["assigned"]
    participants = "simulated participants" if result.study.is_simulated else "participants"
    sentences.append(
        f"Of {allocated['total']:,} {participants}, {allocated['assigned']:,} were assigned and "
        f"{allocated['control']:,} were controls."
    )
    if n_excluded := flow.loc["excluded", "total"]:
        sentences.append(f"We excluded {n_excluded:,}. {table_notes.excluded(result)}")
    if roles.blank_controls_untreated:
        sentences.append("Controls with no record of the treatment were counted as untreated.")

    treated = flow.loc["treated"]
    treated_controls = f"{treated['control']:,}" if treated["control"] else "none"
    sentences.append(
        f"The treatment was received by {treated['assigned']:,} of the assigned and {treated_controls} of the "
        f"controls, so {_compliance(result)}."
    )
    return joined(*sentences)


def _compliance(result: Result) -> str:
    study = result.study
    clause = "everyone complied" if study.noncompliance == "none" else f"noncompliance was {study.noncompliance}"
    if study.attrition and not study.attrition.has_treatment.all():
        n_unknown = (~study.attrition.has_treatment).sum()
        clause += f" among all but the {n_unknown:,} whose treatment is unknown"
    return clause


def _missing_values(result: Result) -> str:
    study = result.study
    flow = result.flow()
    lost = flow.loc["lost"]
    sentences = []
    if lost["total"]:
        sentences.append(
            f"The outcome was missing for {lost['assigned']:,} of the assigned and {lost['control']:,} controls."
        )
    if n_incomplete := flow.loc["incomplete", "total"]:
        sentences.append(f"The treatment or a proxy was missing for {n_incomplete:,} people with a recorded outcome.")
    if n_unmatched := flow.loc["unmatched", "total"]:
        sentences.append(f"Another {n_unmatched:,} were in a stratum that had lost its other arm.")
    if table_notes.adjusts_for_missing(result):
        sentences.append(_adjustment(result))
    elif result.n_used < flow.loc["assigned", "total"]:
        sentences.append(f"In all, {result.n_used:,} participants were analysed.")
    if lost["total"]:
        sentences.append("We compared attrition between the arms, and bounded the intention to treat as in Lee (2009).")
    sentences.append(table_notes.borrowed_values(result))
    if any(covariate.missing.any() for covariate in study.covariates):
        sentences.append("Missing covariates were marked by an indicator.")
    return joined(*sentences)


def _adjustment(result: Result) -> str:
    """How missing values were adjusted for."""
    attrition = result.study.attrition
    assert attrition is not None
    sentences = [f"We analysed all {result.n_used:,}, taking values to be missing at random given what was recorded."]
    if not attrition.has_outcome[attrition.kept].all():
        sentences.append(
            "For the outcome, we used a doubly robust combination of regression and inverse probability weighting."
        )
    if not attrition.kept.all():
        incomplete = ["the treatment", "the proxies"]
        if not attrition.has_design.all():
            incomplete.append("any blank in the design")
        sentences.append(f"For {listed(incomplete)}, we used calibrated inverse probability weights.")
    n_recorded = result.regressions.coefficients["itt"].n
    sentences.append(f"The linear regressions use the {n_recorded:,} with a recorded outcome and treatment.")
    return joined(*sentences)


def _design(result: Result) -> str:
    roles = result.roles
    sentences = [f"The assignment probability was {_assignment_probability(result)}."]
    if roles.propensity is not None and result.study.attrition and result.settings.missing == "drop":
        sentences.append("Among those who remained, it was corrected by Bayes's rule for the share that each arm lost.")
    if result.study.clusters_formed_later:
        sentences.append("Each person with no cluster counted as a cluster of one.")
    sentences.append(table_notes.weighting(result).replace(" are ", " were ", 1))
    if roles.cluster:
        sentences.append(
            f"All standard errors allow for {result.regressions.n_clusters:,} clusters "
            f"({phrase(result, roles.cluster)}). Those of the LATE and ATE follow the design, with a small-sample "
            "correction and Satterthwaite's degrees of freedom."
        )
    if len(result.balance()):
        sentences.append(
            "We tested the balance of the arms at baseline, variable by variable and jointly (Hansen and Bowers 2008)."
        )
    return joined(*sentences)


def _assignment_probability(result: Result) -> str:
    """The words that complete "The assignment probability was …"."""
    roles = result.roles
    n_strata = result.regressions.n_strata
    if n_strata > 1:
        units = "clusters" if roles.cluster and result.study.design.blocks else "people"
        formed_by = phrases(result, roles.strata)
        return f"the share of {units} assigned within each of {n_strata:,} strata, formed by {formed_by}"
    if roles.strata:
        return "taken to be the same for all"
    if roles.propensity is None:
        return _estimated_probability(result)
    if isinstance(roles.propensity, str):
        return f"known ({phrase(result, roles.propensity)})"
    return f"{roles.propensity:.3g}"


def _estimated_probability(result: Result) -> str:
    """What it was estimated from. The ATE's uses the proxies, and so does the LATE's unless a setting says not to."""
    study = result.study
    if study.covariates:
        without_proxies = "estimated from the covariates"
        with_proxies = "estimated from the covariates and the proxies"
    else:
        without_proxies = "taken to be the same for all"
        with_proxies = "estimated from the proxies"
    if not study.has_proxies:
        return without_proxies
    if result.settings.wald_adjusts_for_proxies:
        return with_proxies
    return f"{with_proxies} for the ATE, and {without_proxies} for the LATE"


def _regressions(result: Result) -> str:
    kind_of_errors = "clustered" if result.roles.cluster else "robust"
    return joined(
        "The first stage, the intention to treat, and the ordinary and two-stage least-squares estimates come from "
        f"linear regressions {table_notes.controls(result)}, and have {kind_of_errors} standard errors.",
        *table_notes.corrected_errors(result),
    )


def _late(result: Result) -> str:
    sentences = [
        "The local average treatment effect (LATE; Imbens and Angrist 1994) was estimated by "
        f"{table_notes.late_estimator(result)}.",
        "It rests on as-good-as-random assignment, the exclusion restriction and monotonicity.",
    ]
    if not result.effects.has_strong_instrument:
        sentences.append(
            f"The instrument was weak (instrument F = {result.diagnostics.instrument_f:.1f}), so we report the set of "
            "Anderson and Rubin (1949)."
        )
    if result.study.is_yes_or_no and not why_no_risk_ratio(result.effects):
        sentences.append("We also give the compliers' risk ratio, with Fieller's interval.")
    return joined(*sentences)


def _ate(result: Result) -> str:
    roles = result.roles
    study = result.study
    if study.noncompliance == "none" and not study.attrition:
        return "Since everyone complied, this is also the average treatment effect (ATE)."
    if not _uses_bridges(result) or result.verdict.reason == "weak_instrument":
        return f"For the average treatment effect (ATE), we report {table_notes.bounds_note(result)}."

    trait = f"a latent trait, {roles.trait}" if roles.trait else "a latent trait"
    sentences = [
        "For the average treatment effect (ATE) we used the proximal instrumental variable approach of Yao and Yin "
        f"(2026), {table_notes.sides(result)} as proxies of {trait} (proxy F = {result.diagnostics.proxy_f:,.1f}).",
        "It assumes that this trait and the covariates account for any link between compliance and the effect, and "
        "for any link between the two sides' proxies. It also assumes that anyone might comply. The data cannot test "
        "these assumptions.",
    ]
    if roles.suggested_from:
        sentences.append(
            f"The proxies were chosen from {len(roles.suggested_from)} candidates without reading the outcome."
        )
    return joined(*sentences, _what_is_reported(result), _our_extensions(result), unconfirmed(result, by="We"))


def _what_is_reported(result: Result) -> str:
    """Which of the estimate, the robust set and the bounds is the answer of a study with proxies, and why."""
    robust_set = table_notes.robust_set(result)
    bounds = table_notes.bounds_note(result)
    if result.verdict.kind == "estimate":
        return (
            "We report ProxIV's augmented estimator, which combines the outcome and compliance bridges. "
            f"Its interval is widened to include {robust_set}."
        )
    if result.verdict.kind == "set":
        return f"The proxies could not support a point estimate, so we report {robust_set}."
    if result.verdict.reason == "conflict":
        return f"The proxies led to an effect that the data rule out, so we reject it, and we report {bounds}."
    return f"The proxies supported no point estimate, and no set narrower than the bounds, so we report {bounds}."


def _our_extensions(result: Result) -> str:
    if result.verdict.kind == "bounds":
        return (
            "The proxy F is ProxIV's own, not part of that paper, and rests on simulation rather than on a published "
            "proof."
        )
    reported = "estimator" if result.verdict.kind == "estimate" else "set"
    return (
        f"That {reported} and the proxy F are ProxIV's own, not part of that paper, and rest on simulation rather than "
        "on a published proof."
    )


def _supposition(result: Result) -> str:
    if result.supposition is None:
        return ""
    text = (
        f"Apart from that, we report the ATE under our own supposition that {supposition.clause(result)}, which the "
        "experiment cannot test."
    )
    if result.supposition.is_range:
        text += " Its interval spans the 95% intervals at both ends of that range."
    return text


def _further_estimates(result: Result) -> str:
    """What the tables after the main one hold."""
    further = []
    if result.study.noncompliance != "none":
        if result.verdict.kind != "bounds":
            further.append("worst-case bounds on the ATE (Manski 1990; Imbens and Manski 2004)")
        if result.effects.has_strong_instrument:
            further.append("the set of Anderson and Rubin (1949) for the LATE")
        if result.answer.proxies_supported:
            further += ["the difference between the ATE and the LATE", "the noncompliers' average effect"]
        if result.break_even:
            further.append("the break-even effect for noncompliers, at which the ATE would be zero")
    comparators = [name for name in result.estimates.index if name not in ("piv", "wald")]

    sentences = []
    if further:
        sentences.append(f"We also give {listed(further)}.")
    sentences.append(stress_tests.methods_sentence(result))
    if comparators:
        sentences.append(f"For comparison we ran {table_notes.described(comparators)}.")
    return joined(*sentences)


def _uses_bridges(result: Result) -> bool:
    return result.study.has_proxies and result.study.noncompliance != "none"


def _cross_fitting(result: Result) -> str:
    """How the nuisance functions were fitted. The chosen learner fits the estimators', but not those of the bounds."""
    settings = result.settings
    estimators = "LATE and ATE estimators" if _uses_bridges(result) else "LATE estimator"
    if isinstance(settings.learner, str):
        learner = _LEARNERS[settings.learner]
    else:
        learner = f"scikit-learn's {type(settings.learner).__name__}"
    if result.n_splits > 1:
        average = "median" if settings.repeats else "mean"
        splits = f"{result.n_splits} random splits, aggregated by the {average}"
    else:
        splits = "one random split"
    text = (
        f"The nuisance functions of the {estimators} were fitted by {learner}, and cross-fitted (Chernozhukov et al. "
        f"2018) in {settings.folds} folds over {splits}."
    )
    if settings.learner != "fast":
        text += f" Those of the bounds were fitted by {_LEARNERS['fast']}."
    return text


def _bridges(result: Result) -> str:
    if not _uses_bridges(result):
        return ""
    settings = result.settings
    tuning = "bandwidths and penalties chosen by held-out risk" if settings.tuning == "held_out" else "fixed penalties"
    text = f"The bridge functions were fitted by regularised kernel minimax learning, with {tuning}."
    if result.effects.linear.sees_strata and settings.compliance_bridge.linear_terms:
        text += (
            " They allow for differences between the strata in compliance and in the proxies. For each unit, these "
            "were estimated from the other units of its stratum."
        )
    return text


def _runs_tried(count: int | None) -> str:
    if count is None or count <= 1:
        return ""
    return f"We ran {count:,} analyses of this data file in all."
