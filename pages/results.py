"""Results: the answer as a picture, with the views and exports under it."""

from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from proxiv_core.inference.supposition import Supposition
from proxiv_core.reporting.figures.effect_bars import bars_of
from proxiv_core.reporting.text import sentences
from proxiv_core.result import Result
from proxiv_core.saved import SavedAnalysis
from proxiv_ui import show, workflow
from proxiv_ui.dataset import Dataset
from proxiv_ui.navigation import enter_page
from proxiv_ui.panels import answer, comparison, explorer, export, method_choice, result_views
from proxiv_ui.state import session

enter_page()
current = session()


def note_supposition(supposition: Supposition | None) -> None:
    """Hold a supposition until its run is kept. She can make one earlier, while the comparators are still fitted."""
    st.session_state["supposed"] = current.analysis(), supposition


def keep_noted_supposition() -> None:
    if current.current_run is None or "supposed" not in st.session_state:
        return
    analysis, supposition = st.session_state.pop("supposed")
    if analysis == current.analysis():
        current.suppose(supposition)


def first_screen(result: Result) -> None:
    known = current.dataset.truth_for(result.roles) if current.dataset else None
    if known:
        about_the_data = known.story
    elif result.study.is_simulated:
        about_the_data = "These data are simulated."
    else:
        about_the_data = ""
    with st.container(gap="xsmall"):
        st.markdown(f"**{show.text(sentences.title(result) + '.')}** {show.text(about_the_data)}")
        bars = bars_of(result, known.effects if known else ())
        answer.picture(result, f"answer_{hash(current.analysis())}", bars, on_suppose=note_supposition)
        answer.reading(result)
        answer.warnings(result, once_adjusted=workflow.run_analysis)


def all_outcomes(outcomes: comparison.Columns | None) -> None:
    if outcomes:
        comparison.side_by_side(outcomes)
    else:
        st.caption("The outcomes stand side by side here once two of them have run.")


def whole_page(result: Result, analysis: SavedAnalysis, dataset: Dataset, title_row: DeltaGenerator) -> None:
    first_screen(result)
    outcomes = comparison.columns(analysis)
    with title_row:
        with st.popover("In words", type="tertiary", icon=":material/notes:"):
            st.write(show.text(result.answer.sentence))
        if result.verdict.reason == "no_proxies":
            st.page_link("pages/roles.py", label="Look for proxies", icon=":material/search:")
        st.page_link("pages/runs.py", label=f"Runs ({len(current.runs.kept)})", icon=":material/compare_arrows:")
        export.menu(result, analysis, dataset, outcomes)

    known = dataset.truth_for(result.roles)
    views = {
        "Compare estimators": partial(result_views.estimators, result, known.effects if known else ()),
        "Who benefits": partial(explorer.who_benefits, result, dataset),
        "Table": partial(result_views.tables, result),
        "Balance and attrition": partial(result_views.participants, result),
        "Methods": partial(export.methods, result, analysis),
    }
    # The tab is there before its results are, or another one would open first and then stay open.
    if current.further_analyses():
        views = {"All outcomes": partial(all_outcomes, outcomes)} | views
    tabs = st.tabs(list(views), key="view", bind="query-params")
    for tab, draw_view in zip(tabs, views.values(), strict=True):
        if tab.open:
            with tab, show.problems():
                draw_view()


title_row = st.container(horizontal=True, vertical_alignment="center", key="title_row")
title_row.title("Results", anchor=False)

result = None
with show.problems():
    keep_noted_supposition()
    result = workflow.current_result(draw_early=first_screen)

if result and current.finished and current.dataset:
    whole_page(result, current.finished.analysis, current.dataset, title_row)
elif current.has_roles:
    with st.expander("Choose the methods"):
        method_choice.pills()
