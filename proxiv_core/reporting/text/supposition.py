"""What the analyst supposed that noncompliers gain, and the ATE that follows. It is always labelled as hers."""

import math
from typing import Any

from proxiv_core.formatting import joined
from proxiv_core.inference.bounds import Bounds
from proxiv_core.inference.supposition import Supposition
from proxiv_core.result import Result

LABEL = "ATE under the analyst's supposition"


def supposed_ate(result: Result) -> Bounds | None:
    return result.suppose(**result.supposition.arguments) if result.supposition else None


def has_figure(result: Result) -> bool:
    """False for a multiple of a LATE that cannot be estimated, which leaves only the interval."""
    supposition = result.supposition
    rests_on_late = (
        supposition is not None and supposition.scale == "ratio" and any((supposition.low, supposition.high))
    )
    return result.effects.has_strong_instrument or not rests_on_late


def goes_beyond_the_bounds(result: Result) -> bool:
    """Whether some supposed value gives an ATE that the data rule out, whatever noncompliers gain."""
    found, bounds = supposed_ate(result), result.bounds
    if found is None or not has_figure(result):
        return False
    return found.low < bounds.ci_low or found.high > bounds.ci_high


def clause(result: Result) -> str:
    """Such as "the average effect on noncompliers is 0.5 times that on compliers". Empty if nothing is supposed."""
    if (supposition := result.supposition) is None:
        return ""
    if supposition.scale == "ratio":
        amount = f"{_amount(supposition, 1)} times that on compliers"
    else:
        amount = result.words.with_unit(_amount(supposition, result.words.scale))
    return f"the average effect on noncompliers is {amount}"


def in_figures(result: Result, precision: float | None) -> tuple[str, str]:
    """The ATE, or its range, and then its 95% interval; without the unit. The first is empty unless it `has_figure`."""
    found = supposed_ate(result)
    assert found is not None and result.supposition is not None
    words = result.words
    interval = words.span(found.ci_low, found.ci_high, precision)
    if not has_figure(result):
        return "", interval
    if result.supposition.is_range:
        return words.span(found.low, found.high, precision), interval
    return words.number(found.low, precision), interval


def sentence(result: Result) -> str:
    if result.supposition is None:
        return ""
    rounded_by = result.late if result.effects.has_strong_instrument else result.intention_to_treat
    figure, interval = in_figures(result, rounded_by.std_error)
    if figure:
        then = f"the ATE would be {result.words.with_unit(figure)} (95% interval {interval})"
    else:
        then = f"the ATE would have this 95% confidence set: {result.words.with_unit(interval)}"
    return joined(
        f"The analyst supposes that {clause(result)}. If so, {then}.",
        "That goes beyond the bounds that the data set." if goes_beyond_the_bounds(result) else "",
        "It is a supposition, not a finding, and the answer does not use it.",
    )


def as_dict(result: Result) -> dict[str, Any] | None:
    """Plain data, in the outcome's stored units."""
    supposition, found = result.supposition, supposed_ate(result)
    if supposition is None or found is None:
        return None
    is_estimated = has_figure(result)
    return {
        "scale": supposition.scale,
        "low": supposition.low,
        "high": supposition.high,
        "ate_low": found.low if is_estimated else None,
        "ate_high": found.high if is_estimated else None,
        "ci_low": found.ci_low,
        "ci_high": found.ci_high,
        "sentence": sentence(result),
    }


def as_columns(result: Result) -> dict[str, Any]:
    """For a CSV file or a DataFrame, which has these columns whether or not anything is supposed."""
    found = as_dict(result) or {}
    figures = {
        f"supposed_{key}": math.nan if found.get(key) is None else found[key]
        for key in ("ate_low", "ate_high", "ci_low", "ci_high")
    }
    return {"supposition": found.get("sentence", "")} | figures


def _amount(supposition: Supposition, scale: float) -> str:
    """As she gave it; but a value that she dragged to keeps only four digits."""
    low, high = (float(f"{end * scale:.4g}") for end in (supposition.low, supposition.high))
    amount = f"between {low:z,.12g} and {high:z,.12g}" if low != high else f"{low:z,.12g}"
    return amount.replace("-", "−")
