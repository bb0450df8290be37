"""A document's elements on a page: the same ones that the report, Word and the command render."""

from collections.abc import Iterable

import plotly.graph_objects as go
import streamlit as st

from proxiv_core.errors import Caution
from proxiv_core.formatting import joined
from proxiv_core.reporting.document.elements import Element, Figure, Heading, Paragraph, WarningList
from proxiv_core.reporting.figures.effect_bars import EffectBars
from proxiv_core.reporting.tables.journal_table import JournalTable
from proxiv_ui import show


def render(elements: Iterable[Element | None], fold_notes: bool = False) -> None:
    """Show the elements. With `fold_notes`, each table's notes are a click away."""
    for element in elements:
        match element:
            case Heading():
                st.markdown(f"**{show.text(element.text)}**")
            case Paragraph():
                opening = f"**{show.text(element.opening)}**" if element.opening else ""
                write = st.caption if element.style == "small" else st.markdown
                write(joined(opening, show.text(element.text)))
            case WarningList():
                cautions = [Caution(warning.code, warning.text, warning.severity) for warning in element.warnings]
                show.cautions(cautions, once_adjusted=None)
            case JournalTable() if fold_notes and element.notes:
                st.markdown(f"**{show.text(element.caption)}**")
                show.journal_table(element, fold_under=joined(element.units, "Notes to the table"))
            case JournalTable():
                show.journal_table(element)
            case Figure():
                _figure(element)


def _figure(figure: Figure) -> None:
    drawing = figure.draw()
    assert not isinstance(drawing, EffectBars), "the answer's picture has a panel of its own"
    if figure.caption:
        st.markdown(f"**{show.text(figure.caption)}**")
    if isinstance(drawing, go.Figure):
        show.figure(drawing, figure.name)
    else:
        show.chart(drawing, figure.name)
