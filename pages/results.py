import streamlit as st

from proxiv_core.estimators.methods import METHODS
from proxiv_core.reporting import sentences
from proxiv_core.reporting.estimate_figures import forest
from proxiv_ui import show, workflow
from proxiv_ui.navigation import enter_page
from proxiv_ui.panels import answer
from proxiv_ui.state import session

enter_page()
st.title("Results", anchor=False)
current = session()
main = st.container()

if current.has_roles:
    with st.expander("Choose the methods"):
        chosen = st.pills(
            "Methods to run",
            list(METHODS),
            selection_mode="multi",
            default=current.methods,
            format_func=lambda name: METHODS[name].label,
            key=current.key("methods"),
        )
    if set(chosen) != set(current.methods):
        current.methods = tuple(name for name in METHODS if name in chosen)

with main, show.problems():
    result = workflow.current_result()
    if result and current.finished and current.dataset:
        answer.headline(result, current.finished[0])
        show.figure(forest(result))
        answer.estimates_table(result)
        st.write(show.text(f"{sentences.gap(result)} Rows used: {result.n_used:,}."))
        answer.data_cautions(result, current.dataset)
        show.link("diagnostics", f"Should you believe it? {sentences.checks_passed(result)}")
        st.subheader("Take it away", anchor=False)
        answer.downloads(result, current.finished[0], current.dataset)
