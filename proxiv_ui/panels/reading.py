"""What was detected in a file as it was read, and a form to overrule it."""

from collections.abc import Mapping, Sequence
from typing import Any

import streamlit as st

from proxiv_core.tables import DELIMITERS, FORMATS, Loaded, ReadOptions
from proxiv_core.tables.options import COLUMN_TYPES
from proxiv_ui import show
from proxiv_ui.dataset import Source
from proxiv_ui.panels.sources import NEVER_DETECTED, overruled, try_reading
from proxiv_ui.state import session

_ENCODINGS = ("utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "latin-1", "mac-roman", "gb18030", "shift_jis")
_DECIMALS = {".": "point: 1.5", ",": "comma: 1,5"}
_THOUSANDS = {"": "none", ",": "comma: 1,000", ".": "point: 1.000", " ": "space: 1 000", "'": "apostrophe: 1'000"}
_VALUE_LABELS = {True: "use the labels", False: "use the codes"}
_BOX_WIDTH = 190  # pixels
_WIDE_BOX_WIDTH = 300
_MOST_UNFOLDED = 3  # a wide survey can give a line for each of hundreds of columns


def findings(loaded: Loaded) -> None:
    """Show the first few warnings and notes from reading the file, and fold the rest away."""
    notes = [note for note in loaded.notes if note not in loaded.cautions]
    show.cautions(loaded.warnings[:_MOST_UNFOLDED])
    st.caption(show.text(" ".join(notes[:_MOST_UNFOLDED])))
    more_warnings = loaded.warnings[_MOST_UNFOLDED:]
    more_notes = notes[_MOST_UNFOLDED:]
    if more_warnings or more_notes:
        with st.expander(f"More to check ({len(more_warnings)})" if more_warnings else "More that was noticed"):
            show.cautions(more_warnings)
            st.caption(show.text(" ".join(more_notes)))


def options_form(source: Source, loaded: Loaded | None) -> None:
    """Show how the file was read, and let her read it again otherwise. `loaded` is None if it could not be read."""
    key = session().key("reading" if loaded else "unread")
    detected = loaded.options if loaded else ReadOptions()
    with st.form(key, border=False):
        with st.container(horizontal=True):
            chosen = _file_options(detected, loaded.sheets if loaded else (), key)
        if loaded:
            chosen |= _column_options(list(loaded.table.columns), detected, key)
        if st.form_submit_button("Read again"):
            _read_again(source, detected, chosen)


def _read_again(source: Source, detected: ReadOptions, chosen: Mapping[str, Any]) -> None:
    """Fix only what she has changed, now or earlier. The rest is detected afresh, to suit those."""
    fixed = overruled(source)
    still_chosen = {field: value for field, value in fixed.items() if field in chosen and value == chosen[field]}
    newly_chosen = {
        field: value for field, value in chosen.items() if field in NEVER_DETECTED or value != getattr(detected, field)
    }
    fixed.clear()
    fixed.update(still_chosen | newly_chosen)
    with show.problems():
        try_reading(source, ReadOptions(**fixed))
        st.rerun()


def _is_grid(options: ReadOptions) -> bool:
    """Whether the file may be a plain grid of cells, whose columns have no types or labels of their own."""
    return options.format in (None, "text", "excel")


def _file_options(detected: ReadOptions, sheets: Sequence[str], key: str) -> dict[str, Any]:
    """Draw a box for each option of the whole file that applies to its format, and return their values."""
    chosen: dict[str, Any] = {}

    def choose(field: str, label: str, choices: Mapping[Any, str]) -> None:
        current = getattr(detected, field)
        labels = {None: "detect", **choices}
        labels.setdefault(current, current)
        chosen[field] = st.selectbox(
            label,
            list(labels),
            list(labels).index(current),
            lambda choice: labels[choice],
            key=f"{key}_{field}",
            placeholder="detect",
            width=_BOX_WIDTH,
        )

    choose("format", "Format", FORMATS)
    if sheets:
        choose("sheet", "Sheet or table", {sheet: sheet for sheet in sheets})
    if detected.format not in ("excel", "parquet"):
        choose("encoding", "Encoding", {encoding: encoding for encoding in _ENCODINGS})
    if detected.format in (None, "text"):
        choose("delimiter", "Columns split by", DELIMITERS)
    if _is_grid(detected):
        choose("decimal", "Decimal mark", _DECIMALS)
        choose("thousands", "Thousands mark", _THOUSANDS)
        chosen["header_row"] = st.number_input(
            "Row of the names (0: none)",
            0,
            value=detected.header_row,
            placeholder="detect",
            key=f"{key}_row",
            width=_BOX_WIDTH,
        )
    else:
        choose("value_labels", "Labelled values", _VALUE_LABELS)
    spellings = st.text_input(
        "Spellings of missing, split by |",
        " | ".join(detected.missing or ()),
        placeholder="the usual: NA, N/A, . and so on",
        help="These replace the usual spellings. An empty cell is always missing.",
        key=f"{key}_missing",
        width=_WIDE_BOX_WIDTH,
    )
    chosen["missing"] = _split(spellings) or None
    return chosen


def _column_options(columns: Sequence[str], given: ReadOptions, key: str) -> dict[str, Any]:
    """Draw a row of boxes for each column that has options of its own, and an empty one; and return their values."""
    given_codes = given.column_missing or {}
    given_types = given.column_types or {}
    type_labels = {"": "detect", **COLUMN_TYPES}
    codes: dict[str, tuple[str, ...]] = {}
    types: dict[str, str] = {}
    for row, name in enumerate([*(given_codes | given_types), ""]):
        with st.container(horizontal=True):
            column = st.selectbox(
                "For one column only",
                columns,
                columns.index(name) if name else None,
                key=f"{key}_column_{row}",
                placeholder="a column",
                width=_BOX_WIDTH,
            )
            typed_codes = st.text_input(
                "Missing codes, split by |",
                " | ".join(given_codes.get(name, ())),
                placeholder="such as 9 | Refused",
                key=f"{key}_codes_{row}",
                width=_BOX_WIDTH,
            )
            column_type = ""
            if _is_grid(given):
                column_type = st.selectbox(
                    "Read as",
                    list(type_labels),
                    list(type_labels).index(given_types.get(name, "")),
                    lambda choice: type_labels[choice],
                    key=f"{key}_as_{row}",
                    width=_WIDE_BOX_WIDTH,
                )
        if column and typed_codes:
            codes[column] = (*codes.get(column, ()), *_split(typed_codes))
        if column and column_type:
            types[column] = column_type
    return {"column_missing": codes, "column_types": types}


def _split(text: str) -> tuple[str, ...]:
    return tuple(part.strip() for part in text.split("|")) if text else ()
