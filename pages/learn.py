import pandas as pd
import streamlit as st

from proxiv_ui import show
from proxiv_ui.glossary import GLOSSARY
from proxiv_ui.navigation import enter_page
from proxiv_ui.panels.lesson import GLOSSARY_PLACE, choose_place, read_address, show_lesson

enter_page()
address = read_address()
with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
    st.title("Lessons", anchor=False, width="content")
    choose_place(address["lesson"])

if address["lesson"] == GLOSSARY_PLACE:
    show.table(pd.Series(GLOSSARY, name="Meaning").rename_axis("Term").to_frame())
else:
    show_lesson(address["lesson"], int(address["town"]), address["view"])
show.link("playground", "Try your own world in the Playground")
