"""The top and the foot of the Canvassing page: getting its data, its explorer, and the way into the analysis pages."""

import re
from dataclasses import replace

import streamlit as st

from proxiv_core.examples.canvassing import people, story
from proxiv_core.examples.canvassing.design import ROLES, with_plain_codes
from proxiv_core.examples.studies import CANVASSING
from proxiv_core.formatting import joined
from proxiv_core.inference.explorer import Explorer, View
from proxiv_core.reporting.figures.group_charts import ate_caveat, group_charts
from proxiv_core.reporting.files.csv_text import csv_text
from proxiv_core.result import Result
from proxiv_core.settings import Settings
from proxiv_ui import examples, pictures, show, workflow
from proxiv_ui.dataset import Dataset, Source
from proxiv_ui.jobs import Job
from proxiv_ui.panels import explorer, real_studies
from proxiv_ui.panels.canvassing_state import (
    COMPARISON_JOB,
    FILTERED_JOB,
    WHOLE_STUDY_JOB,
    Shown,
    analysis_job,
    stop_jobs,
    take_care,
    write_address,
)
from proxiv_ui.runs import Run
from proxiv_ui.state import session

TABS_KEY = "canvassing_view"
# The story's text keeps its height from step to step, so that the picture under it holds still. The tabs are as tall as
# the window, so that the page can always scroll until they are at its top.
STYLE = """<style>
.st-key-get_the_data {margin-bottom: 0.4rem}
.st-key-get_the_data p {line-height: 1.25}
.st-key-get_the_data [data-testid=stElementContainer]:has([data-testid=stCaptionContainer]) {flex: 1 1 18rem}
.st-key-story_text {min-height: 8.2rem}
.st-key-canvassing_view {min-height: 100vh; scroll-margin-top: 2.75rem}
</style>"""


def study_data() -> Dataset:
    """Return the real data if they are at hand. Otherwise show the ways to get them, and return the look-alike."""
    if dataset := examples.study_data(CANVASSING):
        return dataset
    with st.container(horizontal=True, vertical_alignment="center", key="get_the_data"):
        is_asked = st.button("Get the real data", type="primary", icon=":material/download:")
        with st.popover("or upload it", type="tertiary"):
            real_studies.upload(CANVASSING)
        st.caption(f"**You are seeing simulated people.** {show.text(real_studies.where_from(CANVASSING))}")
    real_studies.download(CANVASSING, is_asked)
    return examples.lookalike()


def signpost_to_story(shown: Shown) -> None:
    """Show a link down to the story.

    The lessons come with "story=1" in the address. Their reader sees the top of the page while the story's analysis
    runs, and is then taken down to it.
    """
    wants_story = st.query_params.get("story") == "1"
    is_waiting = wants_story and analysis_job(shown).running
    signpost = {
        "label": "Preparing the story ↓" if is_waiting else "From compliers to everyone ↓",
        "target": TABS_KEY,
        "above": explorer.PICTURE_KEY,
        "goes_at_once": wants_story and not is_waiting,
    }
    with st.container(width=225):
        pictures.mount("signpost", signpost, "signpost")


def explore(shown: Shown) -> Job | None:
    """Show the explorer without waiting for any analysis. If it lacks one that is still running, return that job."""
    explored = shown.lottery
    awaited_job = None
    about_ates = ""
    if shown.wants_ate:
        job = analysis_job(shown.unfiltered)
        if job.running:
            awaited_job = job
            about_ates = "The ATEs are being fitted."
        elif job.result is None:
            about_ates = "The ATEs were not fitted. Untick and tick the box to try again."
        else:
            explored = _explorer_with_ates(job.result, shown.lottery)
            about_ates = _about_ates(shown, job.result.result)

    def choose(view: View, wants_ate: bool) -> None:
        if view.only != shown.view.only:
            # Their people are no longer wanted, and they would slow the redraw.
            stop_jobs(FILTERED_JOB, COMPARISON_JOB)
        if wants_ate and not shown.wants_ate and _whole_study_was_not_fitted():
            stop_jobs(WHOLE_STUDY_JOB)  # so that it starts again
        write_address(view, wants_ate)

    charts = group_charts(explored, shown.view, people.wording(explored))
    about_columns = [people.about_column(explored.table, column) for column in shown.view.columns]
    notes = (*about_columns, about_ates, *charts.notes)
    charts = replace(charts, notes=tuple(note for note in notes if note))
    explorer.picture(explored, charts, shown.dataset, choose, shown.wants_ate, has_address=True)
    return awaited_job


def footer(shown: Shown) -> None:
    """Show the way into the analysis pages, and the study's credit."""
    explanation = f"There you can change the roles and the settings, and export. {workflow.WAY_BACK}"
    if shown.is_filtered:
        if st.button("Carry these people into the analysis pages", help=explanation):
            _carry_the_people_kept(shown)
    elif st.button("Carry into the analysis pages", help=explanation):
        _carry_the_whole_study(shown)
    source = shown.dataset.source
    provenance = "" if source.simulated else real_studies.provenance(CANVASSING, source)
    st.caption(show.text(joined(CANVASSING.citation, provenance)))


def _whole_study_was_not_fitted() -> bool:
    job = session().jobs.get(WHOLE_STUDY_JOB)
    return job is not None and bool(job.cancelled or job.error)


def _explorer_with_ates(fitted: story.Fit, lottery: Explorer) -> Explorer:
    """An explorer remembers the views that it has computed, so one is kept for as long as the fit stays the same."""
    if st.session_state.get("canvassing_fit") is not fitted:
        st.session_state["canvassing_proxies"] = people.by_the_proxies(fitted.result, lottery)
        st.session_state["canvassing_fit"] = fitted
    return st.session_state["canvassing_proxies"]


def _about_ates(shown: Shown, result: Result) -> str:
    """Say how the figures that come with ATEs differ from the plain ones, and what their analysis warns of."""
    return joined(
        "These figures are adjusted for the covariates and past turnout.",
        people.left_out(shown.dataset.table, result),
        ate_caveat(result),
        take_care(result),
    )


def _carry_the_whole_study(shown: Shown) -> None:
    """Open Results with the story's analysis, if that is ready; and otherwise open Roles."""
    current = session()
    job = current.jobs.get(WHOLE_STUDY_JOB)
    if job is None or job.key != shown.key or job.result is None:
        current.borrow(shown.dataset, ROLES)
        current.settings = Settings()
        stop_jobs(WHOLE_STUDY_JOB)
        st.switch_page("pages/roles.py")

    result = job.result.result
    current.borrow(shown.dataset, result.roles)
    current.settings = Settings()
    current.methods = tuple(result.estimates.index)
    analysis = current.analysis()
    assert analysis is not None
    run = Run(ROLES.outcome, shown.dataset, analysis.as_run_on(result.study), result)
    current.last = current.runs.keep(run)
    st.switch_page("pages/results.py")


def _carry_the_people_kept(shown: Shown) -> None:
    """Open Roles with those people as a file of their own. Its name says whom it holds, so that every export does."""
    kept = shown.kept
    roles, _ = story.roles_for(kept, shown.view.only)
    rows = kept.assign(**with_plain_codes(shown.dataset.table).loc[kept.index])

    is_simulated = shown.dataset.source.simulated
    study_name = "simulated canvassing" if is_simulated else "canvassing"
    file_stem = re.sub(r"\W+", "_", f"{study_name} {shown.filters_in_words}".lower())
    source = Source(f"{file_stem}.csv", csv_text(rows, index=False).encode(), simulated=is_simulated)
    session().borrow(Dataset.read(source), roles)
    st.switch_page("pages/roles.py")
