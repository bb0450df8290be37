"""What the analyst supposed that noncompliers gain, and the ATE that follows, in words and as plain data.

`inference/supposition.py` has the formulas. Everything here labels the figures as hers, and not as a finding.
"""

import math
from typing import Any

from proxiv_core.formatting import joined
from proxiv_core.inference.bounds import Bounds
from proxiv_core.inference.supposition import Supposition
from proxiv_core.result import Result

LABEL = "ATE under the analyst's supposition"


def supposed_ate(result: Result) -> Bounds | None:
    """The ATE under the supposition that the result carries, or None if it carries none."""
    if result.supposition is None:
        return None
    return result.suppose(**result.supposition.arguments)


def gives_only_an_interval(result: Result) -> bool:
    """Whether the supposition is a multiple of a LATE that a weak instrument leaves without an estimate."""
    supposition = result.supposition
    if supposition is None or result.effects.has_strong_instrument:
        return False
    is_zero = supposition.low == supposition.high == 0
    return supposition.scale == "ratio" and not is_zero


def goes_beyond_the_bounds(result: Result) -> bool:
    """Whether some supposed value gives an ATE that the data rule out, whatever noncompliers gain."""
    ate = supposed_ate(result)
    if ate is None or gives_only_an_interval(result):
        return False
    return ate.low < result.bounds.ci_low or ate.high > result.bounds.ci_high


def clause(result: Result) -> str:
    """The supposition as a clause, such as "the average effect on noncompliers is 0.5 times that on compliers"."""
    supposition = result.supposition
    if supposition is None:
        return ""
    if supposition.scale == "ratio":
        amount = f"{_amount(supposition, 1)} times that on compliers"
    else:
        amount = result.words.with_unit(_amount(supposition, result.words.scale))
    return f"the average effect on noncompliers is {amount}"


def in_figures(result: Result, precision: float | None) -> tuple[str, str]:
    """The supposed ATE or its range, and its 95% interval, without the unit. The first may be empty."""
    ate = supposed_ate(result)
    assert ate is not None and result.supposition is not None
    words = result.words
    interval = words.span(ate.ci_low, ate.ci_high, precision)
    if gives_only_an_interval(result):
        return "", interval
    if result.supposition.is_range:
        return words.span(ate.low, ate.high, precision), interval
    return words.number(ate.low, precision), interval


def sentence(result: Result) -> str:
    """The supposition, the ATE that follows, and a reminder that it is not a finding."""
    if result.supposition is None:
        return ""
    rounded_like = result.late if result.effects.has_strong_instrument else result.intention_to_treat
    figure, interval = in_figures(result, rounded_like.std_error)
    if figure:
        consequence = f"the ATE would be {result.words.with_unit(figure)} (95% interval {interval})"
    else:
        consequence = f"the ATE would have this 95% confidence set: {result.words.with_unit(interval)}"
    sentences = [f"The analyst supposes that {clause(result)}. If so, {consequence}."]
    if goes_beyond_the_bounds(result):
        sentences.append("That goes beyond the bounds that the data set.")
    sentences.append("It is a supposition, not a finding, and the answer does not use it.")
    return joined(*sentences)


def as_dict(result: Result) -> dict[str, Any] | None:
    """The supposition and its ATE for JSON, in the outcome's stored units."""
    supposition = result.supposition
    ate = supposed_ate(result)
    if supposition is None or ate is None:
        return None
    has_estimate = not gives_only_an_interval(result)
    return {
        "scale": supposition.scale,
        "low": supposition.low,
        "high": supposition.high,
        "ate_low": ate.low if has_estimate else None,
        "ate_high": ate.high if has_estimate else None,
        "ci_low": ate.ci_low,
        "ci_high": ate.ci_high,
        "sentence": sentence(result),
    }


def as_columns(result: Result) -> dict[str, Any]:
    """The same as columns of a CSV file or a DataFrame, which are there whether or not anything is supposed."""
    supposed = as_dict(result) or {}
    columns = {"supposition": supposed.get("sentence", "")}
    for key in ("ate_low", "ate_high", "ci_low", "ci_high"):
        figure = supposed.get(key)
        columns[f"supposed_{key}"] = math.nan if figure is None else figure
    return columns


def _amount(supposition: Supposition, scale: float) -> str:
    """The supposed value or range, times `scale`. It keeps four digits, since a value from a drag may have many."""
    low = float(f"{supposition.low * scale:.4g}")
    high = float(f"{supposition.high * scale:.4g}")
    amount = f"{low:z,.12g}" if low == high else f"between {low:z,.12g} and {high:z,.12g}"
    return amount.replace("-", "−")
