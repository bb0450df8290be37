"""Further outcomes, to be run with the same roles."""

import streamlit as st

from proxiv_core.study.choices import binary_levels
from proxiv_ui import show
from proxiv_ui.dataset import Dataset
from proxiv_ui.state import session

_OTHER_ROLES = (
    *("outcome", "treatment", "instrument", "treatment_proxies", "outcome_proxies"),
    *("covariates", "strata", "propensity", "cluster", "weights"),
)


def choose_more(dataset: Dataset) -> None:
    current = session()
    chosen = current.more_outcomes
    taken = set()
    for value in map(current.roles.get, _OTHER_ROLES):
        taken |= set(value) if isinstance(value, list | tuple) else {value}
    options = [name for name in dataset.fitting["outcome"] if name not in taken]
    with st.expander("Several outcomes", expanded=bool(chosen)):
        names = st.multiselect(
            "Further outcomes",
            options,
            [name for name in chosen if name in options],
            key=current.key("more_outcomes"),
            placeholder="Choose columns",
        )
        st.caption("Each is run with the same roles and settings, and the Runs page compares them.")
        current.more_outcomes = {name: _level(dataset, name, chosen.get(name)) for name in names}


def _level(dataset: Dataset, name: str, picked: str | None) -> str | None:
    """The level that counts as 1, where the user picks one that ProxIV would not."""
    levels, suggested = binary_levels(dataset.table, name)
    if not levels or set(levels) == {"0", "1"}:
        return None
    usual = suggested.one if suggested and not suggested.assumed else None
    shown = picked if picked in levels else usual
    level = st.radio(
        show.text(f"In '{name}', which level counts as 1?"),
        levels,
        levels.index(shown) if shown else None,
        format_func=show.text,
        horizontal=True,
        key=session().key(f"further_level_{name}"),
    )
    return None if level == usual else level
