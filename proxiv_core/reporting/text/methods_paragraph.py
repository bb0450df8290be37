"""A paper's methods paragraph, which describes what its tables show, with the works that it cites."""

from typing import NamedTuple

from proxiv_core.estimators.methods import METHODS
from proxiv_core.formatting import joined, listed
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
    paragraph: str
    references: list[str]


def write(result: Result, analysis: SavedAnalysis | None = None, runs_tried: int | None = None) -> Methods:
    parts = [
        joined(_sample(result, analysis), _missing_values(result), _design(result)),
        joined(_regressions(result), _late(result), _ate(result), _supposition(result), table_notes.caveats(result)),
        joined(
            _beside_the_answer(result),
            _fitting(result),
            chosen_by_hand(result.settings),
            f"We ran {runs_tried:,} analyses of this data file in all." if runs_tried and runs_tried > 1 else "",
            f"We used ProxIV {__version__}, with seed {result.settings.seed}.",
        ),
    ]
    paragraph = "\n\n".join(parts)
    return Methods(paragraph, cited_in(paragraph))


def _sample(result: Result, analysis: SavedAnalysis | None) -> str:
    roles, study, flow = result.roles, result.study, result.flow()
    steps = [step.describe().rstrip(".") for step in analysis.steps] if analysis else []
    allocated, excluded, treated = (flow.loc[stage] for stage in ("assigned", "excluded", "treated"))
    compliance = {"none": "everyone complied"}.get(study.noncompliance, f"noncompliance was {study.noncompliance}")
    if study.attrition and not study.attrition.has_treatment.all():
        compliance += f" among all but the {(~study.attrition.has_treatment).sum():,} whose treatment is unknown"
    return joined(
        f"We estimated the average effect of {table_notes.title(result)}, with assignment "
        f"({label(result, roles.instrument)}) as the instrument.",
        f"The data were first prepared as follows: {'; '.join(s[0].lower() + s[1:] for s in steps)}." if steps else "",
        f"Of {allocated['total']:,} {'simulated ' if study.is_simulated else ''}participants, "
        f"{allocated['assigned']:,} were assigned and {allocated['control']:,} were controls.",
        f"We excluded {excluded['total']:,}. {table_notes.excluded(result)}" if excluded["total"] else "",
        "Controls with no record of the treatment were counted as untreated." if roles.blank_controls_untreated else "",
        f"The treatment was received by {treated['assigned']:,} of the assigned and "
        f"{format(treated['control'], ',') if treated['control'] else 'none'} of the controls, so {compliance}.",
    )


def _missing_values(result: Result) -> str:
    study, flow = result.study, result.flow()
    lost, incomplete = flow.loc["lost"], flow.loc["incomplete", "total"]
    sentences = []
    if lost["total"]:
        sentences.append(
            f"The outcome was missing for {lost['assigned']:,} of the assigned and {lost['control']:,} controls."
        )
    if incomplete:
        sentences.append(f"The treatment or a proxy was missing for {incomplete:,} people with a recorded outcome.")
    if unmatched := flow.loc["unmatched", "total"]:
        sentences.append(f"Another {unmatched:,} were in a stratum that had lost its other arm.")
    if study.attrition and study.attrition.is_adjusted:
        ways = []
        if not study.attrition.has_outcome[study.attrition.kept].all():
            ways.append("a doubly robust combination of regression and inverse probability weighting for the outcome")
        if not study.attrition.kept.all():
            lacking = ["the treatment", "the proxies"]
            if not study.attrition.has_design.all():
                lacking.append("any blank in the design")
            ways.append(f"calibrated inverse probability weights for {listed(lacking)}")
        sentences.append(
            f"We analysed all {result.n_used:,}, taking values to be missing at random given what was recorded, and "
            f"using {listed(ways)}. The linear regressions use the {result.regressions.coefficients['itt'].n:,} with "
            "a recorded outcome and treatment."
        )
    elif result.n_used < flow.loc["assigned", "total"]:
        sentences.append(f"In all, {result.n_used:,} participants were analysed.")
    if lost["total"]:
        sentences.append("We compared attrition between the arms, and bounded the intention to treat as in Lee (2009).")
    sentences.append(table_notes.borrowed_values(result))
    if any(covariate.missing.any() for covariate in study.covariates):
        sentences.append("Missing covariates were marked by an indicator.")
    return joined(*sentences)


def _design(result: Result) -> str:
    roles, fitted = result.roles, result.regressions
    if fitted.n_strata > 1:
        units = "clusters" if roles.cluster and result.study.design.blocks else "people"
        strata = f"{fitted.n_strata:,} strata, formed by {phrases(result, roles.strata)}"
        chance = f"the share of {units} assigned within each of {strata}"
    elif roles.strata:
        chance = "taken to be the same for all"
    elif roles.propensity is None:
        chance = _estimated_chance(result)
    else:
        stated = roles.propensity
        chance = f"known ({phrase(result, stated)})" if isinstance(stated, str) else f"{stated:.3g}"
    return joined(
        f"The assignment probability was {chance}.",
        "Among those who remained, it was corrected by Bayes's rule for the share that each arm lost."
        if roles.propensity is not None and result.study.attrition and result.settings.missing == "drop"
        else "",
        "People with no cluster each counted as one." if result.study.clusters_formed_later else "",
        table_notes.weighting(result).replace(" are ", " were ", 1),
        f"All standard errors allow for {fitted.n_clusters:,} clusters ({phrase(result, roles.cluster)})."
        if roles.cluster
        else "",
        "Those of the LATE and ATE follow the design, with a small-sample correction and Satterthwaite's degrees of "
        "freedom."
        if roles.cluster
        else "",
        "We tested the balance of the arms at baseline, variable by variable and jointly (Hansen and Bowers 2008)."
        if len(result.balance())
        else "",
    )


def _estimated_chance(result: Result) -> str:
    """`piv` estimates it from the proxies too. So does the LATE, unless the settings say otherwise."""
    study = result.study
    without_proxies = "estimated from the covariates" if study.covariates else "taken to be the same for all"
    if not study.has_proxies:
        return without_proxies
    with_proxies = f"estimated from {'the covariates and ' if study.covariates else ''}the proxies"
    if result.settings.wald_adjusts_for_proxies:
        return with_proxies
    return f"{with_proxies} for the ATE, and {without_proxies} for the LATE"


def _regressions(result: Result) -> str:
    errors = "clustered" if result.roles.cluster else "robust"
    return joined(
        "The first stage, the intention to treat, and the ordinary and two-stage least-squares estimates come from "
        f"linear regressions {table_notes.controls(result)}, and have {errors} standard errors.",
        *table_notes.corrected_errors(result),
    )


def _late(result: Result) -> str:
    study = result.study
    is_strong = result.effects.has_strong_instrument
    has_risk_ratio = study.is_yes_or_no and not why_no_risk_ratio(result.effects)
    return joined(
        "The local average treatment effect (LATE; Imbens and Angrist 1994) was estimated by "
        f"{METHODS['wald'].description}{table_notes.late_adjustment(result)}.",
        "It rests on as-good-as-random assignment, the exclusion restriction and monotonicity.",
        ""
        if is_strong
        else f"The instrument was weak (instrument F = {result.diagnostics.instrument_f:.1f}), so we report the set of "
        "Anderson and Rubin (1949).",
        "We also give the compliers' risk ratio, with Fieller's interval." if has_risk_ratio else "",
    )


def _ate(result: Result) -> str:
    roles, verdict, study = result.roles, result.verdict, result.study
    if study.noncompliance == "none" and not study.attrition:
        return "Since everyone complied, this is also the average treatment effect (ATE)."
    bounds = f"we report {table_notes.bounds_note(result)}"
    if not study.has_proxies or study.noncompliance == "none" or verdict.reason == "weak_instrument":
        return f"For the average treatment effect (ATE), {bounds}."
    if verdict.kind == "estimate":
        reported = "We report ProxIV's augmented estimator, which combines the outcome and compliance bridges."
        reported += f" Its interval is widened to include {table_notes.robust_set(result)}."
    elif verdict.kind == "set":
        reported = f"The proxies could not support a point estimate, so we report {table_notes.robust_set(result)}."
    elif verdict.reason == "conflict":
        reported = f"The proxies led to an effect that the data rule out, so we reject it, and {bounds}."
    else:
        reported = f"The proxies supported no point estimate, and no set narrower than the bounds, so {bounds}."
    own = {"estimate": "That estimator and the", "set": "That set and the", "bounds": "The"}[verdict.kind]
    return joined(
        "For the average treatment effect (ATE) we used the proximal instrumental variable approach of Yao and Yin "
        f"(2026), with {phrases(result, roles.treatment_proxies)} on the treatment side and "
        f"{phrases(result, roles.outcome_proxies)} on the outcome side as proxies of a latent trait"
        f"{f', {roles.trait}' if roles.trait else ''} (proxy F = {result.diagnostics.proxy_f:,.1f}).",
        "It assumes that this trait and the covariates account for any link between compliance and the effect, and "
        "between the two sides' proxies, and that anyone might comply; the data cannot test this.",
        f"The proxies were chosen from {len(roles.suggested_from)} candidates without reading the outcome."
        if roles.suggested_from
        else "",
        reported,
        f"{own} proxy F {'is' if own == 'The' else 'are'} ProxIV's own, not part of that paper, and "
        f"{'rests' if own == 'The' else 'rest'} on simulation rather than on a published proof.",
        unconfirmed(result, by="We"),
    )


def _supposition(result: Result) -> str:
    if result.supposition is None:
        return ""
    interval = ""
    if result.supposition.is_range:
        interval = " Its interval spans the 95% intervals at both ends of that range."
    return (
        f"Apart from that, we report the ATE under our own supposition that {supposition.clause(result)}, which the "
        f"experiment cannot test.{interval}"
    )


def _beside_the_answer(result: Result) -> str:
    """What the further tables hold."""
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
    others = [name for name in result.estimates.index if name not in ("piv", "wald")]
    return joined(
        f"We also give {listed(further)}." if further else "",
        stress_tests.methods_sentence(result),
        f"For comparison we ran {table_notes.described(others)}." if others else "",
    )


def _fitting(result: Result) -> str:
    """The chosen learner fits only the estimators' regressions: the bounds' and the bridges have fits of their own."""
    settings, splits, learner = result.settings, result.n_splits, result.settings.learner
    named = _LEARNERS[learner] if isinstance(learner, str) else f"scikit-learn's {type(learner).__name__}"
    joining = f"{splits} random splits, aggregated by the {'median' if settings.repeats else 'mean'}"
    uses_bridges = result.study.has_proxies and result.study.noncompliance != "none"
    tuning = "bandwidths and penalties chosen by held-out risk" if settings.tuning == "held_out" else "fixed penalties"
    return joined(
        f"The regressions within the {'LATE and ATE estimators' if uses_bridges else 'LATE estimator'} were fitted by "
        f"{named}, and cross-fitted (Chernozhukov et al. 2018) in {settings.folds} folds over "
        f"{joining if splits > 1 else 'one random split'}.",
        "" if learner == "fast" else f"Those within the bounds were fitted by {_LEARNERS['fast']}.",
        f"The bridge functions were fitted by regularised kernel minimax learning, with {tuning}."
        if uses_bridges
        else "",
        _strata_in_the_bridges(result) if uses_bridges else "",
    )


def _strata_in_the_bridges(result: Result) -> str:
    linear = result.effects.linear
    strata_differ = linear.factors is not None or bool(linear.proxy_levels)
    if not (strata_differ and result.settings.compliance_bridge.linear_terms):
        return ""
    return (
        "They allow for the strata's differences in compliance and in the proxies, as the other units of each stratum "
        "show them."
    )
