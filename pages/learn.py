import pandas as pd
import streamlit as st

from proxiv_ui import show
from proxiv_ui.lessons import GLOSSARY, LESSONS
from proxiv_ui.navigation import enter_page

enter_page()
st.title("Lessons", anchor=False)

*tabs, glossary = st.tabs([*LESSONS, "Glossary"], key="lesson", on_change="rerun")
for tab, (name, lesson) in zip(tabs, LESSONS.items(), strict=True):
    if not tab.open:
        continue
    with tab:
        st.subheader(lesson.title, anchor=False)
        words, picture = st.columns([2, 3], gap="large")
        words.write(lesson.story)
        values = [
            words.slider(label, low, high, start, 0.05, key=f"{name} {label}", persist_state="session")
            for label, low, high, start in lesson.sliders
        ]
        with picture, st.spinner("Simulating"):
            figure, reading = lesson.picture(*values)
            st.write(f"**{reading}**")
            show.figure(figure, name)
        st.expander("The mathematics").write(lesson.mathematics)
        st.write(f"**Question.** {lesson.question}")
        st.expander("Reveal the answer").write(lesson.answer)
with glossary:
    show.table(pd.Series(GLOSSARY, name="Meaning").rename_axis("Term").to_frame())
show.link("playground", "Try your own world in the Playground")
