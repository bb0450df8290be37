"""Several results side by side: the explorer's groups once each is refitted, or several outcomes."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd
import streamlit as st

from proxiv_core.groups import analyze_by, without_proxies
from proxiv_core.inference.explorer import Explorer, View
from proxiv_core.reporting.document import outlines
from proxiv_core.reporting.figures.group_charts import filters_in_words, level_labels
from proxiv_core.reporting.tables.comparison import Analyses
from proxiv_core.result import Result
from proxiv_core.saved import SavedAnalysis
from proxiv_core.study import Roles
from proxiv_core.study.columns import as_number
from proxiv_core.study.vocabulary import Vocabulary
from proxiv_core.tables import Filter
from proxiv_ui import background, show, workflow
from proxiv_ui.jobs import Job
from proxiv_ui.labels import with_labels_of
from proxiv_ui.panels import document
from proxiv_ui.runs import group_analysis
from proxiv_ui.state import ANALYSIS, session

_GROUPS = "Groups"
_REFITTED = "refitted_view"


class Columns(NamedTuple):
    results: Mapping[Any, Result]
    analyses: Analyses = None


def refitted_groups(explorer: Explorer, view: View, words: Vocabulary) -> Columns | None:
    """A button that analyses each group of the explorer's view apart; and once it is pressed, their results."""
    current = session()
    if view.by is None or current.finished is None:
        return None
    by = view.by
    analysis, _ = current.finished
    key = (analysis, view)
    if st.session_state.get(_REFITTED) != key:
        if job := current.jobs.pop(_GROUPS, None):
            job.cancel()
        st.button(
            "Refit each group, for a table to publish",
            help="The charts above share one fit. This analyses each group as a study of its own, with its own checks.",
            on_click=st.session_state.update,
            args=({_REFITTED: key},),
            icon=":material/table_chart:",
        )
        return None

    column = f"{by} (groups)"
    levels, codes, _ = explorer.groups(by)
    roles = analysis.roles
    if any(explorer.standings[name] == "proxy" for name in view.columns):
        st.caption("The proxies form these groups, so each is analysed without them.")
        roles = without_proxies(roles)

    def work(job: Job) -> dict[Any, Result]:
        table = explorer.table.assign(**{column: pd.Categorical.from_codes(codes, levels)})[explorer.kept(view.only)]
        leading = ["piv", "wald"] if roles.treatment_proxies else ["wald"]
        return analyze_by(table, roles, column, analysis.settings, leading, progress=job.report)

    if (groups := background.live(_GROUPS, key, work, "Analysing each group")) is None:
        return None
    filtered = replace(analysis, steps=(*analysis.steps, *(Filter(name, "in", kept) for name, kept in view.only)))
    for level in groups:
        current.runs.count(group_analysis(filtered, by, level))
    labelled = _with_group_labels(analysis.roles, column, explorer, view, words)
    return Columns({level: with_labels_of(each, labelled) for level, each in groups.items()})


def _with_group_labels(roles: Roles, column: str, explorer: Explorer, view: View, words: Vocabulary) -> Roles:
    """With labels for the `column` of the view's groups. Its label goes into every caption, so it names the filters."""
    assert view.by is not None
    name = words.names.column(view.by)
    among = f" (only {filters_in_words(explorer, view.only, words)})" if view.only else ""
    # Words or a band can head a column alone, but a bare number must say what it counts.
    headings = {
        level: label if as_number(label) is None else f"{name} = {label}"
        for level, label in level_labels(explorer, view.by, words).items()
    }
    return replace(
        roles, labels={**roles.labels, column: name + among}, level_labels={**roles.level_labels, column: headings}
    )


def side_by_side(found: Columns) -> None:
    document.render(outlines.comparison(found.results, "app", found.analyses), fold_notes=True)


def columns(analysis: SavedAnalysis) -> Columns | None:
    """The outcomes, if there are several; None until they are ready."""
    current = session()
    wanted = [analysis, *current.further_analyses()]
    runs = [run for run in map(current.runs.find, wanted) if run and run.result]
    failed = [(run, error) for run, error in (current.batch.failed if current.batch else ()) if run.analysis in wanted]
    for run, error in failed:
        show.problem(f"'{run.name}' could not be run. {error.worded_for('app')}")
    if len(runs) + len(failed) < len(wanted) and not (ANALYSIS in current.jobs and current.jobs[ANALYSIS].running):
        workflow.run_button()
    if len(runs) < 2:
        return None
    by_outcome = {run.analysis.roles.outcome: run for run in runs}
    return Columns(
        {name: run.result for name, run in by_outcome.items() if run.result},
        {name: run.analysis for name, run in by_outcome.items()},
    )
