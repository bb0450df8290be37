import re

from proxiv_core.teaching.exercises import answer_key, exercises
from proxiv_ui.lessons import LESSONS
from tests.ui.app import ROOT, App


def answer(app, exercise, given):
    kind, value = ("radio", given) if exercise.choices else ("number_input", round(float(given), 1))
    app.find(kind, "**").set_value(value)
    return app.click("Check my answer")


def test_a_student_errs_and_then_solves_each_exercise_and_goes_on_to_a_real_study():
    app = App("exercises").set("number_input", "Your number", 7)
    assert "Give an answer first" in app.click("Check my answer").text
    for solved, exercise in enumerate(exercises(7), 1):
        assert "true ATE" not in app.text
        for mistake, advice in list(exercise.mistakes.items())[:1]:
            assert advice in answer(app, exercise, mistake).warnings and not app.at.success
        assert f"You have {solved} of 6 right" in answer(app, exercise, exercise.answer).text
        if solved < 6:
            app.click("Next exercise")
    assert "The true ATE is" in app.text
    assert "You have 0 of 6" in app.set("number_input", "Your number", 8).text and "true ATE" not in app.text
    assert "knock" in app.click("Next: the real study").at.title[0].value


def test_the_class_plan_is_in_the_app_with_the_key_for_any_class():
    app = App("class_plan").set("number_input", "First student", 101)
    assert app.at.dataframe[0].value.equals(answer_key(range(101, 131)))
    assert "Homework" in app.text
    minutes = [int(minute) for row in re.findall(r"\| (\d+)–(\d+) \|", app.text) for minute in row]
    assert (minutes[0], minutes[-1]) == (0, 50) and minutes[1:-1:2] == minutes[2::2]
    assert all(f"{lesson.number}. {lesson.name}" in app.text for lesson in LESSONS if not lesson.is_optional)
    # A link to another page of the manual would lead nowhere in the app.
    assert not re.search(r"\]\(", (ROOT / "docs/class.md").read_text(encoding="utf-8"))
