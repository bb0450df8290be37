"""The Lessons page: one lesson's prediction, controls and picture. The address says which lesson, town and view."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import streamlit as st

from proxiv_ui import glossary, stage
from proxiv_ui.lessons import ABOUT_THE_TOWN, LESSONS, SYMBOLS, TERMS, Control, Lesson, Prediction

LESSON_NUMBERED = {lesson.number: lesson for lesson in LESSONS}
_VIEWS = {"simulation": "Simulation's view", "researcher": "Researcher's view"}
_LAST_TOWN = 999_999
_PAGES = {"learn": "Lessons", "exercises": "Exercises", "glossary": "Glossary", "class_plan": "Class plan"}
_IS_LEAVING = "lessons finished"
_STYLE = Path(__file__).with_name("lesson.css")


class Address(NamedTuple):
    lesson: Lesson
    town: int
    view: str


class _Progress(NamedTuple):
    """How far the reader is in a lesson: the number of its prediction, from 0, and whether that has been answered.

    She may have the answer revealed by Next, without making a `guess`.
    """

    step: int = 0
    is_revealed: bool = False
    guess: str | None = None


def title_row(page: str) -> None:
    """Show the title of one of the pages that Lessons holds, and links to all of them."""
    st.html(_STYLE)
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="title_row"):
        st.title(_PAGES[page], anchor=False)
        with st.container(horizontal=True, gap=None, width="content"):
            for name, title in _PAGES.items():
                st.page_link(f"pages/{name}.py", label=title)


def read_address() -> Address:
    number = _from_address("lesson", pattern="|".join(LESSON_NUMBERED), default="1")
    town = _from_address("town", pattern="[1-9][0-9]{0,5}", default="1")
    view = _from_address("view", pattern="|".join(_VIEWS), default="simulation")
    return Address(LESSON_NUMBERED[number], int(town), view)


def choose_lesson(current: Lesson) -> None:
    """Show a button for each lesson. Its name is marked as emphasis, so that a phone's styles can hide it."""
    labels = {}
    for lesson in LESSONS:
        name = f"{lesson.name} (optional)" if lesson.is_optional else lesson.name
        labels[lesson.number] = f"{lesson.number} *{name}*"
    with st.container(key="lesson_places"):
        _choose_in_address("lesson", current.number, labels, "Lesson")


def show_lesson(address: Address) -> None:
    """Show the story, the prediction, the picture and the buttons, in the order that `lesson.css` lays them out."""
    lesson = address.lesson
    progress = _progress(lesson)
    prediction = lesson.predictions[progress.step]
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
        sees_all = address.view == "simulation"
        scene = lesson.picture(address.town, sees_all, *values, stage.frame())
        stage.show_scene(scene, lesson=lesson.number, step=str(progress))
        st.container(key="lesson_reading").markdown(scene.reading)
    with grid.container(gap="xsmall"):
        _buttons(address)
        setting = scene.setting or f"town {address.town}"
        st.caption(f"Simulated {setting}. A researcher never sees people's types or effects.")
    with body.expander("The mathematics"):
        _mathematics(lesson)


def open_the_canvassing_story() -> None:
    st.switch_page("pages/canvassing.py", query_params={"story": "1"})


def control_key(lesson: Lesson, control: Control) -> str:
    return f"lesson {lesson.name}: {control.label}"


def _from_address(name: str, pattern: str, default: str) -> str:
    """Return one part of the address. If it does not match `pattern`, say so, and return the default."""
    value = st.query_params.get(name, default)
    if re.fullmatch(pattern, value):
        return value
    st.toast(f"The address asks for a {name} that does not exist, so that part was ignored.")
    del st.query_params[name]
    return default


def _put_in_address(name: str, value: object) -> None:
    st.query_params[name] = str(value)


def _choose_in_address(name: str, current: str, labels: dict[str, str], title: str) -> None:
    """Show buttons that set one part of the address. It leads and they follow, so that the Back button works."""
    key = f"lesson address {name}"
    st.session_state[key] = current
    st.segmented_control(
        title,
        list(labels),
        required=True,
        format_func=lambda value: labels[value],
        key=key,
        on_change=lambda: _put_in_address(name, st.session_state[key]),
        label_visibility="collapsed",
        wrap=True,
    )


def _with_terms(*passages: str) -> list[str]:
    """Mark the glossary's terms in passages that share a screen, each only where it first comes."""
    return glossary.define("\n".join(passages), *TERMS).split("\n")


def _mathematics(lesson: Lesson) -> None:
    formulas, symbols = st.columns([2, 1], gap="large")
    formulas.markdown(glossary.define(lesson.mathematics, *TERMS))
    symbols.markdown("\n".join(f"- ${symbol}$: {SYMBOLS[symbol]}" for symbol in lesson.symbols))
    if lesson.is_in_town:
        st.caption(ABOUT_THE_TOWN)


def _control(lesson: Lesson, control: Control) -> Any:
    """Show the control if it applies now, and return its value either way."""
    key = control_key(lesson, control)
    value = st.session_state.setdefault(key, control.start)
    first_value = st.session_state[control_key(lesson, lesson.controls[0])]
    if control.only_for and first_value not in control.only_for:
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
    return st.session_state.get(f"lesson {lesson.name}: progress", _Progress())


def _move_to(lesson: Lesson, progress: _Progress, control_values: tuple[Any, ...]) -> None:
    st.session_state[f"lesson {lesson.name}: progress"] = progress
    for control, value in zip(lesson.controls, control_values, strict=True):
        st.session_state[control_key(lesson, control)] = value


def _reveal(lesson: Lesson, step: int, guess: str | None = None) -> None:
    _move_to(lesson, _Progress(step, is_revealed=True, guess=guess), lesson.predictions[step].reveal)


def _ask_the_next(lesson: Lesson, step: int) -> None:
    control_values = lesson.predictions[step + 1].opens or lesson.predictions[step].reveal
    _move_to(lesson, _Progress(step + 1), control_values)


def _start_again(lesson: Lesson) -> None:
    _move_to(lesson, _Progress(), tuple(control.start for control in lesson.controls))


def _ask(lesson: Lesson, question: str, why: str) -> None:
    """Show the question and its choices, and `why` once it is answered.

    The choices stay after a guess, so that the keyboard keeps its place and the answer can be played again.
    """
    progress = _progress(lesson)
    prediction = lesson.predictions[progress.step]
    count = len(lesson.predictions)
    heading = f"Predict ({progress.step + 1} of {count})" if count > 1 else "Predict"
    st.markdown(f"**{heading}.** {question}")
    with st.container(horizontal=True, gap="xxsmall"):
        for place, choice in enumerate(prediction.choices):
            st.button(
                choice,
                key=f"lesson choice {place}",
                on_click=partial(_reveal, lesson, progress.step, choice),
                icon=_tick_or_cross(prediction, choice, progress),
                wrap=True,
            )
    if progress.guess == prediction.right:
        st.markdown(f"**Yes.** {why}")
    elif progress.guess:
        st.markdown(f"**Not so.** {why}")
    elif progress.is_revealed:
        st.markdown(why)


def _tick_or_cross(prediction: Prediction, choice: str, progress: _Progress) -> str | None:
    if progress.is_revealed and choice == prediction.right:
        return ":material/check:"
    if choice == progress.guess:
        return ":material/close:"
    return None


def _buttons(address: Address) -> None:
    lesson = address.lesson
    with st.container(horizontal=True, vertical_alignment="center", key="lesson_buttons"):
        # One key whatever its label, so that the keyboard keeps its place.
        label, go_on = _what_comes_next(lesson)
        st.button(label, key="lesson next", icon=":material/arrow_forward:", type="primary", on_click=go_on)
        if st.session_state.pop(_IS_LEAVING, False):
            open_the_canvassing_story()

        _choose_in_address("view", address.view, _VIEWS, "Whose view")
        if lesson.is_in_town:
            another_town = partial(_put_in_address, "town", address.town % _LAST_TOWN + 1)
            st.button("Another town", icon=":material/casino:", type="tertiary", on_click=another_town)
        st.button("Start again", icon=":material/replay:", type="tertiary", on_click=partial(_start_again, lesson))


def _what_comes_next(lesson: Lesson) -> tuple[str, Callable[[], None]]:
    """Return the label and the action of Next. It reveals each answer before it leads on, since answers teach terms."""
    progress = _progress(lesson)
    if not progress.is_revealed:
        return "Next", partial(_reveal, lesson, progress.step)
    if progress.step + 1 < len(lesson.predictions):
        return "Next", partial(_ask_the_next, lesson, progress.step)
    for later in LESSONS[LESSONS.index(lesson) + 1 :]:
        if not later.is_optional:
            return "Next", partial(_put_in_address, "lesson", later.number)
    # The button's own value cannot say when to leave, because it may still be that of the press before.
    return "Next: the real study", partial(st.session_state.update, {_IS_LEAVING: True})
