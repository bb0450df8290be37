"""The views under a result's picture."""

from collections.abc import Sequence

import streamlit as st

from proxiv_core.reporting.document import sections
from proxiv_core.reporting.figures import result_figures
from proxiv_core.result import Result
from proxiv_ui import show
from proxiv_ui.panels import document, knobs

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
        show.chart(result_figures.assumptions_chart(result, truth=truth), "estimators")
        return
    show.chart(result_figures.comparison_chart(result, chosen == _VARIANTS, truth), "estimators")
    with st.expander("Every estimator's own figures", type="compact"):
        document.render(sections.estimators(result))


def tables(result: Result) -> None:
    document.render(sections.main_results(result), fold_notes=True)


def participants(result: Result) -> None:
    if result.balance().empty:
        st.write("There is no balance to show yet. Name the columns that were recorded before assignment.")
        show.link("roles", "Choose covariates")
    document.render([*sections.participants(result), *sections.who_complies(result)], fold_notes=True)
