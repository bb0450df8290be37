"""Blocks as plain text, for a terminal, a prompt or a text file. Figures are left out."""

import textwrap
from collections.abc import Iterable

from proxiv_core.formatting import joined
from proxiv_core.reporting.document.elements import Element, Heading, Paragraph, WarningList
from proxiv_core.reporting.tables.journal_table import INDENT, JournalTable
from proxiv_core.reporting.text.worded_warnings import WordedWarning

TERMINAL_WIDTH = 100


def render(blocks: Iterable[Element], width: int | None = TERMINAL_WIDTH) -> str:
    """With no `width`, a paragraph stays on one line, ready to be pasted."""
    parts = [part for block in blocks for part in _parts(block, width)]
    return "\n\n".join(parts) + "\n"


def sentence_of(finding: WordedWarning) -> str:
    """With its code, which programs and the manual go by."""
    kind = "Note" if finding.severity == "note" else "Warning"
    where = f" in {finding.where}" if finding.where else ""
    return joined(f"{kind} ({finding.code}){where}:", "SERIOUS." if finding.severity == "serious" else "", finding.text)


def _parts(block: Element, width: int | None) -> list[str]:
    """Those that a blank line separates."""
    match block:
        case Heading():
            return [block.text]
        case Paragraph():
            return [_filled(joined(block.opening, block.text), width)]
        case WarningList():
            return [_filled(sentence_of(finding), width) for finding in block.warnings]
        case JournalTable():
            body = _listed(block, width) if block.is_prose else _aligned(block)
            notes = [_filled(note, width) for note in block.notes]
            return [f"{_filled(block.caption, width)}\n{body}", *notes]
    return []


def _filled(paragraph: str, width: int | None, indent: str = "") -> str:
    if width is None:
        return paragraph
    return textwrap.fill(paragraph, width, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False)


def _aligned(table: JournalTable) -> str:
    """Labels to the left and figures to the right. A heading row may run across the columns."""
    rows = [[label.replace(INDENT, "  "), *cells] for label, *cells in table.rows]
    with_figures = [row for row in rows if any(row[1:])]
    label_width, *widths = (max(map(len, column)) for column in zip(*with_figures, strict=True))
    lines = ["  ".join([label.ljust(label_width), *map(str.rjust, cells, widths)]) for label, *cells in rows]
    return "\n".join(line.rstrip() for line in lines)


def _listed(table: JournalTable, width: int | None) -> str:
    """Sentences do not fit side by side, so each row is an item, with any cells before the last in brackets."""
    items = []
    for label, *tags, text in table.rows[1:]:
        lead = joined(label, *(f"[{tag}]" for tag in tags))
        items.append(_filled(f"- {lead}{'' if lead.endswith('?') else ':'} {text}", width, indent="  "))
    return "\n".join(items)
