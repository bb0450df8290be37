"""A document's elements as a Word file, set as a manuscript is."""

import io
from collections.abc import Iterable
from itertools import count
from typing import Any

import docx
import plotly.graph_objects as go
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Emu, Pt, RGBColor

from proxiv_core.formatting import without_control_characters
from proxiv_core.reporting.document.elements import Element, Figure, Heading, PageBreak, Paragraph, WarningList
from proxiv_core.reporting.figures import in_print
from proxiv_core.reporting.tables.journal_table import INDENT, JournalTable

_TEXT_WIDTH = Cm(16)
_FIGURE_WIDTH = Pt(in_print.WIDTH)
# In points.
_FONT_SIZES = {"Normal": 11, "Caption": 11, "Heading 1": 15, "Heading 2": 13, "Heading 3": 11}
_SMALL_SIZE = 10
_NOTE_SIZE = 9


def render(elements: Iterable[Element]) -> bytes:
    document = _new_document()
    table_numbers = count(1)
    figure_numbers = count(1)
    follows_page_break = False
    for element in elements:
        first_new_paragraph = len(document.paragraphs)
        match element:
            case Heading():
                document.add_heading(without_control_characters(element.text), element.level)
            case Paragraph():
                _add_paragraph(document, element.opening, element.text, is_small=element.style == "small")
            case WarningList():
                for warning in element.warnings:
                    _add_paragraph(document, f"{warning.heading}: {warning.gist}.", warning.text, is_small=True)
            case JournalTable():
                _add_numbered_table(document, element, next(table_numbers))
            case Figure():
                _add_figure(document, element, next(figure_numbers))
        if follows_page_break:
            document.paragraphs[first_new_paragraph].paragraph_format.page_break_before = True
        follows_page_break = isinstance(element, PageBreak)
    content = io.BytesIO()
    document.save(content)
    return content.getvalue()


def _new_document() -> Any:
    """An empty document whose styles give plain black text in a manuscript's typeface."""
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
        paragraph.add_run(without_control_characters(f"{opening} ")).bold = True
    paragraph.add_run(without_control_characters(text))
    if is_small:
        for run in paragraph.runs:
            run.font.size = Pt(_SMALL_SIZE)


def _add_caption(document: Any, text: str, space_before: int) -> None:
    layout = document.add_paragraph(without_control_characters(text), "Caption").paragraph_format
    layout.keep_with_next = True
    layout.space_before = Pt(space_before)


def _add_figure(document: Any, figure: Figure, number: int) -> None:
    drawing = figure.draw()
    assert not isinstance(drawing, go.Figure), "only a described figure can be drawn for print"
    _add_caption(document, f"Figure {number}. {figure.caption}", space_before=12)
    picture = document.add_picture(io.BytesIO(in_print.render(drawing, "png")), width=_FIGURE_WIDTH)
    picture._inline.docPr.set("descr", without_control_characters(figure.caption))
    document.paragraphs[-1].alignment = WD_ALIGN_PARAGRAPH.CENTER


def _add_numbered_table(document: Any, table: JournalTable, number: int) -> None:
    first_page, *further_pages = table.pages()
    _add_caption(document, f"Table {number}. {table.caption}", space_before=0 if number == 1 else 24)
    _add_table(document, first_page)
    for page in further_pages:
        _add_caption(document, f"Table {number}, continued", space_before=24)
        _add_table(document, page)
    _add_notes(document, table.notes)


def _add_table(document: Any, table: JournalTable) -> None:
    """Add a table that is ruled as journals do: above and below the headings, and at the foot."""
    headings, *body = table.rows
    widths = [Emu(int(_TEXT_WIDTH * share)) for share in table.widths]
    word_table = document.add_table(1 + len(body), len(widths))
    word_table.autofit = False
    for column, width in zip(word_table.columns, widths, strict=True):
        column.width = width
    alignment = WD_ALIGN_PARAGRAPH.CENTER if table.is_stacked else WD_ALIGN_PARAGRAPH.RIGHT

    heading_row, *body_rows = word_table.rows
    heading_row._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))
    _fill_row(heading_row, headings, widths, alignment, rules=["top", "bottom"], space_before=2)
    for row, texts in zip(body_rows, body, strict=True):
        row._tr.get_or_add_trPr().append(OxmlElement("w:cantSplit"))
        rules = ["bottom"] if row is body_rows[-1] else []
        holds_standard_errors = table.is_stacked and texts[0][:1] in ("", INDENT)
        _fill_row(row, texts, widths, alignment, rules, space_before=0 if holds_standard_errors else 2)


def _fill_row(
    row: Any, texts: list[str], widths: list[Emu], alignment: Any, rules: list[str], space_before: int
) -> None:
    """Write a label and its figures. `alignment` is the figures', and `rules` names the edges that get a line."""
    for position, (cell, width, text) in enumerate(zip(row.cells, widths, texts, strict=True)):
        cell.width = width
        paragraph = cell.paragraphs[0]
        paragraph.alignment = None if position == 0 else alignment
        paragraph.paragraph_format.keep_with_next = True  # so that the table stays on one page, if it fits
        _write(paragraph, text, _SMALL_SIZE, space_before)
        borders = OxmlElement("w:tcBorders")
        borders.extend(OxmlElement(f"w:{edge}", {qn("w:val"): "single", qn("w:sz"): "6"}) for edge in rules)
        cell._tc.get_or_add_tcPr().append(borders)
    is_heading = not any(texts[1:])
    if is_heading:
        merged = row.cells[0].merge(row.cells[-1])
        for empty_paragraph in merged.paragraphs[1:]:
            merged._tc.remove(empty_paragraph._p)


def _add_notes(document: Any, notes: list[str]) -> None:
    if not notes:
        return
    first = document.add_paragraph()
    _write(first, "Notes: ", _NOTE_SIZE, space_before=5).italic = True
    _write(first, notes[0], _NOTE_SIZE, space_before=5)
    for note in notes[1:]:
        _write(document.add_paragraph(), note, _NOTE_SIZE, space_before=0)


def _write(paragraph: Any, text: str, size: int, space_before: int) -> Any:
    """Add text to a paragraph, and return its run. Sizes are in points."""
    paragraph.paragraph_format.space_before = Pt(space_before)
    paragraph.paragraph_format.space_after = Pt(2)
    run = paragraph.add_run(without_control_characters(text))
    run.font.size = Pt(size)
    return run
