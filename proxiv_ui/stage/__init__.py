"""Shows a lesson's scene as SVG whose marks glide from one picture to the next, which Streamlit's charts cannot do."""

from pathlib import Path

import streamlit as st

from proxiv_core.teaching.scene import HEIGHT, WIDTH, Scene

_SCRIPT, _STYLE = (Path(__file__).with_name(name).read_text(encoding="utf-8") for name in ("stage.js", "stage.css"))


def show_scene(scene: Scene) -> None:
    # Registered on each run, because the registry belongs to the server and this module may outlive it.
    stage = st.components.v2.component("lesson_stage", js=_SCRIPT, css=_STYLE)
    stage(key="stage", data={"box": f"0 0 {WIDTH} {HEIGHT}", "reading": scene.reading, "marks": scene.marks})
