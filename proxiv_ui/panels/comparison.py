"""Several results side by side: the explorer's groups once each is refitted, or several outcomes."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import streamlit as st

from proxiv_core.formatting import joined
from proxiv_core.groups import analyze_by, without_proxies
from proxiv_core.inference.explorer import Explorer, View
from proxiv_core.reporting.figures import result_figures
from proxiv_core.reporting.figures.group_charts import filters_in_words, level_labels
from proxiv_core.reporting.tables import paper_tables
from proxiv_core.reporting.tables.comparison import Analyses
from proxiv_core.reporting.text.findings import findings_of
from proxiv_core.result import Result, relabelled
from proxiv_core.saved import SavedAnalysis
from proxiv_core.study.vocabulary import Vocabulary
from proxiv_core.tables import Filter
from proxiv_ui import background, show, workflow
from proxiv_ui.dataset import Dataset
from proxiv_ui.jobs import Job
from proxiv_ui.labels import FIELDS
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
    if view.by is None or not explorer.can_group(view.by) or current.finished is None:
        return None
    by, analysis = view.by, current.finished[0]
    table, column = _with_groups(explorer, view, words)
    key = (analysis, view, column, tuple(table[column].cat.categories))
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

    roles = analysis.roles
    if any(explorer.standings[name] == "proxy" for name in view.columns):
        st.caption("The proxies form these groups, so each is analysed without them.")
        roles = without_proxies(roles)

    def work(job: Job) -> dict[Any, Result]:
        leading = ["piv", "wald"] if roles.treatment_proxies else ["wald"]
        return analyze_by(table, roles, column, analysis.settings, leading, progress=job.report)

    if (groups := background.live(_GROUPS, key, work, "Analysing each group")) is None:
        return None
    filtered = replace(analysis, steps=(*analysis.steps, *(Filter(name, "in", levels) for name, levels in view.only)))
    for level in groups:
        current.runs.count(group_analysis(filtered, by, level))
    show.cautions(dict.fromkeys(w for each in groups.values() for w in each.warnings if w.code == "group_left_out"))
    labels = {name: getattr(analysis.roles, name) for names in FIELDS.values() for name in names}
    return Columns({level: relabelled(each, replace(each.roles, **labels)) for level, each in groups.items()})


def side_by_side(found: Columns) -> None:
    as_table(found)
    show.chart(result_figures.runs_chart(found.results), "comparison")


def as_table(found: Columns) -> None:
    """With every column's warnings in view by their gists, and in full under a fold."""
    results = dict(zip(paper_tables.headings_of(found.results), found.results.values(), strict=True))
    findings = {heading: findings_of(result, "app") for heading, result in results.items()}
    for severity, box in (("serious", st.error), ("caution", st.warning)):
        gists = {
            heading: "; ".join(finding.gist for finding in own if finding.severity == severity)
            for heading, own in findings.items()
        }
        if said := [f"Take care with {heading}: {gist}." for heading, gist in gists.items() if gist]:
            box("  \n".join(map(show.text, said)), icon=":material/report:")
    show.journal_table(paper_tables.side_by_side(*found), "Standard errors are in parentheses. Notes to the table")
    with st.expander("Each column's answer, with its condition and warnings", type="compact"):
        for heading, result in results.items():
            st.write(f"**{show.text(heading)}.** {show.text(result.answer.sentence)}")
            if findings[heading]:
                st.caption(show.text(joined(*(finding.text for finding in findings[heading]))))


def _with_groups(explorer: Explorer, view: View, words: Vocabulary) -> tuple[pd.DataFrame, str]:
    """The rows that the view keeps, with a new column of its groups. That column's name says whom they are among."""
    assert view.by is not None
    among = f", among {filters_in_words(explorer, view.only, words)}" if view.only else ""
    column = f"{words.names.column(view.by)} (groups{among})"
    labels = list(level_labels(explorer, view.by, words).values())
    distinct = list(dict.fromkeys(labels))
    codes = np.array([distinct.index(label) for label in labels])[explorer.groups(view.by).codes]
    table = explorer.table.assign(**{column: pd.Categorical.from_codes(codes, distinct)})
    return table[explorer.kept(view.only)], column


def columns(analysis: SavedAnalysis, dataset: Dataset) -> Columns | None:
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
