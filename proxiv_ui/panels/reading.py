"""What was detected in a file, and a form to overrule it."""

from collections.abc import Mapping
from typing import Any

import streamlit as st

from proxiv_core.tables import DELIMITERS, FORMATS, ReadOptions
from proxiv_ui import show
from proxiv_ui.dataset import Source
from proxiv_ui.panels.sources import overruled, try_reading
from proxiv_ui.state import session

_ENCODINGS = ("utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "latin-1", "mac-roman", "gb18030", "shift_jis")
_DECIMALS = {".": "point: 1.5", ",": "comma: 1,5"}
_THOUSANDS = {"": "none", ",": "comma: 1,000", ".": "point: 1.000", " ": "space: 1 000", "'": "apostrophe: 1'000"}


def options_form(source: Source, detected: ReadOptions, sheets: tuple[str, ...], name: str) -> None:
    """Only what the user changes, now or earlier, is fixed; the rest is detected afresh to suit it."""
    key = session().key(name)
    fixed = overruled(source)
    is_text = detected.format in (None, "text")
    is_grid = is_text or detected.format == "excel"

    def choose(field: str, label: str, choices: Mapping[Any, str]) -> Any:
        current = getattr(detected, field)
        known = {None: "detect", **choices} | ({} if current is None or current in choices else {current: current})
        return st.selectbox(
            label,
            list(known),
            list(known).index(current),
            known.__getitem__,
            key=f"{key}_{field}",
            placeholder="detect",
            width=190,
        )

    with st.form(key, border=False):
        with st.container(horizontal=True):
            chosen = {"format": choose("format", "Format", FORMATS)}
            if sheets:
                chosen["sheet"] = choose("sheet", "Sheet or table", {sheet: sheet for sheet in sheets})
            if detected.format not in ("excel", "parquet"):
                chosen["encoding"] = choose("encoding", "Encoding", {code: code for code in _ENCODINGS})
            if is_text:
                chosen["delimiter"] = choose("delimiter", "Columns split by", DELIMITERS)
            if is_grid:
                chosen["decimal"] = choose("decimal", "Decimal mark", _DECIMALS)
                chosen["thousands"] = choose("thousands", "Thousands mark", _THOUSANDS)
                chosen["header_row"] = st.number_input(
                    "Row of the names (0: none)",
                    0,
                    value=detected.header_row,
                    placeholder="detect",
                    key=f"{key}_row",
                    width=190,
                )
            else:
                labels = {True: "use the labels", False: "use the codes"}
                chosen["value_labels"] = choose("value_labels", "Labelled values", labels)
            spellings = st.text_input(
                "Spellings of missing, split by |",
                " | ".join(detected.missing or ()),
                placeholder="the usual: NA, N/A, . and so on",
                help="These replace the usual spellings. An empty cell is always missing.",
                key=f"{key}_missing",
                width=300,
            )
            chosen["missing"] = tuple(part.strip() for part in spellings.split("|")) if spellings else None
        if st.form_submit_button("Read again"):
            changes = {field: value for field, value in chosen.items() if value != getattr(detected, field)}
            kept = {field: value for field, value in fixed.items() if field in chosen and value == chosen[field]}
            fixed.clear()
            fixed.update(kept | changes)
            with show.problems():
                try_reading(source, ReadOptions(**fixed))
                st.rerun()
