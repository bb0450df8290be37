"""Several results side by side: the explorer's groups once each is refitted, or several outcomes."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd
import streamlit as st

from proxiv_core.groups import analyze_by, without_proxies
from proxiv_core.inference.column_groups import count_with_a_value
from proxiv_core.inference.explorer import Explorer, View
from proxiv_core.reporting.document import outlines
from proxiv_core.reporting.figures.group_charts import filters_in_words, level_labels
from proxiv_core.reporting.tables.comparison import Analyses
from proxiv_core.result import Result
from proxiv_core.saved import SavedAnalysis
from proxiv_core.saved.running import as_saved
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
    """The results that head a comparison's columns, and the saved analyses that made them, where there are any."""

    results: Mapping[Any, Result]
    analyses: Analyses = None


def refitted_groups(explorer: Explorer, view: View, words: Vocabulary) -> Columns | None:
    """Offer to analyse each group of the explorer's view apart, and return their results once there are any."""
    current = session()
    if view.by is None or current.finished is None:
        return None
    analysis, _ = current.finished
    request = (analysis, view)
    if st.session_state.get(_REFITTED) != request:
        _offer_refit(request)
        return None

    roles = analysis.roles
    if any(explorer.column_kinds[name] == "proxy" for name in view.columns):
        st.caption("The proxies form these groups, so each is analysed without them.")
        roles = without_proxies(roles)
    methods = ["piv", "wald"] if roles.treatment_proxies else ["wald"]
    group_column = f"{view.by} (groups)"
    groups = explorer.groups(view.by)

    def work(job: Job) -> dict[Any, Result]:
        # People with no value form no group. They are often a whole site, and would make any column seem to matter.
        recorded = groups.levels[: count_with_a_value(groups.levels)]
        group_of_row = pd.Categorical.from_codes(groups.codes, groups.levels).set_categories(recorded)
        with_groups = explorer.table.assign(**{group_column: group_of_row})
        kept = with_groups[explorer.kept(view.only)]
        results = analyze_by(kept, roles, group_column, analysis.settings, methods, progress=job.report)
        return {level: as_saved(result, analysis) for level, result in results.items()}

    results = background.live(_GROUPS, request, work, "Analysing each group")
    if results is None:
        return None
    _count_as_runs_tried(analysis, view, results)
    labelled_roles = _with_group_labels(analysis.roles, group_column, explorer, view, words)
    return Columns({level: with_labels_of(result, labelled_roles) for level, result in results.items()})


def _offer_refit(request: tuple[SavedAnalysis, View]) -> None:
    """Show the button that asks for the refit. Any refit that is still running was for another view, so it stops."""
    if job := session().jobs.pop(_GROUPS, None):
        job.cancel()
    st.button(
        "Refit each group, for a table to publish",
        help="The charts above share one fit. This analyses each group as a study of its own, with its own checks.",
        on_click=st.session_state.update,
        args=({_REFITTED: request},),
        icon=":material/table_chart:",
    )


def _count_as_runs_tried(analysis: SavedAnalysis, view: View, levels: Iterable[Any]) -> None:
    assert view.by is not None
    filters = [Filter(column, "in", kept_levels) for column, kept_levels in view.only]
    filtered = replace(analysis, steps=(*analysis.steps, *filters))
    for level in levels:
        session().runs.count(group_analysis(filtered, view.by, level))


def _with_group_labels(roles: Roles, column: str, explorer: Explorer, view: View, words: Vocabulary) -> Roles:
    """Add labels for the `column` of the view's groups. Its label goes into every caption, so it names the filters."""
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


def side_by_side(compared: Columns) -> None:
    document.render(outlines.comparison(compared.results, "app", compared.analyses), fold_notes=True)


def columns(analysis: SavedAnalysis) -> Columns | None:
    """Return the results for the main and the further outcomes, once at least two are ready.

    It also says why any of them failed, and shows a Run button if some have still to be run.
    """
    current = session()
    wanted = [analysis, *current.further_analyses()]
    finished = [run for run in map(current.runs.find, wanted) if run and run.result]
    failure_count = _show_failures(wanted)
    is_running = ANALYSIS in current.jobs and current.jobs[ANALYSIS].running
    if len(finished) + failure_count < len(wanted) and not is_running:
        workflow.run_button()
    if len(finished) < 2:
        return None
    by_outcome = {run.analysis.roles.outcome: run for run in finished}
    return Columns(
        results={outcome: run.result for outcome, run in by_outcome.items() if run.result},
        analyses={outcome: run.analysis for outcome, run in by_outcome.items()},
    )


def _show_failures(wanted: list[SavedAnalysis]) -> int:
    """Say why each of these analyses that failed did so, and return how many did."""
    batch = session().batch
    if batch is None:
        return 0
    failures = [(run, error) for run, error in batch.failed if run.analysis in wanted]
    for run, error in failures:
        show.problem(f"'{run.name}' could not be run. {error.worded_for('app')}")
    return len(failures)
