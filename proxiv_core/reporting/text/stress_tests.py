"""What would have to be true for the answer to be wrong, in words, tables and plain data."""

import math
from typing import Any, NamedTuple

import pandas as pd

from proxiv_core.fitting.scores import Estimate
from proxiv_core.formatting import joined, listed, plain
from proxiv_core.inference.placebos import Placebo, worst_of
from proxiv_core.inference.robust_set import LARGEST_SHARE
from proxiv_core.inference.sensitivity import Amount, Estimand, Threat
from proxiv_core.reporting.text.worded_warnings import gist_of
from proxiv_core.result import Result

QUESTION = "What would have to be true for this to be wrong?"
THREATS: dict[Amount, str] = {
    "missed_selection": "Selection that the proxies miss",
    "direct_effect": "A direct effect of the instrument",
    "shared_noise": "Noise that the proxies share",
}
# The warnings that are a sign of each threat. "proxies_share_noise" is not one, since a missed trait gives it too.
_SIGNS: dict[Amount, tuple[str, ...]] = {
    "missed_selection": ("placebo_missed",),
    "direct_effect": ("effect_without_uptake", "instrument_inequality"),
    "shared_noise": ("proxies_follow_strata",),
}
_AXES: dict[Amount, str] = {
    "missed_selection": "How much more compliers gain than similar noncompliers",
    "direct_effect": "Direct effect of the instrument",
    "shared_noise": "Share of the proxies' covariance that is shared noise",
}
BENCHMARKS = {"found": "Selection found", "placebo": "Worst placebo", "intention_to_treat": "AIPW intention to treat"}
# The main table's intention to treat is from a regression, and may differ.
_ITT = "the AIPW intention to treat"
PLACEBO_MEANING = (
    "A placebo is a column from before assignment, whose mean among everyone is known. The correction that carries the "
    "effect from compliers to everyone can be tried on it: does it recover that mean from the compliers alone?"
)
_SOURCES = {
    "placebo": "Named placebo",
    "baseline": "Baseline",
    "outcome": "Known from one arm",
    "covariate": "Covariate left out",
}


class Section(NamedTuple):
    """`key` names its picture in `stress_figures`, if it has one."""

    key: str
    title: str
    text: str


def sections(result: Result) -> list[Section]:
    """A section for each threat that bears on this result, and one for the placebos."""
    found = [
        Section("missed_selection", THREATS["missed_selection"], _missed_selection(result)),
        Section("placebos", "Placebos", placebos(result)),
        Section("direct_effect", THREATS["direct_effect"], _direct_effect(result)),
        Section("shared_noise", THREATS["shared_noise"], _shared_noise(result)),
    ]
    relabel = result.words.names.relabel
    return [section._replace(text=relabel(section.text)) for section in found if section.text]


def threat_of(result: Result, amount: Amount, estimand: Estimand | None = None) -> Threat | None:
    """By default the one to the ATE, or else the one to the LATE."""
    matching = (each for each in result.diagnostics.threats if each.amount == amount)
    return next((each for each in matching if estimand in (None, each.estimand)), None)


def nearest(result: Result) -> Threat | None:
    """One of which the data show a sign; or else missed selection, if as much as the data have shown would change the
    conclusion; or else the one whose breakdown value is the smallest multiple of its benchmark.
    """

    def distance(threat: Threat) -> tuple[bool, bool, float]:
        is_within_reach = threat.amount == "missed_selection" and threat.multiple <= 1
        return not signs(result, threat.amount), not is_within_reach, threat.multiple

    return min(filter(None, (threat_of(result, amount) for amount in THREATS)), key=distance, default=None)


def nearest_threat(result: Result) -> str:
    """One line. It is empty where no estimate is claimed, even of the LATE."""
    if (threat := nearest(result)) is None:
        return ""
    sign = ", of which the data show a sign" if signs(result, threat.amount) else ""
    lead = f"The nearest threat is {THREATS[threat.amount].lower()}{sign}."
    if threat.breakdown is None:
        return joined(lead, _change(result, threat) + ".")
    key, size = max(threat.yardsticks.items(), key=lambda item: abs(item[1]))
    comparison = {
        "found": f", against {_size(result, abs(size))} that the covariates and proxies found",
        "placebo": f", against {_size(result, abs(size))} that a placebo suggests",
    }
    if key == "intention_to_treat" and threat.multiple < 1:
        comparison[key] = f", which is {threat.multiple:.0%} of {_ITT} ({_size(result, size)})"
    return f"{lead} {_change(result, threat)}{comparison.get(key, '')}."


def _missed_selection(result: Result) -> str:
    if (threat := threat_of(result, "missed_selection")) is None:
        if result.verdict.kind != "set":
            return ""
        return (
            "The range for the ATE assumes that the proxies and covariates capture all that links compliance to "
            "benefit, and that the proxies share no noise. The bounds assume neither, so report them if you doubt it."
        )
    change = _change(result, threat) + ("." if threat.breakdown is None else ". That is the breakdown value.")
    comparison = (
        "For comparison, the covariates and proxies did find that compliers gain "
        f"{_more_or_less(result, threat.yardsticks['found'])} than noncompliers."
    )
    if worst := _benchmark_placebo(result):
        comparison += (
            f" A placebo, {label_of(worst)}, suggests that they could miss "
            f"{_size(result, abs(worst.missed_selection))}, if effects varied as much as the outcome does."
        )
    return joined(
        "The average treatment effect (ATE) assumes that compliers gain as much as noncompliers who have the same "
        "covariates and latent trait.",
        change,
        comparison,
    )


def placebos(result: Result) -> str:
    """A paragraph. It is empty where there are none, and none were asked for."""
    if not (found := result.diagnostics.all_placebos):
        return placebo_headline(result) if result.roles.placebos else ""
    example = ""
    if worst := _benchmark_placebo(result) or worst_of(found):
        example = (
            f"In {label_of(worst)}, compliers lie {plain(worst.before.estimate, worst.after.std_error)} standard "
            f"deviations from everyone before the correction, and {_in_figures(worst.after)} after it."
        )
    lead = "A placebo is a column whose mean among everyone is known, so compliers can be set against it."
    some = [label_of(each) for each in found if stands_out(result, each)]
    which = f"{'They are' if some[1:] else 'It is'} {listed(some)}." if some else ""
    return joined(lead, placebo_headline(result), which, example, placebo_caveats(result))


def placebo_headline(result: Result) -> str:
    if not (found := result.diagnostics.all_placebos):
        if not result.effects.has_strong_instrument:
            return "No placebo can be tried, because the instrument is weak."
        if not result.effects.has_noncompliers:
            return "No placebo can be tried, because nearly everyone complies."
        return "No placebo can be tried, because no covariate or named placebo varies."
    some = [each for each in found if stands_out(result, each)]
    count = f"{len(some) or 'none'} of {len(found)} placebo{'s' if found[1:] else ''}"
    if result.verdict.estimate:
        return f"The correction clearly misses the known mean of {count}."
    given = "Given the covariates, compliers" if result.study.covariates else "Compliers"
    return f"{given} clearly differ from everyone in {count}."


def placebo_caveats(result: Result) -> str:
    """What the count does and does not show."""
    found = result.diagnostics.all_placebos
    some = [each for each in found if stands_out(result, each)]
    if not result.verdict.estimate:
        if some:
            return "That breaks no assumption, but the LATE may be a poor guide to the ATE."
        return "They may still gain more or less than others."
    by_chance = "An interval that only just leaves out zero is not counted, since among several some will by chance."
    left_out = "A covariate is already in the model, so its miss shows only what one like it would do if unrecorded."
    return joined(
        by_chance if any(each.after.p_value < 0.05 and not each.missed for each in found) else "",
        left_out if any(each.source == "covariate" for each in some) else "",
        "A placebo is a benchmark, not a test: the effect need not vary as it does, and passing proves nothing.",
    )


def corrected(result: Result, placebo: Placebo) -> Estimate:
    """How far compliers lie from everyone, after as much correction as the answer supports."""
    return placebo.after if result.verdict.estimate else placebo.by_covariates


def stands_out(result: Result, placebo: Placebo) -> bool:
    """Whether it is missed; or, where there is no estimate to miss it, whether compliers clearly differ in it."""
    return placebo.missed if result.verdict.estimate else placebo.by_covariates.p_value < 0.05


def _benchmark_placebo(result: Result) -> Placebo | None:
    """A covariate is in the model, so what leaving it out does is no measure of what the model misses."""
    return worst_of([each for each in result.diagnostics.all_placebos if each.source != "covariate"])


def _direct_effect(result: Result) -> str:
    lead = (
        f"The exclusion restriction says that '{result.roles.instrument}' changes {result.words.outcome_phrase} only "
        "through the treatment."
    )
    shown = signs(result, "direct_effect")
    looked = any(check.code in _SIGNS["direct_effect"] for check in result.diagnostics.checks)
    evidence = "The data show no sign of a direct effect, but only a large one would show." if looked else ""
    if shown:
        evidence = f"The data show a sign of a direct effect: {'; '.join(shown)}."
    if (threat := threat_of(result, "direct_effect")) is None:
        return joined(lead, "The instrument is weak, so even a slight direct effect would move the LATE far.", evidence)
    change = f"{_change(result, threat)}."
    late = threat_of(result, "direct_effect", "LATE")
    if threat.estimand == "LATE":
        change += " The bounds on the ATE would fall by as much as assignment itself adds."
    elif late and late.breakdown is not None:
        change += f" The LATE's would {_verb(result, late)} at {_size(result, late.breakdown)}."
    itt = _size(result, threat.yardsticks["intention_to_treat"])
    return joined(lead, change, f"For comparison, {_ITT} is {itt}.", evidence)


def _shared_noise(result: Result) -> str:
    if (threat := threat_of(result, "shared_noise")) is None:
        return ""
    correction = threat.yardsticks["correction"]
    size = f"They now add {_size(result, correction)} to what the covariates alone give"
    if threat.breakdown is not None:
        size += f"; that would become {_size(result, correction / (1 - threat.breakdown))}, and less certain"
    return (
        "The proxies must move together only through the latent trait. If they also share noise, as answers to one "
        f"questionnaire may, they correct too little. {_change(result, threat)}. {size}."
    )


def _change(result: Result, threat: Threat) -> str:
    """A sentence on the breakdown value, without its full stop."""
    subject, value = f"The {threat.estimand}'s 95% interval", threat.breakdown
    if value is None:
        stays = "include" if _verb(result, threat) == "exclude zero" else "exclude"
        if threat.amount == "shared_noise":
            return f"{subject} would still {stays} zero if {LARGEST_SHARE:.0%} of the proxies' covariance were noise"
        return f"{subject} would {stays} zero at any plausible amount of it"
    return f"{subject} would {_verb(result, threat)} if {condition(result, threat.amount, value)}"


def condition(result: Result, amount: Amount, value: float, precision: float | None = None) -> str:
    """A clause that says how the assumption fails, to follow "if". By default the amount has two digits."""
    if amount == "shared_noise":
        return f"{value:.0%} of the proxies' covariance were shared noise"
    size = result.words.amount(abs(value), precision or abs(value))
    if amount == "direct_effect":
        return f"assignment itself {'raised' if value >= 0 else 'lowered'} the outcome by {size}"
    return f"compliers gained {size} {'more' if value >= 0 else 'less'} than similar noncompliers"


def benchmarks(threat: Threat) -> dict[str, float]:
    """Those that can be marked on the threat's own axis, under the keys of `BENCHMARKS`."""
    sizes = {key: size for key, size in threat.yardsticks.items() if key in BENCHMARKS}
    if threat.amount != "missed_selection":
        return sizes
    # What was missed could lie on either side, so these are put on the side that threatens.
    return {key: math.copysign(size, threat.breakdown or 1) for key, size in sizes.items()}


def amount_axis(result: Result, amount: Amount) -> str:
    return _AXES[amount] if amount == "shared_noise" else in_unit(result, _AXES[amount])


def in_unit(result: Result, title: str) -> str:
    return f"{title} ({result.words.unit})" if result.words.unit else title


def untested(result: Result) -> str:
    """Why a result has no stress test of some assumption that others have."""
    if result.verdict.estimate:
        return ""
    if result.verdict.reason == "full_compliance":
        return "Everyone complied, so no proxies are needed, and only a direct effect is tested."
    if result.verdict.kind == "set":
        return (
            "The set for the ATE also assumes that the proxies miss no selection. Only the wider bounds can allow for "
            "that, or for a direct effect."
        )
    return joined(result.answer.reason, "The ATE's bounds rest on no proxies, so only a direct effect is tested.")


def _verb(result: Result, threat: Threat) -> str:
    now = result.diagnostics.what_if.at(estimand=threat.estimand)
    return "exclude zero" if now.ci_low <= 0 <= now.ci_high else "reach zero"


def signs(result: Result, amount: Amount) -> list[str]:
    """The gist of each warning that points to this threat."""
    relabel = result.words.names.relabel
    return [relabel(gist_of(warning)) for warning in result.warnings if warning.code in _SIGNS[amount]]


def _size(result: Result, value: float) -> str:
    """To two significant digits, which is all that a benchmark deserves."""
    return result.words.amount(value, abs(value))


def _more_or_less(result: Result, value: float) -> str:
    return f"{_size(result, abs(value))} {'more' if value >= 0 else 'less'}"


def _in_figures(found: Estimate) -> str:
    estimate, low, high = (plain(value, found.std_error) for value in (found.estimate, found.ci_low, found.ci_high))
    return f"{estimate} ({low} to {high})"


def label_of(placebo: Placebo) -> str:
    if placebo.source == "outcome":
        return f"the {placebo.level} outcome"
    return f"'{placebo.name}' = '{placebo.level}'" if placebo.level else f"'{placebo.name}'"


def row_label(result: Result, placebo: Placebo) -> tuple[str, str]:
    """For a table or a figure: the column, by its label where it has one, and where it comes from."""
    if placebo.source == "outcome":
        return f"{placebo.level.capitalize()} outcome", _SOURCES[placebo.source]
    names = result.words.names
    label = names.group(placebo.name, placebo.level) if placebo.level else names.column(placebo.name)
    return label, _SOURCES[placebo.source]


def placebo_table(result: Result) -> pd.DataFrame:
    """Compliers less everyone, in standard deviations and with 95% intervals, as text."""
    found = result.diagnostics.all_placebos
    labels = [row_label(result, each) for each in found]
    columns = {
        "Source": [source for _, source in labels],
        "Uncorrected": [_in_figures(each.before) for each in found],
        "With the covariates": [_in_figures(each.by_covariates) for each in found],
    }
    if result.verdict.estimate:
        columns["With the proxies too"] = [_in_figures(each.after) for each in found]
    index = pd.Index([label for label, _ in labels], name="Compliers less everyone, in SDs")
    return pd.DataFrame(columns, index=index)


def breakdown_table(result: Result) -> pd.DataFrame:
    """A row a threat, as text in a journal's words. Amounts are on the scale that people read."""
    names = {
        "missed_selection": "Unmeasured selection on gains",
        "direct_effect": "Direct effect of the instrument",
        "shared_noise": "Correlated errors in the proxies",
    }
    sources = {
        "found": "measured selection",
        "placebo": "largest placebo",
        "intention_to_treat": "AIPW intention to treat",
        "correction": "correction by the proxies",
    }
    rows = []
    for threat in result.diagnostics.threats:
        if threat.breakdown is None:
            value = "none"
        elif threat.amount == "shared_noise":
            value = f"{threat.breakdown:.0%} of their covariance"
        else:
            value = result.words.number(threat.breakdown, abs(threat.breakdown))
        sizes = (f"{result.words.number(size, abs(size))} ({sources[key]})" for key, size in threat.yardsticks.items())
        rows.append((names[threat.amount], threat.estimand, value, "; ".join(sizes)))
    return pd.DataFrame(rows, columns=["Violation", "Estimand", "Breakdown value", "Benchmark"]).set_index("Violation")


def methods_sentence(result: Result) -> str:
    """What was done, for a paper."""
    kinds = {
        "missed_selection": "unmeasured selection on gains, benchmarked against the measured selection (Altonji, "
        "Elder and Taber 2005)",
        "direct_effect": "a direct effect of the instrument (Conley, Hansen and Rossi 2012)",
        "shared_noise": "correlated errors in the proxies",
    }
    if not (tried := [kinds[amount] for amount in THREATS if threat_of(result, amount)]):
        return ""
    what = f"each of these violations: {'; '.join(tried[:-1])}; and {tried[-1]}" if tried[1:] else tried[0]
    estimand = "ATE" if result.verdict.estimate else "LATE"
    breakdown = f"We found the breakdown value, at which the {estimand}'s 95% interval gains or loses zero, for {what}."
    if not (result.verdict.estimate and (found := result.diagnostics.all_placebos)):
        return breakdown
    variables = "variables whose means are" if found[1:] else "variable whose mean is"
    covariates = sum(each.source == "covariate" for each in found)
    among = f", of which {covariates} came from leaving out a covariate" if covariates else ""
    return (
        f"{breakdown} As placebos, we applied the same correction to {len(found)} {variables} known{among}; allowing "
        f"for their number, it missed {sum(each.missed for each in found) or 'none'}."
    )


def as_dict(result: Result) -> dict[str, Any]:
    """Plain data, in the outcome's stored units. A figure that does not apply is NaN or None."""
    first = nearest(result)
    return {
        "nearest_threat": first and first.amount,
        "sentence": nearest_threat(result),
        "threats": [
            {
                "threat": each.amount,
                "estimand": each.estimand,
                "breakdown": each.breakdown,
                "yardsticks": each.yardsticks,
            }
            for each in result.diagnostics.threats
        ],
        "placebos": result.diagnostics.placebos().reset_index().to_dict(orient="records"),
    }
