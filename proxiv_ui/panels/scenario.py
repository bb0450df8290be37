"""The Playground's controls. The scenario lives in the session, and is mirrored in the page's address."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any

import streamlit as st

from proxiv_core.errors import InputError
from proxiv_core.formatting import listed
from proxiv_core.simulation.presets import PRESETS
from proxiv_core.simulation.world import KNOB_RANGES, World, read_knobs
from proxiv_core.teaching.breaks import OPENING_SIZE, OPENING_TOWN, WAYS_TO_BREAK, turned, with_break
from proxiv_ui import glossary, show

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


@dataclass(frozen=True)
class Scenario:
    """The defaults are what an address leaves unsaid: the paper's town."""

    world: World = field(default_factory=World)
    n: int = 2000
    seed: int = 0

    def changes(self) -> dict[str, str]:
        """What differs from the defaults."""
        values, defaults = (vars(each.world) | {"n": each.n, "seed": each.seed} for each in (self, Scenario()))
        return {name: str(values[name]) for name in _PARAMETERS if values[name] != defaults[name]}

    def address(self) -> dict[str, str]:
        """Never empty, since an address with no parameters opens the opening town."""
        return self.changes() or {"seed": "0"}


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


def break_buttons() -> list[str]:
    """The breaks that are switched on. One stays on while its slider passes through zero."""

    def switch(chosen: list[str]) -> None:
        for knob in switched_on:
            if knob not in chosen:
                _set_knob(knob, 0.0)
        for knob in chosen:
            if knob not in switched_on:
                _break(knob)

    pressed = st.session_state.get(_BREAKS_ON, [])
    switched_on = [knob for knob in WAYS_TO_BREAK if knob in pressed or getattr(current().world, knob)]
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
    return switched_on


def knobs(breaks: list[str]) -> None:
    """The main knobs, or in their place the rest, so that the picture stays in view either way."""
    with st.container(key="town_knobs", gap=None):
        if st.session_state.get("more_knobs"):
            _more_knobs()
        else:
            for knob, label in _MAIN.items():
                _slider(knob, label)
            for knob in breaks:
                _slider(knob, f":red[{_LABELS[knob]}]")
    st.toggle("More knobs", key="more_knobs")


def notice() -> str:
    """Which other knobs the last change had to turn, if any."""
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
    _edit(seed=(current().seed + 1) % 2**32)


def _in_address() -> dict[str, str]:
    return {name: st.query_params[name] for name in _PARAMETERS if name in st.query_params}


def _more_knobs() -> None:
    scenario = current()
    for knob, label in _MORE.items():
        _slider(knob, glossary.define(label, "Confounding"))
    one_sided = _showing("world_one_sided", scenario.world.one_sided, lambda is_on: _set_knob("one_sided", is_on))
    st.checkbox("Only the invited can attend", **one_sided)
    seed = _showing("world_seed", scenario.seed, lambda seed: _edit(seed=seed))
    st.number_input(glossary.define("Seed", "Seed"), 0, 2**32 - 1, **seed)


def _read(given: dict[str, str]) -> Scenario:
    knobs = dict(given)
    n = knobs.pop("n", str(Scenario().n))
    seed = knobs.pop("seed", "0")
    if n not in map(str, SIZES) or not seed.isdecimal() or len(seed) > 10 or int(seed) >= 2**32:
        raise InputError(
            "This link's sample size or seed is not one that the Playground offers, so it is ignored.", code="bad_link"
        )
    world = World(**read_knobs(knobs))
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
    """Arguments for a widget that shows the scenario's value. Its key is fixed, so it keeps the keyboard's focus."""
    if key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value
    return {"key": key, "on_change": lambda: on_choice(st.session_state[key])}


def _slider(knob: str, label: str) -> None:
    low, high = KNOB_RANGES[knob]
    shown = _showing(f"world_{knob}", getattr(current().world, knob), lambda value: _set_knob(knob, value))
    st.slider(label, low, high, step=0.05 if high - low < 4 else 0.1, **shown)
