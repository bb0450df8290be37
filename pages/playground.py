from pathlib import Path

import streamlit as st

from proxiv_ui import show
from proxiv_ui.navigation import enter_page
from proxiv_ui.panels import monte_carlo, scenario, town

VIEWS = {"town": "Your town", "experiments": "The paper's experiments"}


def go_to_view() -> None:
    st.query_params["view"] = st.session_state["playground_view"]


enter_page()
st.html(Path(town.__file__).with_name("playground.css"))
view = "experiments" if st.query_params.get("view") == "experiments" else "town"
st.session_state["playground_view"] = view

with st.container(gap="xsmall", key="playground"):
    with st.container(horizontal=True, vertical_alignment="center", key="title_row"):
        st.title("Playground", anchor=False, width="content")
        st.segmented_control(
            "View",
            list(VIEWS),
            required=True,
            format_func=lambda name: VIEWS[name],
            key="playground_view",
            on_change=go_to_view,
            label_visibility="collapsed",
        )
        st.space("stretch")
        scenarios = st.container(width="content")
    if view == "town":
        town.view(scenarios)
    else:
        scenario.read_address()
        monte_carlo.view()
st.set_page_config(page_title="Playground" if view == "town" else "Monte Carlo")
show.link("exercises", "Next: test yourself with six exercises")
