"""The Data page's steps, which prepare a table: filtering rows, and making 0/1 columns."""

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from proxiv_core.tables import OPERATORS, Filter, Indicator, Step
from proxiv_core.tables.labels import label_numbers
from proxiv_ui import show
from proxiv_ui.dataset import Dataset
from proxiv_ui.state import session

# Judgements of what a list and a caption can show.
_MOST_LEVELS_LISTED = 1000
_MOST_LABELS_LISTED = 20


def list_steps(dataset: Dataset) -> None:
    for position, step in enumerate(dataset.steps):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.write(f"{position + 1}\\. {show.text(step.describe())}")
            remove = st.button("Remove", key=f"remove_step_{position}", type="tertiary", icon=":material/delete:")
        if remove:
            with show.problems():
                _apply(dataset, dataset.steps[:position] + dataset.steps[position + 1 :])


def add_filter(dataset: Dataset) -> None:
    column, operator, values = _condition(dataset, "filter", "Keep rows where")
    keep_missing = False
    if operator != "present":
        keep_missing = st.checkbox("Also keep rows where it is missing", operator != "in", key=f"keep_{operator}")
    if st.button("Apply the filter", disabled=column is None) and column:
        with show.problems():
            _apply(dataset, (*dataset.steps, Filter(column, operator, values, keep_missing)))


def add_indicator(dataset: Dataset) -> None:
    column, operator, values = _condition(dataset, "indicator", "1 where")
    name = st.text_input("Name of the new column", key=session().key("indicator_name"), width=300)
    if st.button("Add the column", disabled=column is None) and column:
        with show.problems():
            _apply(dataset, (*dataset.steps, Indicator(name.strip(), column, operator, values)))


def _condition(dataset: Dataset, name: str, label: str) -> tuple[str | None, str, tuple[str | float, ...]]:
    """Draw the three boxes of a condition on rows, and return its column, its operator and the values that it takes."""
    key = session().key(name)
    column_box, operator_box, value_box = st.columns(3)
    column = column_box.selectbox(label, dataset.table.columns, None, key=f"{key}_column", placeholder="a column")
    is_ordered = column is None or dataset.table[column].dtype.kind in "iufM"  # numbers or dates
    default = list(OPERATORS).index("<=" if is_ordered else "in")
    operator = operator_box.selectbox(
        "Condition", list(OPERATORS), default, lambda choice: OPERATORS[choice], key=f"{key}_operator_{default}"
    )
    if column is None or operator == "present":
        return column, operator, ()

    values = dataset.table[column]
    if operator in ("in", "not in"):
        return column, operator, _levels(values, value_box, f"{key}_levels_{column}")
    if values.dtype.kind == "M":
        return column, operator, _date(values, value_box, f"{key}_date_{column}")
    threshold = value_box.number_input("Threshold", value=None, format="%g", key=f"{key}_threshold")
    _say_what_labels_count_as(dataset, column)
    return column, operator, () if threshold is None else (threshold,)


def _levels(values: pd.Series, box: DeltaGenerator, key: str) -> tuple[str | float, ...]:
    commonest = values.value_counts().index[:_MOST_LEVELS_LISTED].tolist()
    if values.dtype.kind not in "iuf":
        commonest = list(pd.Series(commonest).astype(str))
    return tuple(box.multiselect("Levels", sorted(commonest), key=key))


def _date(values: pd.Series, box: DeltaGenerator, key: str) -> tuple[str, ...]:
    first, last = values.agg(["min", "max"]).fillna(pd.Timestamp(0))
    day = box.date_input("Date", None, first, last, key=key, format="YYYY-MM-DD")
    return () if day is None else (str(day),)


def _say_what_labels_count_as(dataset: Dataset, column: str) -> None:
    """A threshold on a labelled column compares numbers, so say which number each label stands for."""
    codes = dataset.table.attrs.get("value_codes", {}).get(column, {})
    numbers = label_numbers(codes)
    unobvious = [f"{label} = {number:g}" for label, number in numbers.items() if label != f"{number:g}"]
    if unobvious:
        st.caption(show.text(f"Labels count as: {', '.join(unobvious[:_MOST_LABELS_LISTED])}."))
    elif numbers:
        st.caption("Labels count as shown.")


def _apply(dataset: Dataset, steps: tuple[Step, ...]) -> None:
    session().use(Dataset.of(dataset.source, dataset.loaded, steps))
    st.rerun()
