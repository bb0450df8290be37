"""A result's other figures as tables for the pages and the report: rounded, and in the outcome's words."""

from dataclasses import replace

import pandas as pd

from proxiv_core.estimators.methods import METHODS
from proxiv_core.fitting.scores import Estimate
from proxiv_core.formatting import joined, plain
from proxiv_core.reporting.tables import claims
from proxiv_core.reporting.tables.journal_table import (
    DAGGER,
    ESTIMATE_COLUMNS,
    INDENT,
    JournalTable,
    estimate_cells,
    text_frame,
)
from proxiv_core.reporting.text import sentences
from proxiv_core.result import Result
from proxiv_core.study.vocabulary import Vocabulary

TYPES = (
    "Compliers take the treatment only if assigned to it. Never-takers do not take it either way, and always-takers "
    "take it either way. The means of a small group are rough."
)
_FIGURES = ["estimate", "std_error", "ci_low", "ci_high"]
_TYPES = {
    "everyone": "Everyone",
    "compliers": "Compliers",
    "never_takers": "Never-takers",
    "always_takers": "Always-takers",
}


def units(words: Vocabulary) -> str:
    return f"Effects are in {words.unit}." if words.unit else f"Effects are in the units of '{words.outcome}'."


def estimators(result: Result, by_key: bool = False) -> JournalTable:
    """Every method that ran, with its own interval.

    `by_key` is for the command: methods go by the names that --method takes, and figures by the units of the CSV.
    """
    cells = estimators_table(result, as_stored=by_key, mark=DAGGER).drop(columns="Assumes")
    unit = units(result.words)
    if by_key:
        keys = [joined(name, "" if claims.is_supported(result, name) else DAGGER) for name in result.estimates.index]
        cells = cells.set_axis(pd.Index(keys, name="Method"))
        unit = "In this table, 0.01 is one percentage point." if result.words.scale != 1 else unit
    note = joined(unit, *estimators_notes(result, DAGGER))
    return JournalTable("Each estimator's own figures", with_variants_last(result, cells), [note])


def with_variants_last(result: Result, cells: pd.DataFrame) -> pd.DataFrame:
    """The paper compares five estimators. Its further forms of the proximal one follow them, under a heading."""
    is_variant = result.estimates.index.str.startswith("piv_")
    if is_variant.all() or not is_variant.any():
        return cells
    heading = text_frame([("Proximal variants", [""] * cells.shape[1])], list(cells.columns))
    variants = cells[is_variant].rename(lambda label: INDENT + label)
    return pd.concat([cells[~is_variant], heading, variants]).rename_axis(cells.index.name)


def conflict(result: Result) -> str:
    return sentences.conflict(result)


def subgroups(result: Result, covariate: str) -> JournalTable:
    names = result.words.names
    cells = subgroups_table(result, covariate)
    cells = cells.rename(index=lambda level: names.level(covariate, level)).rename_axis(None)
    note = joined(
        result.answer.too_narrow if result.answer.proxies_supported else sentences.UNSUPPORTED,
        units(result.words),
        "The intervals are not corrected for looking at many groups.",
    )
    return JournalTable(f"The ATE within subgroups, by {names.phrase(covariate)}", cells, [note])


def estimators_table(
    result: Result, as_stored: bool = False, mark: str = "(not supported)", precision: float | None = None
) -> pd.DataFrame:
    """Every method that ran, all rounded alike. `mark` follows the label of one that the data do not support."""
    words, errors = replace(result.words, scale=1.0) if as_stored else result.words, result.estimates["std_error"]
    precision = precision or (errors.median() if errors.notna().any() else None)
    rows = []
    for name in result.estimates.index:
        method, figures = METHODS[name], estimate_cells(claims.method(result, name), words, precision)
        label = method.label if claims.is_supported(result, name) else f"{method.label} {mark}"
        rows.append((label, [method.estimand, *figures, method.assumes]))
    return text_frame(rows, ["Estimand", *ESTIMATE_COLUMNS, "Assumes"], "Method")


def source_of(method: str) -> str:
    source = METHODS[method].source
    return {"ours": "Ours (ProxIV)", "the paper's": "The paper's (Yao and Yin 2026)"}.get(source, source)


def narrower_note(result: Result) -> str:
    """Why the table of estimators may give `piv` another interval than the answer does."""
    if result.answer.too_narrow or not result.answer.proxies_supported:
        return result.answer.too_narrow
    note = f"{METHODS['piv'].label} has its own interval here; the answer's is widened to include the robust set."
    return note if result.estimates["narrower_than_answer"].any() else ""


def estimators_notes(result: Result, mark: str = "") -> list[str]:
    unsupported = not all(claims.is_supported(result, name) for name in result.estimates.index)
    why = sentences.UNSUPPORTED if result.effects.has_strong_instrument else sentences.WEAK_INSTRUMENT
    notes = [joined(mark, why) if unsupported else "", narrower_note(result), *result.notes.values()]
    return list(filter(None, notes))


def types_table(result: Result) -> pd.DataFrame:
    """Each type's share of the study, and its mean of each trait. A type that does not occur has no column."""
    diagnostics = result.diagnostics
    shares, profile = {"everyone": 1.0} | diagnostics.type_shares, diagnostics.complier_profile()
    table = pd.DataFrame(
        {
            title: [f"{shares[kind]:.0%}", *map(plain, profile[kind])]
            for kind, title in _TYPES.items()
            if shares[kind] > 0
        },
        index=["Share of the study", *profile.index],
    )
    return table.rename_axis("Share, and mean of each trait")


def subgroups_table(result: Result, covariate: str) -> pd.DataFrame:
    found = result.diagnostics.subgroups(covariate)
    rows = [
        (label, estimate_cells(Estimate(*row[_FIGURES]), result.words, row["std_error"]))
        for label, row in found.iterrows()
    ]
    table = text_frame(rows, ESTIMATE_COLUMNS, covariate)
    table.insert(0, "Rows", [f"{count:,}" for count in found["n"]])
    return table.assign(Note=found["note"].to_numpy()) if found["note"].any() else table


def assumptions_table(result: Result) -> pd.DataFrame:
    return (
        result.diagnostics.assumptions()
        .set_index("term")
        .drop(columns="testable")
        .rename(columns=str.capitalize)
        .rename_axis("Assumption")
    )
