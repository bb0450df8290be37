"""The canvassing page: its data, its explorer, and the story and the published estimates under them."""

import re
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd
import streamlit as st

from proxiv_core.examples.canvassing import people, published, story
from proxiv_core.examples.canvassing.design import ROLES, with_plain_codes
from proxiv_core.examples.canvassing.lookalike import TRUE_EFFECT, true_effects
from proxiv_core.examples.canvassing.story import Fit
from proxiv_core.examples.studies import CANVASSING
from proxiv_core.formatting import joined, quoted
from proxiv_core.inference.explorer import Explorer, Filters, View
from proxiv_core.reporting.figures.group_charts import ate_caveat, filters_in_words, group_charts
from proxiv_core.reporting.files.csv_text import csv_text
from proxiv_core.reporting.text.worded_warnings import warnings_of
from proxiv_core.result import Result
from proxiv_core.settings import Settings
from proxiv_ui import background, examples, glossary, pictures, show, workflow
from proxiv_ui.dataset import Dataset, Source
from proxiv_ui.jobs import Job
from proxiv_ui.panels import answer, explorer, real_studies, stress_tests
from proxiv_ui.runs import Run
from proxiv_ui.state import session

_WHOLE_STUDY_JOB = "Canvassing"
_FILTERED_JOB = "Canvassing, filtered"
_COMPARISON_JOB = "Canvassing comparison"
_FIRST_VIEW = "city"
_STEP = "canvassing_step"
_TERMS = ("Complier", "LATE", "ATE", "Proxy", "Placebo", "Covariate", "Arm", "Bounds", "Noncomplier")
# The story's text keeps its height from step to step, so that the picture under it holds still.
STYLE = """<style>
.st-key-get_the_data {margin-bottom: 0.4rem}
.st-key-get_the_data p {line-height: 1.25}
.st-key-get_the_data [data-testid=stElementContainer]:has([data-testid=stCaptionContainer]) {flex: 1 1 18rem}
.st-key-story_text {min-height: 6.6rem}
.st-key-canvassing_view {min-height: 100vh; scroll-margin-top: 2.75rem}
</style>"""


@dataclass(frozen=True)
class Shown:
    """What the page is showing. `lottery` explores all of `dataset`, and `wants_ate` asks for the proxies' analysis."""

    dataset: Dataset
    lottery: Explorer
    view: View
    wants_ate: bool

    @property
    def key(self) -> tuple[str, Filters]:
        """It names the people who are kept."""
        return self.dataset.source.sha256, self.view.only

    @property
    def kept(self) -> pd.DataFrame:
        return self.dataset.table[self.lottery.kept(self.view.only)]

    @property
    def filters(self) -> str:
        return filters_in_words(self.lottery, self.view.only, people.wording(self.lottery).words)

    @property
    def unfiltered(self) -> "Shown":
        return replace(self, view=View(self.view.by))

    @property
    def is_as_published(self) -> bool:
        return not self.dataset.source.simulated and not self.view.only

    def truth(self, result: Result) -> tuple[float, ...]:
        """Return the true ATE and LATE of the people that `result` analyses, or nothing if those are not known."""
        if not self.dataset.source.known or story.selects_on_proxies(self.view.only):
            return ()
        return true_effects(self.dataset.table.loc[result.study.row_labels])


def study_data() -> Dataset:
    """The study's file if there is one; or else the look-alike, under the button that gets the file."""
    if dataset := examples.study_data(CANVASSING):
        return dataset
    with st.container(horizontal=True, vertical_alignment="center", key="get_the_data"):
        is_asked = st.button("Get the real data", type="primary", icon=":material/download:")
        with st.popover("or upload it", type="tertiary"):
            real_studies.upload(CANVASSING)
        st.caption(f"**You are seeing simulated people.** {show.text(real_studies.where_from(CANVASSING))}")
    real_studies.download(CANVASSING, is_asked)
    return examples.lookalike()


def read_address(dataset: Dataset) -> Shown:
    """The address leads and the page follows, so that a copy of it opens the same view, and Back works."""
    if st.session_state.get("canvassing_dataset") is not dataset:
        st.session_state["canvassing_lottery"] = people.by_the_lottery(dataset.table)
        st.session_state["canvassing_dataset"] = dataset
    lottery: Explorer = st.session_state["canvassing_lottery"]
    parameters = st.query_params
    asked = View.of(parameters.get("by", _FIRST_VIEW), {column: parameters.get_all(column) for column in people.LABELS})
    view = lottery.checked(asked)

    ignored = [] if view.by else [str(asked.by)]
    for column, levels in asked.only:
        ignored += [level for level in levels if level not in dict(view.only).get(column, ())]
    if ignored:
        # The address stays as it is, since the real data may have what the look-alike lacks.
        st.warning(show.text(f"The address asks for {quoted(ignored)}, which these data lack, so that is ignored."))
    return Shown(dataset, lottery, replace(view, by=view.by or _FIRST_VIEW), parameters.get("ate") == "1")


def explore(shown: Shown) -> Job | None:
    """The explorer, which waits for nothing. It returns the analysis that it still lacks, if there is one."""
    explored = shown.lottery
    awaited = None
    basis = ""
    if shown.wants_ate:
        job = _fitting(shown.unfiltered)
        if job.running:
            awaited = job
            basis = "The ATEs are being fitted."
        elif job.result is None:
            basis = "The ATEs were not fitted. Untick and tick the box to try again."
        else:
            explored = _with_proxies(job.result, shown.lottery)
            basis = _basis(shown, job.result.result)

    def choose(view: View, wants_ate: bool) -> None:
        if view.only != shown.view.only:
            # Their people are no longer wanted, and they would slow the redraw.
            _stop(_FILTERED_JOB, _COMPARISON_JOB)
        whole_study = session().jobs.get(_WHOLE_STUDY_JOB)
        if wants_ate and not shown.wants_ate and whole_study and (whole_study.cancelled or whole_study.error):
            _stop(_WHOLE_STUDY_JOB)  # so that it starts again
        address = {"by": view.by or _FIRST_VIEW, **dict(view.only)}
        st.query_params.from_dict({**address, "ate": "1"} if wants_ate else address)

    charts = group_charts(explored, shown.view, people.wording(explored))
    about_columns = [people.about_column(explored.table, column) for column in shown.view.columns]
    charts = replace(charts, notes=tuple(filter(None, (*about_columns, basis, *charts.notes))))
    explorer.picture(explored, charts, shown.dataset, choose, shown.wants_ate, has_address=True)
    return awaited


def _basis(shown: Shown, result: Result) -> str:
    """How the figures with ATEs differ from the plain ones, and what their analysis warns of."""
    return joined(
        "These figures are adjusted for the covariates and past turnout.",
        people.left_out(shown.dataset.table, result),
        ate_caveat(result),
        _warnings(result),
    )


def _warnings(result: Result) -> str:
    """Return a sentence with the gist of each finding that is more than a note, or nothing if there is none."""
    gists = [finding.gist for finding in warnings_of(result, "app") if finding.severity != "note"]
    return f"Take care: {'; '.join(gists)}." if gists else ""


def signpost_to_story() -> None:
    """Show a link down to the story. The lessons come with "story=1" in the address, and are taken there at once."""
    signpost = {
        "label": "From compliers to everyone ↓",
        "target": "canvassing_view",
        "above": "explorer",
        "goes_at_once": st.query_params.get("story") == "1",
    }
    with st.container(width=225):
        pictures.mount("signpost", signpost, "signpost")


def tell_story(shown: Shown) -> None:
    if (found := _fitted(shown)) is None:
        return
    _whom(shown, found)
    steps = story.story(found, shown.truth(found.result))
    name = st.session_state.setdefault(_STEP, story.STEPS[0])
    place = story.STEPS.index(name)
    is_last = name == story.STEPS[-1]

    def go_on() -> None:
        st.session_state[_STEP] = story.STEPS[(place + 1) % len(story.STEPS)]

    with st.container(horizontal=True, vertical_alignment="center"):
        st.segmented_control(
            "Step",
            story.STEPS,
            required=True,
            format_func=lambda step: f"{story.STEPS.index(step) + 1}\\. {step}",
            key=_STEP,
            persist_state="session",
            label_visibility="collapsed",
            wrap=True,
        )
        st.button("From the start" if is_last else "Next", on_click=go_on, key="canvassing_next", type="primary")
    with st.container(gap="xsmall"):
        text = glossary.define(show.text(steps[name].text), *_TERMS)
        if steps[name].against_truth:
            text += f" **{show.text(steps[name].against_truth)}**"
        st.container(key="story_text").write(text)
        # Her guess stays in the browser: it belongs to no run of hers.
        on_suppose = (lambda _: None) if is_last else None
        answer.picture(found.result, f"story_{hash(shown.key)}", steps[name].plot, on_suppose, height=320)
        if warnings := _warnings(found.result):
            with_terms = glossary.define(show.text(warnings), ("stratum", "Strata"), "Placebo")
            st.markdown(f":orange[:material/warning:] {with_terms} See “Stress tests”.")


def beside_published(shown: Shown) -> None:
    """The other estimators run only once this is opened."""
    if (found := _fitted(shown)) is None:
        return
    if shown.view.only:
        st.write("The published estimates are for the whole study, so they are not shown beside these people's.")
    elif shown.dataset.source.simulated:
        st.write("The published estimates are for the real data, so they are not shown beside these simulated ones.")
    st.markdown("##### From the original study's method to ours", anchors=False)
    if st.session_state.get("canvassing_steps_key") != shown.key:
        chart = published.from_theirs_to_ours(shown.kept, found.result, shown.is_as_published)
        st.session_state.update(canvassing_steps_key=shown.key, canvassing_steps=chart)
    show.chart(st.session_state["canvassing_steps"], "canvassing_to_ours")

    st.markdown("##### The estimators that Yao and Yin (2026) compare", anchors=False)
    _whom(shown, found)
    as_paper = st.toggle("Fit them as their paper did (slow)", key="as_paper", persist_state="session")
    work = partial(_compare, shown, Settings.paper() if as_paper else Settings())
    if compared := background.live(_COMPARISON_JOB, (shown.key, as_paper), work, "Running the other estimators"):
        result, about_pcl = compared
        show.chart(
            published.comparison_chart(result, shown.is_as_published, shown.truth(result)), "canvassing_published"
        )
        if about_pcl:
            st.caption(show.text(about_pcl))
    answer.findings(found.result, with_links=False)


def stress(shown: Shown) -> None:
    if found := _fitted(shown):
        _whom(shown, found)
        answer.findings(found.result, with_links=False)
        stress_tests.view(found.result, key="canvassing")
        stress_tests.placebos(found.result, key="canvassing")


def about(shown: Shown) -> None:
    source = shown.dataset.source
    if source.simulated:
        st.write(
            "You are seeing a **simulated look-alike** of this study, with its columns and its design. Its true "
            f"ATE is {100 * TRUE_EFFECT:.0f} percentage points, and estimates stray from that by chance. Its gap "
            "between compliers and everyone is made far larger than the real study suggests, so that one sample can "
            "show it. The real file is not ours to ship."
        )
    for paragraph in people.ABOUT:
        st.write(glossary.define(show.text(paragraph), *_TERMS))
    if not source.simulated:
        with st.expander("Use another file"):
            real_studies.upload(CANVASSING)


def footer(shown: Shown) -> None:
    """The way into the analysis pages, and the credit."""
    source = shown.dataset.source
    label = f"Carry {'these people ' if shown.view.only else ''}into the analysis pages"
    if st.button(label, help=f"There you can change the roles and the settings, and export. {workflow.WAY_BACK}"):
        _carry(shown)
    provenance = "" if source.simulated else real_studies.provenance(CANVASSING, source)
    st.caption(show.text(joined(CANVASSING.citation, provenance)))


def _whom(shown: Shown, found: Fit) -> None:
    result = found.result
    who = "simulated people" if result.study.is_simulated else "people"
    filters = f" ({shown.filters})" if shown.view.only else ""
    basis = f"These figures are for {result.n_used:,} {who}{filters}, and are adjusted for covariates."
    st.caption(show.text(joined(basis, people.left_out(shown.kept, result))))


def _fitting(shown: Shown) -> Job:
    """The analysis of the people kept, which starts if need be. That of the whole study outlives any filter."""
    name = _FILTERED_JOB if shown.view.only else _WHOLE_STUDY_JOB
    job = session().jobs.get(name)
    if job is None or job.key != shown.key:
        kept = shown.kept
        job = background.start(name, shown.key, lambda job: story.fit(kept, shown.view.only, progress=job.report))
    return job


def _fitted(shown: Shown) -> Fit | None:
    """That analysis; or else its progress, or why there is none."""
    job = _fitting(shown)
    if background.follow(job, "Analysing the people kept" if shown.view.only else "Analysing"):
        return None
    if job.cancelled:
        st.button("Start again", on_click=_stop, args=(job.page,))
    return job.result


def _stop(*names: str) -> None:
    for name in names:
        if job := session().jobs.pop(name, None):
            job.cancel()


def _with_proxies(found: Fit, lottery: Explorer) -> Explorer:
    if st.session_state.get("canvassing_fit") is not found:
        st.session_state["canvassing_proxies"] = people.by_the_proxies(found.result, lottery)
        st.session_state["canvassing_fit"] = found
    return st.session_state["canvassing_proxies"]


def _compare(shown: Shown, settings: Settings, job: Job) -> tuple[Result, str]:
    result = story.fit(shown.kept, shown.view.only, ("piv", *published.PUBLISHED.index), settings, job.report).result
    return result, published.about_pcl(shown.dataset.table, result, job.report) if shown.is_as_published else ""


def _carry(shown: Shown) -> None:
    """The whole study brings its result along, if that is ready. The people kept become a file of their own."""
    current = session()
    if shown.view.only:
        kept = shown.kept
        current.borrow(_as_file(kept, shown), story.roles_for(kept, shown.view.only)[0])
        st.switch_page("pages/roles.py")
    job = current.jobs.get(_WHOLE_STUDY_JOB)
    result = job.result.result if job and job.key == shown.key and job.result else None
    current.borrow(shown.dataset, result.roles if result else ROLES)
    current.settings = Settings()
    if result is None:
        _stop(_WHOLE_STUDY_JOB)
        st.switch_page("pages/roles.py")
    current.methods = tuple(result.estimates.index)
    analysis = current.analysis()
    assert analysis is not None
    current.last = current.runs.keep(Run(ROLES.outcome, shown.dataset, analysis.as_run_on(result.study), result))
    st.switch_page("pages/results.py")


def _as_file(kept: pd.DataFrame, shown: Shown) -> Dataset:
    """Its name says whom it holds, so that every export does."""
    is_simulated = shown.dataset.source.simulated
    name = re.sub(r"\W+", "_", f"{'simulated ' if is_simulated else ''}canvassing {shown.filters}".lower())
    rows = kept.assign(**with_plain_codes(shown.dataset.table).loc[kept.index])
    return Dataset.read(Source(f"{name}.csv", csv_text(rows, index=False).encode(), is_simulated))
