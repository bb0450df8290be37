"""Shows a `Scene`, which the library lays out, as a picture whose marks glide from one scene to the next."""

import json

import streamlit as st

from proxiv_core.teaching.scene import NARROW, WIDE, Frame, Scene
from proxiv_ui import pictures


def frame(key: str = "stage") -> Frame:
    """The frame that suits the room which the browser last reported for the stage of this key."""
    return NARROW if st.session_state.get(f"{key} is narrow") else WIDE


def show_scene(scene: Scene, place: str = "", step: str = "", key: str = "stage") -> None:
    """A narrow screen scrolls to the page's top when `place` changes, and to the picture when `step` does."""

    def note_room(is_narrow: bool) -> None:
        st.session_state[f"{key} is narrow"] = is_narrow

    data = {
        "box": f"0 {scene.ceiling} {scene.frame.width} {scene.floor - scene.ceiling}",
        "reading": scene.reading,
        "marks": json.dumps(scene.marks),  # thousands of plain strings, which `mount` need not look through
        "is_narrow": scene.is_narrow,
        "place": place,
        "step": step,
    }
    pictures.mount("stage", data, key, narrow=note_room)
