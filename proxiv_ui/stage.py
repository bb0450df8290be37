"""Shows a `Scene`, which the library lays out, as a picture whose marks glide from one scene to the next."""

import json

import streamlit as st

from proxiv_core.teaching.scene import NARROW, WIDE, Frame, Scene
from proxiv_ui import pictures

_IS_NARROW = "stage is narrow"


def frame() -> Frame:
    """Return the frame that suits the room which the browser last reported."""
    return NARROW if st.session_state.get(_IS_NARROW) else WIDE


def show_scene(scene: Scene, lesson: str, step: str) -> None:
    """Show the scene. A phone scrolls to the page's top when `lesson` changes, and to the picture when `step` does."""

    def note_room(is_narrow: bool) -> None:
        st.session_state[_IS_NARROW] = is_narrow

    data = {
        "view_box": f"0 {scene.ceiling} {scene.frame.width} {scene.floor - scene.ceiling}",
        "reading": scene.reading,
        "marks": json.dumps(scene.marks),  # thousands of plain strings, which `mount` need not look through
        "is_narrow": scene.is_narrow,
        "lesson": lesson,
        "step": step,
    }
    pictures.mount("stage", data, "stage", narrow=note_room)
