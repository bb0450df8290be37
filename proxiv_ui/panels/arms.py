"""Making an instrument of several arms, or a treatment of a dose. Both are recorded as steps, which can be undone."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from proxiv_core.saved import unused_name
from proxiv_core.tables import Filter, Indicator, Step
from proxiv_ui import glossary, show
from proxiv_ui.dataset import Dataset
from proxiv_ui.state import session

_MOST_LEVELS = 20  # a judgement: a column with more is no set of arms, though a numeric one may be a dose
_THRESHOLD = (
    "A threshold on a dose assumes that the instrument does nothing on either side of it: only crossing it "
    "may change the outcome."
)


def reducible_columns(dataset: Dataset, role: str) -> list[str]:
    """List the columns of more than two levels from which this role can be made."""
    distinct = dict(zip(dataset.columns["column"], dataset.columns["distinct"], strict=True))

    def is_reducible(name: str) -> bool:
        if name in dataset.fitting["binary"]:
            return False
        has_few_levels = distinct.get(name, 0) <= _MOST_LEVELS
        return has_few_levels or (role == "treatment" and _is_number(dataset.table[name]))

    return [name for name in dataset.fitting["measurement"] if is_reducible(name)]


def reduce_to_two(dataset: Dataset, role: str) -> bool:
    """If the role's column has more than two levels, ask how to make two, and return True. Once done, offer an undo."""
    name = session().roles.get(role)
    if not name or name not in reducible_columns(dataset, role):
        _offer_undo(dataset, role)
        return False
    with st.container(border=True):
        if role == "instrument":
            _pick_arms(dataset, name)
        else:
            _pick_dose(dataset, name)
    return True


def _pick_arms(dataset: Dataset, name: str) -> None:
    levels = _levels(dataset.table[name])
    key = session().key(f"arms_{name}")
    st.caption(glossary.define(f"It has {len(levels)} arms. Pick two; the other rows are left out.", "Arm"))
    left, right = st.columns(2)
    assigned = left.selectbox("Assigned arm", levels, None, _plain, key=f"{key}_one", placeholder="Choose")
    comparison = right.selectbox("Comparison arm", levels, None, _plain, key=f"{key}_zero", placeholder="Choose")
    if assigned is not None and assigned == comparison:
        st.caption("Pick two different arms.")
    is_pressed = st.button("Compare these arms", disabled=assigned == comparison or None in (assigned, comparison))
    if is_pressed and assigned is not None and comparison is not None:
        instrument = unused_name(f"{name} is {_plain(assigned)}", dataset.table)
        keep_both_arms = Filter(name, "in", (assigned, comparison))
        mark_assigned = Indicator(instrument, name, "in", (assigned,))
        _apply(dataset, (*dataset.steps, keep_both_arms, mark_assigned), "instrument", instrument)


def _pick_dose(dataset: Dataset, name: str) -> None:
    column = dataset.table[name]
    key = session().key(f"dose_{name}")
    step = _by_threshold(name, column, key) if _is_number(column) else _by_levels(name, column, key)
    st.caption(_THRESHOLD)
    if st.button("Use this as the treatment", disabled=step is None) and step:
        step = replace(step, name=unused_name(step.name, dataset.table))
        _apply(dataset, (*dataset.steps, step), "treatment", step.name)


def _by_threshold(name: str, column: pd.Series, key: str) -> Indicator | None:
    """Ask for the smallest dose that counts as treated. Return its step, once it divides the rows in two."""
    low = float(column.min())
    high = float(column.max())
    label = f"Counts as treated from (doses run from {low:g} to {high:g})"
    dose = st.number_input(label, value=None, format="%g", key=key, placeholder="The smallest dose")
    if dose is None:
        return None
    if not low < dose <= high:
        st.caption(f":red[Give a dose above {low:g}, and no more than {high:g}.]")
        return None
    return Indicator(f"{name} at least {dose:g}", name, ">=", (dose,))


def _by_levels(name: str, column: pd.Series, key: str) -> Indicator | None:
    """Ask for the levels that count as treated. Return their step, once they divide the rows in two."""
    levels = [str(level) for level in _levels(column)]
    treated = st.multiselect("Counts as treated", levels, key=key, placeholder="Choose levels", wrap=True)
    if not treated:
        return None
    if len(treated) == len(levels):
        st.caption(":red[Leave at least one level as untreated.]")
        return None
    return Indicator(f"{name} is {' or '.join(treated)}", name, "in", tuple(treated))


def _offer_undo(dataset: Dataset, role: str) -> None:
    """If a step made this role's column, describe it, with a button that takes it back."""
    steps = dataset.steps
    for position, step in enumerate(steps):
        if not isinstance(step, Indicator) or step.name != session().roles.get(role):
            continue
        first = position
        if role == "instrument" and position > 0 and _keeps_arms(steps[position - 1], step.column):
            first = position - 1
        words = " ".join(undone.describe() for undone in steps[first : position + 1])
        with st.container(horizontal=True, wrap=False):
            st.caption(show.text(words))
            is_pressed = st.button("Undo", key=f"undo_{role}", type="tertiary", icon=":material/undo:")
        if is_pressed:
            _apply(dataset, steps[:first] + steps[position + 1 :], role, step.column)


def _keeps_arms(step: Step, column: str) -> bool:
    return isinstance(step, Filter) and step.column == column and step.operator == "in"


def _apply(dataset: Dataset, steps: tuple[Step, ...], role: str, column: str) -> None:
    with show.problems():
        changed = Dataset.of(dataset.source, dataset.loaded, steps)
        session().roles[role] = column
        session().use(changed)
        st.rerun()


def _levels(column: pd.Series) -> list[str | float]:
    distinct = column.dropna().drop_duplicates()
    if _is_number(column):
        return sorted(distinct.tolist())
    if column.dtype == "category":  # its levels have an order of their own
        return [str(level) for level in distinct.sort_values()]
    return sorted(str(level) for level in distinct)


def _is_number(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf"


def _plain(level: object) -> str:
    return str(level).removesuffix(".0") if isinstance(level, float) else str(level)
