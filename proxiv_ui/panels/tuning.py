"""The Tuning page's picture, and the job that fits the chosen settings and then the rest of their map."""

import time
import weakref
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from proxiv_core.fitting.workspace import Workspace
from proxiv_core.inference.previews import Place, Previews, fitted_with, with_places
from proxiv_core.reporting.figures.tuning_picture import Truth, tuning_picture
from proxiv_core.settings import Settings
from proxiv_core.study import Study
from proxiv_ui import background, pictures
from proxiv_ui.dataset import Dataset
from proxiv_ui.jobs import Job
from proxiv_ui.state import session

STYLE = Path(__file__).with_suffix(".css")

_JOB = "Tuning"
_PATIENCE = 1.0  # seconds; a fit that ends sooner is drawn at once, with no state of waiting
_ANY_PLACE = Place(1.0, 1.0)


@dataclass
class _Memory:
    """What the page keeps for one workspace, without keeping that alive. `along` holds each panel's column."""

    workspace: weakref.ref[Workspace]
    previews: Previews
    along: dict[str, str] = field(default_factory=dict)


def picture(status: DeltaGenerator) -> None:
    """Progress goes into `status`, so that the picture holds still while the map fills in."""
    current = session()
    workspace = current.workspace()
    memory = _memory_of(workspace)
    previews = memory.previews
    job = _job_for(workspace, previews, current.settings)
    deadline = time.monotonic() + _PATIENCE
    while job.running and current.settings not in previews.found and time.monotonic() < deadline:
        job.wait(0.005)

    is_running = False
    if job.error:
        background.follow(job, "Fitting")
    elif job.cancelled:
        status.button("Go on fitting", on_click=_forget_job, icon=":material/resume:")
    else:
        with status:
            is_running = background.follow(job, "Fitting")
    if not is_running and not job.cancelled:
        status.write("How much does the answer depend on the settings?")

    assert current.dataset is not None
    truth = truth_for(current.dataset, workspace.study)
    if drawn := tuning_picture(workspace.study, previews, current.settings, memory.along, truth):
        data = {"picture": drawn, "is_running": is_running, "heard": st.session_state.get("tuning_heard", 0)}
        pictures.mount("tuning", data, "tuning", wish=_grant)
    elif is_running:
        st.write("The recommended settings are being fitted. You can run the analysis without waiting for them.")
    elif job.cancelled:
        st.write("The fitting was cancelled, so there is nothing to draw. You can still run the analysis.")


def truth_for(dataset: Dataset, study: Study) -> Truth:
    """A world's bridges are functions of its own proxies and covariate. With any others, the true bridges differ."""
    known = dataset.truth_for(study.roles)
    if known is None:
        return Truth()
    inputs = ("treatment_proxies", "outcome_proxies", "covariates")
    has_same_inputs = all(set(getattr(study.roles, role)) == set(getattr(known.roles, role)) for role in inputs)
    columns = {each.name: each for each in (*study.treatment_proxies, *study.outcome_proxies, *study.covariates)}
    if known.world is None or not has_same_inputs or any(column.levels for column in columns.values()):
        return Truth(known.effects)
    z, w, x = (columns[getattr(known.roles, role)[0]].values for role in inputs)
    bridges: dict[str, np.ndarray | None] = {
        "outcome_bridge": known.world.outcome_bridge(w, x),
        "compliance_bridge": known.world.compliance_bridge(z, x),
    }
    return Truth(known.effects, {side: values for side, values in bridges.items() if values is not None})


def _memory_of(workspace: Workspace) -> _Memory:
    memory = st.session_state.get("tuning_memory")
    if memory is None or memory.workspace() is not workspace:
        memory = _Memory(weakref.ref(workspace), Previews(session().settings.missing))
        st.session_state["tuning_memory"] = memory
    return memory


def _job_for(workspace: Workspace, previews: Previews, settings: Settings) -> Job:
    """A move within one map keeps its job, unless that would make her wait for rows that she did not ask for."""
    which_map = (previews, with_places(settings, _ANY_PLACE, _ANY_PLACE))
    first = fitted_with(settings)
    job = session().jobs.get(_JOB)
    if job and isinstance(job.key, tuple) and job.key[0] == which_map:
        is_next = job.key[1] == first
        if is_next or settings in previews.found:
            return job

    def work(job: Job) -> None:
        def tell_the_page() -> None:
            job.news += 1

        previews.complete(workspace, settings, job.report, tell_the_page)

    return background.start(_JOB, (which_map, first), work)


def _forget_job() -> None:
    """The next one starts from what this one has found."""
    session().jobs.pop(_JOB, None)


def _grant(wish: dict[str, Any]) -> None:
    """The browser numbers its wishes, and repeats each until it hears that number back."""
    if wish["number"] <= st.session_state.get("tuning_heard", 0):
        return
    st.session_state["tuning_heard"] = wish["number"]
    if memory := st.session_state.get("tuning_memory"):
        memory.along |= wish["along"]
    if places := wish["places"]:
        session().settings = with_places(session().settings, *(Place(**place) for place in places))
