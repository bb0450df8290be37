"""A result in plain words. A sentence that does not apply is empty."""

import math
from itertools import combinations

from proxiv_core.estimators.methods import METHODS
from proxiv_core.fitting.scores import Estimate
from proxiv_core.formatting import plain_p
from proxiv_core.reporting.tables import claims
from proxiv_core.reporting.text.findings import caveats
from proxiv_core.result import Result
from proxiv_core.study.vocabulary import Vocabulary

CITATION = (
    "Zixuan Yao and Guosheng Yin (2026). Bridging Local and Population Causal Effects: "
    "A Proximal Instrumental Variable Approach."
)
OUR_EXTENSIONS = (
    "The default estimator and the diagnostics are ProxIV's own extensions of that paper. "
    "They rest on simulation, not on a published proof."
)
ANSWERED_BY = {"estimate": "proximal IV", "set": "weak-proxy-robust set", "bounds": "bounds"}
UNSUPPORTED = "Not supported: this rests on the proxies, and in these data they cannot carry an estimate of the ATE."
WEAK_INSTRUMENT = "Not supported: the instrument is too weak for these estimates and their intervals."
# Below each p-value, how strong the evidence is.
_EVIDENCE = ((0.001, "very strong"), (0.01, "strong"), (0.04, "moderate"), (0.15, "weak"), (math.inf, "little or no"))


def with_interval(found: Estimate, words: Vocabulary) -> str:
    amount = words.amount(found.estimate, found.std_error)
    if math.isnan(found.ci_low):
        return amount
    return f"{amount} (95% interval {words.span(found.ci_low, found.ci_high, found.std_error)})"


def title(result: Result) -> str:
    return f"The effect of {result.words.treatment} on {result.words.outcome}"


def rows_used(result: Result) -> str:
    return f"Rows used: {result.n_used:,}{' (simulated)' if result.study.is_simulated else ''}."


def doubted(result: Result) -> str:
    """For a figure, which may travel without the warnings."""
    gists = result.words.names.relabel("; ".join(caveats(result)))
    return f"In doubt: {gists}" if gists else ""


def gap(result: Result) -> str:
    if (found := result.gap) is None:
        return ""
    if result.study.noncompliance == "none":
        return "Everyone complied, so the ATE and the LATE are the same."
    if not result.answer.proxies_supported:
        return "The difference between the ATE and the LATE is withheld, because it rests on the proxies."
    strength = evidence(found.p_value)
    caveat = " Nor does it show that they are equal." if strength == _EVIDENCE[-1][1] else ""
    difference = f"The ATE minus the LATE is {with_interval(found, result.words)}."
    if result.answer.too_narrow:
        return (
            f"{difference} That interval is not widened, so the evidence that they differ is less than its "
            f"{plain_p(found.p_value)} suggests."
        )
    return f"{difference} That is {strength} evidence that they differ ({plain_p(found.p_value)}).{caveat}"


def evidence(p_value: float) -> str:
    return next((word for limit, word in _EVIDENCE if p_value < limit), _EVIDENCE[-1][1])


def noncompliers(result: Result) -> str:
    if not result.study.has_proxies:
        return ""
    if not result.answer.proxies_supported:
        return "The noncompliers' average effect is withheld, because it rests on the proxies."
    found, share = result.diagnostics.noncomplier_effect, result.diagnostics.complier_share.estimate
    if found is None:
        return "There are too few noncompliers to estimate an effect for them."
    caveat = ", and is less sure than that" if result.answer.too_narrow else ""
    return (
        f"Among the {1 - share:.0%} who are not compliers, the average effect is {with_interval(found, result.words)}. "
        f"It is wholly extrapolated through the proxies{caveat}."
    )


def break_even(result: Result) -> str:
    if (found := result.break_even) is None:
        return ""
    share, bounds = result.diagnostics.complier_share.estimate, result.bounds
    impossible = abs(found.estimate) > bounds.outcome_high - bounds.outcome_low
    return (
        f"For the ATE to be zero, the average effect among the {1 - share:.0%} who are not compliers would have to be "
        f"{with_interval(found, result.words)}{', more than the range of the outcome' if impossible else ''}. "
        "That is the break-even effect for noncompliers."
    )


def conflict(result: Result) -> str:
    """Names two estimators of the ATE whose intervals fail to meet, and for choice the answer's own."""
    table = result.estimates.dropna().sort_values("estimate")
    names = [name for name in table.index if METHODS[name].estimand == "ATE" and claims.is_supported(result, name)]
    distance = {pair: table["ci_low"][pair[1]] - table["ci_high"][pair[0]] for pair in combinations(names, 2)}
    apart = [pair for pair in distance if distance[pair] > 0]
    if not apart:
        return ""
    pair = max(apart, key=lambda pair: ("piv" in pair, distance[pair]))
    precision = table["std_error"].median()
    low, high = (f"{METHODS[name].label} ({result.words.amount(table['estimate'][name], precision)})" for name in pair)
    if METHODS[pair[0]].assumes == METHODS[pair[1]].assumes:
        meaning = "they assume the same, so at least one is fitted badly here"
    else:
        meaning = "at least one rests on an assumption or a fit that fails here"
    return (
        f"{low} and {high} conflict beyond their intervals: {meaning}, but that does not say which, nor that the "
        "truth lies between them."
    )


def robust_set(result: Result) -> str:
    if (found := result.diagnostics.robust_set) is None or result.verdict.reason == "conflict":
        return ""
    precision = result.late.std_error if result.effects.has_strong_instrument else None
    return (
        f"The proxies' F is {result.diagnostics.proxy_f:,.1f}. The weak-proxy-robust 95% confidence set, which assumes "
        f"a linear bridge, is: {found.in_words(result.words, precision)}."
    )


def suggestion(result: Result) -> str:
    if not (candidates := result.roles.suggested_from) or not result.study.has_proxies:
        return ""
    return (
        f"The proxies came from a search, which never read the outcome, of {len(candidates)} candidates: "
        f"{', '.join(candidates)}."
    )


def runs_tried(count: int | None) -> str:
    if not count:
        return ""
    if count == 1:
        return "This is the only analysis that was recorded as run on this file."
    return f"This is one of {count:,} analyses that were run on this file. Its intervals do not allow for that choice."
