from proxiv_ui.lessons import LESSONS
from tests.ui.app import App


def test_every_lesson_draws_at_both_ends_of_its_sliders():
    app = App("learn")
    for name, lesson in LESSONS.items():
        for end in (1, 2):
            app.at.session_state["lesson"] = name
            for slider in lesson.sliders:
                app.at.session_state[f"{name} {slider[0]}"] = slider[end]
            app.at.run()
            assert lesson.question in app.text and app.at.get("plotly_chart") and " nan" not in app.text


def test_the_last_lesson_defines_its_symbols():
    assert all(f"${symbol}$ is" in LESSONS["6. Limits"].mathematics for symbol in "abcd")
