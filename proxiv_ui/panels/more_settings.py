"""Tuning's "More settings": a control for every setting that applies to the study, and what an edit of one does.

A control for the whole analysis has its setting's name. One for the bridges is named "WHICH.setting", where WHICH is a
side or "both".
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from proxiv_core.reporting.text.provenance import named_settings
from proxiv_core.settings import RANGES, SIDES, BridgeSettings, Settings
from proxiv_core.study import Study
from proxiv_ui.pictures.controls import Checkbox, Control, Edit, Menu, Slider, WholeNumber

_PENALTIES = (0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.3, 1.0, 3.0, 10.0, 30.0, 50.0, 100.0, 300.0, 1000.0)
_SMOOTHINGS = tuple(step / 10 for step in range(11))
_ONLY_ON_RESULTS = "This changes only the other estimators on Results, and nothing here."
_SIDES_OF = {"both": SIDES} | {side: (side,) for side in SIDES}

# Each control as it stands at the recommended settings.
_BRIDGE = BridgeSettings()
_ANALYSIS = Settings()
_PENALTY = Slider("penalty", "Penalty", _BRIDGE.penalty, "Regularisation", steps=_PENALTIES, ends=("flexible", "flat"))
_BANDWIDTH = Slider(
    "bandwidth",
    "Bandwidth",
    _BRIDGE.bandwidth,
    "Bandwidth",
    steps=(0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0, 8.0),
    ends=("narrow", "wide"),
)
_CRITIC_PENALTY = Slider(
    "critic_penalty",
    "Critic penalty",
    _BRIDGE.critic_penalty,
    "Critic penalty",
    "Which errors a bridge must correct.",
    steps=[penalty for penalty in _PENALTIES if penalty >= 0.1],
    ends=("every small one", "only broad ones"),
)
_LANDMARKS = Slider(
    "landmarks",
    "Landmarks",
    _BRIDGE.landmarks,
    "Landmarks",
    "The people that a bridge is built round: the ticks under it. A smooth one needs few.",
    steps=(10, 20, 40, 80, 150, 300, 600),
    ends=("few, and quick", "many, and slow"),
)
_CATEGORY_SMOOTHING = Slider(
    "category_smoothing",
    "Smoothing of covariates",
    _BRIDGE.category_smoothing,
    "Categorical smoothing",
    "How alike people are whose category differs.",
    steps=_SMOOTHINGS,
    ends=("kept apart", "pooled"),
)
_PROXY_SMOOTHING = replace(
    _CATEGORY_SMOOTHING, name="proxy_smoothing", label="Smoothing of proxies", value=_BRIDGE.proxy_smoothing
)
_KERNEL = Menu(
    "kernel",
    "Kernel",
    _BRIDGE.kernel,
    "Kernel",
    options={"auto": "By column types", "gaussian": "Gaussian", "mixed": "Mixed-data product"},
)
_LINEAR_TERMS = Checkbox("linear_terms", "Linear terms", _BRIDGE.linear_terms, "Linear terms")
_NORMAL_SCORES = Checkbox("normal_scores", "Proxies as normal scores", _BRIDGE.normal_scores, "Normal scores")
_TUNING = Menu(
    "tuning",
    "Penalty and bandwidth",
    _ANALYSIS.tuning,
    "Held-out risk",
    options={"fixed": "As the sliders set them", "held_out": "By held-out risk, in each fold"},
)
_LEARNER = Menu(
    "learner",
    "Learner",
    _ANALYSIS.learner,
    "Learner",
    options={"fast": "Fast (kernel ridge)", "neural": "Neural networks (slow)", "boosting": "Gradient boosting"},
)
_MOMENTS = Menu(
    "moments",
    "Moments",
    _ANALYSIS.moments,
    "Orthogonal moments",
    _ONLY_ON_RESULTS,
    options={"auto": "Automatic", "plug_in": "Plug-in", "orthogonal": "Orthogonal"},
)
_LATE_ADJUSTS = Checkbox(
    "wald_adjusts_for_proxies",
    "The LATE adjusts for the proxies",
    _ANALYSIS.wald_adjusts_for_proxies,
    "AIPW",
    "That makes it more precise. The paper adjusts for the covariates alone.",
)


@dataclass(frozen=True)
class MoreSettings:
    """`bridges` holds the controls for "both" bridges and for each side, and is empty where there are no proxies."""

    preset: Menu
    bridges: dict[str, list[Control]]
    analysis: list[Control]


def describe(settings: Settings, study: Study) -> MoreSettings:
    presets = named_settings(settings)
    preset_in_use = next((name for name, preset in presets.items() if preset == settings), None)
    options = {name: name for name in presets}
    bridges = {which: _bridge_controls(settings, which, study) for which in _SIDES_OF} if study.has_proxies else {}
    return MoreSettings(
        preset=Menu("preset", "Preset", preset_in_use, options=options, placeholder="Your own"),
        bridges=bridges,
        analysis=_analysis_controls(settings, study),
    )


def edited(settings: Settings, edit: Edit) -> Settings:
    """Return the settings after an edit of one of the controls that `describe` gives."""
    if edit.name == "preset":
        return named_settings(settings)[edit.value]
    which, _, name = edit.name.rpartition(".")
    if not which:
        return replace(settings, **{name: edit.value})
    bridges: dict[str, Any] = {
        side: replace(getattr(settings, side), **{name: edit.value}) for side in _SIDES_OF[which]
    }
    return replace(settings, **bridges)


def _bridge_controls(settings: Settings, which: str, study: Study) -> list[Control]:
    bridges = [getattr(settings, side) for side in _SIDES_OF[which]]
    offered: list[Control] = [_CRITIC_PENALTY, _LANDMARKS, *_for_column_types(bridges, study), _KERNEL, _LINEAR_TERMS]
    if which != "both" and settings.tuning == "fixed":  # for both bridges, the page's two main sliders set these
        offered = [_PENALTY, _BANDWIDTH, *offered]

    controls = []
    for control in offered:
        values = [getattr(bridge, control.name) for bridge in bridges]
        shown = replace(control, name=f"{which}.{control.name}", value=values[0])
        if isinstance(shown, Slider):
            shown = replace(shown, notch=control.value)
        if values[0] != values[-1]:
            shown = replace(shown, note="This is the outcome bridge's. The compliance bridge's differs.")
        controls.append(shown)
    return controls


def _for_column_types(bridges: Sequence[BridgeSettings], study: Study) -> list[Control]:
    """Offer the settings that apply only to categories, or only to numbers, where the study has such columns."""
    proxies = (*study.treatment_proxies, *study.outcome_proxies)
    can_smooth = any(bridge.kernel != "gaussian" for bridge in bridges)
    controls: list[Control] = []
    if can_smooth and any(covariate.levels for covariate in study.complete_covariates):
        controls.append(_CATEGORY_SMOOTHING)
    if can_smooth and any(proxy.levels for proxy in proxies):
        controls.append(_PROXY_SMOOTHING)
    if not all(proxy.levels for proxy in proxies):
        controls.append(_NORMAL_SCORES)
    return controls


def _analysis_controls(settings: Settings, study: Study) -> list[Control]:
    offered: list[Control] = [
        _LEARNER,
        _whole_number("folds", "Folds", "Cross-fitting"),
        _whole_number("repeats", "Repeats", "Repeats", placeholder="as needed"),
        _whole_number("seed", "Seed", "Seed"),
        _whole_number("bootstrap_draws", "Bootstrap draws", "Bootstrap", note=_ONLY_ON_RESULTS),
    ]
    if study.has_proxies:
        offered = [_TUNING, *offered, _MOMENTS, _LATE_ADJUSTS]
    return [replace(control, value=getattr(settings, control.name)) for control in offered]


def _whole_number(name: str, label: str, term: str, note: str = "", placeholder: str = "") -> WholeNumber:
    low, high = RANGES[name]
    limits = (int(low), int(high))
    return WholeNumber(name, label, getattr(_ANALYSIS, name), term, note, limits=limits, placeholder=placeholder)
