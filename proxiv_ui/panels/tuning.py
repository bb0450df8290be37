"""The Tuning page: its picture, and the job that fits her settings and then the rest of their map."""

import time
import weakref
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from proxiv_core.fitting.workspace import Workspace
from proxiv_core.inference.previews import Place, Previews, fitted_with, is_same_map, with_places
from proxiv_core.reporting.figures.tuning_picture import Truth, tuning_picture
from proxiv_core.settings import Settings
from proxiv_core.study import Study
from proxiv_ui import background, pictures, show, workflow
from proxiv_ui.dataset import Dataset
from proxiv_ui.jobs import Job
from proxiv_ui.panels import more_settings
from proxiv_ui.pictures.controls import Edit
from proxiv_ui.state import session

STYLE = Path(__file__).with_suffix(".css")

_JOB = "Tuning"
_MEMORY = "tuning_memory"
_PATIENCE_SECONDS = 1.0  # a fit that ends sooner is drawn at once, with no state of waiting
_LOOK_SECONDS = 0.005
_HEAD_START_SECONDS = 0.25  # about what the page takes to hear of a fit, and to draw it


@dataclass
class _Memory:
    """What the page keeps for one workspace, without keeping that alive. `along` holds each panel's column."""

    workspace: weakref.ref[Workspace]
    previews: Previews
    along: dict[str, str] = field(default_factory=dict)


class _Request(NamedTuple):
    """What a job was started for."""

    previews: Previews
    settings: Settings


@st.fragment
def view() -> None:
    """Draw the whole page. It is a fragment, so that a control redraws nothing of the app round it."""
    title_row = st.container(horizontal=True, vertical_alignment="center", key="title_row")
    title_row.title("Tuning", anchor=False, width="content")
    with show.problems():
        workspace = session().workspace()
        with title_row:
            # Progress goes here, so that the picture holds still while the map fills in.
            status = st.container(key="tuning_status")
            _reset_button()
            with show.problems():
                workflow.run_button()
        _picture(workspace, status)


def truth_for(dataset: Dataset, study: Study) -> Truth:
    """Return what is known of a simulated study.

    A world's bridges are functions of its own proxies and covariate. With any other inputs the true bridges differ, so
    only the true effects are then known.
    """
    known = dataset.truth_for(study.roles)
    if known is None:
        return Truth()
    input_roles = ("treatment_proxies", "outcome_proxies", "covariates")
    has_same_inputs = all(set(getattr(study.roles, role)) == set(getattr(known.roles, role)) for role in input_roles)
    inputs = (*study.treatment_proxies, *study.outcome_proxies, *study.covariates)
    if known.world is None or not has_same_inputs or any(variable.levels for variable in inputs):
        return Truth(known.effects)
    values = {variable.name: variable.values for variable in inputs}
    covariate = values[known.roles.covariates[0]]
    bridges = {
        "outcome_bridge": known.world.outcome_bridge(values[known.roles.outcome_proxies[0]], covariate),
        "compliance_bridge": known.world.compliance_bridge(values[known.roles.treatment_proxies[0]], covariate),
    }
    return Truth(known.effects, {side: bridge for side, bridge in bridges.items() if bridge is not None})


def _reset_button() -> None:
    recommended = Settings(missing=session().settings.missing)

    def reset() -> None:
        session().settings = recommended

    if session().settings != recommended:
        st.button("Reset", on_click=reset, icon=":material/restart_alt:", type="tertiary")


def _picture(workspace: Workspace, status: DeltaGenerator) -> None:
    current = session()
    assert current.dataset is not None
    memory = _memory_of(workspace)
    job = _job_for(workspace, _Request(memory.previews, current.settings))
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while job.running and current.settings not in memory.previews.ready and time.monotonic() < deadline:
        job.wait(_LOOK_SECONDS)

    # The same places are taken whether or not there is a problem, so that the picture is never drawn afresh.
    problem_slot = st.empty()
    is_running = _show_status(job, status, problem_slot)
    truth = truth_for(current.dataset, workspace.study)
    data = {
        "picture": tuning_picture(workspace.study, memory.previews, current.settings, memory.along, truth),
        "settings": more_settings.describe(current.settings, workspace.study),
        "is_running": is_running,
    }
    pictures.mount_with_controls("tuning", data, "tuning", _on_edit)


def _show_status(job: Job, status: DeltaGenerator, problem_slot: DeltaGenerator) -> bool:
    """Show how the job is doing, and return whether it is still running."""
    if job.cancelled:
        status.button("Go on fitting", on_click=_forget_job, icon=":material/resume:")
        return False
    with problem_slot if job.error else status:
        is_running = background.follow(job, "Fitting")
    if not is_running:
        status.write("How much does the answer depend on the settings?")
    return is_running


def _memory_of(workspace: Workspace) -> _Memory:
    memory = st.session_state.get(_MEMORY)
    if memory is None or memory.workspace() is not workspace:
        memory = _Memory(weakref.ref(workspace), Previews(session().settings.missing))
        st.session_state[_MEMORY] = memory
    return memory


def _job_for(workspace: Workspace, request: _Request) -> Job:
    job = session().jobs.get(_JOB)
    if job and isinstance(job.key, _Request) and _also_serves(job.key, request):
        return job
    return background.start(_JOB, request, partial(_fit, workspace, request))


def _also_serves(started: _Request, wanted: _Request) -> bool:
    """Whether a job can go on after a move: it can within one map, unless she would then wait for other rows first."""
    if started.previews is not wanted.previews or not is_same_map(started.settings, wanted.settings):
        return False
    return wanted.settings in wanted.previews.ready or wanted.settings in fitted_with(started.settings)


def _fit(workspace: Workspace, request: _Request, job: Job) -> None:
    previews, settings = request
    is_awaited = settings not in previews.ready

    def tell_the_page() -> None:
        nonlocal is_awaited
        job.news += 1
        if is_awaited and settings in previews.ready:
            is_awaited = False
            time.sleep(_HEAD_START_SECONDS)  # the rest of the map takes every core, and would hold up her own fit

    previews.complete(workspace, settings, job.report, tell_the_page)


def _forget_job() -> None:
    """Let the next run start another job, which goes on from what this one has fitted."""
    session().jobs.pop(_JOB, None)


def _on_edit(edit: Edit) -> None:
    """Apply an edit of "places" on the map, of a panel's column, named "along.PANEL", or of any other setting."""
    current = session()
    if edit.name == "places":
        outcome, compliance = (Place(**place) for place in edit.value)
        current.settings = with_places(current.settings, outcome, compliance)
    elif edit.name.startswith("along."):
        if memory := st.session_state.get(_MEMORY):
            memory.along[edit.name.removeprefix("along.")] = edit.value
    else:
        current.settings = more_settings.edited(current.settings, edit)
