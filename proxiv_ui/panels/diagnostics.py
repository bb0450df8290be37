"""The tabs of the Diagnostics page."""

from collections.abc import Iterable

import streamlit as st

from proxiv_core.diagnostics import strength
from proxiv_core.diagnostics.check import Check
from proxiv_core.reporting import diagnostic_figures as figures
from proxiv_core.reporting import sentences
from proxiv_core.result import Result
from proxiv_ui import show


def verdicts(checks: Iterable[Check]) -> None:
    for check in checks:
        badge = ":green-badge[:material/check: Fine]" if check.passed else ":orange-badge[:material/warning: Look]"
        st.markdown(f"{badge} **{check.title}.** {show.text(check.verdict)} :gray[{show.text(check.advice)}]")


def proxies(result: Result) -> None:
    _checks(result, "weak_proxies", "unbalanced_proxies", "proxies_follow_strata")
    sides = {"Treatment-side proxy": result.roles.treatment_proxies, "Outcome-side proxy": result.roles.outcome_proxies}
    with st.container(horizontal=True):
        names = [st.selectbox(label, options, width=260) if options[1:] else None for label, options in sides.items()]
    pair = result.diagnostics.proxy_pair(*names)
    verdicts([strength.robust_set_check(pair), strength.sensitivity_check(pair)])
    show.figure(figures.sensitivity_figure(pair, result.study.is_simulated))
    st.caption("The band is left out wherever the robust set is unbounded.")


def instrument(result: Result) -> None:
    _checks(
        result, "weak_instrument", "propensity_misfit", "poor_overlap", "uneven_compliance_weights", "dominant_rows"
    )
    show.figures([figures.overlap_figure(result), figures.weights_figure(result)], "leverage")
    columns = {
        "row": st.column_config.NumberColumn("Row, counted from 0"),
        "share_of_variance": st.column_config.NumberColumn("Share of the variance", format="percent"),
        "pull_on_estimate": st.column_config.NumberColumn("Pull on the estimate", format="%.3g"),
    }
    st.dataframe(
        result.diagnostics.influential_rows.reset_index(), column_config=columns, hide_index=True, width="content"
    )


def bridges(result: Result) -> None:
    _checks(result, "outcome_bridge_misfit", "compliance_bridge_misfit", "bridges_disagree", "heavy_regularisation")
    show.link("tuning", "See the bridges, and tune them")


def groups(result: Result) -> None:
    simulated = result.study.is_simulated
    st.write(show.text(sentences.gap(result)))
    st.write(show.text(sentences.noncompliers(result)))
    left, right = st.columns(2, gap="large")
    with left:
        st.subheader("Who the compliers are", anchor=False)
        profile = result.diagnostics.complier_profile()
        show.figure(figures.profile_figure(profile, simulated))
        with st.expander("The means"):
            show.table(profile[["everyone", "compliers"]])
    with right:
        st.subheader("Effects within subgroups", anchor=False)
        covariate = st.selectbox("Split by", [covariate.name for covariate in result.study.covariates])
        if covariate is None:
            st.caption("Add a covariate on the Roles page to split by it.")
            return
        table = result.diagnostics.subgroups(covariate)
        show.figure(figures.subgroup_figure(table, simulated))
        st.caption("The intervals are not corrected for looking at many groups.")
        with st.expander("The figures"):
            show.table(table)


def assumptions(result: Result) -> None:
    table = result.diagnostics.assumptions()
    for title, testable in (("What the data can test", True), ("What you must argue", False)):
        st.subheader(title, anchor=False)
        rows = table.loc[table["testable"] == testable, ["meaning", "status"] if testable else ["meaning"]]
        show.table(rows.rename(columns=str.capitalize).rename_axis("Assumption"))


TABS = {
    "Proxies": proxies,
    "Instrument and weights": instrument,
    "Bridges": bridges,
    "Compliers and others": groups,
    "Assumptions": assumptions,
}


def _checks(result: Result, *codes: str) -> None:
    verdicts(check for check in result.diagnostics.checks if check.code in codes)
