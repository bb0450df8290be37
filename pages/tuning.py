import streamlit as st

from proxiv_ui import show, workflow
from proxiv_ui.navigation import enter_page
from proxiv_ui.panels import knobs, tuning
from proxiv_ui.state import session

enter_page()
top = st.container(horizontal=True, vertical_alignment="center", key="title_row")
top.title("Tuning", anchor=False, width="content")

if workflow.has_roles():
    st.html(tuning.STYLE)
    has_proxies = session().workspace().study.has_proxies
    with top, show.problems():
        status = st.container(key="tuning_status")
        knobs.reset_button()
        # Without proxies there are no sliders, so the other settings are all that there is.
        is_unfolded = not has_proxies or st.toggle("More settings", key="more_settings", persist_state="session")
        workflow.run_button()
    # The same containers stand whether or not the settings are folded, so that the picture is never drawn afresh.
    with st.container(horizontal=True, key="tuning_body", gap="medium"):
        fold = st.empty()
        if is_unfolded:
            with fold.container(key="tuning_settings", width=290, gap="xsmall"):
                knobs.more_settings(has_proxies)
        with st.container(key="tuning_picture"):
            tuning.picture(status)
