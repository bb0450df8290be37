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
from proxiv_core.inference.confidence_set import ConfidenceSet
from proxiv_core.reporting.figures import on_screen
from proxiv_core.reporting.figures.forest import Companion, ForestPlot, Panel, Row, panels_of
from proxiv_core.reporting.figures.style import COMPLIERS, EVERYONE, Reference
from proxiv_core.reporting.tables import claims, paper_tables
from proxiv_core.reporting.tables.comparison import checked_runs
from proxiv_core.reporting.text import sentences
from proxiv_core.result import Result
from proxiv_core.study.vocabulary import Vocabulary

# The paper compares five estimators. These four are further forms of its own, which ProxIV's default stands for.
FURTHER_VARIANTS = ("piv_efficient", "piv_dr", "piv_primal", "piv_adjoint")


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
    found: Estimate | ConfidenceSet,
    words: Vocabulary,
    label: str,
    colour: str,
    precision: float | None = None,
    **more: Any,
) -> Row:
    """An estimate or a set as a row, on the scale that people read. `more` are further fields of `Row`.

    The figures are rounded to `precision`, a standard error, which by default is the estimate's own. An unsupported
    line is drawn, so that its place can be seen, but gets no figures to quote.
    """
    estimate = found.estimate if isinstance(found, Estimate) and math.isfinite(found.estimate) else None
    text = claims.in_figures(found, words, precision)
    if text and not more.get("supported", True):
        text = "not supported"
    return Row(
        label,
        text or "not available",
        colour,
        estimate=None if estimate is None else estimate * words.scale,
        spans=tuple((low * words.scale, high * words.scale) for low, high in claims.intervals(found)),
        **more,
    )


line_of = row_of  # its former name


def answer_chart(result: Result, with_doubts: bool = True) -> ForestPlot:
    """The ATE and the LATE. The doubts can be left out where they stand beside the figure."""
    lines = [_ate(result, with_doubts), *_robust_set(result), _late(result)]
    return _forest(result, lines if result.answer.kind == "estimate" else lines[::-1])


def assumptions_chart(result: Result, with_linear_mte: bool = False, truth: Sequence[float] = ()) -> ForestPlot:
    """The ATE under each set of assumptions that gives a figure here. None of the sets contains another.

    The linear marginal treatment effect is left out unless it is asked for here, or was among the methods.
    """
    rungs, answer, words = {rung.key: rung for rung in result.ladder}, result.answer, result.words
    if result.study.noncompliance == "none" and not result.study.attrition:
        return _forest(result, [row_of(result.late, words, "ATE and LATE (the answer)", EVERYONE, is_answer=True)])
    lines = []
    if answer.kind != "bounds":
        label = "Proximal IV (the answer)" if answer.as_estimate else "Weak-proxy-robust confidence set (the answer)"
        lines.append(replace(_ate(result), label=label, detail=f"If {rungs['proxies'].assumes}"))
    lines += _robust_set(result)
    colours = {"like_compliers": COMPLIERS, "covariates": EVERYONE}
    if with_linear_mte or "linear_mte" in result.estimates.index:
        colours["linear_mte"] = EVERYONE
    for key, colour in colours.items():
        if (found := rungs[key].estimate or rungs[key].set) is not None:
            line = row_of(found, words, rungs[key].title, colour, detail=f"If {rungs[key].assumes}")
            line = replace(line, is_local=key == "like_compliers")
            if rungs[key].estimate and not rungs[key].supported:
                line = replace(line, supported=False, text="outside the bounds")
            lines.append(line)
    bounds, is_answer = rungs["bounds"], answer.kind == "bounds"
    assert bounds.set is not None
    label = "Bounds (the answer)" if is_answer else "Bounds"
    more = {"detail": f"Assuming {bounds.assumes}", "core": _bounds(result), "is_answer": is_answer}
    lines.append(row_of(bounds.set, words, label, EVERYONE, claims.precision(result), **more))
    axis = _axis("ATE", f"{words.outcome} under each assumption", words.unit)
    return ForestPlot(panels_of(axis, lines, _truths(result, truth[:1])), result.study.is_simulated)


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
    scale, lines = result.words.scale, []
    for name, label in (labels or {name: METHODS[name].label for name in result.estimates.index}).items():
        line = _method(result, name, label)
        if published is not None and name in published.index:
            estimate, low, high = published.loc[name, ["estimate", "ci_low", "ci_high"]] * scale
            line = replace(line, companion=Companion("the published estimate", estimate, (low, high)))
        lines.append(line)
    return _forest(result, lines, _truths(result, truth))


def comparison_chart(result: Result, with_variants: bool = False, truth: Sequence[float] = ()) -> ForestPlot:
    """The estimators that the paper compares, each with what it assumes; and its further variants if asked for.

    `piv` is drawn with the answer's interval, so that one page does not give it two.
    """
    names = [name for name in result.estimates.index if with_variants or name not in FURTHER_VARIANTS]
    rows = []
    for name in names or result.estimates.index:
        method = METHODS[name]
        row = _method(result, name, method.label)
        row = replace(row, detail=f"{row.detail}. It assumes {method.assumes}.")
        if name == "piv" and result.answer.kind == "estimate":
            detail = f"Estimates the ATE. It assumes {method.assumes}."
            row = replace(_ate(result), label=f"{method.label} (the answer)", detail=detail, meaning=method.gloss)
        rows.append(row)
    return _forest(result, rows, _truths(result, truth))


def _truths(result: Result, truth: Sequence[float]) -> list[Reference]:
    return [
        Reference(f"True {estimand}, {result.words.amount(value)}", value * result.words.scale, colour)
        for value, estimand, colour in zip(truth, ("ATE", "LATE"), (EVERYONE, COMPLIERS), strict=False)
    ]


def splits_chart(result: Result) -> ForestPlot:
    """Each split's estimate, as a tick under the interval that aggregates them."""
    lines = [
        replace(_method(result, name, METHODS[name].label), rug=tuple(estimates.dropna() * result.words.scale))
        for name, estimates in result.splits.items()
    ]
    return _forest(result, lines)


def runs_chart(results: Mapping[str, Result]) -> ForestPlot:
    """Runs share an axis only if they are in one stated unit, or are of one outcome."""
    groups: dict[tuple[str, str], dict[str, Result]] = {}
    for label, result in zip(paper_tables.headings_of(results), results.values(), strict=True):
        unit = result.words.unit
        groups.setdefault((unit, "" if unit else result.roles.outcome), {})[label] = result
    panels: list[Panel] = []
    for group in groups.values():
        lines = []
        for label, result in group.items():
            basis = "" if result.answer.kind == "estimate" else f", {sentences.ANSWERED_BY[result.answer.kind]}"
            lines += [
                replace(_ate(result), label=f"{label}: ATE{basis}", detail=sentences.doubted(result)),
                *(replace(line, label=f"{label}: ATE, robust set", detail="") for line in _robust_set(result)),
                replace(_late(result), label=f"{label}: LATE", detail=""),
            ]
        words = [result.words for result in group.values()]
        outcome = words[0].outcome if len({each.outcome for each in words}) == 1 else "each outcome"
        panels += panels_of(_axis("Average effect", outcome, words[0].unit), lines)
    return ForestPlot(tuple(panels), any(result.study.is_simulated for result in results.values()))


def _ate(result: Result, with_doubts: bool = True) -> Row:
    answer = result.answer
    basis = f"{'By' if answer.as_estimate else 'No estimate; the'} {sentences.ANSWERED_BY[answer.kind]}."
    return row_of(
        claims.ate(result),
        result.words,
        "Average treatment effect (ATE)",
        EVERYONE,
        None if answer.as_estimate else claims.precision(result),
        detail=joined(basis, sentences.doubted(result) if with_doubts else "").rstrip("."),
        core=_bounds(result) if answer.kind == "bounds" else None,
        is_answer=True,
    )


def _late(result: Result) -> Row:
    effects, label = result.effects, "Local average treatment effect (LATE)"
    if not effects.has_strong_instrument:
        return row_of(effects.late_set, result.words, label, COMPLIERS, detail="No estimate; the Anderson-Rubin set")
    detail = f"Among the {min(effects.complier_share.estimate, 1):.0%} who comply"
    return row_of(effects.late, result.words, label, COMPLIERS, detail=detail, is_local=True)


def _robust_set(result: Result) -> list[Row]:
    """Its line, wherever it differs from the answer. It needs a strong instrument, and someone to extrapolate to."""
    found, reason = result.diagnostics.robust_set, result.verdict.reason
    if found is None or found == result.answer.set or reason in ("weak_instrument", "full_compliance"):
        return []
    label = "Weak-proxy-robust confidence set"
    detail = "If the proxies are valid, however weak, and the bridge is linear"
    line = row_of(found, result.words, label, EVERYONE, claims.precision(result), detail=detail)
    return [replace(line, supported=False, text="in conflict with the bounds") if reason == "conflict" else line]


def _method(result: Result, name: str, label: str) -> Row:
    """All methods are rounded alike, to the precision that a typical standard error supports."""
    errors, estimand = result.estimates["std_error"].dropna(), METHODS[name].estimand
    caveat = ". Too narrow here" if claims.is_too_narrow(result, name) else ""
    return row_of(
        claims.method(result, name),
        result.words,
        label,
        COMPLIERS if estimand == "LATE" else EVERYONE,
        errors.median() if len(errors) else None,
        detail=f"Estimates the {estimand}{caveat}",
        is_local=estimand == "LATE",
        supported=claims.is_supported(result, name),
        meaning=METHODS[name].gloss,
    )


def _bounds(result: Result) -> tuple[float, float]:
    return result.bounds.low * result.words.scale, result.bounds.high * result.words.scale


def _forest(result: Result, lines: Sequence[Row], references: Sequence[Reference] = ()) -> ForestPlot:
    axis = _axis("Average effect", result.words.outcome, result.words.unit)
    return ForestPlot(panels_of(axis, lines, references), result.study.is_simulated)


def _axis(what: str, outcome: str, unit: str) -> str:
    return f"{what} on {outcome}{f' ({unit})' if unit else ''}, with 95% intervals"
