"""The controls for the methods and for every setting. Each shows the session's value, and changes it when moved."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from proxiv_core.estimators.methods import METHODS
from proxiv_core.reporting.text.provenance import named_settings
from proxiv_core.settings import RANGES, SIDES, Settings
from proxiv_ui import glossary
from proxiv_ui.state import session

# Each setting's label, and the glossary's term that explains it on hover.
_LABELS = {
    "penalty": ("Penalty λ·n", "Regularisation"),
    "bandwidth": ("Bandwidth", "Bandwidth"),
    "critic_penalty": ("Critic penalty κ·n", "Critic penalty"),
    "landmarks": ("Landmarks", "Landmarks"),
    "category_smoothing": ("Categorical smoothing of covariates", "Categorical smoothing"),
    "proxy_smoothing": ("Categorical smoothing of proxies", "Categorical smoothing"),
    "kernel": ("Kernel", "Kernel"),
    "linear_terms": ("Linear terms", "Linear terms"),
    "normal_scores": ("Proxies as normal scores", "Normal scores"),
    "tuning": ("Penalty and bandwidth", "Held-out risk"),
    "learner": ("Learner", "Learner"),
    "moments": ("Moments of the paper's estimators", "Orthogonal moments"),
    "folds": ("Folds", "Cross-fitting"),
    "repeats": ("Repeats", "Repeats"),
    "seed": ("Seed", "Seed"),
    "bootstrap_draws": ("Bootstrap draws for ICSW", "Bootstrap"),
    "wald_adjusts_for_proxies": ("The LATE adjusts for the proxies", "AIPW"),
}
_PENALTIES = (0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.3, 1.0, 3.0, 10.0, 30.0, 50.0, 100.0, 300.0, 1000.0)
_SMOOTHINGS = tuple(step / 10 for step in range(11))
_STEPS: dict[str, Sequence[float]] = {
    "penalty": _PENALTIES,
    "bandwidth": (0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0, 8.0),
    "critic_penalty": _PENALTIES[4:],
    "landmarks": (10, 20, 40, 80, 150, 300, 600),
    "category_smoothing": _SMOOTHINGS,
    "proxy_smoothing": _SMOOTHINGS,
}
_OPTIONS = {
    "kernel": {"auto": "By column types", "gaussian": "Gaussian", "mixed": "Mixed-data product"},
    "tuning": {"fixed": "As the sliders set them", "held_out": "By held-out risk, in each fold"},
    "learner": {"fast": "Fast (kernel ridge)", "neural": "Neural networks (slow)", "boosting": "Gradient boosting"},
    "moments": {"auto": "Automatic", "plug_in": "Plug-in", "orthogonal": "Orthogonal"},
}
_WHICH_BRIDGES = {"Both": SIDES, "Outcome": SIDES[:1], "Compliance": SIDES[1:]}


def methods() -> None:
    """Without proxies, the methods that need them are not offered, and stay as they were chosen."""
    current = session()
    offered = [name for name in METHODS if current.roles.get("treatment_proxies") or not METHODS[name].needs_proxies]
    key = current.key(f"methods_of_{len(offered)}")

    def choose() -> None:
        kept = {*st.session_state[key], *(set(current.methods) - set(offered))}
        current.methods = tuple(name for name in METHODS if name in kept)

    st.session_state[key] = [name for name in offered if name in current.methods]
    st.pills(
        "Methods to run",
        offered,
        selection_mode="multi",
        format_func=lambda name: METHODS[name].label,
        key=key,
        on_change=choose,
    )


def reset_button() -> None:
    recommended = Settings(missing=session().settings.missing)
    if session().settings != recommended:
        st.button("Reset", on_click=_adopt, args=(recommended,), icon=":material/restart_alt:", type="tertiary")


def more_settings(has_proxies: bool) -> None:
    _presets()
    if not has_proxies:
        _analysis_knobs(has_proxies)
        return
    bridges, analysis = st.tabs(["Bridges", "Analysis"], key="settings_tab", on_change="rerun")
    if bridges.open:
        with bridges, st.container(gap="xsmall"):
            _bridge_knobs()
    if analysis.open:
        with analysis, st.container(gap="xsmall"):
            _analysis_knobs(has_proxies)


def _presets() -> None:
    settings = session().settings
    named = named_settings(settings)
    _show("preset", next((name for name, preset in named.items() if preset == settings), None))

    def choose() -> None:
        _adopt(named.get(st.session_state["preset"], session().settings))

    st.segmented_control("Preset", list(named), key="preset", on_change=choose, label_visibility="collapsed")


def _bridge_knobs() -> None:
    """The picture's own sliders set both bridges' penalty and bandwidth, so those are here only for one bridge."""
    which = st.segmented_control(
        "Which bridge", list(_WHICH_BRIDGES), default="Both", required=True, label_visibility="collapsed"
    )
    sides = _WHICH_BRIDGES[which]
    settings = session().settings
    names = ["critic_penalty", "landmarks", "category_smoothing", "proxy_smoothing", "kernel"]
    names += ["linear_terms", "normal_scores"]
    if len(sides) == 1 and settings.tuning == "fixed":
        names = ["penalty", "bandwidth", *names]
    for name in names:
        values = [getattr(getattr(settings, side), name) for side in sides]
        _knob(name, values[0], partial(_set_in_bridges, sides, name))
        if values[0] != values[-1]:
            st.caption("This is the outcome bridge's. The compliance bridge's differs.")


def _analysis_knobs(has_proxies: bool) -> None:
    names = ["learner", "folds", "repeats", "seed", "bootstrap_draws"]
    if has_proxies:
        names = ["tuning", *names, "moments", "wald_adjusts_for_proxies"]
    for name in names:
        _knob(name, getattr(session().settings, name), partial(_set, name))
    if has_proxies:
        st.caption(
            "Adjusting for the proxies makes the LATE more precise; the paper adjusts for the covariates alone. The "
            "bootstrap and the moments change only the other estimators on Results."
        )


def _knob(name: str, value: Any, on_change: Callable[[Any], None]) -> None:
    words, term = _LABELS[name]
    label = glossary.define(words, (words, term))
    key = f"setting_{name}"
    _show(key, value)
    shared: dict[str, Any] = {"key": key, "on_change": lambda: on_change(st.session_state[key])}
    if name in _STEPS:
        st.select_slider(label, sorted({*_STEPS[name], value}), value, format_func="{:g}".format, **shared)
    elif name in _OPTIONS:
        options = _OPTIONS[name]
        st.selectbox(label, list(options), list(options).index(value), options.__getitem__, **shared)
    elif isinstance(value, bool):
        st.checkbox(label, value, **shared)
    else:
        low, high = map(int, RANGES[name])
        if name == "repeats":  # only a box that starts from None can be emptied again
            st.number_input(label, low, high, None, placeholder="As many as the data need", **shared)
        else:
            st.number_input(label, low, high, value, **shared)


def _show(key: str, value: object) -> None:
    """Only if it differs, since the page reruns as its map fills in, and would undo what she is still typing."""
    if key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value


def _adopt(settings: Settings) -> None:
    session().settings = settings


def _set(name: str, value: Any) -> None:
    _adopt(replace(session().settings, **{name: value}))


def _set_in_bridges(sides: Sequence[str], name: str, value: Any) -> None:
    for side in sides:
        _set(side, replace(getattr(session().settings, side), **{name: value}))
