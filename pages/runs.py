"""Runs: the analyses that this tab has kept, side by side."""

import streamlit as st

from proxiv_ui import workflow
from proxiv_ui.navigation import enter_page
from proxiv_ui.panels import run_list
from proxiv_ui.state import session

enter_page()
with st.container(horizontal=True, vertical_alignment="center", key="title_row"):
    st.title("Runs", anchor=False)
    st.page_link("pages/results.py", label="Back to Results", icon=":material/arrow_back:")

is_running = run_list.follow_batch()
if session().runs.kept:
    comparison = st.container()  # it stands above the list, but needs the list's ticks
    chosen = run_list.choose()
    with comparison:
        run_list.compare(chosen, is_running)
elif not is_running:
    st.write("Each analysis that you run is kept here, to compare with the others or to go back to.")
    if workflow.has_roles():
        workflow.run_button()
run_list.save_or_clear()
