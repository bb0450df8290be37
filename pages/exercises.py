"""Exercises: six questions whose figures a student's number fixes."""

import streamlit as st

from proxiv_core.teaching.exercises import LARGEST_NUMBER, exercises
from proxiv_ui.navigation import enter_page
from proxiv_ui.panels import exercise, lesson

enter_page()
lesson.title_row("exercises")
top = st.container(horizontal=True, vertical_alignment="bottom", horizontal_alignment="distribute")
places = top.container(width="content")
number = top.number_input(
    "Your number",
    min_value=1,
    max_value=LARGEST_NUMBER,
    key="student",
    help="This number fixes the figures of your simulated towns. Use the one you were given, or any.",
    bind="query-params",
    persist_state="session",
    width=150,
)

students_exercises = exercises(number)
with places:
    place = exercise.choose_exercise(students_exercises)
chosen = students_exercises[place]
exercise.show_exercise(chosen, number)
with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
    if chosen is not students_exercises[-1]:
        st.button("Next exercise", icon=":material/arrow_forward:", on_click=exercise.go_to, args=(place + 1,))
    elif st.button("Next: the real study", icon=":material/arrow_forward:"):
        lesson.open_the_canvassing_story()
    solved = sum(exercise.is_solved(attempted, number) for attempted in students_exercises)
    st.write(f"You have {solved} of {len(students_exercises)} right. The towns are simulated.")
exercise.show_truth(chosen, number)
