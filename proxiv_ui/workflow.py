"""The steps that the analysis pages share: what is still needed, running, and whether a result is current."""

from collections.abc import Callable
from typing import Literal

import streamlit as st

from proxiv_core.estimators.methods import choose_methods
from proxiv_core.result import Result, relabelled
from proxiv_ui import background, examples, show
from proxiv_ui.runs import Batch, Ready, Run
from proxiv_ui.state import ANALYSIS, session

WAY_BACK = "If a file of yours is loaded there, it is set aside, and the Data and Roles pages offer a way back."
# A short job is waited for, so that its result shows at once and no progress bar flashes by.
_SECONDS_TO_WAIT = 0.5
# The fields of a `SavedAnalysis`, under the words that say what has changed.
_PARTS = {
    "data": ("file_name", "sha256", "simulated", "options", "steps"),
    "roles": ("roles",),
    "settings": ("settings", "methods"),
}


def run_analysis() -> None:
    """Start the analysis, with any further outcomes, and go to the results."""
    current = session()
    workspace = current.workspace()
    analysis = current.analysis()
    assert analysis is not None and current.dataset is not None
    choose_methods(analysis.methods, analysis.settings.folds)  # so that a bad choice is refused here, beside it
    to_run = []
    for wanted in (analysis, *current.further_analyses()):
        run = current.runs.find(wanted) or Run(wanted.roles.outcome, current.dataset, wanted)
        if run.result is None:
            to_run.append(run)
    start_batch(Batch(to_run, ready=Ready(analysis, workspace)))
    st.switch_page("pages/results.py")


def start_batch(batch: Batch) -> None:
    current = session()
    if preview := current.jobs.pop("Tuning", None):
        preview.cancel()  # it would fit the same nuisance functions alongside
    current.collect()
    current.batch = batch
    background.start(ANALYSIS, current.analysis(), batch.work).wait(_SECONDS_TO_WAIT)


def run_button(label: str = "Run the analysis") -> None:
    current = session()
    further_outcomes = current.more_outcomes.keys() - {current.roles.get("outcome")}
    if further_outcomes:
        label += f" for {len(further_outcomes) + 1} outcomes"
    if st.button(label, type="primary", icon=":material/play_arrow:"):
        run_analysis()


def example_button(kind: Literal["primary", "secondary"] = "primary") -> None:
    """Offer the simulated example; or, where that would replace the user's own data, a link back to her analysis."""
    dataset = session().dataset
    if dataset and not dataset.source.simulated:
        show.link("results", "Back to your analysis")
    elif st.button("Try a simulated example", type=kind, icon=":material/play_arrow:"):
        examples.use_training_example()
        run_analysis()


def back_button() -> None:
    if work := session().set_aside:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.button("Back to your file", on_click=session().go_back, icon=":material/undo:")
            st.caption(show.text(f"{work.dataset.source.name} is set aside, with its steps, roles and settings."))


def has_data() -> bool:
    """Whether data are loaded. If not, the page says how to get some."""
    if session().dataset is None:
        st.info("There is no data yet. Upload a file, or see how it works on a simulated example.")
        example_button()
        show.link("data", "Upload a file")
    return session().dataset is not None


def has_roles() -> bool:
    """Whether data are loaded and their roles chosen. If not, the page says what to do next."""
    if not has_data():
        return False
    if not session().has_roles:
        st.info("The data is loaded. Next, say which column is which.")
        show.link("roles", "Choose the roles")
    return session().has_roles


def current_result(draw_early: Callable[[Result], object] | None = None) -> Result | None:
    """The result, only if it was made from what is chosen now. Otherwise the page shows progress, or what to do.

    While the comparators run, `draw_early` is given a result that holds only the answer.
    """
    current = session()
    job = current.jobs.get(ANALYSIS)
    analysis = current.analysis()
    is_running = job is not None and job.running
    if job and is_running:
        background.follow(job, "Analysing")
    current.collect()
    finished = current.finished
    if finished and finished.analysis == analysis:
        return finished.result

    failures = current.batch.failed if current.batch else []
    for run, error in failures:
        if run.analysis == analysis:
            show.problem(error)
    if is_running:
        early = current.batch.early if current.batch else None
        if draw_early and early and analysis and early.analysis == analysis:
            draw_early(relabelled(early.result, analysis.roles))
        return None
    if job and job.key == analysis:  # it ended without a result, and this says why
        background.follow(job, "Analysing")
    _offer_to_run()
    return None


def _offer_to_run() -> None:
    current = session()
    has_old_result = current.finished is not None
    if has_old_result:
        st.warning(f"The last result is out of date: the {_what_changed()} changed since.", icon=":material/history:")
    if not has_roles():
        return
    current.workspace()  # so that a fault in the roles is shown in place of the button
    if has_old_result:
        run_button("Run again")
    else:
        st.write("The data and roles are ready.")
        run_button()


def _what_changed() -> str:
    finished = session().finished
    analysis = session().analysis()
    if finished is None or analysis is None:
        return "data or roles"
    changed = []
    for part, fields in _PARTS.items():
        if any(getattr(finished.analysis, field) != getattr(analysis, field) for field in fields):
            changed.append(part)
    return " and ".join(changed)
