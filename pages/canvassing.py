"""Canvassing: an explorer of the study's groups, above its story and its published estimates."""

import streamlit as st

from proxiv_ui import show
from proxiv_ui.navigation import enter_page
from proxiv_ui.panels import canvassing, canvassing_state, canvassing_tabs

enter_page()
st.html(canvassing.STYLE)
with st.container(gap="xsmall"):
    title_row = st.container(horizontal=True, vertical_alignment="center", key="title_row")
    title_row.title("Does a knock on the door get out the vote?", anchor=False)
    st.write(
        "In 2001, a lottery chose which voters in six US cities got a visit. Click a group to keep only its people."
    )
    # A container each, so that the explorer keeps its place, and glides, when a notice above it comes or goes.
    with st.container():
        shown = canvassing_state.read_address(canvassing.study_data())
    with st.container():
        awaited_job = canvassing.explore(shown)

views = {
    "From compliers to everyone": canvassing_tabs.tell_story,
    "Beside the published estimates": canvassing_tabs.beside_published,
    "Stress tests": canvassing_tabs.stress,
    "About the study": canvassing_tabs.about,
}
# Only the tab that is open is computed.
tabs = st.tabs(list(views), key=canvassing.TABS_KEY, on_change="rerun")
for tab, view in zip(tabs, views.values(), strict=True):
    if tab.open:
        with tab, show.problems():
            view(shown)
with show.problems():
    canvassing.footer(shown)
with title_row:  # drawn last, so that the tabs are there for it to scroll to
    canvassing.signpost_to_story(shown)
if awaited_job and not awaited_job.running:  # it ended while the page was being drawn, so nothing else would show it
    st.rerun()
