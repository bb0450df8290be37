"""Lessons: one lesson at a time. Their words are in `proxiv_ui/lessons.py`."""

import streamlit as st

from proxiv_ui import show
from proxiv_ui.navigation import enter_page
from proxiv_ui.panels import lesson

enter_page()
if st.query_params.get("lesson") == "glossary":  # its address in earlier releases
    st.switch_page("pages/glossary.py")
address = lesson.read_address()
with st.container(gap="xsmall"):
    lesson.title_row("learn")
    lesson.choose_lesson(address.lesson)
    lesson.show_lesson(address)
with st.container(horizontal=True, gap="medium"):
    show.link("playground", "Build a town of your own in the Playground")
    show.link("exercises", "Test yourself with six exercises")
