"""Proxies on the Roles page: choosing them, arguing for them, their strength, and their placebos.

`proxy_finder.py` searches for them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from proxiv_core.errors import Caution
from proxiv_core.formatting import quoted
from proxiv_core.selection import doubts_about, strength_of
from proxiv_core.study import Study
from proxiv_core.study.design import WEAK_F
from proxiv_core.study.role_table import SIDES
from proxiv_ui import show
from proxiv_ui.dataset import Dataset
from proxiv_ui.panels import proxy_memory
from proxiv_ui.panels import roles as role_boxes
from proxiv_ui.panels.roles import defined
from proxiv_ui.state import session

_MOST_ROWS_UNASKED = 100_000  # a judgement: beyond this, a fit at every change of roles would be felt
_QUESTIONS = ("proxies_first", "separate_sources", "sides_argued", "anyone_might_comply")
_CANNOT_BE_PROXIES = ("proxies_by_construction", "proxy_is_design_label")


def choose(dataset: Dataset, is_ready: bool) -> DeltaGenerator:
    """Draw the boxes and the questions for the proxies. Return the slot for their strength, which is measured last."""
    roles = session().roles
    meaning = defined(
        "Separate measures of a latent trait: something unobserved that makes people both likelier to comply and "
        "likelier to gain. They must have been recorded **before assignment**."
    )
    st.markdown(f"**Proxies (optional)**  \n:small[{meaning}]")
    for column, side in zip(st.columns(2), SIDES, strict=True):
        with column, st.container(gap="xxsmall"):
            role_boxes.choose(dataset, side)
    has_proxies = all(roles.get(side) for side in SIDES)
    _buttons(is_ready, has_proxies)
    _say_if_suggested()
    strength_slot = st.container()
    if has_proxies:
        # The finder has put these questions already, for the proxies that it gave.
        place = st.expander("The trait's name, and your answers") if proxy_memory.are_as_adopted() else st.container()
        with place:
            roles |= ask_about([roles[side] for side in SIDES], roles, "page")
    if has_proxies or roles.get("placebos"):
        _choose_placebos(dataset)
    return strength_slot


def ask_about(sides: Sequence[Sequence[str]], said: Mapping[str, Any], place: str) -> dict[str, Any]:
    """Ask what only the user can know about these proxies, starting from what she `said`. Return Roles' fields."""
    subject = [*map(list, sides), said.get("instrument"), said.get("treatment")]
    trait = st.text_input(
        "In your own words, what trait do they measure?",
        said.get("trait") or "",
        key=session().key(f"trait_{place}"),
        placeholder="Such as: civic engagement",
    )
    answers = role_boxes.ask(_QUESTIONS, said.get("confirmed", {}), session().key(f"{place}_{subject}"))
    st.caption("No check can settle these. You may skip them; the answer and the report then say that you did.")
    return {"trait": " ".join(trait.split()) or None, "confirmed": answers}


def _buttons(is_ready: bool, has_proxies: bool) -> None:
    current = session()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button(
            "Find proxies",
            icon=":material/search:",
            disabled=not is_ready,
            help=None if is_ready else "First choose the instrument, the treatment and the outcome.",
            on_click=current.proxy_search.update,
            kwargs={"is_open": True},
        )
        # A baseline belongs on the outcome side, so that order is settled.
        if has_proxies and current.roles.get("baseline") not in current.roles["outcome_proxies"]:
            st.button("Exchange the sides", icon=":material/swap_horiz:", type="tertiary", on_click=_exchange)


def _exchange() -> None:
    roles = session().roles
    roles["treatment_proxies"], roles["outcome_proxies"] = roles["outcome_proxies"], roles["treatment_proxies"]
    roles["confirmed"] = {name: answer for name, answer in roles.get("confirmed", {}).items() if name != "sides_argued"}
    session().refresh_widgets()


def _say_if_suggested() -> None:
    if candidates := session().roles.get("suggested_from"):
        words = f"From a search of {len(candidates)} candidates, which never read the outcome."
        if moved := proxy_memory.former_covariates():
            words += f" Moved out of the covariates: {quoted(moved)}."
        st.caption(show.text(words))


# Their strength


def strength(dataset: Dataset, study: Study) -> None:
    """Measure and show how strong the chosen proxies are, and any doubts about them. No outcome is read."""
    roles = study.roles
    searched = [] if roles.suggested_from else proxy_memory.searched(dataset)
    key = proxy_memory.key_of(dataset, roles, [*roles.placebos, *searched])
    must_ask = study.n > _MOST_ROWS_UNASKED and not proxy_memory.is_kept("strength", key)
    if must_ask and not st.button("Measure their strength"):
        return

    def measure() -> tuple[float, list[Caution]]:
        doubts = doubts_about(dataset.table, study, before_fitting=True)
        if searched and not _share_noise(doubts):
            _keep_a_search_that_shows_shared_noise(dataset, study, searched)
        return strength_of(dataset.table, replace(roles, placebos=())), doubts

    with st.spinner("Measuring their strength"):
        proxy_f, doubts = proxy_memory.recalled("strength", key, measure)
    st.markdown(defined(_strength_in_words(proxy_f, study)))
    if study.attrition and roles.outcome in study.attrition.missing_rows:
        st.caption("Rows that lack the outcome count here, so the analysis may find another figure.")
    show.cautions(doubts, terms=role_boxes.TERMS)


def _strength_in_words(proxy_f: float, study: Study) -> str:
    if any(warning.code in _CANNOT_BE_PROXIES for warning in study.warnings):
        return ":red[:material/report:] **These cannot be proxies,** however strong. The warning says why."
    decimals = 1 if proxy_f < 2 * WEAK_F else 0  # near the threshold, rounding could cross it
    size = f"F is about {proxy_f:,.{decimals}f}, and {WEAK_F:g} is needed"
    if proxy_f >= WEAK_F:
        return f":green[:material/check_circle:] **Strong enough.** {size}. That does not make them valid."
    return f":orange[:material/warning:] **Weak.** {size} for a single estimate. Expect a range instead."


def _keep_a_search_that_shows_shared_noise(dataset: Dataset, study: Study, searched: Sequence[str]) -> None:
    """If the columns that she searched show her own proxies to share noise, record those columns in the roles.

    The result knows only the roles, and would otherwise lose that warning.
    """
    roles = study.roles
    candidates = tuple(dict.fromkeys([*roles.treatment_proxies, *roles.outcome_proxies, *searched]))
    with_candidates = replace(study, roles=replace(roles, suggested_from=candidates))
    if _share_noise(doubts_about(dataset.table, with_candidates)):
        session().roles["suggested_from"] = candidates
        st.rerun()


def _share_noise(doubts: Sequence[Caution]) -> bool:
    return any(doubt.code == "proxies_share_noise" for doubt in doubts)


# Placebos


def _choose_placebos(dataset: Dataset) -> None:
    current = session()
    taken = {*role_boxes.columns_in_use(but=("placebos", "baseline")), *current.more_outcomes}
    chosen_before = [name for name in current.roles.get("placebos", ()) if name not in taken]
    fitting = dict.fromkeys([*dataset.fitting["measurement"], *chosen_before])
    options = [name for name in fitting if name not in taken]
    chosen = st.multiselect(
        "Placebos (optional)",
        options,
        chosen_before,
        key=current.key("placebos"),
        placeholder="Choose columns",
        wrap=True,
    )
    current.roles["placebos"] = chosen
    role_boxes.explain("placebos")

    passed_over = {*chosen, *current.proxy_search.get("unfit", ())}
    unused = [name for name in proxy_memory.ticked(dataset) if name in options and name not in passed_over]
    if unused:
        st.button(f"Add the unused candidates ({len(unused)}) as placebos", on_click=_add_placebos, args=(unused,))


def _add_placebos(placebos: list[str]) -> None:
    session().roles["placebos"] = [*session().roles["placebos"], *placebos]
    session().refresh_widgets()
