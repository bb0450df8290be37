import streamlit as st

from proxiv_ui.navigation import enter_page

enter_page()
# The experiments had a page of their own in earlier releases, whose address still opens them.
st.switch_page("pages/playground.py", query_params={"view": "experiments"})
