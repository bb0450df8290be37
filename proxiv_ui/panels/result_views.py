"""The views under a result's picture."""

from collections.abc import Sequence

import streamlit as st

from proxiv_core.reporting.document import sections
from proxiv_core.reporting.figures import result_figures
from proxiv_core.reporting.tables.estimator_tables import FURTHER_VARIANTS
from proxiv_core.result import Result
from proxiv_ui import show
from proxiv_ui.panels import document, method_choice

_MAIN = "The main estimators"
_VARIANTS = "With the proximal variants"
_ASSUMPTIONS = "The ATE by assumption"


def estimators(result: Result, truth: Sequence[float]) -> None:
    """Show the estimators as a forest plot. `truth` holds a simulation's true ATE and LATE, where they are known."""
    has_variants = any(name in FURTHER_VARIANTS for name in result.estimates.index)
    options = [_MAIN, _VARIANTS, _ASSUMPTIONS] if has_variants else [_MAIN, _ASSUMPTIONS]
    with st.container(horizontal=True, horizontal_alignment="distribute"):
        chosen = st.segmented_control(
            "What to compare",
            options,
            default=_MAIN,
            required=True,
            key="compare",
            bind="query-params",
            label_visibility="collapsed",
        )
        with st.popover("Choose the methods", type="tertiary"):
            method_choice.pills()
    if chosen == _ASSUMPTIONS:
        show.chart(result_figures.assumptions_chart(result, truth=truth), "estimators")
        return
    show.chart(result_figures.comparison_chart(result, with_variants=chosen == _VARIANTS, truth=truth), "estimators")
    with st.expander("Every estimator's own figures", type="compact"):
        document.render(sections.estimators(result))


def tables(result: Result) -> None:
    document.render(sections.main_results(result), fold_notes=True)


def participants(result: Result) -> None:
    if result.balance().empty:
        st.write("There is no balance to show yet. Name the columns that were recorded before assignment.")
        show.link("roles", "Choose covariates")
    document.render([*sections.participants(result), *sections.who_complies(result)], fold_notes=True)
