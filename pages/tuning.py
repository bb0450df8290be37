from dataclasses import replace

import streamlit as st

from proxiv_ui import workflow
from proxiv_ui.navigation import enter_page
from proxiv_ui.panels import knobs
from proxiv_ui.panels.tuning_views import VIEWS
from proxiv_ui.state import session

enter_page()
st.title("Tuning", anchor=False)

if workflow.has_roles():
    st.caption(
        "Optional: the recommended settings need no tuning. Use this page to see how much the answer depends on them."
    )
    top = st.container(horizontal=True, vertical_alignment="bottom")
    controls, pictures = st.columns([1, 2], gap="large")
    with controls:
        *sides, overall = st.tabs(["Bridge μ", "Bridge q", "Analysis"])
        with overall:
            settings = knobs.analysis_knobs(session().settings, True)
        for tab, side in zip(sides, knobs.SIDE_TITLES, strict=True):
            with tab:
                st.write(f"**{knobs.SIDE_TITLES[side]}**")
                bridge = knobs.bridge_knobs(side, getattr(settings, side), automatic=settings.tuning == "held_out")
            settings = replace(settings, **{side: bridge})  # type: ignore[arg-type]
        session().settings = settings
    with top:
        knobs.presets()
        workflow.run_button()
    with pictures:
        for tab, view in zip(st.tabs(list(VIEWS), key="tuning_view", on_change="rerun"), VIEWS.values(), strict=True):
            if tab.open:
                with tab:
                    view()
