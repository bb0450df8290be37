"""Put things on the page, keeping users' text as text."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from proxiv_core.errors import Caution, InputError
from proxiv_core.formatting import joined, plain
from proxiv_core.reporting.figures import on_screen
from proxiv_core.reporting.figures.forest import Chart, ForestPlot
from proxiv_core.reporting.figures.style import for_dark_page
from proxiv_core.reporting.tables.journal_table import JournalTable
from proxiv_ui import glossary, pictures
from proxiv_ui.state import session

_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
# Links, emoji and icons are recognised after escapes are undone, so an invisible joiner breaks them up.
_AUTOMATIC = re.compile(r"(:(?=\S)|@|www(?=\.))", re.IGNORECASE)
# Streamlit fades captions and tables' headings to 60%, a contrast under 4.5 to 1 on the light theme.
_STYLE = """<style>
[data-testid=stMainBlockContainer] {max-width: 84rem; padding: 3rem 2.5rem 2rem}
@media (max-width: 640px) {[data-testid=stMainBlockContainer] {padding-inline: 1rem}}
[data-testid=stHeader] {height: 2.75rem; min-height: 0}
[data-testid=stCaptionContainer] {opacity: 0.8}
[data-testid=stExpander] summary {opacity: 1}
[data-testid=stTable] th {color: inherit}
.st-key-title_row h1 {padding: 0; font-size: 2.1rem}
.st-key-findings button {min-height: 0; padding: 0.15rem 0.6rem; border: none; border-radius: 1rem; text-align: left}
.st-key-findings button p {font-size: 0.875rem}
[class*=st-key-finding_serious] button {background: #ff2b2b26}
[class*=st-key-finding_caution] button {background: #ffbd4533}
[class*=st-key-finding_note] button {background: #8888881f}
[data-testid=stTable] :is(th, td) {padding-block: 0.1rem}
</style>"""


def page_style() -> None:
    st.html(_STYLE)


def text(value: object) -> str:
    """Return Markdown that renders as exactly this text."""
    on_one_line = " ".join(str(value).split())
    with_joiners = _AUTOMATIC.sub("\\1\u2060", on_one_line)
    return _PUNCTUATION.sub(r"\\\g<0>", with_joiners)


def problem(error: object) -> None:
    message = error.worded_for("app") if isinstance(error, InputError) else error
    st.error(text(message), icon=":material/error:")


@contextmanager
def problems() -> Iterator[None]:
    """Show an InputError where it arises, and carry on with the rest of the page."""
    try:
        yield
    except InputError as error:
        problem(error)


def cautions(
    items: Iterable[Caution | str],
    once_adjusted: Callable[[], None] | None = st.rerun,
    terms: Sequence[str | tuple[str, str]] = (),
) -> None:
    """Show warnings: serious ones in red, cautions in yellow, and notes in small print. `terms` are defined on hover.

    Rows lost unevenly get a button that adjusts for them and calls `once_adjusted`. Give None where the
    warnings are not about the session's own analysis.
    """
    for item in items:
        caution = item if isinstance(item, Caution) else Caution("", str(item))
        words = text(caution.worded_for("app"))
        if terms:
            words = glossary.define(words, *terms)
        if caution.severity == "serious":
            st.error(f"**Serious.** {words}", icon=":material/report:")
        elif caution.severity == "caution":
            st.warning(words, icon=":material/warning:")
        else:
            st.caption(f":material/info: {words}")
        if caution.code == "selective_loss" and once_adjusted:
            _offer_adjustment(once_adjusted)


def _offer_adjustment(once_adjusted: Callable[[], None]) -> None:
    current = session()
    if current.settings.missing == "drop" and st.button("Adjust for the missing values", icon=":material/healing:"):
        current.settings = replace(current.settings, missing="adjust")
        current.refresh_widgets()
        once_adjusted()


def figure(picture: go.Figure, key: str | None = None) -> None:
    """Show a Plotly figure in the page's theme, over the key to its marks if it has one."""
    config: dict[str, object] = {"displaylogo": False, "modeBarButtons": [["toImage"]], "displayModeBar": "hover"}
    if not picture.data:  # it is a diagram, which is not worth saving
        config |= {"modeBarButtons": [], "displayModeBar": False}
    is_dark = st.context.theme.type == "dark"
    st.plotly_chart(for_dark_page(picture) if is_dark else picture, config=config, key=key)
    metadata = picture.layout.meta or {}
    if key_to_marks := metadata.get("key"):
        st.caption(key_to_marks)


def chart(described: Chart, key: str | None = None) -> None:
    """Show a chart that the library has described. The browser draws a forest plot itself, and Plotly any other."""
    if not isinstance(described, ForestPlot):
        figure(on_screen.draw(described), key)
        return
    panels = [
        {
            "axis": panel.axis,
            "limits": panel.limits,
            "ticks": list(panel.ticks.items()),
            "window": panel.window,
            "references": panel.references,
            "rows": panel.rows,
        }
        for panel in described.panels
    ]
    note = joined("Simulated data." if described.simulated else "", described.key)
    pictures.mount("forest", {"panels": panels, "key": note}, key or f"forest of {described.panels[0].axis}")


def table(frame: pd.DataFrame) -> None:
    """Show a small table, whose long cells wrap."""

    def as_text(cell: object) -> str:
        return text(plain(cell) if isinstance(cell, float) else cell)

    cells = frame.map(as_text).rename(index=text, columns=text)
    st.table(cells.rename_axis(text(frame.index.name or "")))


def journal_table(described: JournalTable, fold_under: str = "") -> None:
    """Show a table as the exports have it: with its caption and notes, or with the notes folded under a label."""
    if not fold_under:
        st.markdown(f"**{text(described.caption)}**")
    with st.container(gap="xsmall"):
        table(described.cells)
        place_for_notes = st.expander(text(fold_under), type="compact") if fold_under else nullcontext()
        with place_for_notes:
            for note in described.notes:
                st.caption(text(note))


def link(page: str, label: str) -> None:
    st.page_link(f"pages/{page}.py", label=label, icon=":material/arrow_forward:")
