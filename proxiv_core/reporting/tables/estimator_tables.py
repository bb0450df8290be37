"""The estimators side by side, for the analyst and for a paper; and the ATE within subgroups."""

from dataclasses import replace
from itertools import combinations

import pandas as pd

from proxiv_core.estimators.methods import METHODS
from proxiv_core.fitting.scores import Estimate
from proxiv_core.formatting import joined
from proxiv_core.reporting.tables import claims
from proxiv_core.reporting.tables.journal_table import (
    DAGGER,
    ESTIMATE_COLUMNS,
    INDENT,
    JournalTable,
    effect_precision,
    estimate_cells,
    text_frame,
)
from proxiv_core.reporting.text import sentences, table_notes
from proxiv_core.result import Result
from proxiv_core.study.vocabulary import Vocabulary

# The paper compares five estimators. These four are further forms of its own, which ProxIV's default stands for.
FURTHER_VARIANTS = ("piv_efficient", "piv_dr", "piv_primal", "piv_adjoint")
_COLUMNS = ["Estimand", *ESTIMATE_COLUMNS]
_WEAK_INSTRUMENT = "Not supported: the instrument is too weak for these estimates and their intervals."


def own_figures(result: Result, for_the_command: bool = False) -> JournalTable:
    """Every method that ran, with its own interval, as in `result.estimates`.

    For the command, methods go by the names that --method takes, and figures are in the units of its CSV.
    """
    words = result.words
    notes = [_units(words)]
    if for_the_command and words.scale != 1:
        words = replace(words, scale=1.0)
        notes = ["In this table, 0.01 is one percentage point."]
    estimates = _estimates(result)
    if not all(claims.is_supported(result, name) for name in estimates):
        notes.append(DAGGER)
        notes.append(sentences.UNSUPPORTED if result.effects.has_strong_instrument else _WEAK_INSTRUMENT)
    notes.append(_narrower_note(result))
    notes.extend(result.notes.values())
    cells = _cells(result, estimates, words, claims.typical_std_error(result), by_key=for_the_command)
    return JournalTable("Each estimator's own figures", cells.rename_axis("Method"), [joined(*notes)])


def for_a_paper(result: Result) -> JournalTable | None:
    """The estimators, with the answer's interval for `piv`. It is None if the main table shows all that ran."""
    estimates = _estimates(result)
    if set(estimates) <= {"piv", "wald"}:
        return None
    notes = [table_notes.units(result), f"The estimators are {table_notes.described(estimates)}."]
    if "piv" in estimates and result.verdict.estimate:
        estimates["piv"] = result.verdict.estimate
        notes.append(f"{METHODS['piv'].label} has the main table's interval, and the others have their own.")
    if not all(METHODS[name].has_interval for name in estimates):
        notes.append("Those that use only one bridge function have no valid standard error.")
    if not all(claims.is_supported(result, name) for name in estimates):
        subject = "The proxies do" if result.effects.has_strong_instrument else "The instrument does"
        notes.append(f"{DAGGER} {subject} not support this estimate in these data.")
    if any(claims.is_too_narrow(result, name) for name in estimates if name != "piv"):
        notes.append("Unlike the main table's, the other intervals that rest on the proxies may be too narrow.")
    cells = _cells(result, estimates, result.words, effect_precision(result))
    return JournalTable("Comparison of estimators", cells, [joined(*notes)])


def conflict(result: Result) -> str:
    """Sentences on two supported estimators of the ATE whose intervals do not overlap, if there are any.

    Of several such pairs, one that includes `piv` is preferred, and then the one that lies furthest apart.
    """
    table = result.estimates.dropna().sort_values("estimate")
    names = [name for name in table.index if METHODS[name].estimand == "ATE" and claims.is_supported(result, name)]
    gaps = {(lower, upper): table["ci_low"][upper] - table["ci_high"][lower] for lower, upper in combinations(names, 2)}
    conflicting = [pair for pair, gap in gaps.items() if gap > 0]
    if not conflicting:
        return ""
    lower, upper = max(conflicting, key=lambda pair: ("piv" in pair, gaps[pair]))

    def with_estimate(name: str) -> str:
        estimate = result.words.amount(table["estimate"][name], table["std_error"].median())
        return f"{METHODS[name].label} ({estimate})"

    if METHODS[lower].assumes == METHODS[upper].assumes:
        meaning = "They make the same assumptions, so at least one is fitted badly here."
    else:
        meaning = "At least one rests on an assumption or a fit that fails here."
    return (
        f"{with_estimate(lower)} and {with_estimate(upper)} conflict: their intervals do not overlap. {meaning} "
        "The conflict does not say which one, and the truth need not lie between them."
    )


def subgroups(result: Result, covariate: str) -> JournalTable:
    """The ATE within each group of a covariate, from the whole study's fit."""
    words = result.words
    rows = []
    for level, group in result.diagnostics.subgroups(covariate).iterrows():
        ate = Estimate(*group[["estimate", "std_error", "ci_low", "ci_high"]])
        figures = estimate_cells(ate, words, ate.std_error)
        rows.append((words.names.level(covariate, level), [f"{group['n']:,}", *figures, group["note"]]))
    cells = text_frame(rows, ["Rows", *ESTIMATE_COLUMNS, "Note"])
    if not cells["Note"].any():
        cells = cells.drop(columns="Note")
    caveat = result.answer.too_narrow if result.answer.proxies_supported else sentences.UNSUPPORTED
    note = joined(caveat, _units(words), "The intervals are not corrected for looking at many groups.")
    return JournalTable(f"The ATE within subgroups, by {words.names.phrase(covariate)}", cells, [note])


def _estimates(result: Result) -> dict[str, Estimate]:
    return {name: claims.method(result, name) for name in result.estimates.index}


def _cells(
    result: Result, estimates: dict[str, Estimate], words: Vocabulary, precision: float | None, by_key: bool = False
) -> pd.DataFrame:
    """A row for each method. The variants of the proximal estimator come last, under a heading of their own."""
    main_rows = []
    variant_rows = []
    for name, estimate in estimates.items():
        label = name if by_key else METHODS[name].label
        if not claims.is_supported(result, name):
            label += f" {DAGGER}"
        cells = [METHODS[name].estimand, *estimate_cells(estimate, words, precision)]
        if name in FURTHER_VARIANTS:
            variant_rows.append((label, cells))
        else:
            main_rows.append((label, cells))
    if main_rows and variant_rows:
        main_rows.append(("Proximal variants", [""] * len(_COLUMNS)))
        variant_rows = [(INDENT + label, cells) for label, cells in variant_rows]
    return text_frame([*main_rows, *variant_rows], _COLUMNS)


def _units(words: Vocabulary) -> str:
    return f"Effects are in {words.unit}." if words.unit else f"Effects are in the units of '{words.outcome}'."


def _narrower_note(result: Result) -> str:
    """Why `piv` has a narrower interval in this table than in the answer, if it does."""
    if result.answer.too_narrow:
        return result.answer.too_narrow
    if result.answer.proxies_supported and result.estimates["narrower_than_answer"].any():
        return f"{METHODS['piv'].label} has its own interval here; the answer's is widened to include the robust set."
    return ""
