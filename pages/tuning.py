import streamlit as st

from proxiv_ui import workflow
from proxiv_ui.navigation import enter_page
from proxiv_ui.panels import tuning
from proxiv_ui.state import session

enter_page()
if session().has_roles:
    st.html(tuning.STYLE)
    tuning.view()
else:
    with st.container(key="title_row"):
        st.title("Tuning", anchor=False)
    workflow.has_roles()
