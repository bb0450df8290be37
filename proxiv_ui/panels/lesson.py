"""One lesson: its prediction, controls and picture. The page's address says which lesson, town and view."""

import re
from typing import Any

import streamlit as st

from proxiv_core.teaching.town import PEOPLE
from proxiv_ui.glossary import SYMBOLS
from proxiv_ui.lessons import LESSONS, Control, Lesson, Prediction
from proxiv_ui.stage import show_scene

GLOSSARY_PLACE = "glossary"
PLACES = {str(number): lesson for number, lesson in enumerate(LESSONS, 1)}
VIEWS = {"simulation": "Simulation's view", "researcher": "Researcher's view"}
_ADDRESS = {"lesson": "|".join([*PLACES, GLOSSARY_PLACE]), "town": "[1-9][0-9]{0,5}", "view": "|".join(VIEWS)}
_DEFAULTS = {"lesson": "1", "town": "1", "view": "simulation"}
# Type and picture grow with the screen, for a projector.
_LARGE_TYPE = """<style>
[data-testid=stMainBlockContainer]:has(.st-key-lesson_body) {max-width: 120rem}
.st-key-lesson_body {--type: clamp(1.05rem, 1.25vw, 1.5rem)}
.st-key-lesson_body :is(p, li) {font-size: var(--type); line-height: 1.35}
.st-key-lesson_body h3 {font-size: calc(1.35 * var(--type)); padding-bottom: 0.3rem}
.st-key-lesson_body .st-key-lesson_reading p {font-size: calc(1.12 * var(--type)); font-weight: 600}
.st-key-lesson_body [data-testid=stCaptionContainer] p {font-size: 1rem}
.st-key-lesson_controls {min-height: 4.3rem}
</style>"""


def read_address() -> dict[str, str]:
    """The address's lesson, town and view. A part that makes no sense is named, and gives way to its default."""
    for name, pattern in _ADDRESS.items():
        if not re.fullmatch(pattern, st.query_params.get(name, _DEFAULTS[name])):
            st.toast(f"The address asks for a {name} that does not exist, so that part was ignored.")
            del st.query_params[name]
    return {name: st.query_params.get(name, default) for name, default in _DEFAULTS.items()}


def choose_place(place: str) -> None:
    names = {key: f"{key}\\. {lesson.name}" for key, lesson in PLACES.items()} | {GLOSSARY_PLACE: "Glossary"}
    _choose("lesson", place, names, "Lesson")


def show_lesson(place: str, town: int, view: str) -> None:
    lesson = PLACES[place]
    st.html(_LARGE_TYPE)
    body = st.container(key="lesson_body")
    words, picture = body.columns([3, 7], gap="medium")
    with words:
        st.subheader(lesson.title, anchor=False)
        st.write(lesson.story)
        _ask(lesson)
    with picture:
        with st.container(horizontal=True, vertical_alignment="center", gap="medium", key="lesson_controls"):
            values = [_control(lesson, control) for control in lesson.controls]
        scene = lesson.picture(town, view == "simulation", *values)
        show_scene(scene)
        st.container(key="lesson_reading").write(scene.reading)
        with st.container(horizontal=True, vertical_alignment="center"):
            _choose("view", view, VIEWS, "What is shown")
            st.button("Draw another town", icon=":material/casino:", on_click=_go, args=("town", town % 999_999 + 1))
            following = str(int(place) + 1) if lesson is not LESSONS[-1] else GLOSSARY_PLACE
            st.button("Next", icon=":material/arrow_forward:", type="primary", on_click=_go, args=("lesson", following))
        st.caption(
            f"Simulated town {town}, of {PEOPLE} people. The simulation knows each person's type, drive and effect; a "
            "researcher does not. Towns are evenly mixed, so that chance blurs the idea less than in a real sample. "
            "The studies of lesson 6 have chance in full."
        )
    with body.expander("The mathematics"):
        st.write(lesson.mathematics)
        st.write("\n".join(f"- ${symbol}$: {SYMBOLS[symbol]}" for symbol in lesson.symbols))


def control_key(lesson: Lesson, control: Control) -> str:
    return f"lesson {lesson.name}: {control.label}"


def _go(name: str, value: object) -> None:
    st.query_params[name] = str(value)


def _choose(name: str, current: str, options: dict[str, str], label: str) -> None:
    """The address leads and the widget follows, so that the browser's Back button works."""
    key = f"lesson address {name}"
    st.session_state[key] = current
    st.segmented_control(
        label,
        list(options),
        required=True,
        format_func=options.__getitem__,
        key=key,
        on_change=lambda: _go(name, st.session_state[key]),
        label_visibility="collapsed",
    )


def _control(lesson: Lesson, control: Control) -> Any:
    key = control_key(lesson, control)
    st.session_state.setdefault(key, control.start)
    if isinstance(control.start, bool):
        return st.toggle(control.label, key=key, persist_state="session")
    if isinstance(control.start, str):
        return st.segmented_control(control.label, control.values, required=True, key=key, persist_state="session")
    words = control.shown_as.format
    return st.select_slider(control.label, control.values, format_func=words, key=key, persist_state="session")


def _ask(lesson: Lesson) -> None:
    """The buttons stay after a choice, so that the keyboard keeps its place and the answer can be played again."""
    key = f"lesson {lesson.name}: progress"
    step, chosen = st.session_state.get(key, (0, None))
    prediction = lesson.predictions[step]

    def move_to(step: int, chosen: str | None, values: tuple[Any, ...]) -> None:
        st.session_state[key] = (step, chosen)
        for control, value in zip(lesson.controls, values, strict=True):
            st.session_state[control_key(lesson, control)] = value

    with st.container(border=True):
        st.write(f"**Predict.** {prediction.question}")
        with st.container(horizontal=True, gap="xsmall"):
            for place, choice in enumerate(prediction.choices):
                icon = _mark(prediction, choice, chosen)
                arguments = (step, choice, prediction.reveal)
                st.button(choice, f"lesson choice {place}", on_click=move_to, args=arguments, icon=icon, wrap=True)
        if chosen is None:
            return
        st.write(f"**{'Yes' if chosen == prediction.right else 'Not so'}.** {prediction.why}")
        if step + 1 < len(lesson.predictions):
            st.button("One more prediction", type="primary", on_click=move_to, args=(step + 1, None, prediction.reveal))
        else:
            starts = tuple(control.start for control in lesson.controls)
            st.button(
                "Start again", icon=":material/replay:", type="tertiary", on_click=move_to, args=(0, None, starts)
            )


def _mark(prediction: Prediction, choice: str, chosen: str | None) -> str | None:
    if chosen is not None and choice == prediction.right:
        return ":material/check:"
    return ":material/close:" if choice == chosen else None
