import streamlit as st

from proxiv_ui import workflow
from proxiv_ui.navigation import enter_page
from proxiv_ui.panels.diagnostics import choose_view

enter_page()
title_row = st.container(key="title_row", horizontal=True, vertical_alignment="bottom", gap="medium")
title_row.title("Diagnostics", anchor=False, width="content")

if result := workflow.current_result():
    with title_row:
        draw = choose_view()
    draw(result)
