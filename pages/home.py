"""Home: the idea in one live picture, and the ways into the rest of the app."""

import streamlit as st

from proxiv_core.reporting.text import sentences
from proxiv_core.teaching.idea import idea
from proxiv_ui import glossary, pictures, show, workflow
from proxiv_ui.navigation import enter_page

LINKS = {
    "learn": "Next: the lessons",
    "data": "Analyse your own file",
    "canvassing": "Explore a real study",
    "planner": "Plan a study",
}
# Each link covers the whole of its card.
STYLE = """<style>
.st-key-question h2 {padding: 0 0 1.1rem; font-size: 1.4rem}
[class*=st-key-way_to] {position: relative; padding: 0.6rem 0.75rem}
[class*=st-key-way_to]:hover {border-color: #888888; background: #88888814}
[class*=st-key-way_to] [data-testid=stElementContainer] {position: static}
[class*=st-key-way_to] a {padding: 0; background: none !important}
[class*=st-key-way_to] a::after {content: ""; position: absolute; inset: 0; z-index: 1}
</style>"""

enter_page()
st.html(STYLE)
with st.container(gap="xsmall"):
    with st.container(horizontal=True, vertical_alignment="center", key="title_row"):
        st.title("ProxIV", anchor=False)
        workflow.example_button()
    with st.container(gap=None, key="question"):
        st.header("Only some accept a treatment. What would it do for everyone?", anchor=False)
        st.markdown(
            "In this simulated town, a lottery invites people to a course before a test. Those with more drive "
            "(motivation) gain more."
        )
    pictures.mount("idea", idea(), "idea")
    how = (
        "No study measures drive, but a school mark and a teacher's rating are signs of it. ProxIV joins two such "
        "**proxies** to the lottery, an **instrumental variable** (IV), to estimate the effect for everyone."
    )
    st.markdown(glossary.define(how, "Proxy", ("instrumental variable", "Instrumental variables")))

for column, (page, label) in zip(st.columns(len(LINKS)), LINKS.items(), strict=True):
    with column.container(border=True, gap=None, key=f"way_to_{page}"):
        show.link(page, f"**{label}**")
st.space("small")
st.caption(
    f"The method is from {sentences.CITATION} ProxIV uses a variant of that method, and adds checks of its own. Both "
    "rest on simulation, not on a published proof."
)
