"""The list of checks, and the drawer in which one of them opens."""

from collections.abc import Sequence

import streamlit as st

from proxiv_core.diagnostics.check import Check
from proxiv_core.reporting.figures import check_list, result_figures
from proxiv_core.reporting.figures import diagnostic_figures as figures
from proxiv_core.reporting.figures.check_list import Row
from proxiv_core.reporting.text import check_status
from proxiv_core.result import Result
from proxiv_ui import glossary, pictures, show

_OPEN = "check"  # the query parameter that holds the open check's code, so that a reload keeps it open
_DRAWER_WIDTH = 780  # pixels; enough for a forest plot's words to stand beside its intervals
_TOPIC_TERMS = {"instrument": "Instrument", "proxies": "Proxy", "bridges": "Bridge"}
_TERMS = (
    *("ATE", "LATE", "Anderson-Rubin set", "Arm", "Assignment probability", "Bandwidth", "Bounds", "Breakdown value"),
    *("Complier", "Covariate", "Exclusion restriction", "Instrument", "ITT", "Latent trait", "Linear bridge", "Proxy"),
    *("Monotonicity", "Normal scores", "Robust set", "Standard error", "Strata", "Bridge", "Adjoint", "Primal"),
)


def asks_for_placebos() -> bool:
    """Whether a click or a link has asked for the placebos, which have a view of their own and no drawer."""
    return st.query_params.get(_OPEN) in (check_list.PLACEBOS, *check_list.PLACEBO_WARNINGS)


def view(result: Result) -> None:
    rows = check_list.rows(result)
    opened = next((row for row in rows if row.code == st.query_params.get(_OPEN)), None)
    topics = [{"key": topic, "title": check_status.TOPICS[topic], "term": term} for topic, term in _TOPIC_TERMS.items()]
    note = "Each line is a check's threshold, and a mark in the shaded zone beyond it needs a look."
    if result.study.is_simulated:
        note = f"Simulated data. {note}"
    st.markdown(_defined(check_status.limit(result)))
    data = {"rows": rows, "topics": topics, "statuses": check_list.STATUSES, "note": note, "isOpen": bool(opened)}
    pictures.mount("checks", data, "check_list", open=_open)

    listed = {row.code for row in rows}
    notes = [warning for warning in result.warnings if warning.severity == "note" and warning.code not in listed]
    if notes:
        with st.expander("Notes on the data", type="compact"):
            show.cautions(notes)
    if opened:
        title = show.text(opened.title or opened.gist)
        as_dialog = st.dialog(title, width=_DRAWER_WIDTH, position="right", on_dismiss=close)
        as_dialog(_drawer)(result, opened)


def _defined(words: str) -> str:
    return glossary.define(show.text(words), *_TERMS)


def _open(code: str) -> None:
    st.query_params[_OPEN] = code


def close() -> None:
    st.query_params.pop(_OPEN, None)


def _drawer(result: Result, row: Row) -> None:
    # A dialog stands outside the app's own element, and so would not know the theme that the pictures' colours follow.
    st.html(f"<style>[role=dialog] {{color-scheme: {st.context.theme.type or 'light'}}}</style>")
    check = next((check for check in result.diagnostics.checks if check.code == row.code), None)
    if check is None:
        show.cautions(warning for warning in result.warnings if warning.code == row.code)
        return
    st.markdown(_defined(row.meaning))
    pictures.mount("checks", {"rows": [row], "statuses": check_list.STATUSES, "alone": True}, "open_check")
    if row.rule:
        st.caption(row.rule)
    st.markdown(f"**What it found.** {_defined(check_status.verdict(check, result))}")
    if row.status != "unsupported":
        st.markdown(f"**What to do.** {_defined(check.advice_for('app'))}")
    _large_figure(result, check)
    if check.topic == "bridges":
        show.link("tuning", "See the bridges, and tune them")


def _large_figure(result: Result, check: Check) -> None:
    """Draw the figure behind a check, for the few checks that have one."""
    match check.code:
        case "poor_overlap" if figures.has_overlap_figure(result):
            show.figure(figures.overlap_figure(result))
        case "uneven_compliance_weights" if result.answer.proxies_supported:
            show.figure(figures.weights_figure(result))
        case "propensity_misfit" if check.gauge and check.gauge.parts:
            show.chart(figures.differences_chart(result, check.gauge), "differences")
        case "seed_matters":
            show.chart(result_figures.splits_chart(result), "splits")
            st.caption("Each small tick is the estimate from one split.")
        case "dominant_rows":
            _influential_rows(result)
        case "unbounded_robust_set" | "outside_bounds" | "implausible_estimate":
            _proxy_pairs(result)


def _influential_rows(result: Result) -> None:
    rows = result.diagnostics.influential_rows.reset_index()
    rows["pull_on_estimate"] *= result.words.scale
    unit = f" ({result.words.unit})" if result.words.unit else ""
    columns = {
        "row": st.column_config.Column("Row, counted from 0"),
        "share_of_variance": st.column_config.ProgressColumn(
            "Share of the variance", format="percent", min_value=0, max_value=1, color="gray"
        ),
        "pull_on_estimate": st.column_config.NumberColumn(f"Pull on the estimate{unit}", format="%.3g"),
    }
    st.dataframe(rows, column_config=columns, hide_index=True)


def _proxy_pairs(result: Result) -> None:
    """Draw the robust set. Where a side has several proxies, she can see what any one of them says alone."""

    def choose_one(label: str, proxies: Sequence[str]) -> str | None:
        if len(proxies) < 2:
            return None
        return st.selectbox(label, proxies, None, result.words.names.column, placeholder="All together")

    with st.container(horizontal=True):
        treatment_proxy = choose_one("Treatment-side proxy", result.roles.treatment_proxies)
        outcome_proxy = choose_one("Outcome-side proxy", result.roles.outcome_proxies)
    show.chart(figures.robust_sets_chart(result, treatment_proxy, outcome_proxy), "robust_sets")
    if treatment_proxy or outcome_proxy:
        st.caption("Sets that disagree put the proxies in doubt. Do not pick a pair for the answer that it gives.")
