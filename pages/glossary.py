"""Glossary: every term that the app defines, with a box to search them."""

import streamlit as st

from proxiv_ui import glossary
from proxiv_ui.navigation import enter_page
from proxiv_ui.panels import lesson

enter_page()
lesson.title_row("glossary")
wanted = st.text_input("Look for a word", placeholder="such as LATE", width=340)
if terms := glossary.search(wanted):
    st.markdown("\n\n".join(f"**{term}.** {glossary.GLOSSARY[term]}" for term in terms), width=760)
else:
    st.info("No entry has that word. Try a shorter part of it.")
