"""The canvassing study's published estimates beside ours: the original study's, and those of Yao and Yin (2026)."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from proxiv_core.analysis import analyze
from proxiv_core.estimators.methods import METHODS
from proxiv_core.examples.canvassing.design import ORIGINAL_ESTIMATE, ORIGINAL_ROLES, ROLES
from proxiv_core.inference.least_squares import regressions
from proxiv_core.progress import Progress
from proxiv_core.reporting.figures.forest import Companion, ForestPlot, Row, panels_of
from proxiv_core.reporting.figures.result_figures import answer_chart, estimators_chart, row_of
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
# Two values of λ·n that show how far the penalty moves proximal causal learning on these data. The heavy one comes
# close to the published estimate, so it shows only that a penalty can explain it, and not which one the authors used.
_LIGHT_PENALTY = 0.01
_HEAVY_PENALTY = 3
_ONE_DECIMAL = 0.01  # the precision at which percentage points are printed to one decimal


def from_theirs_to_ours(table: pd.DataFrame, result: Result, is_as_published: bool) -> ForestPlot:
    """Chart the estimates from the original study's method to `result`, with one change from each row to the next.

    `result` is our analysis of `table`. `is_as_published` says that the table is the whole of the real study.
    """
    theirs = _two_stage_row(table, ORIGINAL_ROLES, "Their method", "Two-stage least squares (2SLS), for", result)
    if is_as_published:
        published = 100 * ORIGINAL_ESTIMATE
        label = f"the {published:.1f} that Green, Gerber and Nickerson published"
        theirs = replace(theirs, companion=Companion(label, published))
    rows = [theirs]

    analysed = table.loc[result.study.row_labels]
    if result.study.has_proxies and table["voted99"].isna().any():
        rows.append(_two_stage_row(analysed, ORIGINAL_ROLES, "Only those with both proxies", "The same, for", result))

    controls = (*result.roles.covariates, *result.roles.treatment_proxies, *result.roles.outcome_proxies)
    if controls:
        roles = replace(ORIGINAL_ROLES, covariates=controls)
        rows.append(_two_stage_row(analysed, roles, "With controls", "It adjusts for what is on record about", result))

    axis = "Average effect of a conversation on turnout (percentage points), with 95% intervals"
    return ForestPlot(panels_of(axis, [*rows, *_our_rows(result)]), result.study.is_simulated)


def _two_stage_row(table: pd.DataFrame, roles: Roles, label: str, detail: str, ours: Result) -> Row:
    """Return the row of a two-stage least squares fit. Its number of people completes the words of `detail`."""
    fitted = regressions(build_study(table, roles)).coefficients["tsls"]
    detail = f"{detail} {fitted.n:,} people."
    row = row_of(fitted.reported, ours.words, label, COMPLIERS, _ONE_DECIMAL, detail=detail, is_local=True)
    if not ours.effects.has_strong_instrument:
        return replace(row, supported=False, text="not supported")
    return row


def _our_rows(result: Result) -> list[Row]:
    """Return the rows of our LATE and of our answer for everyone, each with what it changes from the row before."""
    all_rows = answer_chart(result, with_doubts=False).rows
    how_ours_differs = "Ours weights each walk list by its size, and adjusts more flexibly."
    for_compliers = [replace(row, detail=how_ours_differs) for row in all_rows if row.is_local]
    for_everyone = [row for row in all_rows if row.is_answer]
    if result.verdict.kind != "bounds":
        for_everyone = [replace(row, detail="Only this step rests on the proxies.") for row in for_everyone]
    return for_compliers + for_everyone


def comparison_chart(result: Result, is_as_published: bool, truth: Sequence[float] = ()) -> ForestPlot:
    """Chart the estimators that Yao and Yin compare, beside their figures if ours are for the same people.

    `truth` is a simulation's ATE and LATE.
    """
    labels = {method: METHODS[method].label for method in PUBLISHED.index if method in result.estimates.index}
    method_labelled = {label: method for method, label in labels.items()}

    def explained(row: Row) -> Row:
        method = method_labelled[row.label]
        row = replace(row, meaning=METHODS[method].gloss)
        if not is_as_published:
            return row
        estimate, std_error = 100 * PUBLISHED.loc[method, ["estimate", "std_error"]]
        return replace(row, detail=f"{row.detail}. Published: {estimate:.1f}, standard error {std_error:.1f}.")

    chart = estimators_chart(result, labels, truth, PUBLISHED if is_as_published else None)
    return chart.with_each_row(explained)


def about_pcl(table: pd.DataFrame, result: Result, progress: Progress | None = None) -> str:
    """Say how proximal causal learning (PCL) moves with its penalty, from two refits with the paper's kernel."""

    def points_at(penalty: float) -> float:
        bridge = replace(Settings.paper().outcome_bridge, kernel="gaussian", penalty=penalty)
        settings = Settings(repeats=1, outcome_bridge=bridge, compliance_bridge=bridge)
        refitted = analyze(table, ROLES, settings, ["pcl"], progress=progress)
        return 100 * refitted.estimates.loc["pcl", "estimate"]

    ours = 100 * result.estimates.loc["pcl", "estimate"]
    theirs = 100 * PUBLISHED.loc["pcl", "estimate"]
    return (
        f"Proximal causal learning gives {ours:.1f} here and {theirs:.1f} in Yao and Yin (2026). Its penalty, which "
        f"smooths the fit, can account for that: with their kernel it gives {points_at(_LIGHT_PENALTY):.1f} under a "
        f"light penalty (λ·n = {_LIGHT_PENALTY}), and {points_at(_HEAVY_PENALTY):.1f} under a heavy one (λ·n = "
        f"{_HEAVY_PENALTY}). They do not say which penalty their tuning chose."
    )
