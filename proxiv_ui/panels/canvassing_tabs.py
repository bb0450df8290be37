"""The tabs under the Canvassing page's explorer. All but the last analyse the people whom its filters keep."""

from functools import partial

import streamlit as st

from proxiv_core.examples.canvassing import people, published, story
from proxiv_core.examples.canvassing.lookalike import TRUE_EFFECT
from proxiv_core.examples.studies import CANVASSING
from proxiv_core.formatting import joined
from proxiv_core.inference.supposition import Supposition
from proxiv_core.reporting.figures.forest import ForestPlot
from proxiv_core.result import Result
from proxiv_core.settings import Settings
from proxiv_ui import background, glossary, show
from proxiv_ui.jobs import Job
from proxiv_ui.panels import answer, real_studies, stress_tests
from proxiv_ui.panels.canvassing_state import COMPARISON_JOB, Shown, analysis_job, stop_jobs, take_care

_STEP_KEY = "canvassing_step"
_TERMS = ("Complier", "LATE", "ATE", "Proxy", "Placebo", "Covariate", "Arm", "Bounds", "Noncomplier")


def tell_story(shown: Shown) -> None:
    fitted = _await_analysis(shown)
    if fitted is None:
        return
    result = fitted.result
    step_name = _choose_step()
    step = story.story(fitted, shown.truth(result))[step_name]

    text = glossary.define(show.text(step.text), *_TERMS)
    if step.against_truth:
        text += f" **{show.text(step.against_truth)}**"
    on_suppose = _keep_nowhere if step_name == story.STEPS[-1] else None
    with st.container(gap="xsmall"):
        st.container(key="story_text").write(text)
        answer.picture(result, f"story_{hash(shown.key)}", step.plot, on_suppose, height=320)
        # The analysis's warnings are about its answer for everyone, which the first two steps have not yet reached.
        warnings = take_care(result)
        if warnings and step_name in story.STEPS[2:]:
            with_terms = glossary.define(show.text(warnings), ("stratum", "Strata"), "Placebo")
            st.markdown(f":orange[:material/warning:] {with_terms} See “Stress tests”.")
        _say_whom(shown, result)


def beside_published(shown: Shown) -> None:
    """Chart the published estimates beside ours. The other estimators run only once this tab is opened."""
    fitted = _await_analysis(shown)
    if fitted is None:
        return
    if shown.is_filtered:
        st.write("The published estimates are for the whole study, so they are not shown beside these people's.")
    elif shown.dataset.source.simulated:
        st.write("The published estimates are for the real data, so they are not shown beside these simulated ones.")
    st.markdown("##### From the original study's method to ours", anchors=False)
    show.chart(_from_theirs_to_ours(shown, fitted.result), "canvassing_to_ours")

    st.markdown("##### The estimators that Yao and Yin (2026) compare", anchors=False)
    _say_whom(shown, fitted.result)
    as_paper = st.toggle("Fit them as their paper did (slow)", key="as_paper", persist_state="session")
    work = partial(_run_every_estimator, shown, Settings.paper() if as_paper else Settings())
    if compared := background.live(COMPARISON_JOB, (shown.key, as_paper), work, "Running the other estimators"):
        result, about_pcl = compared
        chart = published.comparison_chart(result, shown.is_as_published, shown.truth(result))
        show.chart(chart, "canvassing_published")
        if about_pcl:
            st.caption(show.text(about_pcl))
    answer.warnings(fitted.result, with_links=False)


def stress(shown: Shown) -> None:
    fitted = _await_analysis(shown)
    if fitted is None:
        return
    _say_whom(shown, fitted.result)
    answer.warnings(fitted.result, with_links=False)
    stress_tests.view(fitted.result, key="canvassing")
    stress_tests.placebos(fitted.result, key="canvassing")


def about(shown: Shown) -> None:
    is_simulated = shown.dataset.source.simulated
    if is_simulated:
        st.write(
            "You are seeing a **simulated look-alike** of this study, with its columns and its design. Its true ATE is "
            f"{100 * TRUE_EFFECT:.0f} percentage points, and estimates stray from that by chance. Its gap between "
            "compliers and everyone is made far larger than the real study suggests, so that one sample can show it. "
            "The real file is not ours to ship."
        )
    for paragraph in people.ABOUT:
        st.write(glossary.define(show.text(paragraph), *_TERMS))
    if not is_simulated:
        with st.expander("Use another file"):
            real_studies.upload(CANVASSING)


def _await_analysis(shown: Shown) -> story.Fit | None:
    """Return the analysis of the people kept. While there is none, show its progress, or why it stopped."""
    job = analysis_job(shown)
    is_running = background.follow(job, "Analysing the people kept" if shown.is_filtered else "Analysing")
    if is_running:
        return None
    if job.cancelled:
        st.button("Start again", on_click=stop_jobs, args=(job.page,))
    return job.result


def _say_whom(shown: Shown, result: Result) -> None:
    whom = "simulated people" if result.study.is_simulated else "people"
    if shown.is_filtered:
        whom += f" ({shown.filters_in_words})"
    basis = f"These figures are for {result.n_used:,} {whom}, and are adjusted for covariates."
    st.caption(show.text(joined(basis, people.left_out(shown.kept, result))))


def _choose_step() -> str:
    """Show a button for each step of the story and one for the next, and return the step that is chosen."""
    steps = story.STEPS
    chosen = st.session_state.setdefault(_STEP_KEY, steps[0])
    is_last = chosen == steps[-1]

    def go_on() -> None:
        st.session_state[_STEP_KEY] = steps[0] if is_last else steps[steps.index(chosen) + 1]

    with st.container(horizontal=True, vertical_alignment="center"):
        st.segmented_control(
            "Step",
            steps,
            required=True,
            format_func=lambda step: f"{steps.index(step) + 1}\\. {step}",
            key=_STEP_KEY,
            persist_state="session",
            label_visibility="collapsed",
            wrap=True,
        )
        st.button("From the start" if is_last else "Next", on_click=go_on, key="canvassing_next", type="primary")
    return chosen


def _keep_nowhere(_guess: Supposition | None) -> None:
    """The reader's guess at the noncompliers' effect stays in her browser, since it belongs to no run of hers."""


def _from_theirs_to_ours(shown: Shown, result: Result) -> ForestPlot:
    """The chart needs several regressions, so it is kept for as long as the people stay the same."""
    if st.session_state.get("canvassing_steps_key") != shown.key:
        st.session_state["canvassing_steps"] = published.from_theirs_to_ours(shown.kept, result, shown.is_as_published)
        st.session_state["canvassing_steps_key"] = shown.key
    return st.session_state["canvassing_steps"]


def _run_every_estimator(shown: Shown, settings: Settings, job: Job) -> tuple[Result, str]:
    """Return the analysis by all the published methods; and, for the real study, a note on proximal causal learning."""
    methods = ("piv", *published.PUBLISHED.index)
    result = story.fit(shown.kept, shown.view.only, methods, settings, job.report).result
    if not shown.is_as_published:
        return result, ""
    return result, published.about_pcl(shown.dataset.table, result, job.report)
