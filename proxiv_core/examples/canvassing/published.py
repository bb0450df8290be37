"""From the published estimates to ours: the original study's, and those of Yao and Yin (2026)."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from proxiv_core.analysis import analyze
from proxiv_core.estimators.methods import METHODS
from proxiv_core.examples.canvassing.design import ORIGINAL_ESTIMATE, ORIGINAL_ROLES, ROLES
from proxiv_core.inference.least_squares import regressions
from proxiv_core.progress import Progress
from proxiv_core.reporting.figures.forest import Companion, ForestPlot, Line, panels_of
from proxiv_core.reporting.figures.result_figures import answer_chart, estimators_chart, line_of
from proxiv_core.reporting.figures.style import COMPLIERS
from proxiv_core.result import Result
from proxiv_core.settings import Settings
from proxiv_core.study import Roles, build_study

# Yao and Yin's Table 1: estimate, standard error and 95% interval. Their "Proximal IV" is `piv_efficient`.
PUBLISHED = pd.DataFrame.from_dict(
    {
        "piv_efficient": (0.089, 0.024, 0.041, 0.137),
        "wald": (0.064, 0.022, 0.021, 0.107),
        "icsw": (0.063, 0.019, 0.026, 0.100),
        "pcl": (0.047, 0.009, 0.029, 0.065),
        "naive_aipw": (0.063, 0.009, 0.046, 0.080),
    },
    orient="index",
    columns=["estimate", "std_error", "ci_low", "ci_high"],
)
_THEIR_ESTIMATE = f"the {100 * ORIGINAL_ESTIMATE:.1f} that Green, Gerber and Nickerson published"
_LIGHT_PENALTY = 0.01
_HEAVY_PENALTY = 3
_TENTHS = 0.01  # the standard error at which percentage points are shown to one decimal


def from_theirs_to_ours(table: pd.DataFrame, result: Result, is_as_published: bool) -> ForestPlot:
    """One change at a time, from the original study's method on this table to `result`, which analyses it."""
    words = result.words

    def by_2sls(rows: pd.DataFrame, roles: Roles, label: str, detail: str) -> Line:
        fitted = regressions(build_study(rows, roles)).coefficients["tsls"]
        detail = f"{detail} {fitted.n:,} people."
        found = line_of(fitted.found, words, label, COMPLIERS, _TENTHS, detail=detail, is_local=True)
        return found if result.effects.has_strong_instrument else replace(found, supported=False, text="not supported")

    theirs = by_2sls(table, ORIGINAL_ROLES, "Their method", "Two-stage least squares (2SLS), for")
    if is_as_published:
        theirs = replace(theirs, companion=Companion(_THEIR_ESTIMATE, 100 * ORIGINAL_ESTIMATE))
    lines = [theirs]
    roles = result.roles
    analysed = table.loc[result.study.row_labels]
    if result.study.has_proxies and table["voted99"].isna().any():
        lines.append(by_2sls(analysed, ORIGINAL_ROLES, "Only those with both proxies", "The same, for"))
    if controls := (*roles.covariates, *roles.treatment_proxies, *roles.outcome_proxies):
        adjusted = replace(ORIGINAL_ROLES, covariates=controls)
        lines.append(by_2sls(analysed, adjusted, "With controls", "It adjusts for what is on record about"))

    ours = [line for panel in answer_chart(result, with_doubts=False).panels for line in panel.lines]
    how = "Ours weights each walk list by its size, and adjusts more flexibly."
    lines += [replace(line, detail=how) for line in ours if line.is_local]
    for line in (line for line in ours if line.is_answer):
        is_by_proxies = result.verdict.kind != "bounds"
        lines.append(replace(line, detail="Only this step rests on the proxies.") if is_by_proxies else line)
    axis = "Average effect of a conversation on turnout (percentage points), with 95% intervals"
    return ForestPlot(panels_of(axis, lines), result.study.is_simulated)


def comparison_chart(result: Result, is_as_published: bool, truth: Sequence[float] = ()) -> ForestPlot:
    """Ours, beside Yao and Yin's estimates where both are for the same people, and beside any known truth."""
    labels = {name: METHODS[name].label for name in PUBLISHED.index if name in result.estimates.index}
    chart = estimators_chart(result, labels, truth, PUBLISHED if is_as_published else None)
    names = {label: name for name, label in labels.items()}

    def explained(line: Line) -> Line:
        name = names[line.label]
        line = replace(line, meaning=METHODS[name].gloss)
        if not is_as_published:
            return line
        estimate, std_error = 100 * PUBLISHED.loc[name, ["estimate", "std_error"]]
        return replace(line, detail=f"{line.detail}. Published: {estimate:.1f}, standard error {std_error:.1f}.")

    panels = tuple(replace(panel, lines=tuple(map(explained, panel.lines))) for panel in chart.panels)
    return replace(chart, panels=panels)


def about_pcl(table: pd.DataFrame, result: Result, progress: Progress | None = None) -> str:
    """How proximal causal learning moves with its penalty on the study's data, by the paper's kernel and one split."""

    def points_at(penalty: float) -> float:
        bridge = replace(Settings.paper().outcome_bridge, kernel="gaussian", penalty=penalty)
        settings = Settings(repeats=1, outcome_bridge=bridge, compliance_bridge=bridge)
        return 100 * analyze(table, ROLES, settings, ["pcl"], progress=progress).estimates.loc["pcl", "estimate"]

    ours, theirs = (100 * found.loc["pcl", "estimate"] for found in (result.estimates, PUBLISHED))
    return (
        f"Proximal causal learning gives {ours:.1f} here and {theirs:.1f} in Yao and Yin (2026). Its penalty, which "
        f"smooths the fit, can account for that: with their kernel it gives {points_at(_LIGHT_PENALTY):.1f} under a "
        f"light penalty (λ·n = {_LIGHT_PENALTY}), and {points_at(_HEAVY_PENALTY):.1f} under a heavy one (λ·n = "
        f"{_HEAVY_PENALTY}). They do not say which penalty their tuning chose."
    )
