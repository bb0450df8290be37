"""Blocks as a Word document."""

import io
import re
from collections.abc import Iterable
from itertools import count
from typing import Any

import docx
import plotly.graph_objects as go
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Emu, Pt, RGBColor

from proxiv_core.reporting.document.elements import Element, Figure, Heading, PageBreak, Paragraph, WarningList
from proxiv_core.reporting.figures import in_print
from proxiv_core.reporting.tables.journal_table import INDENT, JournalTable

_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_TEXT_WIDTH = Cm(16)
_FIGURE_WIDTH = Pt(in_print.WIDTH)
_FONT_SIZES = {"Normal": 11, "Caption": 11, "Heading 1": 15, "Heading 2": 13, "Heading 3": 11}


def render(blocks: Iterable[Element]) -> bytes:
    document = _new_document()
    table_numbers, figure_numbers = count(1), count(1)
    starts_page = False
    for block in blocks:
        written = len(document.paragraphs)
        match block:
            case Heading():
                document.add_heading(_clean(block.text), block.level)
            case Paragraph():
                _add_paragraph(document, block.opening, block.text, is_small=block.style == "small")
            case WarningList():
                for finding in block.warnings:
                    _add_paragraph(document, f"{finding.heading}: {finding.gist}.", finding.text, is_small=True)
            case JournalTable():
                _add_numbered_table(document, block, next(table_numbers))
            case Figure():
                _add_figure(document, block, next(figure_numbers))
        if starts_page:
            document.paragraphs[written].paragraph_format.page_break_before = True
        starts_page = isinstance(block, PageBreak)
    content = io.BytesIO()
    document.save(content)
    return content.getvalue()


def _new_document() -> Any:
    """Plain black text in a manuscript's typeface."""
    document = docx.Document()
    document.core_properties.author = ""
    document.core_properties.comments = "Made with ProxIV"
    page: Any = document.sections[0]
    page.left_margin = page.right_margin = Emu((page.page_width - _TEXT_WIDTH) // 2)
    for name, size in _FONT_SIZES.items():
        style: Any = document.styles[name]
        # A heading's style names the theme's typeface, which would overrule ours.
        style.element.get_or_add_rPr().get_or_add_rFonts().attrib.clear()
        style.font.name = "Times New Roman"
        style.font.size = Pt(size)
        style.font.color.rgb = RGBColor(0, 0, 0)
        style.paragraph_format.line_spacing = 1
        style.paragraph_format.space_after = Pt(6)
    return document


def _add_paragraph(document: Any, opening: str, text: str, is_small: bool) -> None:
    paragraph = document.add_paragraph()
    if opening:
        paragraph.add_run(_clean(f"{opening} ")).bold = True
    paragraph.add_run(_clean(text))
    for run in paragraph.runs if is_small else ():
        run.font.size = Pt(10)


def _add_caption(document: Any, text: str, before: int) -> None:
    layout = document.add_paragraph(_clean(text), "Caption").paragraph_format
    layout.keep_with_next = True
    layout.space_before = Pt(before)


def _add_figure(document: Any, figure: Figure, number: int) -> None:
    drawing = figure.draw()
    assert not isinstance(drawing, go.Figure), "only a described figure can be drawn for print"
    _add_caption(document, f"Figure {number}. {figure.caption}", before=12)
    picture = document.add_picture(io.BytesIO(in_print.render(drawing, "png")), width=_FIGURE_WIDTH)
    picture._inline.docPr.set("descr", _clean(figure.caption))
    document.paragraphs[-1].alignment = WD_ALIGN_PARAGRAPH.CENTER


def _add_numbered_table(document: Any, table: JournalTable, number: int) -> None:
    for place, part in enumerate(table.pages()):
        caption = f"Table {number}, continued" if place else f"Table {number}. {table.caption}"
        _add_caption(document, caption, before=24 if number > 1 or place else 0)
        _add_table(document, part)
        _add_notes(document, part.notes)


def _add_table(document: Any, table: JournalTable) -> None:
    """Ruled as journals do: above and below the heading, and at the foot. It stays on one page if it fits."""
    rows, widths = table.rows, [Emu(int(_TEXT_WIDTH * share)) for share in table.widths]
    added = document.add_table(len(rows), len(widths))
    added.autofit = False
    for column, width in zip(added.columns, widths, strict=True):
        column.width = width
    figures = WD_ALIGN_PARAGRAPH.CENTER if table.is_stacked else WD_ALIGN_PARAGRAPH.RIGHT
    for place, (row, texts) in enumerate(zip(added.rows, rows, strict=True)):
        edges = ["top", "bottom"] if place == 0 else ["bottom"] if place == len(rows) - 1 else []
        row._tr.get_or_add_trPr().append(OxmlElement("w:cantSplit" if place else "w:tblHeader"))
        runs_on = table.is_stacked and place > 0 and texts[0][:1] in ("", INDENT)
        for position, (cell, width, text) in enumerate(zip(row.cells, widths, texts, strict=True)):
            cell.width, paragraph = width, cell.paragraphs[0]
            paragraph.alignment, paragraph.paragraph_format.keep_with_next = figures if position else None, True
            _write(paragraph, text, 10, before=0 if runs_on else 2)
            borders = OxmlElement("w:tcBorders")
            borders.extend(OxmlElement(f"w:{edge}", {qn("w:val"): "single", qn("w:sz"): "6"}) for edge in edges)
            cell._tc.get_or_add_tcPr().append(borders)
        if not any(texts[1:]):
            heading = row.cells[0].merge(row.cells[-1])
            for extra in heading.paragraphs[1:]:
                heading._tc.remove(extra._p)


def _add_notes(document: Any, notes: list[str]) -> None:
    for place, note in enumerate(notes):
        paragraph = document.add_paragraph()
        if place == 0:
            _write(paragraph, "Notes: ", 9, before=5).italic = True
        _write(paragraph, note, 9, before=0 if place else 5)


def _write(paragraph: Any, text: str, size: int, before: int) -> Any:
    paragraph.paragraph_format.space_before, paragraph.paragraph_format.space_after = Pt(before), Pt(2)
    run = paragraph.add_run(_clean(text))
    run.font.size = Pt(size)
    return run


def _clean(text: str) -> str:
    return _NOT_IN_XML.sub(" ", text)
