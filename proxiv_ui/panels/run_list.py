"""The kept runs: naming, choosing, restoring, removing and saving them."""

from pathlib import PurePath

import streamlit as st

from proxiv_core.errors import InputError
from proxiv_core.reporting.figures import result_figures
from proxiv_core.reporting.files import comparison_files
from proxiv_ui import background, returning, show, workflow
from proxiv_ui.panels import export
from proxiv_ui.panels.comparison import Columns
from proxiv_ui.runs import Batch, Run
from proxiv_ui.state import ANALYSIS, session


def follow_batch() -> bool:
    """Show the analysis job's progress, and any run that failed. Return whether more runs are to come."""
    current = session()
    job = current.jobs.get(ANALYSIS)
    is_running = job is not None and job.running
    if job:
        background.follow(job, "Analysing")
    current.collect()
    failures = current.batch.failed if current.batch else []
    for run, error in failures:
        show.problem(f"'{run.name}' could not be run. {error.worded_for('app')}")
    return is_running


def choose() -> list[Run]:
    """Show a row for each kept run, and return those that are ticked."""
    current = session()
    st.subheader("Kept runs", anchor=False)
    st.caption(
        "Tick those to compare, and type over a name to change it. Restore brings back a run's data and choices."
    )
    in_use = current.current_run
    several_files = len({run.analysis.sha256 for run in current.runs.kept}) > 1
    for run in current.runs.kept:
        _row(run, is_in_use=run is in_use, names_its_file=several_files)
    if current.runs.dropped:
        st.caption(show.text(f"Removed to save memory: {', '.join(current.runs.dropped)}."))
    return [run for run in current.runs.kept if run.is_compared]


def compare(chosen: list[Run], is_running: bool) -> None:
    """Show the ticked runs side by side, and offer to run those that have no result."""
    if not chosen:
        st.info("Tick the runs to compare, below.")
        return
    waiting = [run for run in chosen if run.result is None]
    if waiting and not is_running:
        names = ", ".join(run.name for run in waiting)
        st.info(
            show.text(f"These runs have no result in memory: {names}. Running them gives the same numbers as before.")
        )
        if st.button("Run it" if len(waiting) == 1 else "Run them", type="primary", icon=":material/play_arrow:"):
            workflow.start_batch(Batch(waiting))
            st.rerun()
    results = {run.name: run.result for run in chosen if run.result is not None}
    if not results:
        return
    analyses = {run.name: run.analysis for run in chosen if run.name in results}
    with show.problems():
        show.chart(result_figures.runs_chart(results), "comparison")
        show.table(comparison_files.readable(results, analyses))
        st.caption(show.text(" ".join(comparison_files.notes(results))))
        export.menu_of_runs(Columns(results, analyses))


def save_or_clear() -> None:
    """Offer to save the runs on each data file, and to clear the tab."""
    current = session()
    # Each file is saved with its latest run as the current one, unless another is in use. The last one listed wins.
    candidates = [*current.runs.kept, current.current_run]
    saved_by_file = {run.analysis.sha256: current.runs.saved(run) for run in candidates if run}
    with st.container(horizontal=True):
        for sha256, saved in saved_by_file.items():
            file_name = saved.run().file_name
            label = f"Save the runs on {show.text(file_name)}" if len(saved_by_file) > 1 else "Save the runs"
            st.download_button(
                label,
                saved.to_json(),
                f"{PurePath(file_name).stem}_analysis.json",
                key=f"save_runs_{sha256}",
                on_click="ignore",
                icon=":material/download:",
            )
        if current.has_work:
            with st.popover("Clear everything", icon=":material/delete_sweep:"):
                st.write("This stops any job, and forgets this tab's data, choices, runs and simulations.")
                st.button("Clear it all", type="primary", on_click=returning.clear_tab)
    if saved_by_file:
        counts = "; ".join(f"{saved.tried} on {saved.run().file_name}" for saved in saved_by_file.values())
        st.caption(show.text(f"Runs tried, removed ones included: {counts}. The report gives this number."))
        st.caption("Runs stay in memory through a reload. To keep them for good, save them, and keep the data file.")


def _row(run: Run, is_in_use: bool, names_its_file: bool) -> None:
    current = session()
    key = current.key(f"run_{run.number}")
    with st.container(horizontal=True, vertical_alignment="center", key=key):
        run.is_compared = st.checkbox(
            show.text(f"Compare {run.name}"), run.is_compared, key=f"{key}_tick", label_visibility="collapsed", width=24
        )
        name = st.text_input("Name", run.name, max_chars=80, key=f"{key}_name", label_visibility="collapsed", width=300)
        problem = _rename(run, name)
        if st.button("Restore", key=f"{key}_restore", icon=":material/history:"):
            current.restore(run)
            st.switch_page("pages/results.py")
        st.button("Remove", key=f"{key}_remove", on_click=current.runs.remove, args=(run,), icon=":material/delete:")
        facts = f"Outcome {run.analysis.roles.outcome}"
        if names_its_file:
            facts += f", in {run.analysis.file_name}"
        badge = " :blue-badge[In use]" if is_in_use else ""
        st.caption(show.text(facts) + badge)
    if problem:
        show.problem(problem)


def _rename(run: Run, name: str) -> InputError | None:
    """Rename a run, and return the error if that name will not do."""
    try:
        session().runs.rename(run, name)
    except InputError as error:
        return error
    return None
