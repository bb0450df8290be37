"""Class plan: `docs/class.md` for teachers, and the key to the exercises."""

import streamlit as st

from proxiv_core.reporting.files.csv_text import csv_bytes, csv_text
from proxiv_core.teaching.exercises import LARGEST_NUMBER, answer_key
from proxiv_ui.locations import APP_FOLDER
from proxiv_ui.navigation import enter_page
from proxiv_ui.panels import lesson

enter_page()
lesson.title_row("class_plan")
document = (APP_FOLDER / "docs" / "class.md").read_text(encoding="utf-8")
_heading, plan = document.split("\n", 1)  # the page has a title of its own
st.container(key="class_plan").markdown(plan, anchors=False)

with st.expander("The key to the exercises, for a whole class", icon=":material/key:"):
    with st.container(horizontal=True):
        first = st.number_input("First student's number", min_value=1, max_value=LARGEST_NUMBER, width=190)
        students = st.number_input("Students", min_value=1, max_value=1000, value=30, width=190)
    key = answer_key(range(first, min(first + students, LARGEST_NUMBER + 1)))
    st.dataframe(key)
    st.download_button(
        "Download the key (CSV)",
        csv_bytes(csv_text(key)),
        "exercise_key.csv",
        on_click="ignore",
        icon=":material/download:",
    )
