from functools import partial

import streamlit as st

from proxiv_core.inference.supposition import Supposition
from proxiv_core.reporting.figures.effect_bars import bars_of
from proxiv_core.reporting.text import sentences
from proxiv_core.result import Result
from proxiv_ui import show, workflow
from proxiv_ui.navigation import enter_page
from proxiv_ui.panels import answer, comparison, explorer, export, knobs, result_views
from proxiv_ui.state import session

enter_page()
current = session()
top = st.container(horizontal=True, vertical_alignment="center", key="title_row")
top.title("Results", anchor=False)


def suppose(supposition: Supposition | None) -> None:
    """The answer shows while the comparators still run, so a supposition may have to wait for its run to be kept."""
    st.session_state["supposed"] = current.analysis(), supposition


def first_screen(result: Result) -> None:
    known = current.dataset.truth_for(result.roles) if current.dataset else None
    question = f"{sentences.title(result)}."
    simulated = " These data are simulated." if result.study.is_simulated else ""
    with st.container(gap="xsmall"):
        st.markdown(f"**{show.text(question)}** {show.text(known.story if known else simulated)}")
        plot = bars_of(result, known.effects if known else ())
        answer.picture(result, f"answer_{hash(current.analysis())}", plot, on_suppose=suppose)
        answer.reading(result)
        answer.findings(result, once_adjusted=workflow.run_analysis)


result = None
with show.problems():
    if current.runs.find(current.analysis()) and (waiting := st.session_state.pop("supposed", None)):
        about, supposition = waiting
        if about == current.analysis():
            current.suppose(supposition)
    result = workflow.current_result(draw_early=first_screen)

if result and current.finished and (dataset := current.dataset):
    analysis = current.finished[0]
    known = dataset.truth_for(result.roles)
    first_screen(result)
    columns = comparison.columns(analysis)
    with top:
        with st.popover("In words", type="tertiary", icon=":material/notes:"):
            st.write(show.text(result.answer.sentence))
        if result.verdict.reason == "no_proxies":
            st.page_link("pages/roles.py", label="Look for proxies", icon=":material/search:")
        st.page_link("pages/runs.py", label=f"Runs ({len(current.runs.kept)})", icon=":material/compare_arrows:")
        export.menu(result, analysis, dataset, columns)

    views = {
        "Compare estimators": partial(result_views.estimators, result, known.effects if known else ()),
        "Who benefits": partial(explorer.who_benefits, result, dataset),
        "Table": partial(result_views.tables, result),
        "Balance and attrition": partial(result_views.participants, result),
        "Methods": partial(export.methods, result, analysis),
    }
    if columns:
        views = {"All outcomes": partial(comparison.side_by_side, columns)} | views
    for tab, view in zip(st.tabs(list(views), key="view", bind="query-params"), views.values(), strict=True):
        if tab.open:
            with tab, show.problems():
                view()
elif current.has_roles:
    with st.expander("Choose the methods"):
        knobs.methods()
