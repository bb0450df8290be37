"""What was detected in a file, and a form to overrule it."""

from collections.abc import Mapping, Sequence
from typing import Any

import streamlit as st

from proxiv_core.tables import DELIMITERS, FORMATS, Loaded, ReadOptions
from proxiv_core.tables.options import COLUMN_TYPES
from proxiv_ui import show
from proxiv_ui.dataset import Source
from proxiv_ui.panels.sources import overruled, try_reading
from proxiv_ui.state import session

_ENCODINGS = ("utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "latin-1", "mac-roman", "gb18030", "shift_jis")
_DECIMALS = {".": "point: 1.5", ",": "comma: 1,5"}
_THOUSANDS = {"": "none", ",": "comma: 1,000", ".": "point: 1.000", " ": "space: 1 000", "'": "apostrophe: 1'000"}
_ALWAYS_CHOSEN = ("missing", "value_labels", "column_missing", "column_types")
_SHOWN = 3


def findings(loaded: Loaded) -> None:
    """A wide survey can give a line for each of hundreds of columns, so all but the first are folded away."""
    notes = [note for note in loaded.notes if note not in loaded.cautions]
    show.cautions(loaded.warnings[:_SHOWN])
    st.caption(show.text(" ".join(notes[:_SHOWN])))
    warnings, notes = loaded.warnings[_SHOWN:], notes[_SHOWN:]
    if warnings or notes:
        with st.expander(f"More to check ({len(warnings)})" if warnings else "More that was noticed"):
            show.cautions(warnings)
            st.caption(show.text(" ".join(notes)))


def options_form(source: Source, loaded: Loaded | None) -> None:
    """Only what the user changes, now or earlier, is fixed; the rest is detected afresh to suit it."""
    key = session().key("reading" if loaded else "unread")
    detected, sheets = (loaded.options, loaded.sheets) if loaded else (ReadOptions(), ())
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
            chosen["missing"] = _split(spellings) or None
        if loaded:
            chosen |= _column_options(list(loaded.table.columns), detected, is_grid, key)
        if st.form_submit_button("Read again"):
            changes = {
                field: value
                for field, value in chosen.items()
                if field in _ALWAYS_CHOSEN or value != getattr(detected, field)
            }
            kept = {field: value for field, value in fixed.items() if field in chosen and value == chosen[field]}
            fixed.clear()
            fixed.update(kept | changes)
            with show.problems():
                try_reading(source, ReadOptions(**fixed))
                st.rerun()


def _column_options(columns: Sequence[str], given: ReadOptions, is_grid: bool, key: str) -> dict[str, Any]:
    """A line for each column that has options of its own, and an empty one for the next."""
    codes, types = given.column_missing or {}, given.column_types or {}
    chosen: dict[str, Any] = {"column_missing": {}, "column_types": {}}
    kinds = {"": "detect", **COLUMN_TYPES}
    for place, name in enumerate([*(codes | types), ""]):
        with st.container(horizontal=True):
            column = st.selectbox(
                "For one column only",
                columns,
                columns.index(name) if name else None,
                key=f"{key}_column_{place}",
                placeholder="a column",
                width=190,
            )
            listed = st.text_input(
                "Missing codes, split by |",
                " | ".join(codes.get(name, ())),
                placeholder="such as 9 | Refused",
                key=f"{key}_codes_{place}",
                width=190,
            )
            index = list(kinds).index(types.get(name, ""))
            kind = is_grid and st.selectbox(
                "Read as", kinds, index, kinds.__getitem__, key=f"{key}_as_{place}", width=300
            )
        if column and listed:
            chosen["column_missing"][column] = (*chosen["column_missing"].get(column, ()), *_split(listed))
        if column and kind:
            chosen["column_types"][column] = kind
    return chosen


def _split(text: str) -> tuple[str, ...]:
    return tuple(part.strip() for part in text.split("|")) if text else ()
