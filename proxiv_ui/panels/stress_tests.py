"""What would have to be true for the answer to be wrong: a slider for each threat, and the placebos."""

import streamlit as st

from proxiv_core.reporting.figures import stress_figures, stress_sliders
from proxiv_core.reporting.text import placebos as placebo_text
from proxiv_core.reporting.text import stress_tests
from proxiv_core.result import Result
from proxiv_ui import glossary, pictures, show

_TERMS = (
    *("ATE", "LATE", "AIPW", "Bounds", "Breakdown value", "Complier", "Noncomplier", "Covariate", "Direct effect"),
    *("Exclusion restriction", "First stage", "ITT", "Latent trait", "Placebo", "Proxy", "Shared noise"),
)


@st.fragment
def view(result: Result, key: str = "stress") -> None:
    """Draw the sliders, open on the nearest threat. The query parameter `key` keeps her choice through a reload."""

    def remember(amount: str) -> None:
        st.query_params[key] = amount

    threat = stress_tests.nearest(result)
    nearest = threat.amount if threat else "direct_effect"
    data = {
        "sliders": stress_sliders.sliders(result),
        # With no estimate, the threats are to different things, and none is nearer than another.
        "nearest": nearest if result.verdict.estimate else None,
        "chosen": st.query_params.get(key, nearest),
        "note": "Simulated data" if result.study.is_simulated else "",
    }
    pictures.mount("stress", data, f"{key}_sliders", choice=remember)
    if untested := stress_tests.untested(result):
        st.caption(_defined(untested))
    with st.expander("The stress tests in words", type="compact", key=f"{key}_in_words"):
        for section in stress_tests.sections(result):
            if section.key in stress_tests.THREATS:
                st.markdown(f"**{section.title}.** {_defined(section.text)}")


def placebos(result: Result, key: str = "stress") -> None:
    st.markdown(f"##### {_defined(placebo_text.placebo_headline(result))}", anchors=False)
    if not result.diagnostics.has_placebos:
        return
    show.chart(stress_figures.placebo_chart(result), f"{key}_placebos")
    show.cautions(warning for warning in result.warnings if warning.code == "placebo_missed")
    st.caption(_defined(placebo_text.placebo_caveats(result)))
    with st.expander("The placebos' figures", type="compact", key=f"{key}_placebo_figures"):
        show.table(placebo_text.placebo_table(result))


def _defined(words: str) -> str:
    return glossary.define(show.text(words), *_TERMS)
