"""The Playground's controls. The scenario lives in the session, and is mirrored in the page's address."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import streamlit as st

from proxiv_core.errors import InputError
from proxiv_core.formatting import listed
from proxiv_core.simulation.presets import PRESETS
from proxiv_core.simulation.world import KNOB_RANGES, World, read_knobs
from proxiv_core.teaching.breaks import OPENING_SIZE, OPENING_TOWN, WAYS_TO_BREAK, turned, with_break
from proxiv_ui import show
from proxiv_ui.pictures.controls import Checkbox, Control, Edit, Slider, WholeNumber

SIZES = (200, 500, 1000, 2000, 5000, 10_000, 20_000)
_PARAMETERS = (*(knob.name for knob in fields(World)), "n", "seed")
_TOWNS = {"opening": OPENING_TOWN} | {name: preset.world for name, preset in PRESETS.items()}
_MAIN = {
    "trait_effect": "Drive raises the effect",
    "trait_compliance": "Compliers lean toward high drive",
    "outcome_proxy_strength": "The school mark follows drive",
    "treatment_proxy_strength": "The teacher's rating follows drive",
}
_MORE = {
    "complier_share": "Share of compliers",
    "average_effect": "Average effect, in points",
    "covariate_compliance": "Compliers lean toward older people",
    "confounding": "Confounding: attenders start lower",
    "propensity": "Chance of an invitation",
    "propensity_slope": "Older people are invited more often",
}
_LABELS = _MAIN | _MORE | {knob: way.slider for knob, way in WAYS_TO_BREAK.items()}
_BREAKS_ON = "world_breaks"
_IS_HELD = "scenario_is_held"
_SEEDS = 2**32


@dataclass(frozen=True)
class Scenario:
    """A town, and the study of it. The defaults are what an address leaves unsaid: the paper's town."""

    world: World = field(default_factory=World)
    n: int = 2000
    seed: int = 0

    def changes(self) -> dict[str, str]:
        """Return the parameters that differ from the defaults."""
        values = self._parameters()
        defaults = Scenario()._parameters()
        return {name: str(values[name]) for name in _PARAMETERS if values[name] != defaults[name]}

    def address(self) -> dict[str, str]:
        """Return the parameters for its address. There is always one, since with none the opening town would open."""
        return self.changes() or {"seed": "0"}

    def _parameters(self) -> dict[str, Any]:
        return vars(self.world) | {"n": self.n, "seed": self.seed}


def current() -> Scenario:
    return st.session_state.get("scenario", Scenario(OPENING_TOWN, OPENING_SIZE))


def read_address() -> None:
    """Adopt an address that this page did not write."""
    state = st.session_state
    given = _in_address()
    # After quick changes of a control, the browser may still hold an earlier address of ours.
    if given and given != state.get("scenario_address") and not state.get("scenario_is_edited"):
        with show.problems():
            state.update({"scenario": _read(given), "scenario_notice": "", _BREAKS_ON: []})


def write_address() -> None:
    address = current().address()
    st.session_state.update(scenario_address=address, scenario_is_edited=False)
    if _in_address() != address:
        others = {name: value for name, value in st.query_params.items() if name not in _PARAMETERS}
        st.query_params.from_dict(others | address)


def preset_name() -> str | None:
    return next((name for name, world in _TOWNS.items() if world == current().world), None)


def preset_box() -> None:
    def choose(name: str | None) -> None:
        if name:
            _edit(world=_TOWNS[name])
            st.session_state[_BREAKS_ON] = []

    st.selectbox(
        "Scenario",
        list(_TOWNS),
        None,
        lambda name: PRESETS[name].title if name in PRESETS else "The opening town",
        placeholder="Scenario: your own town",
        label_visibility="collapsed",
        width=300,
        **_showing("world_preset", preset_name(), choose),
    )


def breaks_on() -> list[str]:
    """Return the breaks that are switched on. One stays on while its slider passes through zero."""
    pressed = st.session_state.get(_BREAKS_ON, [])
    return [knob for knob in WAYS_TO_BREAK if knob in pressed or getattr(current().world, knob)]


def break_buttons() -> None:
    switched_on = breaks_on()

    def switch(chosen: list[str]) -> None:
        for knob in switched_on:
            if knob not in chosen:
                _set_knob(knob, 0.0)
        for knob in chosen:
            if knob not in switched_on:
                _break(knob)

    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="breaks"):
        st.markdown("**Break an assumption:**", width="content")
        st.pills(
            "Break an assumption",
            list(WAYS_TO_BREAK),
            selection_mode="multi",
            format_func=lambda knob: WAYS_TO_BREAK[knob].button,
            label_visibility="collapsed",
            wrap=True,
            **_showing(_BREAKS_ON, switched_on, switch),
        )


def knobs() -> dict[str, list[Control]]:
    """Describe the picture's "main" controls, with one for each break that is on, and the "more" in its fold."""
    scenario = current()
    main: list[Control] = [_slider(knob) for knob in (*_MAIN, *breaks_on())]
    more: list[Control] = [
        *(_slider(knob) for knob in _MORE),
        Checkbox("one_sided", "Only the invited can attend", scenario.world.one_sided),
        WholeNumber("seed", "Seed", scenario.seed, "Seed", limits=(0, _SEEDS - 1)),
    ]
    return {"main": main, "more": more}


def on_edit(edit: Edit) -> None:
    st.session_state[_IS_HELD] = edit.is_held
    if edit.name == "seed":
        _edit(seed=edit.value)
    elif edit.name == "one_sided":
        _set_knob(edit.name, edit.value)
    else:
        _set_knob(edit.name, float(edit.value))


def take_is_held() -> bool:
    """Return whether this run comes from the middle of a drag. It is asked once a run."""
    return st.session_state.pop(_IS_HELD, False)


def notice() -> str:
    """Say which other knobs the last change had to turn, if any."""
    return st.session_state.get("scenario_notice", "")


def size_box() -> None:
    st.selectbox(
        "Sample size",
        SIZES,
        format_func="{:,} people".format,
        label_visibility="collapsed",
        width=150,
        **_showing("world_n", current().n, lambda n: _edit(n=n)),
    )


def draw_another() -> None:
    _edit(seed=(current().seed + 1) % _SEEDS)


def _in_address() -> dict[str, str]:
    return {name: st.query_params[name] for name in _PARAMETERS if name in st.query_params}


def _read(given: dict[str, str]) -> Scenario:
    """Read a scenario from the parameters of an address, or raise InputError."""
    knob_texts = dict(given)
    n = knob_texts.pop("n", str(Scenario().n))
    seed = knob_texts.pop("seed", "0")
    is_a_seed = seed.isdecimal() and len(seed) <= len(str(_SEEDS)) and int(seed) < _SEEDS
    if n not in map(str, SIZES) or not is_a_seed:
        raise InputError(
            "This link's sample size or seed is not one that the Playground offers, so it is ignored.", code="bad_link"
        )
    world = World(**read_knobs(knob_texts))
    world.sample(1)  # an impossible world fails here
    return Scenario(world, int(n), int(seed))


def _edit(notice: str = "", **changes: Any) -> None:
    st.session_state.update(scenario=replace(current(), **changes), scenario_notice=notice, scenario_is_edited=True)


def _set_knob(knob: str, value: Any) -> None:
    world = turned(current().world, knob, value)
    is_as_asked = world == replace(current().world, **{knob: value})
    gave_way = f"Proxies this strong have little noise to share, so that share fell to {world.shared_noise:g}."
    _edit("" if is_as_asked else gave_way, world=world)


def _break(knob: str) -> None:
    before = current().world
    world = with_break(before, knob)
    moved = [name for name in _LABELS if name != knob and getattr(world, name) != getattr(before, name)]
    settings = [f"“{_LABELS[name]}” to {getattr(world, name):g}" for name in moved]
    _edit(f"For this break to show, we also set {listed(settings)}." if moved else "", world=world)


def _showing(key: str, value: Any, on_choice: Callable[[Any], None]) -> dict[str, Any]:
    """Return the arguments that make a widget show this value. Its key is fixed, so it keeps the keyboard's focus."""
    if key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value
    return {"key": key, "on_change": lambda: on_choice(st.session_state[key])}


def _slider(knob: str) -> Slider:
    low, high = KNOB_RANGES[knob]
    step = 0.05 if high - low < 4 else 0.1
    steps = np.arange(low, high + step / 2, step).round(2) + 0.0  # adding zero turns −0.0 into 0.0
    return Slider(
        knob,
        _LABELS[knob],
        getattr(current().world, knob),
        term="Confounding" if knob == "confounding" else "",
        steps=steps.tolist(),
        decimals=2,
        is_live=True,
        is_alarming=knob in WAYS_TO_BREAK,
    )
