import re

import pytest

from proxiv_ui.glossary import define
from proxiv_ui.lessons import LESSONS, SYMBOLS, TERMS
from proxiv_ui.panels.lesson import LESSON_NUMBERED, control_key
from tests.ui.app import App


def opened(**address):
    app = App("learn")
    app.at.query_params.update(address)
    return app.run()


def test_next_alone_shows_every_answer_and_ends_at_the_canvassing_study():
    app = opened()
    for lesson in (each for each in LESSONS if not each.is_optional):
        assert app.at.subheader[0].value == lesson.title
        for prediction in lesson.predictions:
            assert prediction.question in app.text and prediction.why not in app.text
            assert prediction.why in app.click("Next").text
            assert lesson.picture(1, True, *prediction.reveal).reading in app.text
            app.click("Next")
    assert "knock" in app.at.title[0].value


def test_a_guess_is_marked():
    app = opened(lesson="5")
    prediction = LESSON_NUMBERED["5"].predictions[0]
    assert f"**Not so.** {prediction.why}" in app.click("fall").text
    assert f"**Yes.** {prediction.why}" in app.click(prediction.right).text


def test_each_term_is_taught_in_bold_before_the_way_through_the_lessons_uses_it():
    passages = []
    for lesson in (each for each in LESSONS if not each.is_optional):
        passages += [lesson.title, lesson.story]
        for asked in lesson.predictions:
            passages += [asked.question, *asked.choices, asked.why, lesson.picture(1, True, *asked.reveal).reading]
    way = define(" ".join(passages), *TERMS)
    terms = set(re.findall(r"\(#term-(.*?)\)", way))
    taught = set(re.findall(r"\(#term-(.*?)\)", " ".join(re.findall(r"\*\*(.*?)\*\*", way))))
    assert {"Exclusion%20restriction", "Monotonicity", "Robust%20set"} <= taught
    assert terms - taught == {"Confidence%20interval"}  # which a course in regression has taught
    assert "bridge" not in way


def test_released_lesson_numbers_keep_their_subjects():
    released = ["Types", "Invitations", "The gap", "Two proxies", "Two bridges", "Limits"]
    assert [LESSON_NUMBERED[str(number)].name for number in range(1, 7)] == released


def test_the_glossarys_old_address_opens_it_and_it_can_be_searched():
    assert "**Complier.**" in opened(lesson="glossary").text
    app = App("glossary").set("text_input", "Look for", " κ")
    assert "Critic penalty" in app.text and "**Complier.**" not in app.text
    assert "No entry" in app.set("text_input", "Look for", "[").text


@pytest.mark.parametrize("view", ["simulation", "researcher"])
def test_every_lesson_has_an_address_and_draws_at_both_ends_of_its_controls(view):
    app = opened(view=view, town="7")
    for lesson in LESSONS:
        app.at.query_params["lesson"] = lesson.number
        for end in (0, -1):
            for control in lesson.controls:
                app.at.session_state[control_key(lesson, control)] = control.values[end]
            app.at.run()
            values = [control.values[end] for control in lesson.controls]
            assert not app.at.exception and lesson.picture(7, view == "simulation", *values).reading in app.text


def test_another_town_stays_for_the_next_lesson_and_a_lesson_can_start_again():
    app = opened(lesson="3", town="41").click("both").click("Start again")
    assert LESSON_NUMBERED["3"].picture(41, True, "Each person", 0, 0).reading in app.text and "Not so" not in app.text
    assert "Simulated town 42." in app.click("Another town").click("Next").captions


@pytest.mark.parametrize("spoilt", ["", "0", "-1", "1.5", "²", "9" * 5000], ids=lambda text: text[:3])
def test_a_spoilt_address_opens_the_first_lesson_and_says_so(spoilt):
    app = App("learn")
    app.at.query_params.update(lesson=spoilt, town=spoilt, view=spoilt)
    app.at.run()
    assert not app.at.exception and len(app.at.toast) == 3
    assert app.at.subheader[0].value == LESSONS[0].title and "Simulated town 1." in app.captions


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda lesson: lesson.name)
def test_every_symbol_is_spelt_out(lesson):
    formulas = " ".join(re.findall(r"\$\$?(.*?)\$\$?", lesson.mathematics, re.DOTALL))
    bare = re.sub(r"\\text\{.*?\}|\\(big|frac|mid|q?quad|hat)", " ", formulas)
    used = set(re.findall(r"\\operatorname\{\w+\}|Y\(0\)|\\[A-Za-z]+|[A-Za-z]", bare))
    assert used == set(lesson.symbols) <= set(SYMBOLS)
