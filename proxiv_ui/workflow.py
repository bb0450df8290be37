"""The steps that the analysis pages share: what is still needed, running, and whether a result is current."""

import streamlit as st

from proxiv_core.analysis import analyze_in
from proxiv_core.estimators.methods import choose_methods
from proxiv_core.result import Result
from proxiv_ui import background, examples, show
from proxiv_ui.state import ANALYSIS, session

WAY_BACK = "If a file of yours is loaded there, it is set aside, and the Data and Roles pages offer a way back."
_PARTS = {
    "data": ("file_name", "sha256", "simulated", "options", "steps"),
    "roles": ("roles",),
    "settings": ("settings", "methods"),
}


def run_analysis() -> None:
    """Start it, and go to the results."""
    current = session()
    workspace, analysis = current.workspace(), current.analysis()
    assert analysis is not None
    methods = choose_methods(analysis.methods, analysis.settings.folds)
    if drawing := current.jobs.pop("Tuning", None):
        drawing.cancel()  # it would fit the same regressions alongside
    job = background.start(
        ANALYSIS,
        analysis,
        lambda job: (analysis, analyze_in(workspace, analysis.settings, methods, job.report)),
    )
    job.wait(0.5)
    st.switch_page("pages/results.py")


def run_button(label: str = "Run the analysis") -> None:
    if st.button(label, type="primary", icon=":material/play_arrow:"):
        run_analysis()


def example_button() -> None:
    """Offered only where it would not replace the user's own data."""
    dataset = session().dataset
    if dataset and not dataset.source.simulated:
        show.link("results", "Back to your analysis")
    elif st.button("Try a simulated example", type="primary", icon=":material/play_arrow:"):
        examples.use_training_example()
        run_analysis()


def back_button() -> None:
    if work := session().set_aside:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.button("Back to your file", on_click=session().go_back, icon=":material/undo:")
            st.caption(show.text(f"{work.dataset.source.name} is set aside, with its steps, roles and settings."))


def has_data() -> bool:
    if session().dataset is None:
        st.info("There is no data yet. Upload a file, or see how it works on a simulated example.")
        example_button()
        show.link("data", "Upload a file")
    return session().dataset is not None


def has_roles() -> bool:
    if not has_data():
        return False
    if not session().has_roles:
        st.info("The data is loaded. Next, say which column is which.")
        show.link("roles", "Choose the roles")
    return session().has_roles


def current_result() -> Result | None:
    """The result, only if it was made from what is chosen now. Otherwise the page says what to do."""
    current = session()
    job = current.jobs.get(ANALYSIS)
    if job and (job.running or job.key == current.analysis()):
        background.follow(job, "Analysing")
        if job.running:
            return None
    background.collect()
    if current.finished and current.finished[0] == current.analysis():
        return current.finished[1]
    if current.finished:
        st.warning(f"The last result is out of date: the {_what_changed()} changed since.", icon=":material/history:")
    if has_roles():
        current.workspace()
        if not current.finished:
            st.write("The data and roles are ready.")
        run_button("Run again" if current.finished else "Run the analysis")
    return None


def _what_changed() -> str:
    finished, now = session().finished, session().analysis()
    if finished is None or now is None:
        return "data or roles"
    changed = [part for part, names in _PARTS.items() if any(getattr(finished[0], n) != getattr(now, n) for n in names)]
    return " and ".join(changed)
