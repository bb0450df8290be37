"""The planner's controls, and the pilot that they can start from."""

from dataclasses import dataclass, replace
from typing import Any

import streamlit as st

from proxiv_core.errors import Caution
from proxiv_core.planning.advice import about_pilot
from proxiv_core.planning.design import DESIGN_RANGES, Design
from proxiv_core.planning.forecast import LARGEST_SIZE, SMALLEST_SIZE, Forecast
from proxiv_core.planning.guesses import GUESS_RANGES, Guesses
from proxiv_core.planning.pilot import read_pilot
from proxiv_core.planning.proposal import paragraph
from proxiv_core.result import Result
from proxiv_ui import show
from proxiv_ui.state import session

_USUAL_ICC = 0.05  # so that choosing clusters never seems to cost nothing
# Each slider's label, and its explanation.
_MAIN = {
    "complier_share": ("Complier share", "The share who take the treatment if assigned to it, and only then."),
    "proxy_quality": (
        "Proxy quality",
        "Each proxy's correlation with the latent trait, the unmeasured thing that drives both compliance and the "
        "effect. Two proxies of quality 0.6 correlate at 0.36 with each other.",
    ),
}
_MORE = {
    "trait_compliance": (
        "The trait drives compliance",
        "How much the log odds of complying rise with one standard deviation of the trait.",
    ),
    "trait_effect": (
        "The trait drives the effect",
        "How much the effect rises with one standard deviation of the trait, in standard deviations of the outcome.",
    ),
    "share_assigned": ("Share assigned", "The share of the study's people who are offered the treatment."),
}


@dataclass(frozen=True)
class _Start:
    """Where the controls last started from: afresh, or from a pilot, which the other fields then describe.

    Each `revision` has widgets of its own, so that they take up the new values.
    """

    revision: int = 0
    about: str = ""
    unit: str = ""
    size: int | None = None
    cautions: tuple[Caution, ...] = ()


def unit() -> str:
    return _start().unit


def pilot_cautions() -> tuple[Caution, ...]:
    return _start().cautions


def title_row() -> None:
    analysis, result = session().finished or (None, None)
    has_pilot = analysis is not None and analysis == session().analysis()
    with st.container(horizontal=True, vertical_alignment="center", key="title_row"):
        st.title("Planner", anchor=False, width="content")
        if has_pilot and st.button("Start from your data as a pilot", icon=":material/input:"):
            assert analysis is not None and result is not None
            with show.problems():
                _adopt_pilot(result, analysis.file_name)
        if _start().about:
            st.button("Start afresh", on_click=_adopt, args=(Guesses(), _Start()), icon=":material/undo:")
        elif has_pilot:
            st.caption("Or set your own guesses for a new study below.")
        else:
            st.caption("How many people, and how good a pair of proxies, would a new study need?", width="content")
            show.link("results" if session().has_roles else "data", "Have a pilot? Analyse it, then start from it here")
    if _start().about:
        st.caption(show.text(_start().about))


def controls() -> tuple[Guesses, int | None]:
    """Draw the controls, and return the guesses, and the size if one is chosen."""
    guesses: Guesses = st.session_state.get("guesses", Guesses())
    in_unit = f" ({show.text(unit())})" if unit() else ""
    step = _significant(guesses.outcome_sd / 20, digits=1) or 0.05
    shared: dict[str, Any] = {"format": "%g", "step": step}
    chosen: dict[str, Any] = {
        "effect": st.number_input(
            f"Expected effect{in_unit}",
            value=guesses.effect,
            key=_key("effect"),
            help="The average treatment effect, in the outcome's units. Use the smallest that would matter.",
            **shared,
        ),
        "outcome_sd": st.number_input(
            f"Outcome's standard deviation{in_unit}",
            0.0,
            value=guesses.outcome_sd,
            key=_key("outcome_sd"),
            help="The standard deviation among the untreated, less what covariates and proxies predict. For a "
            "yes-or-no outcome, work in percentage points: it is 50 where half say yes, and 30 where a tenth do.",
            **shared,
        ),
    }
    chosen |= _sliders(_MAIN, guesses)
    size = st.number_input(
        "People enrolled",
        SMALLEST_SIZE,
        LARGEST_SIZE,
        None,
        500,
        key="planned_size",
        placeholder="Enough",
        persist_state="session",
    )
    with st.expander("Power, attrition and clusters"):
        chosen["design"] = _design(guesses.design)
    with st.expander("More guesses"):
        chosen |= _sliders(_MORE, guesses)
        chosen["one_sided"] = st.toggle("Only the assigned can be treated", guesses.one_sided, key=_key("one_sided"))
    guesses = replace(guesses, **chosen)
    st.session_state["guesses"] = guesses
    return guesses, size


def proposal(forecast: Forecast, n: int) -> None:
    with st.expander("A paragraph for your proposal"):
        st.code(paragraph(forecast, n, unit(), _start().size), language=None, wrap_lines=True)


def limits() -> None:
    with st.expander("Where this plan should not be trusted"):
        st.write(
            "- **It is only as good as the guesses.** Try a smaller effect, fewer compliers and worse proxies too.\n"
            "- **It takes people to be lost at random, and clusters to be equal and alike in compliance.** Unequal "
            "clusters and sampling weights cost more people, unless a pilot has already counted them.\n"
            "- **It has one trait, one numeric proxy a side, one covariate, and a lottery with known chances.** Many "
            "covariates in a small study, or a skewed outcome, cost more people.\n"
            "- **It takes the method's assumptions as true.** Proxies that share their noise look strong, and give a "
            "wrong answer at any size.\n"
            "- **The check simulates the same simple world.** It tests the formula, and not the guesses."
        )


def _adopt_pilot(result: Result, file_name: str) -> None:
    pilot = read_pilot(result)
    words = result.words
    earlier = st.session_state.get("guesses", Guesses()).design  # the power and the level are choices, not findings
    guesses = replace(
        pilot.guesses,
        effect=_significant(pilot.guesses.effect * words.scale, digits=3),
        outcome_sd=_significant(pilot.guesses.outcome_sd * words.scale, digits=3),
        design=replace(pilot.guesses.design, power=earlier.power, alpha=earlier.alpha),
    )
    about = about_pilot(pilot, result, file_name)
    _adopt(guesses, _Start(about=about, unit=words.unit, size=pilot.n, cautions=pilot.cautions))


def _significant(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def _adopt(guesses: Guesses, start: _Start) -> None:
    st.session_state["guesses"] = guesses
    st.session_state["planner_start"] = replace(start, revision=_start().revision + 1)


def _start() -> _Start:
    return st.session_state.get("planner_start", _Start())


def _key(name: str) -> str:
    return f"guess_{name}_{_start().revision}"


def _design(design: Design) -> Design:
    def share(name: str, label: str, explanation: str, step: float) -> float:
        """Ask in percent, and return a share."""
        low, high = (100 * end for end in DESIGN_RANGES[name])
        start = round(100 * getattr(design, name), 1)
        return st.number_input(f"{label} (%)", low, high, start, step, "%g", _key(name), explanation) / 100

    power = share("power", "Power", "The chance of detecting the expected effect that you want to have.", 5.0)
    alpha = share("alpha", "Significance level", "The chance of a false finding that the two-sided test allows.", 1.0)
    attrition = share("attrition", "Attrition", "The share of people whose outcome you expect to lose.", 5.0)
    cluster_size = st.number_input(
        "People in each cluster",
        *map(int, DESIGN_RANGES["cluster_size"]),
        value=design.cluster_size,
        key=_key("cluster_size"),
        help="If whole groups, such as schools or villages, are assigned together. Leave it at 1 if people are.",
    )
    icc = st.number_input(
        "Intracluster correlation",
        *DESIGN_RANGES["icc"],
        value=design.icc if design.is_clustered else _USUAL_ICC,
        step=0.01,
        format="%.3f",
        key=_key("icc"),
        help="The share of the outcome's unexplained variance that lies between clusters.",
        disabled=cluster_size == 1,
    )
    return Design(power=power, alpha=alpha, attrition=attrition, cluster_size=cluster_size, icc=icc)


def _sliders(texts: dict[str, tuple[str, str]], guesses: Guesses) -> dict[str, float]:
    return {
        name: st.slider(label, *GUESS_RANGES[name], getattr(guesses, name), 0.01, key=_key(name), help=explanation)
        for name, (label, explanation) in texts.items()
    }
