import streamlit as st

from proxiv_core.reporting.files.csv_text import csv_bytes, csv_text
from proxiv_core.teaching.exercises import LARGEST_NUMBER, answer_key
from proxiv_ui.locations import APP_FOLDER
from proxiv_ui.navigation import enter_page
from proxiv_ui.panels import lesson

enter_page()
lesson.title_row("class_plan")
_, plan = (APP_FOLDER / "docs" / "class.md").read_text(encoding="utf-8").split("\n", 1)
st.container(key="class_plan").markdown(plan, anchors=False)

with st.expander("The key to the exercises, for a whole class", icon=":material/key:"):
    with st.container(horizontal=True):
        first = st.number_input("First student's number", 1, LARGEST_NUMBER, width=190)
        students = st.number_input("Students", 1, 1000, 30, width=190)
    key = answer_key(range(first, min(first + students, LARGEST_NUMBER + 1)))
    st.dataframe(key)
    st.download_button(
        "Download the key (CSV)",
        csv_bytes(csv_text(key)),
        "exercise_key.csv",
        on_click="ignore",
        icon=":material/download:",
    )
