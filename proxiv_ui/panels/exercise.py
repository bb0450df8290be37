"""The Exercises page: an exercise's story, the student's answer, and its marking.

`number` is always the student's number, which fixes her figures. Her answers are kept under it.
"""

import streamlit as st

from proxiv_core.teaching import playground
from proxiv_core.teaching.exercises import DECISIONS, Exercise
from proxiv_core.teaching.hidden_study import hidden_study
from proxiv_ui import glossary, show
from proxiv_ui.lessons import TERMS

_PLACE = "exercise_place"


def is_solved(exercise: Exercise, number: int) -> bool:
    given = _answers(number).get(exercise.title)
    return given is not None and exercise.is_right(given)


def choose_exercise(exercises: list[Exercise]) -> int:
    """Show a button for each exercise, and return the place of the chosen one in the list."""
    st.session_state.setdefault(_PLACE, 0)
    place = st.segmented_control(
        "Exercise",
        range(len(exercises)),
        required=True,
        format_func=lambda place: f"{place + 1}\\. {exercises[place].title}",
        key=_PLACE,
        persist_state="session",
        label_visibility="collapsed",
        wrap=True,
    )
    return place or 0


def go_to(place: int) -> None:
    st.session_state[_PLACE] = place


def show_exercise(exercise: Exercise, number: int) -> None:
    study = hidden_study(number) if exercise.choices == DECISIONS else None
    evidence, decision = st.columns([6, 5], gap="medium")
    with evidence:
        st.markdown(_with_terms(exercise.story))
        if exercise.table is not None:
            show.table(exercise.table)
        if study:
            findings = playground.bare_evidence(study.result, study.sample)
            bullets = [f"- **{name}.** {words}" for name, words in findings.items()]
            st.markdown(_with_terms("\n".join(bullets)))
    with decision:
        _ask(exercise, number)
        given = _answers(number).get(exercise.title)
        if given is not None:
            _show_marking(exercise, given)
        if study and given is not None:
            st.markdown(f"**{playground.estimate_against_truth(study.world, study.result)}**")


def show_truth(exercise: Exercise, number: int) -> None:
    """Chart the hidden study's estimates against the truth, once the student has decided."""
    if exercise.choices != DECISIONS or exercise.title not in _answers(number):
        return
    study = hidden_study(number)
    show.chart(playground.estimates_chart(study.result, study.world), "hidden_study")
    st.caption(
        "Your decision is marked by the evidence, and not by this outcome. Even a sound 95% interval misses once "
        "in 20, and a bad one sometimes hits. Another number gives another study."
    )


def _show_marking(exercise: Exercise, given: float | str) -> None:
    if exercise.is_right(given):
        st.success(f"**Right.** {_with_terms(exercise.working)}", icon=":material/check:")
        return
    st.warning(f"**Not so.** {_with_terms(exercise.advice(given))}", icon=":material/close:")
    if not exercise.choices:
        st.expander("Show me how").markdown(_with_terms(exercise.working))


def _with_terms(markdown: str) -> str:
    return glossary.define(markdown, *TERMS)


def _answers(number: int) -> dict[str, float | str]:
    """Return the latest answer to each exercise, by its title."""
    return st.session_state.setdefault("exercise_answers", {}).setdefault(number, {})


def _ask(exercise: Exercise, number: int) -> None:
    key = f"exercise {number} {exercise.title}"
    label = f"**{_with_terms(exercise.question)}**"
    with st.form(f"{key} form"):
        given: float | str | None
        if exercise.choices:
            given = st.radio(label, exercise.choices, index=None, key=key, persist_state="session")
        else:
            given = st.number_input(
                label, value=None, format="%g", step=0.1, placeholder="To one decimal", key=key, persist_state="session"
            )
        if st.form_submit_button("Check my answer", type="primary"):
            if given is None:
                st.info("Give an answer first.")
            else:
                _answers(number)[exercise.title] = given
