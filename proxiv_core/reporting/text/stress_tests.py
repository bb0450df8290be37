"""The stress tests in words, as a table and as plain data: what would have to be true for the answer to be wrong.

`inference/sensitivity.py` computes them. A threat is one way in which an assumption may fail. Its breakdown value is
how far it must fail for the 95% interval to gain or lose zero, and its benchmarks are sizes from the data with which
to compare that value.
"""

import math
from typing import Any, NamedTuple

import pandas as pd

from proxiv_core.formatting import joined, listed_with_semicolons
from proxiv_core.inference.robust_set import LARGEST_SHARE
from proxiv_core.inference.sensitivity import Amount, Estimand, Threat
from proxiv_core.reporting.text import placebos
from proxiv_core.reporting.text.sentences import with_unit_in_brackets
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
# The threats and their benchmarks in a journal's words.
_VIOLATIONS: dict[Amount, str] = {
    "missed_selection": "Unmeasured selection on gains",
    "direct_effect": "Direct effect of the instrument",
    "shared_noise": "Correlated errors in the proxies",
}
_VIOLATIONS_WITH_SOURCES: dict[Amount, str] = {
    "missed_selection": "unmeasured selection on gains, benchmarked against the measured selection (Altonji, Elder and "
    "Taber 2005)",
    "direct_effect": "a direct effect of the instrument (Conley, Hansen and Rossi 2012)",
    "shared_noise": "correlated errors in the proxies",
}
_BENCHMARKS_IN_A_TABLE = {
    "found": "measured selection",
    "placebo": "largest placebo",
    "intention_to_treat": "AIPW intention to treat",
    "correction": "correction by the proxies",
}


class Section(NamedTuple):
    """A paragraph of the report with its title. `key` names its picture in `stress_figures.makers`, if it has one."""

    key: str
    title: str
    text: str


def sections(result: Result) -> list[Section]:
    """A section for each threat that bears on this result, and one for the placebos."""
    candidates = [
        Section("missed_selection", THREATS["missed_selection"], _missed_selection(result)),
        Section("placebos", "Placebos", placebos.paragraph(result)),
        Section("direct_effect", THREATS["direct_effect"], _direct_effect(result)),
        Section("shared_noise", THREATS["shared_noise"], _shared_noise(result)),
    ]
    relabel = result.words.names.relabel
    return [section._replace(text=relabel(section.text)) for section in candidates if section.text]


def threat_of(result: Result, amount: Amount, estimand: Estimand | None = None) -> Threat | None:
    """The threat of this kind to the given estimand. By default it is the one to the ATE, or else to the LATE."""
    for threat in result.diagnostics.threats:
        if threat.amount == amount and estimand in (None, threat.estimand):
            return threat
    return None


def threats(result: Result) -> list[Threat]:
    """One threat of each kind that bears on this result."""
    by_kind = [threat_of(result, amount) for amount in THREATS]
    return [threat for threat in by_kind if threat]


def signs(result: Result, amount: Amount) -> list[str]:
    """The gist of each warning that points to this threat."""
    relabel = result.words.names.relabel
    return [relabel(gist_of(warning)) for warning in result.warnings if warning.code in _SIGNS[amount]]


def benchmarks(threat: Threat) -> dict[str, float]:
    """The benchmarks that can be marked on the threat's own axis, under the keys of `BENCHMARKS`."""
    sizes = {key: size for key, size in threat.benchmarks.items() if key in BENCHMARKS}
    if threat.amount != "missed_selection":
        return sizes
    # What was missed could lie on either side, so these are put on the side of the breakdown value.
    return {key: math.copysign(size, threat.breakdown or 1) for key, size in sizes.items()}


def nearest(result: Result) -> Threat | None:
    """The threat that is most likely to change the conclusion.

    One of which the data show a sign comes first. Next comes missed selection, if as much again as the data have shown
    would be enough. Among the rest, it is the one whose breakdown value is the smallest multiple of its benchmark.
    """

    def rank(threat: Threat) -> tuple[bool, bool, float]:
        has_sign = bool(signs(result, threat.amount))
        is_within_reach = threat.amount == "missed_selection" and threat.multiple <= 1
        return not has_sign, not is_within_reach, threat.multiple

    return min(threats(result), key=rank, default=None)


def nearest_threat(result: Result) -> str:
    """The nearest threat and its breakdown value. It is empty where no estimate is claimed, even of the LATE."""
    threat = nearest(result)
    if threat is None:
        return ""
    sign = ", of which the data show a sign" if signs(result, threat.amount) else ""
    lead = f"The nearest threat is {THREATS[threat.amount].lower()}{sign}."
    return f"{lead} {_breakdown(result, threat)}{_against_largest_benchmark(result, threat)}."


def _against_largest_benchmark(result: Result, threat: Threat) -> str:
    """The words that follow the breakdown value, up to a full stop. There are none where no comparison would help."""
    if threat.breakdown is None:
        return ""
    key, size = max(threat.benchmarks.items(), key=lambda benchmark: abs(benchmark[1]))
    if key == "found":
        return f". For comparison, the covariates and proxies found a difference of {_roughly(result, abs(size))}"
    if key == "placebo":
        return f". For comparison, a placebo suggests a difference of {_roughly(result, abs(size))}"
    if key == "intention_to_treat" and threat.multiple < 1:
        return f", which is {threat.multiple:.0%} of {_ITT} ({_roughly(result, size)})"
    return ""


def _missed_selection(result: Result) -> str:
    threat = threat_of(result, "missed_selection")
    if threat is None:
        if result.verdict.kind != "set":
            return ""
        return (
            "The range for the ATE assumes that the proxies and covariates capture all that links compliance to "
            "benefit, and that the proxies share no noise. The bounds assume neither, so report them if you doubt it."
        )
    sentences = [
        "The average treatment effect (ATE) assumes that compliers gain as much as noncompliers who have the same "
        "covariates and latent trait.",
        f"{_breakdown(result, threat)}.",
    ]
    if threat.breakdown is not None:
        sentences.append("That is the breakdown value.")
    measured = threat.benchmarks["found"]
    direction = "more" if measured >= 0 else "less"
    sentences.append(
        f"For comparison, the covariates and proxies did find that compliers gain {_roughly(result, abs(measured))} "
        f"{direction} than noncompliers."
    )
    if worst := placebos.benchmark(result):
        sentences.append(
            f"A placebo, {placebos.name_of(worst)}, suggests that they could miss "
            f"{_roughly(result, abs(worst.missed_selection))}, if effects varied as much as the outcome does."
        )
    return joined(*sentences)


def _direct_effect(result: Result) -> str:
    sentences = [
        f"The exclusion restriction says that '{result.roles.instrument}' changes {result.words.outcome_phrase} only "
        "through the treatment."
    ]
    threat = threat_of(result, "direct_effect")
    if threat is None:
        sentences.append("The instrument is weak, so even a slight direct effect would move the LATE far.")
    else:
        sentences.append(f"{_breakdown(result, threat)}.")
        to_late = threat_of(result, "direct_effect", "LATE")
        if threat.estimand == "LATE":
            sentences.append("The bounds on the ATE would fall by as much as assignment itself adds.")
        elif to_late and to_late.breakdown is not None:
            change = _change_of_conclusion(result, to_late)
            sentences.append(
                f"The LATE's interval would {change} at a direct effect of {_roughly(result, to_late.breakdown)}."
            )
        sentences.append(f"For comparison, {_ITT} is {_roughly(result, threat.benchmarks['intention_to_treat'])}.")

    if gists := signs(result, "direct_effect"):
        sentences.append(f"The data show a sign of a direct effect: {'; '.join(gists)}.")
    elif any(check.code in _SIGNS["direct_effect"] for check in result.diagnostics.checks):
        sentences.append("The data show no sign of a direct effect, but only a large one would show.")
    return joined(*sentences)


def _shared_noise(result: Result) -> str:
    threat = threat_of(result, "shared_noise")
    if threat is None:
        return ""
    correction = threat.benchmarks["correction"]
    sentences = [
        "The proxies must move together only through the latent trait. If they also share noise, as answers to one "
        "questionnaire may, they correct too little.",
        f"{_breakdown(result, threat)}.",
        f"The proxies now add {_roughly(result, correction)} to the ATE that the covariates alone give.",
    ]
    if threat.breakdown is not None:
        # With a share s of noise, the right correction is the present one over 1 − s.
        larger = _roughly(result, correction / (1 - threat.breakdown))
        sentences.append(f"With that much shared noise they should add {larger}, which would also be less certain.")
    return joined(*sentences)


def _breakdown(result: Result, threat: Threat) -> str:
    """A sentence on the breakdown value, without its full stop."""
    subject = f"The {threat.estimand}'s 95% interval"
    if threat.breakdown is not None:
        violation = condition(result, threat.amount, threat.breakdown)
        return f"{subject} would {_change_of_conclusion(result, threat)} if {violation}"
    conclusion = "include zero" if _includes_zero(result, threat.estimand) else "exclude zero"
    if threat.amount == "shared_noise":
        return f"{subject} would still {conclusion} if {LARGEST_SHARE:.0%} of the proxies' covariance were noise"
    return f"{subject} would {conclusion} at any plausible amount of it"


def _includes_zero(result: Result, estimand: Estimand) -> bool:
    as_reported = result.diagnostics.what_if.at(estimand=estimand)
    return as_reported.ci_low <= 0 <= as_reported.ci_high


def _change_of_conclusion(result: Result, threat: Threat) -> str:
    return "exclude zero" if _includes_zero(result, threat.estimand) else "reach zero"


def condition(result: Result, amount: Amount, value: float, precision: float | None = None) -> str:
    """A clause to follow "if", which says that the assumption fails by `value`. By default that has two digits."""
    if amount == "shared_noise":
        return f"{value:.0%} of the proxies' covariance were shared noise"
    size = result.words.amount(abs(value), precision or abs(value))
    if amount == "direct_effect":
        moved = "raised" if value >= 0 else "lowered"
        return f"assignment itself {moved} the outcome by {size}"
    direction = "more" if value >= 0 else "less"
    return f"compliers gained {size} {direction} than similar noncompliers"


def _roughly(result: Result, value: float) -> str:
    """An amount with its unit, to two significant digits, which is all that a benchmark deserves."""
    return result.words.amount(value, abs(value))


def amount_axis(result: Result, amount: Amount) -> str:
    """The title of the axis along which this assumption fails."""
    if amount == "shared_noise":
        return _AXES[amount]
    return with_unit_in_brackets(_AXES[amount], result.words.unit)


def untested(result: Result) -> str:
    """Why a result that is only a range has fewer stress tests than an estimate has."""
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


def breakdown_table(result: Result) -> pd.DataFrame:
    """A row for each threat, as text in a journal's words. Amounts are on the scale that people read."""
    words = result.words
    rows = []
    for threat in result.diagnostics.threats:
        if threat.breakdown is None:
            breakdown = "none"
        elif threat.amount == "shared_noise":
            breakdown = f"{threat.breakdown:.0%} of their covariance"
        else:
            breakdown = words.number(threat.breakdown, abs(threat.breakdown))
        sizes = [
            f"{words.number(size, abs(size))} ({_BENCHMARKS_IN_A_TABLE[key]})"
            for key, size in threat.benchmarks.items()
        ]
        rows.append((_VIOLATIONS[threat.amount], threat.estimand, breakdown, "; ".join(sizes)))
    table = pd.DataFrame(rows, columns=["Violation", "Estimand", "Breakdown value", "Benchmark"])
    return table.set_index("Violation")


def methods_sentence(result: Result) -> str:
    """The stress tests and placebos that were run, for a paper's methods."""
    violations = [_VIOLATIONS_WITH_SOURCES[threat.amount] for threat in threats(result)]
    if not violations:
        return ""
    tested = listed_with_semicolons(violations)
    if len(violations) > 1:
        tested = f"each of these violations: {tested}"
    estimand = "ATE" if result.verdict.estimate else "LATE"
    return joined(
        f"We found the breakdown value, at which the {estimand}'s 95% interval gains or loses zero, for {tested}.",
        placebos.methods_sentence(result),
    )


def as_dict(result: Result) -> dict[str, Any]:
    """The stress tests for JSON, in the outcome's stored units. A figure that does not apply is NaN or None."""
    nearest_one = nearest(result)
    return {
        "nearest_threat": nearest_one.amount if nearest_one else None,
        "sentence": nearest_threat(result),
        "threats": [
            {
                "threat": threat.amount,
                "estimand": threat.estimand,
                "breakdown": threat.breakdown,
                "yardsticks": threat.benchmarks,
            }
            for threat in result.diagnostics.threats
        ],
        "placebos": result.diagnostics.placebos().reset_index().to_dict(orient="records"),
    }
