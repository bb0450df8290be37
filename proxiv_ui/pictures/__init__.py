"""Pictures that the browser draws itself, so that they fit any width, glide, and answer a hand without the server.

A picture is a pair of files here, `NAME.js` and `NAME.css`; or, if it is large, a folder `NAME/` of such files, which
are joined into one script and one style sheet. The library works out a picture's figures and words, and its script
only lays them out. Every picture may use the kit: `drawing.js` makes and moves elements, and `controls.js` has the
large numbers, pills, sliders and defined terms.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import streamlit as st

# JSON has no infinity, so this stands for it. `drawing.js` knows it by the same name.
ENDLESS = 1e300
_FOLDER = Path(__file__).parent
_KIT = ("drawing", "controls")


def mount(name: str, data: object, key: str, **on_sent: Callable[[Any], None]) -> None:
    """Show the picture `name`. Its script's `send("choice", value)` calls `on_sent["choice"](value)`, and reruns."""
    # Registered on each run, because the registry belongs to the server and this module may outlive it.
    component = st.components.v2.component(name, js=_source(name, "js"), css=_source(name, "css"))

    def relay(event: str) -> Callable[[], None]:
        def call() -> None:
            if sent := st.session_state[key].get(event):
                on_sent[event](sent["value"])

        return call

    callbacks: dict[str, Any] = {f"on_{event}_change": relay(event) for event in on_sent}
    component(key=key, data=as_json(data), **callbacks)


def as_json(value: object) -> Any:
    """Dataclasses and named tuples become objects, arrays become lists, and NaN becomes null."""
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


@cache
def _source(name: str, suffix: str) -> str:
    """The kit's files with this suffix, and then the picture's own, as one text."""
    kit = [_FOLDER / f"{stem}.{suffix}" for stem in _KIT]
    if (_FOLDER / name).is_dir():
        parts = sorted((_FOLDER / name).glob(f"*.{suffix}"))
    else:
        parts = [_FOLDER / f"{name}.{suffix}"]
    return "\n".join(file.read_text(encoding="utf-8") for file in (*kit, *parts))
