import streamlit as st

from proxiv_ui import show
from proxiv_ui.navigation import enter_page
from proxiv_ui.panels import canvassing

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
        shown = canvassing.read_address(canvassing.study_data())
    with st.container():
        awaited = canvassing.explore(shown)

views = {
    "From compliers to everyone": canvassing.tell_story,
    "Beside the published estimates": canvassing.beside_published,
    "Stress tests": canvassing.stress,
    "About the study": canvassing.about,
}
# Only the tab that is open is computed.
for tab, view in zip(st.tabs(list(views), key="canvassing_view", on_change="rerun"), views.values(), strict=True):
    if tab.open:
        with tab, show.problems():
            view(shown)
with show.problems():
    canvassing.footer(shown)
with title_row:
    canvassing.signpost_to_story()
if awaited and not awaited.running:  # it ended while the page was being drawn, so nothing else would show it
    st.rerun()
