"""The planner's controls, and the pilot that they can start from."""

from dataclasses import dataclass, replace
from typing import Any

import streamlit as st

from proxiv_core.errors import Caution
from proxiv_core.planning.advice import about_pilot, paragraph
from proxiv_core.planning.design import DESIGN_RANGES, Design
from proxiv_core.planning.forecast import FEWEST, MOST, RANGES, Forecast, Guesses
from proxiv_core.planning.pilot import read_pilot
from proxiv_core.result import Result
from proxiv_ui import show
from proxiv_ui.state import session

_USUAL_ICC = 0.05  # so that choosing clusters never seems to cost nothing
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
    """Where the controls last started from. Each `revision` has widgets of its own."""

    revision: int = 0
    about: str = ""
    unit: str = ""
    size: int | None = None
    doubts: tuple[Caution, ...] = ()


def unit() -> str:
    return _start().unit


def pilot_doubts() -> tuple[Caution, ...]:
    return _start().doubts


def title_row() -> None:
    finished = session().finished
    current = finished if finished and finished[0] == session().analysis() else None
    with st.container(horizontal=True, vertical_alignment="center", key="title_row"):
        st.title("Planner", anchor=False, width="content")
        if current and st.button("Start from your data as a pilot", icon=":material/input:"):
            with show.problems():
                _adopt_pilot(current[1], current[0].file_name)
        if _start().about:
            st.button("Start afresh", on_click=_adopt, args=(Guesses(), _Start()), icon=":material/undo:")
        elif current:
            st.caption("Or set your own guesses for a new study below.")
        else:
            st.caption("How many people, and how good a pair of proxies, would a new study need?", width="content")
            show.link("results" if session().has_roles else "data", "Have a pilot? Analyse it, then start from it here")
    if _start().about:
        st.caption(show.text(_start().about))


def controls() -> tuple[Guesses, int | None]:
    """The guesses, and the size if one is chosen."""
    guesses: Guesses = st.session_state.get("guesses", Guesses())
    in_unit = f" ({show.text(unit())})" if unit() else ""
    shared: dict[str, Any] = {"format": "%g", "step": float(f"{guesses.spread / 20:.0e}") or 0.05}
    chosen: dict[str, Any] = {
        "effect": st.number_input(
            f"Expected effect{in_unit}",
            value=guesses.effect,
            key=_key("effect"),
            help="The average treatment effect, in the outcome's units. Use the smallest that would matter.",
            **shared,
        ),
        "spread": st.number_input(
            f"Outcome's standard deviation{in_unit}",
            0.0,
            value=guesses.spread,
            key=_key("spread"),
            help="The standard deviation among the untreated, less what covariates and proxies predict. For a "
            "yes-or-no outcome, work in percentage points: it is 50 where half say yes, and 30 where a tenth do.",
            **shared,
        ),
    }
    chosen |= _sliders(_MAIN, guesses)
    size = st.number_input(
        "People enrolled",
        FEWEST,
        MOST,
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
    guesses = st.session_state["guesses"] = replace(guesses, **chosen)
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
    pilot, words = read_pilot(result), result.words
    effect, spread = (float(f"{value * words.scale:.3g}") for value in (pilot.guesses.effect, pilot.guesses.spread))
    start = _Start(about=about_pilot(pilot, result, file_name), unit=words.unit, size=pilot.n, doubts=pilot.doubts)
    test = st.session_state.get("guesses", Guesses()).design  # the power and the level are choices, not findings
    design = replace(pilot.guesses.design, power=test.power, alpha=test.alpha)
    _adopt(replace(pilot.guesses, effect=effect, spread=spread, design=design), start)


def _adopt(guesses: Guesses, start: _Start) -> None:
    st.session_state["guesses"] = guesses
    st.session_state["planner_start"] = replace(start, revision=_start().revision + 1)


def _start() -> _Start:
    return st.session_state.get("planner_start", _Start())


def _key(name: str) -> str:
    return f"guess_{name}_{_start().revision}"


def _design(design: Design) -> Design:
    def share(name: str, label: str, explanation: str, step: float) -> float:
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
        name: st.slider(label, *RANGES[name], getattr(guesses, name), 0.01, key=_key(name), help=explanation)
        for name, (label, explanation) in texts.items()
    }
