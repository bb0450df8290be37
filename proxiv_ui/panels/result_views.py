"""The views under a result's picture."""

from collections.abc import Sequence

import streamlit as st

from proxiv_core.formatting import joined
from proxiv_core.reporting.figures import result_figures
from proxiv_core.reporting.tables import findings, paper_tables
from proxiv_core.reporting.text import sentences, table_notes
from proxiv_core.result import Result
from proxiv_ui import show
from proxiv_ui.panels import knobs

_FIVE = "The main estimators"
_VARIANTS = "With the proximal variants"
_ASSUMPTIONS = "The ATE by assumption"


def estimators(result: Result, truth: Sequence[float]) -> None:
    has_variants = any(name in result_figures.FURTHER_VARIANTS for name in result.estimates.index)
    options = [_FIVE, _VARIANTS, _ASSUMPTIONS] if has_variants else [_FIVE, _ASSUMPTIONS]
    with st.container(horizontal=True, horizontal_alignment="distribute"):
        chosen = st.segmented_control(
            "What to compare",
            options,
            default=_FIVE,
            required=True,
            key="compare",
            bind="query-params",
            label_visibility="collapsed",
        )
        with st.popover("Choose the methods", type="tertiary"):
            knobs.methods()
    if chosen == _ASSUMPTIONS:
        show.chart(result_figures.ladder_chart(result, truth=truth), "estimators")
        return
    show.chart(result_figures.comparison_chart(result, chosen == _VARIANTS, truth), "estimators")
    if conflict := sentences.conflict(result):
        st.write(show.text(conflict))
    with st.expander("Every estimator's own figures", type="compact"):
        show.table(findings.estimators_table(result))
        st.caption(show.text(joined(findings.units(result.words), *findings.estimators_notes(result))))


def tables(result: Result) -> None:
    show.journal_table(paper_tables.main(result), joined(table_notes.units(result), "Notes to the table"))
    if why := table_notes.why_tsls_differs(result):
        st.write(show.text(why))
    if further := paper_tables.further(result):
        show.journal_table(further)


def participants(result: Result) -> None:
    if balance := paper_tables.balance(result):
        show.journal_table(balance)
    else:
        st.write("There is no balance to show yet. Name the columns that were recorded before assignment.")
        show.link("roles", "Choose covariates")
    show.journal_table(paper_tables.flow(result))
    if attrition := paper_tables.attrition(result):
        show.journal_table(attrition)
    show.table(findings.types_table(result))
    st.caption(findings.TYPES)
