"""One lesson: its prediction, controls and picture. The page's address says which lesson, town and view."""

import re
from functools import partial
from typing import Any

import streamlit as st

from proxiv_core.teaching.town import PEOPLE
from proxiv_ui import glossary, stage
from proxiv_ui.glossary import SYMBOLS
from proxiv_ui.lessons import LESSONS, Control, Lesson, Prediction

PLACES = {str(number): lesson for number, lesson in enumerate(LESSONS, 1)}
VIEWS = {"simulation": "Simulation's view", "researcher": "Researcher's view"}
_ADDRESS = {"lesson": "|".join(PLACES), "town": "[1-9][0-9]{0,5}", "view": "|".join(VIEWS)}
_ONWARD: dict[str, Any] = {"icon": ":material/arrow_forward:", "type": "primary"}
_DEFAULTS = {"lesson": "1", "town": "1", "view": "simulation"}
# Type and picture grow with the screen, for a projector. On a phone the picture stands just above its question.
_LAYOUT = """<style>
[data-testid=stMainBlockContainer]:has(.st-key-lesson_body) {max-width: 120rem}
.st-key-lesson_body {--type: clamp(1.05rem, 1.25vw, 1.5rem)}
.st-key-lesson_body :is(p, li) {font-size: var(--type); line-height: 1.35}
.st-key-lesson_body h3 {font-size: calc(1.35 * var(--type)); padding-bottom: 0.3rem}
.st-key-lesson_body .st-key-lesson_reading p {font-size: calc(1.12 * var(--type)); font-weight: 600}
.st-key-lesson_body [data-testid=stCaptionContainer] p {font-size: 1rem}
.st-key-lesson_controls {min-height: 4.3rem}
.st-key-lesson_grid {display: grid; gap: 1rem 2rem; grid-template-columns: minmax(0, 1fr);
    grid-template-areas: "story" "picture" "question" "buttons"}
.st-key-lesson_grid > :nth-child(1) {grid-area: story}
.st-key-lesson_grid > :nth-child(2) {grid-area: question}
.st-key-lesson_grid > :nth-child(3) {grid-area: picture}
.st-key-lesson_grid > :nth-child(4) {grid-area: buttons}
@media (min-width: 900px) {
    .st-key-lesson_grid {grid-template-columns: minmax(0, 1fr) minmax(0, 2fr); grid-template-rows: auto auto 1fr;
        grid-template-areas: "story picture" "question picture" "question buttons"}
}
</style>"""


def read_address() -> dict[str, str]:
    """The address's lesson, town and view. A part that makes no sense is named, and gives way to its default."""
    for name, pattern in _ADDRESS.items():
        if not re.fullmatch(pattern, st.query_params.get(name, _DEFAULTS[name])):
            st.toast(f"The address asks for a {name} that does not exist, so that part was ignored.")
            del st.query_params[name]
    return {name: st.query_params.get(name, default) for name, default in _DEFAULTS.items()}


def choose_place(place: str) -> None:
    names = {key: f"{key}\\. {each.name}{' (optional)' if each.is_optional else ''}" for key, each in PLACES.items()}
    _choose("lesson", place, names, "Lesson")


def show_lesson(place: str, town: int, view: str) -> None:
    lesson = PLACES[place]
    st.html(_LAYOUT)
    body = st.container(key="lesson_body")
    grid = body.container(key="lesson_grid")
    with grid.container():
        st.subheader(lesson.title, anchor=False)
        st.write(glossary.define(lesson.story, "Instrument", "Complier"))
    with grid.container(), st.container(border=True):
        _ask(lesson)
    with grid.container():
        with st.container(horizontal=True, vertical_alignment="center", gap="medium", key="lesson_controls"):
            values = [_control(lesson, control) for control in lesson.controls]
        scene = lesson.picture(town, view == "simulation", *values, stage.frame())
        stage.show_scene(scene, place, str(_progress(lesson)))
        st.container(key="lesson_reading").write(scene.reading)
    with grid.container():
        with st.container(horizontal=True, vertical_alignment="center"):
            _next_buttons(place)
            _choose("view", view, VIEWS, "What is shown")
            st.button("Draw another town", icon=":material/casino:", on_click=_go, args=("town", town % 999_999 + 1))
        st.caption(
            f"Simulated town {town}, of {PEOPLE} people. The simulation's view shows each person's type and effect, "
            "which a researcher never sees. Towns are evenly mixed, so chance blurs the idea less than in a real "
            "sample."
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
    value = st.session_state.setdefault(key, control.start)
    if control.only_for and st.session_state[control_key(lesson, lesson.controls[0])] not in control.only_for:
        return value
    if isinstance(control.start, bool):
        return st.toggle(control.label, key=key, persist_state="session")
    if isinstance(control.start, str):
        return st.segmented_control(
            control.label, control.values, required=True, key=key, persist_state="session", wrap=True
        )
    words = control.shown_as.format
    return st.select_slider(control.label, control.values, format_func=words, key=key, persist_state="session")


def _progress(lesson: Lesson) -> tuple[int, str | None]:
    """Which prediction is being asked, and the choice: None until it is revealed, and empty if no guess was made."""
    return st.session_state.get(f"lesson {lesson.name}: progress", (0, None))


def _move_to(lesson: Lesson, step: int, chosen: str | None, values: tuple[Any, ...]) -> None:
    st.session_state[f"lesson {lesson.name}: progress"] = (step, chosen)
    for control, value in zip(lesson.controls, values, strict=True):
        st.session_state[control_key(lesson, control)] = value


def _ask(lesson: Lesson) -> None:
    """The buttons stay after a choice, so that the keyboard keeps its place and the answer can be played again."""
    step, chosen = _progress(lesson)
    prediction, count = lesson.predictions[step], len(lesson.predictions)
    heading = f"Predict ({step + 1} of {count})" if count > 1 else "Predict"
    st.write(f"**{heading}.** {prediction.question}")
    with st.container(horizontal=True, gap="xsmall"):
        for place, choice in enumerate(prediction.choices):
            icon, arguments = _mark(prediction, choice, chosen), (lesson, step, choice, prediction.reveal)
            st.button(choice, f"lesson choice {place}", on_click=_move_to, args=arguments, icon=icon, wrap=True)
    if chosen is None:
        return
    verdict = {prediction.right: "**Yes.** ", "": ""}.get(chosen, "**Not so.** ")
    st.write(f"{verdict}{prediction.why}")
    if step + 1 == count:
        start = (lesson, 0, None, tuple(control.start for control in lesson.controls))
        st.button("Start again", icon=":material/replay:", type="tertiary", on_click=_move_to, args=start)


def _next_buttons(place: str) -> None:
    """Next shows each prediction's answer before it leads on, because the answers teach the terms."""
    lesson, next_button = PLACES[place], partial(st.button, "Next", "lesson next", **_ONWARD)
    step, chosen = _progress(lesson)
    asked, *to_come = lesson.predictions[step:]
    later = [key for key in PLACES if int(key) > int(place)]
    required = [key for key in later if not PLACES[key].is_optional]
    if chosen is None:
        next_button(on_click=_move_to, args=(lesson, step, "", asked.reveal))
    elif to_come:
        next_button(on_click=_move_to, args=(lesson, step + 1, None, to_come[0].opens or asked.reveal))
    elif required:
        next_button(on_click=_go, args=("lesson", required[0]))
        if later[0] != required[0]:
            st.button(f"Optional: lesson {later[0]}", on_click=_go, args=("lesson", later[0]))
    elif st.button("Next: the Playground", **_ONWARD):
        st.switch_page("pages/playground.py")


def _mark(prediction: Prediction, choice: str, chosen: str | None) -> str | None:
    if chosen is not None and choice == prediction.right:
        return ":material/check:"
    return ":material/close:" if choice == chosen else None
