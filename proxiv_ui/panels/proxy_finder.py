"""The "Find proxies" dialog: she ticks candidates, `proxiv_core.selection` weighs them, and she adopts a choice."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd
import streamlit as st

from proxiv_core.formatting import quoted
from proxiv_core.reporting.figures.proxy_figure import pairs_figure
from proxiv_core.selection import Search, adopted, search
from proxiv_core.selection.finder import WITHOUT_PROXIES
from proxiv_core.study import Roles
from proxiv_core.study.role_table import EARLIER_MEASUREMENTS, SIDES
from proxiv_core.tables import Indicator
from proxiv_ui import show, workflow
from proxiv_ui.carry_over import forget_what_rests_on
from proxiv_ui.dataset import Dataset
from proxiv_ui.panels import proxies, proxy_memory
from proxiv_ui.panels import roles as role_boxes
from proxiv_ui.panels.roles import defined
from proxiv_ui.state import session

_RECOMMENDED = "The recommendation"


class _Offer(NamedTuple):
    """A choice of proxies, and the evidence on it as a sentence for each topic."""

    treatment_side: tuple[str, ...]
    outcome_side: tuple[str, ...]
    evidence: Mapping[str, str]


def show_if_open(dataset: Dataset, is_ready: bool) -> None:
    if session().proxy_search.get("is_open") and is_ready:
        _dialog(dataset)


def _close() -> None:
    session().proxy_search["is_open"] = False


@st.dialog("Find proxies", width="large", on_dismiss=_close)
def _dialog(dataset: Dataset) -> None:
    options = _possible_candidates(dataset)
    candidates_box, baseline_box = st.columns([3, 1])
    with baseline_box:
        role_boxes.choose_baseline(dataset, place="finder")
    with candidates_box:
        ticked = _tick_candidates(dataset, options)
    with show.problems():
        roles = _roles_without_proxies()
        key = proxy_memory.key_of(dataset, roles, ticked)
        button_slot = st.empty()
        if not proxy_memory.is_kept("search", key):
            if not button_slot.button("Search these columns", type="primary", disabled=len(ticked) < 2):
                return
            button_slot.empty()
        with st.spinner("Weighing the candidates"):
            result = proxy_memory.recalled("search", key, lambda: search(dataset.table, roles, ticked))
        _show_search(result, roles)


def _possible_candidates(dataset: Dataset) -> list[str]:
    """List the columns that are free or are earlier measurements, and that no column in use was made from."""
    taken = {*role_boxes.columns_in_use(but=EARLIER_MEASUREMENTS), *session().more_outcomes}
    taken |= {step.column for step in dataset.steps if isinstance(step, Indicator) and step.name in taken}
    return [name for name in map(str, dataset.table.columns) if name not in taken]


def _tick_candidates(dataset: Dataset, options: list[str]) -> list[str]:
    ticked = st.multiselect(
        "Columns that were recorded before assignment",
        options,
        [name for name in proxy_memory.ticked(dataset) if name in options],
        key=session().key("candidates"),
        placeholder="Tick two or more",
        wrap=True,
    )
    session().proxy_search["ticked"] = ticked
    advice = (
        "Tick every earlier sign of who might comply or gain, including the baseline. Background facts, such as age "
        "and sex, are better as covariates. The outcome is never read, so this search cannot fish for a result."
    )
    st.caption(defined(advice))
    return ticked


def _roles_without_proxies() -> Roles:
    """Return the roles as they were before proxies were adopted, so that adopting others gives the covariates back."""
    roles = session().roles
    covariates = list(dict.fromkeys([*roles.get("covariates", ()), *proxy_memory.former_covariates()]))
    as_before: dict[str, Any] = dict.fromkeys((*SIDES, "suggested_from"), ())
    as_before["covariates"] = covariates
    return Roles(**(roles | as_before))


def _show_search(result: Search, roles: Roles) -> None:
    if result.recommended:
        st.success(defined(show.text(result.verdict)), icon=":material/check_circle:")
    else:
        st.info(defined(show.text(WITHOUT_PROXIES.after(result.verdict, "app"))), icon=":material/search_off:")
        if st.button("Run without proxies", type="primary", icon=":material/play_arrow:"):
            _use(roles)
            workflow.run_analysis()
    if result.recommended or result.suggested:
        _offer(result, roles)
    if unused := result.set_aside | result.left_out:
        with st.expander(f"Why {len(unused)} of the columns are not used", expanded=bool(result.set_aside)):
            show.table(pd.DataFrame({"Why": unused}).rename_axis("Column"))
    if ties := result.ties:
        with st.expander("Columns that go together by construction", expanded=not result.recommended):
            st.markdown("\n".join(f"- {show.text(tie)}" for tie in ties))
    if result.pairs:
        with st.expander("The evidence on single pairs"):
            show.figure(pairs_figure(result), key="pairs")


def _offers(result: Search) -> dict[str, _Offer]:
    """List the recommendation, and then each single pair that could take its place, by their labels."""
    offers = {}
    best = result.recommended
    if best:
        offers[_RECOMMENDED] = _Offer(best.treatment_side, best.outcome_side, result.evidence())
    for pair in result.suggested:
        if not best or set(pair.names) != set(best.names):
            treatment_proxy, outcome_proxy = pair.names
            offers[f"Only {quoted(pair.names)}"] = _Offer((treatment_proxy,), (outcome_proxy,), pair.sentences())
    return offers


def _offer(result: Search, roles: Roles) -> None:
    """Show the evidence on a choice of proxies, beside the questions that come before adopting it."""
    offers = _offers(result)
    evidence_column, questions_column = st.columns(2, gap="large")
    with evidence_column:
        has_a_choice = list(offers) != [_RECOMMENDED]
        offer = offers[st.selectbox("Proxies to use", offers) if has_a_choice else _RECOMMENDED]
        for topic, sentence in offer.evidence.items():
            st.markdown(f":small[**{topic}.** {defined(show.text(sentence))}]")
    with questions_column:
        current = session()
        sides = [offer.treatment_side, offer.outcome_side]
        said = dict(current.roles)
        if [tuple(said.get(side, ())) for side in SIDES] != sides:
            forget_what_rests_on(said, "treatment_proxies")
        answers = proxies.ask_about(sides, said, "finder")
        if st.button("Use these proxies", type="primary"):
            with_proxies = adopted(roles, offer.treatment_side, offer.outcome_side, result.candidates)
            _use(replace(with_proxies, **answers))
            current.proxy_search.update(former_covariates=roles.covariates, adopted=set(sides), unfit=result.unfit)
            st.rerun()


def _use(roles: Roles) -> None:
    """Take from these roles all that the finder can change, and close it."""
    current = session()
    changed = (*SIDES, "covariates", "placebos", "suggested_from", "trait", "confirmed")
    current.roles |= {field: getattr(roles, field) for field in changed}
    used = {name for _, name in roles.assignments()}
    current.roles["categorical"] = [name for name in roles.categorical if name in used]
    if not roles.treatment_proxies:
        forget_what_rests_on(current.roles, "treatment_proxies")
    current.refresh_widgets()
    _close()
