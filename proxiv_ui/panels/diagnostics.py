"""The views of the Diagnostics page."""

from collections.abc import Callable

import streamlit as st

from proxiv_core.formatting import listed
from proxiv_core.reporting.document import sections
from proxiv_core.reporting.figures import diagnostic_figures as figures
from proxiv_core.result import Result
from proxiv_ui import glossary, show
from proxiv_ui.panels import checks, document, stress_tests

_VIEW = "diagnostics_view"
_TERMS = (
    *("Always-taker", "Never-taker", "Complier", "Noncomplier", "Arm", "Bridge", "Covariate", "First stage"),
    *("Latent trait", "Proxy"),
)


def choose_view() -> Callable[[Result], None]:
    """Draw the choice of views, and return the function that draws the chosen one."""
    if checks.asks_for_placebos():
        _go_to_placebos()
    chosen = st.segmented_control(
        "View",
        list(VIEWS),
        default="Checks",
        required=True,
        key=_VIEW,
        bind="query-params",
        label_visibility="collapsed",
        wrap=True,
    )
    return VIEWS[chosen or "Checks"]


def _go_to_placebos() -> None:
    """Open the placebos' view. A bound widget is set through the address until it is drawn, and its state after."""
    if _VIEW not in st.session_state:
        st.switch_page("pages/diagnostics.py", query_params={_VIEW: "Placebos"})
    st.session_state[_VIEW] = "Placebos"
    checks.close()


def _stress_tests(result: Result) -> None:
    if doubts := result.answer.doubts_in_words:
        st.markdown(f":red[:material/report: {show.text(doubts)}]")
    stress_tests.view(result)


def _placebos(result: Result) -> None:
    stress_tests.placebos(result)
    if not result.roles.placebos:
        show.link("roles", "Name other columns from before assignment as placebos")


def _assumptions(result: Result) -> None:
    """List the assumptions in two columns, with those in doubt first."""
    table = result.diagnostics.assumptions()
    table["in_doubt"] = table["status"].str.startswith("In doubt")
    table = table.sort_values("in_doubt", ascending=False, kind="stable")
    groups = {"What you must argue": table[~table["testable"]], "What the data can test": table[table["testable"]]}
    for column, (title, rows) in zip(st.columns([4, 3], gap="large"), groups.items(), strict=True):
        with column, st.container(gap="xsmall"):
            st.markdown(f"##### {title}", anchors=False)
            for row in rows.to_dict(orient="records"):
                badge = _badge(row["status"], row["in_doubt"])
                meaning = glossary.define(show.text(result.words.names.relabel(row["meaning"])), *_TERMS)
                st.markdown(f"**{row['term']}.** {meaning} {badge}")
    show.link("roles", "Answer the questions on these assumptions")


def _badge(status: str, is_in_doubt: bool) -> str:
    # Under its own heading, "Yours to argue" goes without saying.
    words = status.removeprefix("Yours to argue").lstrip("; ").capitalize()
    colour = "red" if is_in_doubt else "gray"
    return f":{colour}-badge[{words}]" if words else ""


def _compliers(result: Result) -> None:
    shares = result.diagnostics.type_shares.items()
    types = listed(f"{share:.0%} {kind.replace('_', '-')}" for kind, share in shares if share > 0)
    st.markdown(glossary.define(f"##### The people in this study are an estimated {types}.", *_TERMS), anchors=False)
    has_traits = bool(result.study.covariates or result.study.has_proxies)
    if has_traits:
        st.caption("A mark to the right of zero means that compliers have more of that trait than everyone does.")
        show.chart(figures.profile_chart(result), "complier_profile")
    with st.expander("Compliers, never-takers and always-takers", expanded=not has_traits, type="compact"):
        document.render(sections.who_complies(result))


VIEWS = {
    "Checks": checks.view,
    "Stress tests": _stress_tests,
    "Placebos": _placebos,
    "Assumptions": _assumptions,
    "Compliers": _compliers,
}
