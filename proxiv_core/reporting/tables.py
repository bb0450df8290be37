"""A result as tables: for reading, and as CSV, LaTeX, JSON and terminal text."""

import json
import math
import textwrap
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd

from proxiv_core.estimators.methods import METHODS
from proxiv_core.reporting import sentences
from proxiv_core.reporting.basis import basis
from proxiv_core.result import Result
from proxiv_core.saved import SavedAnalysis
from proxiv_core.wording import plain

_SYMBOLS = {
    "λ": "lambda", "κ": "kappa", "μ": "mu", "π": "pi", "ν": "nu", "·": "cdot", "×": "times", "±": "pm",
    "≤": "le", "≥": "ge",
}  # fmt: skip
_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "−": "$-$",
        "–": "--",
    }
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "\n": " ", "\r": " "}
    | {symbol: f"$\\{name}$" for symbol, name in _SYMBOLS.items()}
    | {"²": "$^2$", "…": r"\ldots{}", "\ufffd": "?"}
)


def readable(estimates: pd.DataFrame) -> pd.DataFrame:
    """Rounded to the precision that a typical standard error supports."""
    precision = estimates["std_error"].median()
    rows = {
        METHODS[name].label: {
            "About": f"{METHODS[name].about} ({METHODS[name].estimand})",
            "Estimate": plain(row["estimate"], precision),
            "Std. error": plain(row["std_error"], precision),
            "95% interval": "none"
            if math.isnan(row["ci_low"])
            else f"{plain(row['ci_low'], precision)} to {plain(row['ci_high'], precision)}",
            "Assumes": METHODS[name].assumes,
        }
        for name, row in estimates.iterrows()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Method")


def as_csv(result: Result) -> str:
    return result.estimates.to_csv(lineterminator="\n")


def as_latex(result: Result, analysis: SavedAnalysis | None = None, reading_warnings: Sequence[str] = ()) -> str:
    """A note under the table says what made it, and gives every warning."""
    table = readable(result.estimates).drop(columns="Assumes").reset_index()
    head, *body = (
        " & ".join(cell.translate(_LATEX) for cell in row) + r" \\" for row in [table.columns, *table.to_numpy()]
    )
    kind = "simulated rows" if result.study.is_simulated else "rows"
    caption = f"The effect of {result.roles.treatment} on {result.roles.outcome} ({result.n_used:,} {kind})."
    notes = [
        basis(result, analysis),
        *(f"Warning. {text}" for text in sentences.all_warnings(result, reading_warnings)),
    ]
    lines = [
        r"\begin{table}", r"\centering", rf"\caption{{{caption.translate(_LATEX)}}}", r"\begin{tabular}{llrrr}",
        r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}",
        r"\par\smallskip", r"\begin{minipage}{\linewidth}\footnotesize",
        *(note.translate(_LATEX) + r"\par" for note in notes), r"\end{minipage}", r"\end{table}",
    ]  # fmt: skip
    return "\n".join(lines) + "\n"


def as_json(result: Result, reading_warnings: Sequence[str] = ()) -> str:
    """A missing figure, or the open end of a set, is null."""
    diagnostics = result.diagnostics
    noncompliers = diagnostics.noncomplier_effect
    content = {
        "n_used": result.n_used,
        "warnings": [asdict(caution) for caution in result.warnings],
        "reading_warnings": reading_warnings,
        "estimates": result.estimates.to_dict(orient="index"),
        "notes": result.notes,
        "gap": asdict(result.gap),
        "diagnostics": {
            "proxy_f": diagnostics.proxy_f,
            "robust_set": diagnostics.robust_set.intervals,
            "instrument_f": diagnostics.instrument_f,
            "late_set": diagnostics.late_set.intervals,
            "complier_share": asdict(diagnostics.complier_share),
            "noncomplier_effect": noncompliers and asdict(noncompliers),
            "checks": [asdict(check) for check in diagnostics.checks],
        },
    }
    return json.dumps(_finite(content), indent=2, allow_nan=False) + "\n"


def as_text(result: Result, diagnostics: bool = False) -> str:
    paragraphs = [
        *(f"Warning ({caution.code}): {caution.message}" for caution in result.warnings),
        *result.notes.values(),
        sentences.gap(result),
    ]
    tables = []
    if diagnostics:
        paragraphs.append(sentences.noncompliers(result))
        for check in result.diagnostics.checks:
            paragraphs.append(f"[{'ok' if check.passed else '!!'}] {check.title}. {check.verdict} {check.advice}")
        found = result.diagnostics
        tables = [
            found.complier_profile(),
            found.influential_rows,
            found.assumptions().drop(columns="meaning"),
        ]
    else:
        paragraphs.append(f"Proxy strength F = {result.diagnostics.proxy_f:,.1f}. {sentences.robust_set(result)}")
        paragraphs.append(f"{sentences.checks_passed(result)} --diagnostics lists them all.")
    blocks = [
        textwrap.fill(f"{sentences.headline(result)} Rows used: {result.n_used:,}.", 100),
        text_table(readable(result.estimates).drop(columns="Assumes").set_axis(result.estimates.index)),
        *(textwrap.fill(paragraph, 100) for paragraph in paragraphs),
        *map(text_table, tables),
    ]
    return "\n\n".join(blocks) + "\n"


def text_table(table: pd.DataFrame) -> str:
    return table.reset_index().to_string(index=False, float_format=plain, na_rep="–")


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
