import streamlit as st

from proxiv_ui import workflow
from proxiv_ui.navigation import enter_page
from proxiv_ui.panels import run_list
from proxiv_ui.state import session

enter_page()
st.title("Runs", anchor=False)

running = run_list.follow_batch()
if session().runs.kept:
    comparison = st.container()
    chosen = run_list.choose()
    with comparison:
        run_list.compare(chosen, running)
elif not running:
    st.write("Each analysis that you run is kept here, to compare with the others or to go back to.")
    if workflow.has_roles():
        workflow.run_button()
run_list.save_or_clear()
