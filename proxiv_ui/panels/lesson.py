"""One lesson: its prediction, controls and picture. The page's address says which lesson, town and view."""

import re
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import streamlit as st

from proxiv_ui import glossary, stage
from proxiv_ui.lessons import ABOUT_THE_TOWN, LESSONS, SYMBOLS, TERMS, Control, Lesson, Prediction

PLACES = {lesson.number: lesson for lesson in LESSONS}
VIEWS = {"simulation": "Simulation's view", "researcher": "Researcher's view"}
_LAST_TOWN = 999_999
_ADDRESS = {"lesson": "|".join(PLACES), "town": "[1-9][0-9]{0,5}", "view": "|".join(VIEWS)}
_DEFAULTS = {"lesson": "1", "town": "1", "view": "simulation"}
_PAGES = {"learn": "Lessons", "exercises": "Exercises", "glossary": "Glossary", "class_plan": "Class plan"}
_LEAVING = "lessons finished"
_LAYOUT = Path(__file__).with_name("lesson.css")


class _Progress(NamedTuple):
    """Which prediction is being asked, and the choice: None until it is revealed, and empty if no guess was made."""

    step: int
    chosen: str | None


def title_row(page: str) -> None:
    """The title of one of the pages that Lessons holds, and the ways to the others."""
    st.html(_LAYOUT)
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="title_row"):
        st.title(_PAGES[page], anchor=False)
        with st.container(horizontal=True, gap=None, width="content"):
            for name, title in _PAGES.items():
                st.page_link(f"pages/{name}.py", label=title)


def read_address() -> dict[str, str]:
    """The address's lesson, town and view. A part that makes no sense is named, and gives way to its default."""
    for name, pattern in _ADDRESS.items():
        if not re.fullmatch(pattern, st.query_params.get(name, _DEFAULTS[name])):
            st.toast(f"The address asks for a {name} that does not exist, so that part was ignored.")
            del st.query_params[name]
    return {name: st.query_params.get(name, default) for name, default in _DEFAULTS.items()}


def choose_place(place: str) -> None:
    """The names are marked as emphasis, so that the style sheet can leave a phone only the numbers."""
    names = {
        number: f"{number} *{lesson.name}{' (optional)' if lesson.is_optional else ''}*"
        for number, lesson in PLACES.items()
    }
    with st.container(key="lesson_places"):
        _choose("lesson", place, names, "Lesson")


def show_lesson(place: str, town: int, view: str) -> None:
    lesson = PLACES[place]
    prediction = lesson.predictions[_progress(lesson).step]
    story, question, why = _with_terms(lesson.story, prediction.question, prediction.why)
    body = st.container(key="lesson_body")
    grid = body.container(key="lesson_grid")
    with grid.container(gap=None):
        st.subheader(lesson.title, anchor=False)
        st.markdown(story)
    with grid.container(), st.container(border=True, gap="xsmall", key="lesson_question"):
        _ask(lesson, question, why)
    with grid.container(gap=None):
        with st.container(horizontal=True, vertical_alignment="center", gap="medium", key="lesson_controls"):
            values = [_control(lesson, control) for control in lesson.controls]
        scene = lesson.picture(town, view == "simulation", *values, stage.frame())
        stage.show_scene(scene, place, str(_progress(lesson)))
        st.container(key="lesson_reading").markdown(scene.reading)
    with grid.container(gap="xsmall"):
        _buttons(lesson, town, view)
        setting = scene.setting or f"town {town}"
        st.caption(f"Simulated {setting}. A researcher never sees people's types or effects.")
    with body.expander("The mathematics"):
        formulas, symbols = st.columns([2, 1], gap="large")
        formulas.markdown(glossary.define(lesson.mathematics, *TERMS))
        symbols.markdown("\n".join(f"- ${symbol}$: {SYMBOLS[symbol]}" for symbol in lesson.symbols))
        if lesson.is_in_town:
            st.caption(ABOUT_THE_TOWN)


def open_the_canvassing_story() -> None:
    st.switch_page("pages/canvassing.py", query_params={"story": "1"})


def control_key(lesson: Lesson, control: Control) -> str:
    return f"lesson {lesson.name}: {control.label}"


def _with_terms(*passages: str) -> list[str]:
    """Passages that share a screen, with each term marked only where it first comes."""
    return glossary.define("\n".join(passages), *TERMS).split("\n")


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
        wrap=True,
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
    return st.select_slider(
        control.label, control.values, format_func=control.shown_as, key=key, persist_state="session"
    )


def _progress(lesson: Lesson) -> _Progress:
    return st.session_state.get(f"lesson {lesson.name}: progress", _Progress(0, None))


def _move_to(lesson: Lesson, step: int, chosen: str | None, values: tuple[Any, ...]) -> None:
    st.session_state[f"lesson {lesson.name}: progress"] = _Progress(step, chosen)
    for control, value in zip(lesson.controls, values, strict=True):
        st.session_state[control_key(lesson, control)] = value


def _ask(lesson: Lesson, question: str, why: str) -> None:
    """The buttons stay after a choice, so that the keyboard keeps its place and the answer can be played again."""
    step, chosen = _progress(lesson)
    prediction = lesson.predictions[step]
    count = len(lesson.predictions)
    heading = f"Predict ({step + 1} of {count})" if count > 1 else "Predict"
    st.markdown(f"**{heading}.** {question}")
    with st.container(horizontal=True, gap="xxsmall"):
        for place, choice in enumerate(prediction.choices):
            arguments = (lesson, step, choice, prediction.reveal)
            icon = _mark(prediction, choice, chosen)
            st.button(choice, f"lesson choice {place}", on_click=_move_to, args=arguments, icon=icon, wrap=True)
    if chosen is not None:
        verdict = {prediction.right: "**Yes.** ", "": ""}.get(chosen, "**Not so.** ")
        st.markdown(f"{verdict}{why}")


def _buttons(lesson: Lesson, town: int, view: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center", key="lesson_buttons"):
        _next_button(lesson)
        _choose("view", view, VIEWS, "Whose view")
        if lesson.is_in_town:
            another = ("town", town % _LAST_TOWN + 1)
            st.button("Another town", icon=":material/casino:", type="tertiary", on_click=_go, args=another)
        start = (lesson, 0, None, tuple(control.start for control in lesson.controls))
        st.button("Start again", icon=":material/replay:", type="tertiary", on_click=_move_to, args=start)


def _next_button(lesson: Lesson) -> None:
    """Next shows each prediction's answer before it leads on, because the answers teach the terms."""
    next_button = partial(st.button, key="lesson next", icon=":material/arrow_forward:", type="primary")
    step, chosen = _progress(lesson)
    asked, *to_come = lesson.predictions[step:]
    required = [later for later in LESSONS[LESSONS.index(lesson) + 1 :] if not later.is_optional]
    if chosen is None:
        next_button("Next", on_click=_move_to, args=(lesson, step, "", asked.reveal))
    elif to_come:
        next_button("Next", on_click=_move_to, args=(lesson, step + 1, None, to_come[0].opens or asked.reveal))
    elif required:
        next_button("Next", on_click=_go, args=("lesson", required[0].number))
    else:
        # The same button, so that the keyboard keeps its place. Its value may still be that of the press before.
        next_button("Next: the real study", on_click=st.session_state.update, args=({_LEAVING: True},))
    if st.session_state.pop(_LEAVING, False):
        open_the_canvassing_story()


def _mark(prediction: Prediction, choice: str, chosen: str | None) -> str | None:
    if chosen is not None and choice == prediction.right:
        return ":material/check:"
    return ":material/close:" if choice == chosen else None
