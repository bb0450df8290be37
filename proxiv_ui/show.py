"""Put things on the page, keeping users' text as text."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from proxiv_core.errors import Caution, InputError
from proxiv_core.wording import plain
from proxiv_ui.remedies import for_the_app

_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
# Links, emoji and icons are recognised after escapes are undone, so an invisible joiner breaks them up.
_AUTOMATIC = re.compile(r"(:(?=\S)|@|www(?=\.))", re.IGNORECASE)


def text(value: object) -> str:
    """Markdown that renders as exactly this text."""
    joined = _AUTOMATIC.sub("\\1\u2060", " ".join(str(value).split()))
    return _PUNCTUATION.sub(r"\\\g<0>", joined)


def problem(error: object) -> None:
    st.error(text(for_the_app(error)), icon=":material/error:")


@contextmanager
def problems() -> Iterator[None]:
    """Show an InputError where it arises, and carry on with the rest of the page."""
    try:
        yield
    except InputError as error:
        problem(error)


def cautions(items: Iterable[Caution | str]) -> None:
    for item in items:
        st.warning(text(for_the_app(item)), icon=":material/warning:")


def figure(picture: go.Figure, key: str | None = None) -> None:
    buttons = [["toImage"]] if picture.data else []
    config = {"displaylogo": False, "modeBarButtons": buttons, "displayModeBar": "hover" if buttons else False}
    st.plotly_chart(picture, config=config, key=key)


def figures(pictures: list[go.Figure], key: str) -> None:
    """Two to a row."""
    for start in range(0, len(pictures), 2):
        for place, (column, picture) in enumerate(zip(st.columns(2), pictures[start:], strict=False), start):
            with column:
                figure(picture, f"{key}_{place}")


def table(frame: pd.DataFrame) -> None:
    """A small table whose long cells wrap."""
    cells = frame.map(lambda cell: text(plain(cell) if isinstance(cell, float) else cell))
    st.table(cells.rename(index=text, columns=text).rename_axis(text(frame.index.name or "")))


def link(page: str, label: str) -> None:
    st.page_link(f"pages/{page}.py", label=label, icon=":material/arrow_forward:")
