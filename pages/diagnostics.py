import streamlit as st

from proxiv_core.reporting import sentences
from proxiv_ui import show, workflow
from proxiv_ui.navigation import enter_page
from proxiv_ui.panels.diagnostics import TABS

enter_page()
st.title("Diagnostics", anchor=False)

if result := workflow.current_result():
    st.markdown(f"#### {sentences.checks_passed(result)}", anchors=False)
    if pair := sentences.checked_pair(result):
        st.caption(show.text(f"{pair} Choosing another pair below does not change it."))
    st.caption("No check can prove the estimate right. The last tab lists what you must argue yourself.")
    for tab, draw in zip(st.tabs(list(TABS), key="diagnostics_view", on_change="rerun"), TABS.values(), strict=True):
        if tab.open:
            with tab:
                draw(result)
