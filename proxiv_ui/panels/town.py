"""The Playground's first view: a town to change, what a study of it finds, and the same study repeated."""

import time
from functools import partial
from itertools import islice

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from proxiv_core.analysis import analyze
from proxiv_core.reporting.text.worded_warnings import warnings_of
from proxiv_core.simulation.presets import PRESETS, QUICK
from proxiv_core.teaching import playground
from proxiv_core.teaching.breaks import WAYS_TO_BREAK
from proxiv_core.teaching.town_picture import town_picture
from proxiv_core.teaching.town_study import Replication, TownStudy, noticing, reading, replications, study_town
from proxiv_ui import background, glossary, pictures, show, workflow
from proxiv_ui.dataset import Dataset, Simulated, Source
from proxiv_ui.examples import simulated_source
from proxiv_ui.jobs import Job
from proxiv_ui.panels import scenario
from proxiv_ui.panels.scenario import Scenario
from proxiv_ui.state import session

REPEATS = 200
_REPEATS_A_REDRAW = 8  # about half a second's worth
_HEAD_START_SECONDS = 0.04  # a little more than the browser takes to draw the picture
_JOB = "Playground"
_STORY = (
    "A lottery invites people to a course. A researcher cannot see their drive, but has two proxies for it: a school "
    "mark and a teacher's rating. You set the truth, and see what she finds."
)
_TERMS = (
    *(
        "ATE",
        "LATE",
        "Proxy",
        "Complier",
        "Never-taker",
        "Defier",
        "Exclusion",
        "Monotonicity",
        "Shared noise",
        "Proximal IV",
    ),
    *("Placebo", "Instrument inequalities", "Bounds", "Latent trait", "Covariate", "AIPW", "Bridge", "Instrument"),
    *("Intention to treat", "First stage", "Assignment probability", "Confounding", "Robust set"),
    ("interval", "Confidence interval"),
    ("drive", "Latent trait"),
    ("F =", "F statistic"),
)


@st.fragment
def view(scenario_slot: DeltaGenerator) -> None:
    """Draw the view, with its box of scenarios in the slot. As a fragment, it redraws nothing of the app round it."""
    with st.container():
        scenario.read_address()
    chosen = scenario.current()
    study = _study(chosen)
    job = _job_for(chosen)
    repeats: list[Replication] = job.partial if job and job.partial else []
    line = reading(study, repeats)
    is_held = scenario.take_is_held()

    story = st.container(key="town_story")
    buttons = st.container()
    data = {
        "town": town_picture(study, repeats),
        "knobs": scenario.knobs(),
        "reading": line,
        "repeats_planned": REPEATS,
        "subject": str(chosen.address()),
        "is_held": is_held,
    }
    pictures.mount_with_controls("town", data, "town", scenario.on_edit)
    # The picture goes first. Whatever followed it at once would hold it up, both in Python and in the browser.
    time.sleep(_HEAD_START_SECONDS)
    if not is_held:  # each address is a step in the browser's history
        scenario.write_address()
    with scenario_slot:
        scenario.preset_box()
    with buttons:
        scenario.break_buttons()
    notice = f" :gray[{scenario.notice()}]" if scenario.notice() else ""
    story.markdown(_defined(_story()) + notice)
    with st.container(key="town_reading", gap=None):
        st.markdown(f"**{_defined(line)}**")
        if study.problem:
            show.problem(study.problem)
        else:
            question, answer = noticing(study, repeats)
            st.markdown(f"**{question}** {_defined(answer)}")
    with st.container(key="town_actions"):
        is_repeating = job is not None and not job.cancelled and background.follow(job, "Repeating her study")
        if not is_repeating:
            _actions(study)
    _folds(study)


def _study(chosen: Scenario) -> TownStudy:
    """Study the scenario. The latest study is kept, since most reruns leave the scenario as it was."""
    kept_for, study = st.session_state.get("town_study", (None, None))
    if kept_for != chosen:
        study = study_town(chosen.world, chosen.n, chosen.seed)
        st.session_state["town_study"] = (chosen, study)
    return study


def _job_for(chosen: Scenario) -> Job | None:
    """Return the job that repeats this scenario, if any. Repeats of another would mislead beside it, so they stop."""
    job = session().jobs.get(_JOB)
    if job and job.key != chosen:
        job.cancel()
        return None
    return job


def _start() -> None:
    chosen = scenario.current()  # a quick click may come from a button that was drawn for the town before
    background.start(_JOB, chosen, partial(_repeat, chosen))


def _repeat(chosen: Scenario, job: Job) -> None:
    finished: list[Replication] = []
    for replication in islice(replications(chosen.world, chosen.n, chosen.seed), REPEATS):
        finished = [*finished, replication]  # a new list, since the page may be reading the last
        job.report(len(finished) / REPEATS, f"{len(finished)} of {REPEATS}")
        job.partial = finished
        if len(finished) % _REPEATS_A_REDRAW == 0:
            job.news += 1


def _story() -> str:
    if (name := scenario.preset_name()) in PRESETS:
        return PRESETS[name].point
    return " ".join(WAYS_TO_BREAK[knob].story for knob in scenario.breaks_on()) or _STORY


def _defined(words: str) -> str:
    return glossary.define(words, *_TERMS)


def _actions(study: TownStudy) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button("Repeat it many times", type="primary", icon=":material/repeat:", on_click=_start)
        st.button("Draw another sample", icon=":material/casino:", on_click=scenario.draw_another)
        scenario.size_box()
        with st.popover("Use this sample", type="tertiary"):
            if st.button("Send to the analysis pages", icon=":material/input:", help=workflow.WAY_BACK):
                session().borrow(Dataset.read(_source(study)), playground.with_labels(study.roles))
                st.switch_page("pages/roles.py")
            st.download_button(
                "Download the sample",
                lambda: _source(study).data,
                "simulated_playground.csv",
                on_click="ignore",
                icon=":material/download:",
            )
            st.caption("To share the town, copy the page's address.")


def _source(study: TownStudy) -> Source:
    world = study.world
    story = f"Simulated: {len(study.sample):,} people of the Playground's town, some invited to a course."
    return simulated_source("playground", study.sample, Simulated(story, study.roles, (world.ate, world.late), world))


def _folds(study: TownStudy) -> None:
    """Draw the folds. Each is worked out only while it is open, so that a knob need not wait for it."""
    folds = {"The town's causes, as a diagram": partial(_causes, study)}
    if not study.problem:
        folds["What ProxIV tells her, in full"] = partial(_in_full, study)
        folds["All nine estimators"] = partial(_every_estimator, study)
    for label, fill in folds.items():
        fold = st.expander(label, key=label, on_change="rerun")
        if fold.open:
            with fold, show.problems():
                fill()


def _causes(study: TownStudy) -> None:
    show.figure(playground.world_diagram(study.world))
    st.caption("An arrow runs from a cause to its effect. Whatever breaks an assumption is in red.")
    st.markdown(_defined(playground.gap_reading(study.world)))


def _in_full(study: TownStudy) -> None:
    result = study.result
    paragraphs = {
        "The answer": f"{result.answer.everyone} {result.answer.reason}",
        "The placebo": playground.placebo_reading(result, study.sample),
    }
    warnings = [(finding.heading, finding.cause) for finding in warnings_of(result, "app")]
    for heading, words in (*paragraphs.items(), *warnings):
        st.markdown(_defined(f"**{heading}.** {show.text(playground.in_town_words(words))}"))


def _every_estimator(study: TownStudy) -> None:
    kept_for, result = st.session_state.get("town_estimators", (None, None))
    if kept_for is not study:
        result = analyze(study.sample, study.roles, QUICK)
        st.session_state["town_estimators"] = (study, result)
    show.chart(playground.every_estimator_chart(result, study.world), "every_estimator")
    st.caption("“Roughly” marks a value that has no formula. We solve that estimator's equations for a million people.")
    st.markdown(_defined(playground.how_made(result)))
