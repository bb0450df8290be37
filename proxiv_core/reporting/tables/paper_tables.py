"""The tables that a paper prints of one result. `side_by_side` has the main table of several."""

from functools import partial

import pandas as pd

from proxiv_core.fitting.scores import Estimate
from proxiv_core.formatting import joined
from proxiv_core.inference.main_table import regression_f
from proxiv_core.reporting.tables import claims, estimator_tables, participant_tables
from proxiv_core.reporting.tables.journal_table import (
    AS_STORED,
    DAGGER,
    ESTIMATE_COLUMNS,
    NONE,
    JournalTable,
    TextRow,
    bounds_cells,
    effect_precision,
    estimate_cells,
    p_cell,
    precision_for,
    text_frame,
)
from proxiv_core.reporting.text import stress_tests, supposition, table_notes
from proxiv_core.reporting.text.placebos import placebo_table
from proxiv_core.result import Result
from proxiv_core.study.vocabulary import Vocabulary

# The rows of `Result.table`, with their labels.
QUANTITIES = {
    "control_mean": "Control mean",
    "first_stage": "First stage",
    "itt": "Intention to treat (ITT)",
    "ols": "OLS",
    "tsls": "2SLS",
    "late": "Local average treatment effect (LATE)",
    "ate": "Average treatment effect (ATE)",
    "risk_ratio": "Risk ratio among compliers",
}
_KIND_SUFFIXES = {"estimate": "", "set": ", confidence set", "bounds": ", bounds"}
# Under full compliance the first stage fits perfectly, and its F is infinite but for rounding. That is left blank.
_LARGEST_PRINTED_F = 1e9


def all_tables(result: Result) -> list[JournalTable]:
    """The tables that apply to this result, in a paper's order."""
    tables = [
        main(result),
        participant_tables.balance(result),
        participant_tables.flow(result),
        participant_tables.attrition(result),
        further(result),
        sensitivity(result),
        placebos(result) if result.verdict.estimate else None,
        estimator_tables.for_a_paper(result),
    ]
    return [table for table in tables if table is not None]


def main(result: Result) -> JournalTable:
    """`result.table()` as text, with its notes, and with any supposition under the ATE."""
    table = result.table()
    rows: list[TextRow] = []
    for key, figures in main_cells(result).items():
        row = table.loc[key]
        p_value = NONE if key == "control_mean" else p_cell(row["p_value"])
        n_rows = f"{row['n']:,}"
        rows.append((QUANTITIES[key] + _KIND_SUFFIXES[row["kind"]], [*figures, p_value, n_rows]))
        if key == "ate" and result.supposition:
            figure, interval = supposed_cells(result)
            rows.append((supposition.LABEL, [figure, NONE, interval, NONE, n_rows]))

    method_note = joined(*table_notes.main_notes(result), table_notes.why_tsls_differs(result))
    counts = [f"{name}: {value}." for name, value in design_counts(result).items() if value != NONE]
    figures_note = joined(*counts, table_notes.statas_errors(result, partial(_printed, result)))
    return JournalTable(
        f"Average effects of {table_notes.treatment_on_outcome(result)}",
        text_frame(rows, [*ESTIMATE_COLUMNS, "p-value", "N"]),
        [note for note in (method_note, figures_note) if note],
        units=table_notes.units(result),
    )


def further(result: Result) -> JournalTable | None:
    """The quantities that lie between the LATE and the ATE. It is None where everyone complied."""
    if result.study.noncompliance == "none":
        return None
    words = result.words
    precision = effect_precision(result)
    bounds = result.bounds
    rows: list[TextRow] = []
    notes = [table_notes.units(result)]

    def add_row(label: str, claim: claims.Claim | None) -> None:
        if claim:
            rows.append((label, estimate_cells(claim, words, precision)))

    if result.verdict.kind != "bounds":
        rows.append(("ATE, bounds", bounds_cells(bounds, words, precision)))
        notes.append(f"The first row gives {table_notes.bounds_note(result)}.")
        notes.append(table_notes.borrowed_values(result))
    if result.effects.has_strong_instrument:
        add_row("LATE, Anderson-Rubin set", result.effects.late_set)
        notes.append("The set of Anderson and Rubin (1949) holds however weak the instrument is.")
    if result.answer.proxies_supported:
        add_row("ATE minus LATE", claims.gap(result))
        add_row("Average effect on noncompliers", claims.noncompliers(result))
        notes.append("The difference and the noncompliers' effect rest on the proxies, as the ATE does.")
        if result.verdict.is_widened:
            notes.append("Their intervals are widened as the ATE's is.")
    if result.break_even is not None:
        add_row("Break-even effect for noncompliers", result.break_even)
        notes.append("The break-even effect is the noncompliers' average effect at which the ATE would be zero.")
        if abs(result.break_even.estimate) > bounds.outcome_high - bounds.outcome_low:
            notes.append("It exceeds the outcome's range.")
    if not rows:
        return None
    cells = text_frame(rows, ESTIMATE_COLUMNS)
    return JournalTable("From the LATE to the ATE", cells, [joined(*notes)], units=table_notes.units(result))


def sensitivity(result: Result) -> JournalTable | None:
    """Each stress test's breakdown value and benchmarks. It is None where no estimate is claimed."""
    cells = stress_tests.breakdown_table(result)
    if cells.empty:
        return None
    notes = [
        "The breakdown value is the size of a violation at which the 95% interval gains or loses zero.",
        table_notes.units(result),
    ]
    if stress_tests.threat_of(result, "missed_selection"):
        notes.append(
            "Selection on gains is how much more compliers gain than noncompliers with the same covariates and latent "
            "trait; its benchmark follows Altonji, Elder and Taber (2005)."
        )
    notes += [
        "A direct effect is a constant effect of assignment itself, as in Conley, Hansen and Rossi (2012).",
        "The AIPW intention to treat is the numerator of the LATE, and differs a little from the main table's ITT.",
    ]
    return JournalTable("Sensitivity to the assumptions", cells.rename_axis(None), [joined(*notes)])


def placebos(result: Result) -> JournalTable | None:
    """How far compliers lie from everyone in each placebo. It is None if there is no column to try."""
    cells = placebo_table(result)
    if cells.empty:
        return None
    note = (
        "Each cell is the compliers' mean less everyone's, in standard deviations, with its 95% interval, before and "
        "after the correction that carries the LATE to the ATE. A covariate is left out of the correction for its own "
        "row. A difference of zero does not establish the assumptions."
    )
    return JournalTable("Placebo variables", cells.drop(columns="Source").rename_axis(None), [note], is_stacked=True)


def main_cells(result: Result) -> dict[str, list[str]]:
    """The estimate, its standard error and its interval as text, for each row of `result.table()`."""
    cells = {}
    for key, row in result.table().iterrows():
        words, precision = scale_of(result, key)
        if row["kind"] == "bounds":
            estimate, std_error, interval = bounds_cells(result.bounds, words, precision)
        else:
            estimate, std_error, interval = estimate_cells(_claim(result, key, row), words, precision)
        if not row["supported"] and estimate != NONE:
            estimate += DAGGER
        cells[key] = [estimate, std_error, interval]
    return cells


def _claim(result: Result, key: str, row: pd.Series) -> claims.Claim:
    """A row of `result.table()` holds only a set's two ends, so the LATE and the ATE are taken from their source."""
    if key == "late":
        return claims.late(result)
    if key == "ate":
        return claims.ate(result)
    return Estimate(*row[["estimate", "std_error", "ci_low", "ci_high", "p_value"]])


def supposed_cells(result: Result) -> tuple[str, str]:
    """The ATE under the analyst's supposition, and its interval."""
    if result.supposition is None:
        return NONE, NONE
    figure, interval = supposition.in_figures(result, effect_precision(result))
    return figure or NONE, interval


def scale_of(result: Result, key: str) -> tuple[Vocabulary, float | None]:
    """The vocabulary and the precision with which a row of the main table is printed."""
    if key == "first_stage":
        return AS_STORED, precision_for(4)
    if key == "risk_ratio":
        return AS_STORED, precision_for(2)
    return result.words, effect_precision(result)


def _printed(result: Result, key: str, figure: float) -> str:
    words, precision = scale_of(result, key)
    return words.number(figure, precision)


def design_counts(result: Result) -> dict[str, str]:
    """The numbers of strata and clusters, and the two F statistics. One that does not apply is `NONE`."""
    regressions = result.regressions
    return {
        "Strata": f"{regressions.n_strata:,}" if regressions.n_strata > 1 else NONE,
        "Clusters": f"{regressions.n_clusters:,}" if regressions.n_clusters else NONE,
        "First-stage F": _f_cell(regression_f(regressions)),
        "Proxy F": _f_cell(result.diagnostics.proxy_f),
    }


def _f_cell(f_statistic: float | None) -> str:
    if f_statistic is not None and f_statistic < _LARGEST_PRINTED_F:
        return f"{f_statistic:,.1f}"
    return NONE
