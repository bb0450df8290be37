"""The forest plots of a result, and of several."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from proxiv_core.estimators.methods import METHODS
from proxiv_core.fitting.scores import Estimate
from proxiv_core.formatting import joined
from proxiv_core.reporting.figures import on_screen
from proxiv_core.reporting.figures.forest import Companion, ForestPlot, Panel, Row, panels_of
from proxiv_core.reporting.figures.style import COMPLIERS, EVERYONE, Reference
from proxiv_core.reporting.tables import claims, side_by_side
from proxiv_core.reporting.tables.by_assumption import AssumedEffect, estimates_by_assumption
from proxiv_core.reporting.tables.comparison import checked_runs
from proxiv_core.reporting.tables.estimator_tables import FURTHER_VARIANTS
from proxiv_core.reporting.text import sentences
from proxiv_core.reporting.text.sentences import common_precision, with_unit_in_brackets
from proxiv_core.result import Result
from proxiv_core.study.vocabulary import Vocabulary


def plot(result: Result | Mapping[str, Result]) -> go.Figure:
    """Draw a result, or several, as a forest plot.

    Parameters
    ----------
    result : Result or dict of Result
        One result gives the average treatment effect (ATE) and the local average treatment effect (LATE), above the
        ATE under each set of assumptions. A dict gives each one's ATE and LATE, with an axis for each unit.

    Returns
    -------
    plotly.graph_objects.Figure
        Call its ``show`` or ``write_html`` method. A yes-or-no outcome is drawn in percentage points.

    Examples
    --------
    >>> import proxiv_core as px
    >>> world = px.World()
    >>> result = px.analyze(world.sample(1000, 0), world.roles(), px.Settings(repeats=1), ["piv"])
    >>> px.plot(result).layout.xaxis.title.text
    'Average effect on outcome, with 95% intervals'
    """
    if isinstance(result, Result):
        by_assumption = assumptions_chart(result, with_linear_mte=True).panels
        chart = ForestPlot((*answer_chart(result).panels, *by_assumption), result.study.is_simulated)
    else:
        chart = runs_chart(checked_runs(result))
    return on_screen.draw(chart, with_key=True).update_layout(template="plotly_white")


def row_of(
    claim: claims.Claim, words: Vocabulary, label: str, colour: str, precision: float | None = None, **fields: Any
) -> Row:
    """An estimate or a set as a row, on the scale that people read. `fields` are further fields of `Row`.

    The figures are rounded to `precision`, a standard error, which by default is the estimate's own. An unsupported
    row is drawn, so that its place can be seen, but gets no figures to quote.
    """
    text = claims.in_figures(claim, words, precision)
    if not text:
        text = "not available"
    elif not fields.get("supported", True):
        text = "not supported"
    estimate = None
    if isinstance(claim, Estimate) and math.isfinite(claim.estimate):
        estimate = claim.estimate * words.scale
    return Row(label, text, colour, estimate=estimate, spans=claims.scaled_intervals(claim, words), **fields)


def answer_chart(result: Result, with_doubts: bool = True) -> ForestPlot:
    """The ATE and the LATE. The warnings' gists can be left out where they stand beside the figure."""
    rows = [_ate(result, with_doubts), *_robust_set(result), _late(result)]
    if result.answer.kind != "estimate":
        rows.reverse()  # so that the LATE, which is better known, comes first
    return _forest(result, rows)


def assumptions_chart(result: Result, with_linear_mte: bool = False, truth: Sequence[float] = ()) -> ForestPlot:
    """The ATE under each set of assumptions that gives a figure here.

    The linear marginal treatment effect is left out unless it is asked for here, or was among the methods.
    """
    words = result.words
    if result.study.noncompliance == "none" and not result.study.attrition:
        return _forest(result, [row_of(result.late, words, "ATE and LATE (the answer)", EVERYONE, is_answer=True)])
    effects = {effect.key: effect for effect in estimates_by_assumption(result)}
    rows = []
    if result.answer.kind != "bounds":
        method = "Proximal IV" if result.answer.kind == "estimate" else "Weak-proxy-robust confidence set"
        rows.append(replace(_ate(result), label=f"{method} (the answer)", detail=f"If {effects['proxies'].assumes}"))
    rows += _robust_set(result)
    rows += _alternative(result, effects["like_compliers"], is_local=True)
    rows += _alternative(result, effects["covariates"])
    if with_linear_mte or "linear_mte" in result.estimates.index:
        rows += _alternative(result, effects["linear_mte"])
    rows.append(_bounds(result, effects["bounds"].assumes))
    axis = _axis("ATE", f"{words.outcome} under each assumption", words.unit)
    return ForestPlot(panels_of(axis, rows, _truths(result, truth[:1])), result.study.is_simulated)


def estimators_chart(
    result: Result,
    labels: Mapping[str, str] | None = None,
    truth: Sequence[float] = (),
    published: pd.DataFrame | None = None,
) -> ForestPlot:
    """Every estimator that ran; or those that `labels` names, in its order and under its labels.

    `truth` is the ATE, or the ATE and the LATE, where they are known. `published` has rows like those of
    `result.estimates`. Both are in the outcome's stored units.
    """
    labels = labels or {name: METHODS[name].label for name in result.estimates.index}
    rows = []
    for name, label in labels.items():
        row = _method(result, name, label)
        if published is not None and name in published.index:
            estimate, low, high = published.loc[name, ["estimate", "ci_low", "ci_high"]] * result.words.scale
            row = replace(row, companion=Companion("the published estimate", estimate, (low, high)))
        rows.append(row)
    return _forest(result, rows, _truths(result, truth))


def comparison_chart(result: Result, with_variants: bool = False, truth: Sequence[float] = ()) -> ForestPlot:
    """The estimators that the paper compares, each with what it assumes; and its further variants if asked for.

    `piv` is drawn with the answer's interval, so that one page does not give it two.
    """
    names = list(result.estimates.index)
    if not with_variants:
        names = [name for name in names if name not in FURTHER_VARIANTS] or names
    rows = []
    for name in names:
        method = METHODS[name]
        if name == "piv" and result.answer.kind == "estimate":
            label = f"{method.label} (the answer)"
            row = replace(_ate(result), label=label, detail="Estimates the ATE", meaning=method.gloss)
        else:
            row = _method(result, name, method.label)
        rows.append(replace(row, detail=f"{row.detail}. It assumes {method.assumes}."))
    return _forest(result, rows, _truths(result, truth))


def splits_chart(result: Result) -> ForestPlot:
    """Each split's estimate, as a tick under the interval that aggregates them."""
    rows = []
    for name, by_split in result.splits.items():
        ticks = tuple(by_split.dropna() * result.words.scale)
        rows.append(replace(_method(result, name, METHODS[name].label), rug=ticks))
    return _forest(result, rows)


def runs_chart(results: Mapping[str, Result]) -> ForestPlot:
    """The ATE and the LATE of several results. They share an axis if they have one stated unit, or one outcome."""
    results_by_axis: dict[tuple[str, str], dict[str, Result]] = {}
    for heading, result in side_by_side.with_headings(results):
        unit = result.words.unit
        axis = ("unit", unit) if unit else ("outcome", result.roles.outcome)
        results_by_axis.setdefault(axis, {})[heading] = result
    panels: list[Panel] = []
    for on_one_axis in results_by_axis.values():
        rows = [row for heading, result in on_one_axis.items() for row in _run_rows(heading, result)]
        words = next(iter(on_one_axis.values())).words
        outcomes = {result.words.outcome for result in on_one_axis.values()}
        outcome = words.outcome if len(outcomes) == 1 else "each outcome"
        panels += panels_of(_axis("Average effect", outcome, words.unit), rows)
    return ForestPlot(tuple(panels), any(result.study.is_simulated for result in results.values()))


def _run_rows(heading: str, result: Result) -> list[Row]:
    kind = result.answer.kind
    ate_label = f"{heading}: ATE" if kind == "estimate" else f"{heading}: ATE, {sentences.ANSWERED_BY[kind]}"
    return [
        replace(_ate(result), label=ate_label, detail=sentences.doubts(result)),
        *(replace(row, label=f"{heading}: ATE, robust set", detail="") for row in _robust_set(result)),
        replace(_late(result), label=f"{heading}: LATE", detail=""),
    ]


def _ate(result: Result, with_doubts: bool = True) -> Row:
    kind = result.answer.kind
    method = sentences.ANSWERED_BY[kind]
    detail = f"By {method}." if kind == "estimate" else f"No estimate; the {method}."
    if with_doubts:
        detail = joined(detail, sentences.doubts(result))
    return row_of(
        claims.ate(result),
        result.words,
        "Average treatment effect (ATE)",
        EVERYONE,
        precision=None if kind == "estimate" else common_precision(result),
        detail=detail.rstrip("."),
        core=_range_of_bounds(result) if kind == "bounds" else None,
        is_answer=True,
    )


def _late(result: Result) -> Row:
    effects = result.effects
    label = "Local average treatment effect (LATE)"
    if not effects.has_strong_instrument:
        return row_of(effects.late_set, result.words, label, COMPLIERS, detail="No estimate; the Anderson-Rubin set")
    detail = f"Among the {min(effects.complier_share.estimate, 1):.0%} who comply"
    return row_of(effects.late, result.words, label, COMPLIERS, detail=detail, is_local=True)


def _robust_set(result: Result) -> list[Row]:
    """The robust set's row, where it differs from the answer. It needs a strong instrument and some noncompliers."""
    robust_set = result.diagnostics.robust_set
    reason = result.verdict.reason
    if robust_set is None or robust_set == result.answer.set or reason in ("weak_instrument", "full_compliance"):
        return []
    label = "Weak-proxy-robust confidence set"
    detail = "If the proxies are valid, however weak, and the bridge is linear"
    row = row_of(robust_set, result.words, label, EVERYONE, common_precision(result), detail=detail)
    if reason == "conflict":
        row = replace(row, supported=False, text="in conflict with the bounds")
    return [row]


def _alternative(result: Result, effect: AssumedEffect, is_local: bool = False) -> list[Row]:
    """The row of the ATE under an assumption other than the answer's, if that gives an estimate or a set."""
    claim = effect.estimate or effect.set
    if claim is None:
        return []
    colour = COMPLIERS if is_local else EVERYONE
    row = row_of(claim, result.words, effect.title, colour, detail=f"If {effect.assumes}", is_local=is_local)
    if effect.estimate and not effect.supported:
        row = replace(row, supported=False, text="outside the bounds")
    return [row]


def _bounds(result: Result, assumes: str) -> Row:
    is_answer = result.answer.kind == "bounds"
    return row_of(
        claims.bounds(result),
        result.words,
        "Bounds (the answer)" if is_answer else "Bounds",
        EVERYONE,
        precision=common_precision(result),
        detail=f"Assuming {assumes}",
        core=_range_of_bounds(result),
        is_answer=is_answer,
    )


def _method(result: Result, name: str, label: str) -> Row:
    estimand = METHODS[name].estimand
    detail = f"Estimates the {estimand}"
    if claims.is_too_narrow(result, name):
        detail += ". Its interval is too narrow here"
    return row_of(
        claims.method(result, name),
        result.words,
        label,
        COMPLIERS if estimand == "LATE" else EVERYONE,
        precision=claims.typical_std_error(result),
        detail=detail,
        is_local=estimand == "LATE",
        supported=claims.is_supported(result, name),
        meaning=METHODS[name].gloss,
    )


def _range_of_bounds(result: Result) -> tuple[float, float]:
    return result.bounds.low * result.words.scale, result.bounds.high * result.words.scale


def _truths(result: Result, truth: Sequence[float]) -> list[Reference]:
    """Lines at a simulation's true ATE and true LATE, as far as `truth` gives them."""
    return [
        Reference(f"True {estimand}, {result.words.amount(value)}", value * result.words.scale, colour)
        for value, estimand, colour in zip(truth, ("ATE", "LATE"), (EVERYONE, COMPLIERS), strict=False)
    ]


def _forest(result: Result, rows: Sequence[Row], references: Sequence[Reference] = ()) -> ForestPlot:
    axis = _axis("Average effect", result.words.outcome, result.words.unit)
    return ForestPlot(panels_of(axis, rows, references), result.study.is_simulated)


def _axis(quantity: str, outcome: str, unit: str) -> str:
    return f"{quantity} on {with_unit_in_brackets(outcome, unit)}, with 95% intervals"
