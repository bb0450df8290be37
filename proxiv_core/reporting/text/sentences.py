"""Short sentences about a result that several documents and pages share."""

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
# The method behind each kind of answer.
ANSWERED_BY = {"estimate": "proximal IV", "set": "weak-proxy-robust set", "bounds": "bounds"}
UNSUPPORTED = "Not supported: this rests on the proxies, and in these data they do not support an estimate of the ATE."


def common_precision(result: Result) -> float | None:
    """The standard error by which to round confidence sets, and figures that stand side by side.

    It is the LATE's. With a weak instrument that one means nothing, so there is none.
    """
    return result.late.std_error if result.effects.has_strong_instrument else None


def with_interval(estimate: Estimate, words: Vocabulary) -> str:
    """An estimate in a sentence, as in "1.9 dollars (95% interval 1.3 to 2.2)"."""
    amount = words.amount(estimate.estimate, estimate.std_error)
    interval = words.span(estimate.ci_low, estimate.ci_high, estimate.std_error)
    return f"{amount} (95% interval {interval})"


def with_unit_in_brackets(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title


def title(result: Result) -> str:
    return f"The effect of {result.words.treatment} on {result.words.outcome}"


def rows_used(result: Result) -> str:
    simulated = " (simulated)" if result.study.is_simulated else ""
    return f"Rows used: {result.n_used:,}{simulated}."


def doubts(result: Result) -> str:
    """The gists of the warnings, for a figure that may be copied without them."""
    gists = result.words.names.relabel("; ".join(caveats(result)))
    return f"In doubt: {gists}" if gists else ""


def robust_set(result: Result) -> str:
    """The proxies' strength and their robust set, unless the bounds have ruled that set out."""
    confidence_set = result.diagnostics.robust_set
    if confidence_set is None or result.verdict.reason == "conflict":
        return ""
    return (
        f"The proxies' F is {result.diagnostics.proxy_f:,.1f}. The weak-proxy-robust 95% confidence set, which assumes "
        f"a linear bridge, is: {confidence_set.in_words(result.words, common_precision(result))}."
    )


def proxy_search(result: Result) -> str:
    """The candidates that the proxies were chosen from, if the proxy finder chose them."""
    candidates = result.roles.suggested_from
    if not candidates or not result.study.has_proxies:
        return ""
    return (
        f"The proxies came from a search of {len(candidates)} candidates: {', '.join(candidates)}. "
        "The search never read the outcome."
    )


def runs_tried(count: int | None) -> str:
    if not count:
        return ""
    if count == 1:
        return "This is the only analysis that was recorded as run on this file."
    return (
        f"This is one of {count:,} analyses that were run on this file. Its intervals do not allow for choosing "
        "among them."
    )
