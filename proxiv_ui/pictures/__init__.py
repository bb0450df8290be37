"""Pictures that the browser draws itself, so that they fit any width, glide, and answer a hand without the server.

A picture is a pair of files here, `NAME.js` and `NAME.css`; or, if it is large, a folder `NAME/` of such files, which
are joined into one script and one style sheet. The library works out a picture's figures and words, and its script
only lays them out. Every picture may use the kit: `drawing.js` makes and moves elements, and `controls.js` has the
large numbers, pills, sliders and defined terms.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import streamlit as st

from proxiv_ui.pictures.controls import Edit

# JSON has no infinity, so this stands for it. `drawing.js` knows it by the same name.
ENDLESS = 1e300
_FOLDER = Path(__file__).parent
_KIT = ("drawing", "controls")


def mount(name: str, data: object, key: str, **on_sent: Callable[[Any], None]) -> None:
    """Show the picture `name`. Its script's `send("choice", value)` calls `on_sent["choice"](value)`, and reruns."""

    def relay(event: str) -> None:
        if sent := st.session_state[key].get(event):
            on_sent[event](sent["value"])

    callbacks: dict[str, Any] = {f"on_{event}_change": partial(relay, event) for event in on_sent}
    _component(name)(key=key, data=as_json(data), **callbacks)


def mount_with_controls(name: str, data: Mapping[str, object], key: str, on_edit: Callable[[Edit], None]) -> None:
    """Show a picture that has controls of its own. `on_edit` hears each edit once, in order, before the page reruns.

    A message can be lost when one rerun cuts another short. So the browser numbers its edits, and sends all that are
    still unheard with every rerun, until the picture's data say that they have been heard.
    """
    heard_key = f"{key}_edits_heard"

    def relay() -> None:
        for sent in st.session_state[key].get("edits") or []:
            if sent["number"] > st.session_state.get(heard_key, 0):
                st.session_state[heard_key] = sent["number"]
                on_edit(Edit(sent["name"], sent["value"], sent["isHeld"]))

    with_count = {**data, "edits_heard": st.session_state.get(heard_key, 0)}
    _component(name)(key=key, data=as_json(with_count), on_edits_change=relay)


def as_json(value: object) -> Any:
    """Convert a value for JSON: dataclasses and named tuples to objects, arrays to lists, and NaN to null."""
    if is_dataclass(value):
        return {field.name: as_json(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        return as_json(value._asdict())
    if isinstance(value, Mapping):
        return {str(name): as_json(part) for name, part in value.items()}
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf" and np.isfinite(value).all():
        return value.tolist()  # there is nothing to replace, and walking a long array would be slow
    if isinstance(value, np.ndarray | np.generic):
        return as_json(value.tolist())
    if isinstance(value, list | tuple):
        return [as_json(part) for part in value]
    if isinstance(value, float):
        return None if math.isnan(value) else max(-ENDLESS, min(value, ENDLESS))
    return value


def _component(name: str) -> Any:
    # Registered on each run, because the registry belongs to the server and this module may outlive it.
    return st.components.v2.component(name, js=_source(name, "js"), css=_source(name, "css"))


@cache
def _source(name: str, suffix: str) -> str:
    """The kit's files with this suffix, and then the picture's own, as one text."""
    kit = [_FOLDER / f"{stem}.{suffix}" for stem in _KIT]
    if (_FOLDER / name).is_dir():
        parts = sorted((_FOLDER / name).glob(f"*.{suffix}"))
    else:
        parts = [_FOLDER / f"{name}.{suffix}"]
    return "\n".join(file.read_text(encoding="utf-8") for file in (*kit, *parts))
