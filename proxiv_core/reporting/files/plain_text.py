"""A document's elements as plain text, for a terminal, a prompt or a text file. Figures are left out."""

import textwrap
from collections.abc import Iterable

from proxiv_core.formatting import joined
from proxiv_core.reporting.document.elements import Element, Heading, Paragraph, WarningList
from proxiv_core.reporting.tables.journal_table import INDENT, JournalTable
from proxiv_core.reporting.text.worded_warnings import WordedWarning

TERMINAL_WIDTH = 100


def render(elements: Iterable[Element], width: int | None = TERMINAL_WIDTH) -> str:
    """The document as text, wrapped at `width`. With no width, a paragraph stays on one line, ready to be pasted."""
    paragraphs = [paragraph for element in elements for paragraph in _paragraphs(element, width)]
    return "\n\n".join(paragraphs) + "\n"


def wrapped(paragraph: str, width: int | None = TERMINAL_WIDTH, indent: str = "") -> str:
    """A paragraph broken into lines only at spaces, so that a flag or a path can still be copied."""
    if width is None:
        return paragraph
    return textwrap.fill(paragraph, width, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False)


def _paragraphs(element: Element, width: int | None) -> list[str]:
    match element:
        case Heading():
            return [element.text]
        case Paragraph():
            return [wrapped(joined(element.opening, element.text), width)]
        case WarningList():
            return [wrapped(_with_code(warning), width) for warning in element.warnings]
        case JournalTable():
            body = _as_list(element, width) if element.is_prose else _as_columns(element)
            notes = [wrapped(note, width) for note in element.notes]
            return [f"{wrapped(element.caption, width)}\n{body}", *notes]
    return []


def _with_code(warning: WordedWarning) -> str:
    """A warning after its code, by which programs and the manual know it."""
    kind = "Note" if warning.severity == "note" else "Warning"
    where = f" in {warning.where}" if warning.where else ""
    emphasis = "SERIOUS." if warning.severity == "serious" else ""
    return joined(f"{kind} ({warning.code}){where}:", emphasis, warning.text)


def _as_columns(table: JournalTable) -> str:
    """A table with its labels set to the left and its figures to the right. A heading may run across the columns."""
    rows = [[label.replace(INDENT, "  "), *cells] for label, *cells in table.rows]
    rows_with_figures = [row for row in rows if any(row[1:])]
    label_width, *cell_widths = (max(map(len, column)) for column in zip(*rows_with_figures, strict=True))
    lines = []
    for label, *cells in rows:
        padded = [cell.rjust(width) for cell, width in zip(cells, cell_widths, strict=True)]
        lines.append("  ".join([label.ljust(label_width), *padded]).rstrip())
    return "\n".join(lines)


def _as_list(table: JournalTable, width: int | None) -> str:
    """A table of sentences, which do not fit side by side. Each row is an item, such as "- Label [status]: text"."""
    items = []
    for label, *short_cells, text in table.rows[1:]:
        lead = joined(label, *(f"[{cell}]" for cell in short_cells))
        if not lead.endswith("?"):
            lead += ":"
        items.append(wrapped(f"- {lead} {text}", width, indent="  "))
    return "\n".join(items)
