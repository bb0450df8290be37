"""Blocks on a page: the same ones that the report, Word and the command render."""

from collections.abc import Iterable

import plotly.graph_objects as go
import streamlit as st

from proxiv_core.errors import Caution
from proxiv_core.formatting import joined
from proxiv_core.reporting.document.elements import Element, Figure, Heading, Paragraph, WarningList
from proxiv_core.reporting.figures.effect_bars import EffectBars
from proxiv_core.reporting.tables.journal_table import JournalTable
from proxiv_ui import show


def render(blocks: Iterable[Element | None], fold_notes: bool = False) -> None:
    """With `fold_notes`, each table's notes are a click away."""
    for block in blocks:
        match block:
            case Heading():
                st.markdown(f"**{show.text(block.text)}**")
            case Paragraph():
                opening = block.opening and f"**{show.text(block.opening)}**"
                write = st.caption if block.style == "small" else st.markdown
                write(joined(opening, show.text(block.text)))
            case WarningList():
                show.cautions([Caution(each.code, each.text, each.severity) for each in block.warnings], None)
            case JournalTable() if fold_notes and block.notes:
                st.markdown(f"**{show.text(block.caption)}**")
                show.journal_table(block, fold_under=joined(block.units, "Notes to the table"))
            case JournalTable():
                show.journal_table(block)
            case Figure():
                _figure(block)


def _figure(figure: Figure) -> None:
    drawing = figure.draw()
    assert not isinstance(drawing, EffectBars), "the answer's picture has a panel of its own"
    if figure.caption:
        st.markdown(f"**{show.text(figure.caption)}**")
    if isinstance(drawing, go.Figure):
        show.figure(drawing, figure.name)
    else:
        show.chart(drawing, figure.name)
