import streamlit as st

from proxiv_ui.navigation import enter_page

enter_page()
st.title("Planner", anchor=False)
st.info("There is nothing here yet.")
