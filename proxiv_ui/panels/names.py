"""The editor of what columns and levels are called in print. Names change words, never numbers."""

import streamlit as st

from proxiv_core.errors import InputError
from proxiv_core.result import Result
from proxiv_core.study.columns import read_column
from proxiv_core.study.names import Names
from proxiv_core.study.vocabulary import POINTS
from proxiv_ui import show
from proxiv_ui.dataset import Dataset
from proxiv_ui.state import session

_MOST_LEVELS = 20  # a column with more is a quantity, or has too many levels to name by hand


def editor(result: Result, dataset: Dataset) -> None:
    """Show a button that opens the editor. It takes one column at a time, so that it fits a phone and any table."""
    menu = st.popover("Rename", type="tertiary", icon=":material/edit:", key="rename", on_change="rerun")
    if not menu.open:
        return
    roles = result.roles
    names = Names.of(roles, dataset.table.attrs.get("column_labels", {}))
    with_roles = [column for _, column in roles.assignments()]
    columns = list(dict.fromkeys([*with_roles, *map(str, dataset.table.columns)]))
    with menu, st.container(width=420, gap="xsmall"):
        column = st.selectbox("Column", columns, key=session().key("column_to_rename"))
        # The box starts from the label in use, so that one which Stata cut off needs only its ending.
        label = names.column(column)
        _name_box("Its name in print", column, level=None, text="" if label == column else label, placeholder=label)
        if column == roles.outcome:
            _unit_box(result)
        if levels := _levels_to_name(dataset, column):
            st.caption("Its levels")
            level_labels = roles.level_labels.get(column, {})
            with st.container(horizontal=True, gap="xsmall"):
                for level in levels:
                    _name_box(level, column, level, text=level_labels.get(level, ""), placeholder=level, width=200)
        st.caption("Names go into every table, figure, sentence and export. They change no number.")


def _name_box(
    title: str, column: str, level: str | None, text: str, placeholder: str, width: int | None = None
) -> None:
    """A box for the name of a column, or of one of its levels."""
    current = session()
    key = current.key(f"name_of_{column!r}_{level!r}")

    def keep() -> None:
        current.rename(column, st.session_state[key], level)

    st.text_input(show.text(title), text, key=key, placeholder=placeholder, on_change=keep, width=width or "stretch")


def _unit_box(result: Result) -> None:
    if result.study.is_yes_or_no:
        st.text_input("Its unit", POINTS, disabled=True)
        return
    current = session()
    key = current.key(f"unit_of_{result.roles.outcome!r}")

    def keep() -> None:
        current.roles["outcome_unit"] = st.session_state[key].strip() or None

    unit = result.roles.outcome_unit or ""
    st.text_input("Its unit", unit, key=key, placeholder="such as dollars a year", on_change=keep)


def _levels_to_name(dataset: Dataset, name: str) -> list[str]:
    try:
        column = read_column(dataset.table, name, names_groups=True)
    except InputError:  # such as a column of lists, which no analysis can use
        return []
    return list(column.levels()) if len(column.distinct()) <= _MOST_LEVELS else []
