"""The explorer, which shows who complied, the outcome by arm and the effect, for any groups of any study.

The Canvassing page shows it through `picture`, and Results through `who_benefits`.
"""

from collections.abc import Callable, Mapping
from pathlib import PurePath
from typing import Any

import pandas as pd
import streamlit as st

from proxiv_core.inference.explorer import Explorer, View, column_kinds_of
from proxiv_core.reporting.figures.group_charts import GroupCharts, Wording, group_charts
from proxiv_core.reporting.files.csv_text import csv_bytes, csv_text
from proxiv_core.result import Result
from proxiv_core.study.names import Names
from proxiv_ui import pictures, show
from proxiv_ui.dataset import Dataset
from proxiv_ui.panels import comparison, export
from proxiv_ui.state import session

PICTURE_KEY = "explorer"
_ROWS_SHOWN = 20_000  # any more would be slow to send to the browser
_ROWS_ARE_OPEN = "explorer_rows_are_open"


def picture(
    explorer: Explorer,
    charts: GroupCharts,
    dataset: Dataset,
    on_choice: Callable[[View, bool], None],
    wants_ate: bool | None = None,
    has_address: bool = False,
) -> None:
    """Show the charts under their controls. `on_choice` is given each view that is chosen, and whether it wants ATEs.

    Unless `wants_ate` is None, there is a tick box for the average treatment effects (ATEs), and this is its state.
    `has_address` says that the page's address holds the view.
    """

    def choose(sent: Mapping[str, Any]) -> None:
        st.session_state[_ROWS_ARE_OPEN] = sent["opens_rows"]
        view = explorer.checked(View.of(sent["by"], sent["only"]))
        on_choice(view, bool(sent["ate"]))

    data = {"charts": charts, "wants_ate": wants_ate, "has_address": has_address}
    pictures.mount("explorer", data, PICTURE_KEY, view=choose)
    if st.session_state.get(_ROWS_ARE_OPEN):
        rows = dataset.table[explorer.analysed(charts.view.only)]
        _show_rows(rows, charts.whom, dataset)


def who_benefits(result: Result, dataset: Dataset) -> None:
    """Show the explorer of the session's current result, and the step from it to a full analysis of each group."""
    explorer = _explorer_of(result, dataset)
    if not explorer.column_kinds:
        st.write("There is no column to form groups from. Every column is part of the experiment itself, or is an ID.")
        return
    key = f"who_benefits_{dataset.source.sha256}"
    view = explorer.checked(st.session_state.get(key, View()))
    if view.by is None:
        view = View(_first_column_from_before_assignment(explorer), view.only)

    def keep(chosen: View, _wants_ate: bool) -> None:
        st.session_state[key] = chosen

    names = Names.of(result.roles, dataset.table.attrs.get("column_labels", {}))
    wording = Wording.of(result, names)
    charts = group_charts(explorer, view, wording)
    picture(explorer, charts, dataset, keep)
    if charts.alerts:
        return  # an exported table would travel without the alert, so these groups are not refitted
    if groups := comparison.refitted_groups(explorer, view, wording.words):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown("##### Each group, refitted as a study of its own", anchors=False)
            export.menu_of_runs(groups, "The groups, side by side")
        comparison.side_by_side(groups)


def _first_column_from_before_assignment(explorer: Explorer) -> str | None:
    for column, kind in explorer.column_kinds.items():
        if kind != "unknown" and explorer.can_group(column):
            return column
    return None


def _explorer_of(result: Result, dataset: Dataset) -> Explorer:
    """An explorer remembers the views that it has computed, so one is kept for as long as the fit stays the same."""
    candidates = [column for column in dataset.fitting["measurement"] if column not in session().more_outcomes]
    subject = (result.effects, dataset, candidates)
    if st.session_state.get("explorer_subject") != subject:
        column_kinds = column_kinds_of(result.roles, candidates)
        st.session_state["explorer_of_result"] = Explorer.of(result.effects, dataset.table, column_kinds)
        st.session_state["explorer_subject"] = subject
    return st.session_state["explorer_of_result"]


def _close_rows() -> None:
    st.session_state[_ROWS_ARE_OPEN] = False


@st.dialog("The rows", width="large", on_dismiss=_close_rows)
def _show_rows(rows: pd.DataFrame, whom: str, dataset: Dataset) -> None:
    # A file that is made only on request can be swept away, before it is fetched, by a progress bar's quick reruns.
    # So only a large one waits for the request.
    is_large = len(rows) > _ROWS_SHOWN

    def content() -> bytes:
        return csv_bytes(csv_text(rows, index=False))

    with st.container(horizontal=True, vertical_alignment="center"):
        st.download_button(
            f"Download all {len(rows):,} rows (CSV)",
            content if is_large else content(),
            f"{PurePath(dataset.source.name).stem}_rows.csv",
            on_click="ignore",
            type="primary",
            icon=":material/download:",
        )
        if is_large:
            whom += f" These are the first {_ROWS_SHOWN:,}."
        st.write(show.text(whom))
    st.dataframe(rows.head(_ROWS_SHOWN), hide_index=True, placeholder="")
