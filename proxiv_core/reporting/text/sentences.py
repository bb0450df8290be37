"""A result in plain words. A sentence that does not apply is empty."""

import math

from proxiv_core.fitting.scores import Estimate
from proxiv_core.reporting.text.worded_warnings import caveats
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
