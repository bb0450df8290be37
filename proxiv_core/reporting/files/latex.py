"""A document's tables as LaTeX that compiles in any paper, under any engine, with no packages."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from proxiv_core.formatting import joined, without_control_characters
from proxiv_core.reporting.document.elements import Element, Paragraph, WarningList
from proxiv_core.reporting.files.latex_letters import escape, fallbacks
from proxiv_core.reporting.tables.journal_table import JournalTable

# Roughly what a page of the standard article class holds in small print. A float cannot break across pages.
_LINES_PER_PAGE = 50
_CHARACTERS_PER_LINE = 85
# In lines.
_ROW_SPACING = 0.2
_NOTE_SPACING = 0.5
# Widths are printed to three decimals. Taking this off rounds each one down, so that together they fit the line.
_HALF_A_THOUSANDTH = 5e-4
_COMMENT_WIDTH = 110


@dataclass
class _Float:
    """The part of a table that fits on one page."""

    height: float
    rows: list[list[str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def render(elements: Iterable[Element]) -> str:
    """The document as a file to put into a paper. Only tables are printed; its words come first, as comments."""
    comments = []
    tables = []
    for element in elements:
        if isinstance(element, Paragraph):
            comments += _comment(joined(element.opening, element.text))
        elif isinstance(element, WarningList):
            for warning in element.warnings:
                comments += _comment(f"{warning.heading}. {warning.text}")
        elif isinstance(element, JournalTable):
            tables.append(_table(element))
    return "\n".join([*comments, *tables])


def _comment(paragraph: str) -> list[str]:
    lines = textwrap.wrap(without_control_characters(paragraph), _COMMENT_WIDTH, break_on_hyphens=False)
    return [f"% {line}" for line in lines]


def _table(table: JournalTable) -> str:
    """One float; or several, if the table is too wide or too long for a page."""
    caption = escape(table.caption)
    # The list of tables is set elsewhere, where the fallbacks for letters are not defined.
    short_caption = "[Estimates]" if fallbacks(caption) else ""
    heading = rf"\caption{short_caption}{{{caption}}}"
    lines = []
    for columns in table.pages():
        for part in _floats(columns):
            lines += _float_lines(columns, part, heading)
            heading = r"\tablename~\thetable, continued\par"
    return "\n".join(lines)


def _floats(table: JournalTable) -> list[_Float]:
    """Share a table's rows and notes among as few pages as will hold them. Each page repeats the headings."""
    headings, *body = table.rows
    widths = table.widths
    heading_height = _row_height(headings, widths)
    floats = [_Float(heading_height)]

    def with_room_for(height: float) -> _Float:
        if floats[-1].height + height > _LINES_PER_PAGE:
            floats.append(_Float(heading_height))
        floats[-1].height += height
        return floats[-1]

    for row in body:
        with_room_for(_row_height(row, widths)).rows.append(row)
    for note in table.notes:
        with_room_for(len(note) / _CHARACTERS_PER_LINE + _NOTE_SPACING).notes.append(note)
    return floats


def _row_height(row: Sequence[str], widths: Sequence[float]) -> float:
    n_lines = [math.ceil(len(cell) / (_CHARACTERS_PER_LINE * width)) for cell, width in zip(row, widths, strict=True)]
    return _ROW_SPACING + max(n_lines)


def _float_lines(table: JournalTable, part: _Float, heading: str) -> list[str]:
    lines = [heading, r"\medskip\footnotesize\setlength{\tabcolsep}{3pt}\renewcommand{\arraystretch}{1.2}"]
    if part.rows:
        lines += _tabular(table, part.rows)
    if part.notes:
        lines.append(r"\begin{minipage}{\linewidth}\sloppy\emph{Notes:}")
        lines += [escape(note) + r"\par" for note in part.notes]
        lines.append(r"\end{minipage}")
    return [r"\begin{table}[htbp]", r"\centering", *fallbacks("".join(lines)), *lines, r"\end{table}", ""]


def _tabular(table: JournalTable, rows: Sequence[Sequence[str]]) -> list[str]:
    columns = "".join(
        rf"p{{\dimexpr{width - _HALF_A_THOUSANDTH:.3f}\linewidth-2\tabcolsep\relax}}" for width in table.widths
    )
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\hline\hline"]
    headings = table.rows[0]
    if any(headings):
        lines += [_row(table, headings), r"\hline"]
    lines += [_row(table, row) for row in rows]
    return [*lines, r"\hline", r"\end{tabular}\par\smallskip"]


def _row(table: JournalTable, row: Sequence[str]) -> str:
    label, *cells = row
    if not any(cells):
        whole_line = r"p{\dimexpr0.99\linewidth-2\tabcolsep\relax}"
        return rf"\multicolumn{{{len(row)}}}{{{whole_line}}}{{{escape(label)}}} \tabularnewline"
    if table.is_prose:
        alignment = r"\raggedright"
    elif table.is_stacked:
        alignment = r"\centering"
    else:
        alignment = r"\raggedleft"
    texts = [rf"\raggedright {escape(label)}", *(f"{alignment} {escape(cell)}" for cell in cells)]
    return " & ".join(texts) + r" \tabularnewline"
