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

_COLUMNS = ["Estimand", *ESTIMATE_COLUMNS]
_WEAK_INSTRUMENT = "Not supported: the instrument is too weak for these estimates and their intervals."


def own_figures(result: Result, by_key: bool = False) -> JournalTable:
    """Every method that ran, with its own interval, as in `result.estimates`.

    `by_key` is for the command: methods go by the names that --method takes, and figures by the units of the CSV.
    """
    words, unit = result.words, _units(result.words)
    if by_key and words.scale != 1:
        words = replace(words, scale=1.0)
        unit = "In this table, 0.01 is one percentage point."
    std_errors = result.estimates["std_error"].dropna()
    precision = std_errors.median() if len(std_errors) else None
    found = {name: claims.method(result, name) for name in result.estimates.index}

    notes = [unit]
    if not all(claims.is_supported(result, name) for name in found):
        notes += [DAGGER, sentences.UNSUPPORTED if result.effects.has_strong_instrument else _WEAK_INSTRUMENT]
    notes += [_narrower_note(result), *result.notes.values()]
    cells = _cells(result, found, words, precision, by_key).rename_axis("Method")
    return JournalTable("Each estimator's own figures", cells, [joined(*notes)])


def for_a_paper(result: Result) -> JournalTable | None:
    """`piv` has the answer's interval here. None unless a method ran that the main table does not show."""
    found = {name: claims.method(result, name) for name in result.estimates.index}
    if set(found) <= {"piv", "wald"}:
        return None
    notes = [table_notes.units(result), f"The estimators are {table_notes.described(found)}."]
    if "piv" in found and (answer := result.verdict.estimate):
        found["piv"] = answer
        notes.append(f"{METHODS['piv'].label} has the main table's interval, and the others have their own.")
    if not all(METHODS[name].has_interval for name in found):
        notes.append("Those that use only one bridge function have no valid standard error.")
    if not all(claims.is_supported(result, name) for name in found):
        cause = "proxies do" if result.effects.has_strong_instrument else "instrument does"
        notes.append(f"{DAGGER} The {cause} not support this estimate in these data.")
    if any(claims.is_too_narrow(result, name) for name in found if name != "piv"):
        notes.append("Unlike the main table's, the other intervals that rest on the proxies may be too narrow.")
    cells = _cells(result, found, result.words, effect_precision(result))
    return JournalTable("Comparison of estimators", cells, [joined(*notes)])


def conflict(result: Result) -> str:
    """Names two estimators of the ATE whose intervals fail to meet, and for choice the answer's own."""
    table = result.estimates.dropna().sort_values("estimate")
    names = [name for name in table.index if METHODS[name].estimand == "ATE" and claims.is_supported(result, name)]
    distance = {pair: table["ci_low"][pair[1]] - table["ci_high"][pair[0]] for pair in combinations(names, 2)}
    apart = [pair for pair in distance if distance[pair] > 0]
    if not apart:
        return ""
    pair = max(apart, key=lambda pair: ("piv" in pair, distance[pair]))
    precision = table["std_error"].median()
    low, high = (f"{METHODS[name].label} ({result.words.amount(table['estimate'][name], precision)})" for name in pair)
    if METHODS[pair[0]].assumes == METHODS[pair[1]].assumes:
        meaning = "they assume the same, so at least one is fitted badly here"
    else:
        meaning = "at least one rests on an assumption or a fit that fails here"
    return (
        f"{low} and {high} conflict beyond their intervals: {meaning}, but that does not say which, nor that the "
        "truth lies between them."
    )


def subgroups(result: Result, covariate: str) -> JournalTable:
    words = result.words
    rows = []
    for level, group in result.diagnostics.subgroups(covariate).iterrows():
        found = Estimate(*group[["estimate", "std_error", "ci_low", "ci_high"]])
        figures = estimate_cells(found, words, found.std_error)
        rows.append((words.names.level(covariate, level), [f"{group['n']:,}", *figures, group["note"]]))
    cells = text_frame(rows, ["Rows", *ESTIMATE_COLUMNS, "Note"])
    if not cells["Note"].any():
        cells = cells.drop(columns="Note")
    note = joined(
        result.answer.too_narrow if result.answer.proxies_supported else sentences.UNSUPPORTED,
        _units(words),
        "The intervals are not corrected for looking at many groups.",
    )
    return JournalTable(f"The ATE within subgroups, by {words.names.phrase(covariate)}", cells, [note])


def _cells(
    result: Result, found: dict[str, Estimate], words: Vocabulary, precision: float | None, by_key: bool = False
) -> pd.DataFrame:
    """The paper compares five estimators. Its further forms of the proximal one follow them, under a heading."""
    main, variants = [], []
    for name, estimate in found.items():
        label = joined(name if by_key else METHODS[name].label, "" if claims.is_supported(result, name) else DAGGER)
        row = (label, [METHODS[name].estimand, *estimate_cells(estimate, words, precision)])
        if name.startswith("piv_"):
            variants.append(row)
        else:
            main.append(row)
    if main and variants:
        heading = ("Proximal variants", [""] * len(_COLUMNS))
        variants = [heading, *((INDENT + label, cells) for label, cells in variants)]
    return text_frame([*main, *variants], _COLUMNS)


def _units(words: Vocabulary) -> str:
    return f"Effects are in {words.unit}." if words.unit else f"Effects are in the units of '{words.outcome}'."


def _narrower_note(result: Result) -> str:
    """Why `piv` may have another interval here than in the answer."""
    if result.answer.too_narrow or not result.answer.proxies_supported:
        return result.answer.too_narrow
    note = f"{METHODS['piv'].label} has its own interval here; the answer's is widened to include the robust set."
    return note if result.estimates["narrower_than_answer"].any() else ""
