"""What the Canvassing page is showing, which its address decides, and the background analyses of the people shown.

`canvassing.py` draws the top and the foot of the page from this, and `canvassing_tabs.py` draws its tabs.
"""

from dataclasses import dataclass, replace

import pandas as pd
import streamlit as st

from proxiv_core.examples.canvassing import people, story
from proxiv_core.examples.canvassing.lookalike import true_effects
from proxiv_core.formatting import quoted
from proxiv_core.inference.explorer import Explorer, Filters, View
from proxiv_core.reporting.figures.group_charts import filters_in_words
from proxiv_core.reporting.text.worded_warnings import warnings_of
from proxiv_core.result import Result
from proxiv_ui import background, show
from proxiv_ui.dataset import Dataset
from proxiv_ui.jobs import Job
from proxiv_ui.state import session

# The whole study's analysis has a job of its own, so that it outlives any filter.
WHOLE_STUDY_JOB = "Canvassing"
FILTERED_JOB = "Canvassing, filtered"
COMPARISON_JOB = "Canvassing comparison"
_DEFAULT_GROUPS = "city"


@dataclass(frozen=True)
class Shown:
    """The page's data and view.

    `lottery` explores all of `dataset` by the lottery alone, with nothing fitted. `wants_ate` says that the user has
    asked for the groups' ATEs, which need the analysis with proxies.
    """

    dataset: Dataset
    lottery: Explorer
    view: View
    wants_ate: bool

    @property
    def key(self) -> tuple[str, Filters]:
        """A value that changes exactly when the people who are kept do."""
        return self.dataset.source.sha256, self.view.only

    @property
    def is_filtered(self) -> bool:
        return bool(self.view.only)

    @property
    def kept(self) -> pd.DataFrame:
        return self.dataset.table[self.lottery.kept(self.view.only)]

    @property
    def filters_in_words(self) -> str:
        return filters_in_words(self.lottery, self.view.only, people.wording(self.lottery).words)

    @property
    def unfiltered(self) -> "Shown":
        return replace(self, view=View(self.view.by))

    @property
    def is_as_published(self) -> bool:
        """Whether these are the people of the published estimates: the real study's, with no filter."""
        return not self.dataset.source.simulated and not self.is_filtered

    def truth(self, result: Result) -> tuple[float, ...]:
        """Return the true ATE and LATE of the people that `result` analyses, or nothing if those are not known."""
        if not self.dataset.source.known or story.selects_on_proxies(self.view.only):
            return ()
        return true_effects(self.dataset.table.loc[result.study.row_labels])


def read_address(dataset: Dataset) -> Shown:
    """Return what the address asks for, and warn of any part of it that these data lack.

    The address leads and the page follows, so that a copy of it opens the same view, and the Back button works.
    """
    lottery = _lottery_explorer(dataset)
    address = st.query_params
    filters = {column: address.get_all(column) for column in people.LABELS}
    asked = View.of(address.get("by", _DEFAULT_GROUPS), filters)
    view = lottery.checked(asked)
    if ignored := _parts_left_out(asked, view):
        # The address stays as it is, since the real data may have what the look-alike lacks.
        st.warning(show.text(f"The address asks for {quoted(ignored)}, which these data lack, so that is ignored."))
    view = replace(view, by=view.by or _DEFAULT_GROUPS)
    return Shown(dataset, lottery, view, wants_ate=address.get("ate") == "1")


def write_address(view: View, wants_ate: bool) -> None:
    address = {"by": view.by or _DEFAULT_GROUPS, **dict(view.only)}
    if wants_ate:
        address["ate"] = "1"
    st.query_params.from_dict(address)


def analysis_job(shown: Shown) -> Job:
    """Return the job that analyses the people kept, and start it if need be. Its result is a `story.Fit`."""
    name = FILTERED_JOB if shown.is_filtered else WHOLE_STUDY_JOB
    job = session().jobs.get(name)
    if job is not None and job.key == shown.key:
        return job
    kept = shown.kept
    return background.start(name, shown.key, lambda job: story.fit(kept, shown.view.only, progress=job.report))


def stop_jobs(*names: str) -> None:
    """Cancel and forget these jobs, so that each starts afresh when it is next wanted."""
    for name in names:
        if job := session().jobs.pop(name, None):
            job.cancel()


def take_care(result: Result) -> str:
    """Return a sentence with the gist of each warning that is more than a note, or nothing if there is none."""
    gists = [warning.gist for warning in warnings_of(result, "app") if warning.severity != "note"]
    return f"Take care: {'; '.join(gists)}." if gists else ""


def _lottery_explorer(dataset: Dataset) -> Explorer:
    """An explorer remembers the views that it has computed, so one is kept for as long as the data stay the same."""
    if st.session_state.get("canvassing_dataset") is not dataset:
        st.session_state["canvassing_lottery"] = people.by_the_lottery(dataset.table)
        st.session_state["canvassing_dataset"] = dataset
    return st.session_state["canvassing_lottery"]


def _parts_left_out(asked: View, possible: View) -> list[str]:
    left_out = []
    if possible.by is None:
        left_out.append(str(asked.by))
    possible_levels = dict(possible.only)
    for column, levels in asked.only:
        left_out += [level for level in levels if level not in possible_levels.get(column, ())]
    return left_out
