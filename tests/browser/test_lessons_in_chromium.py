from playwright.sync_api import expect

from proxiv_ui.lessons import LESSONS
from tests.browser.steps import press, settle

# The smallest type in pixels, and the labels that run out of the picture.
LABELS = """svg => {
    const box = svg.getBoundingClientRect(), labels = [...svg.querySelectorAll("text")];
    const isCut = ({left, right}) => left < box.left - 2 || right > box.right + 2;
    return [
        Math.min(...labels.map(label => label.getAttribute("font-size") * svg.getScreenCTM().a)),
        labels.filter(label => isCut(label.getBoundingClientRect())).map(label => label.textContent),
    ];
}"""


def test_a_lesson_by_keyboard_moves_the_same_dots_and_keeps_its_address(open_tab, address):
    page = open_tab(f"{address}/learn?lesson=3")
    picture, person = page.locator(".picture[aria-busy=false]"), page.locator("[data-name='person 0']")
    picture.wait_for()
    dot, start = person.element_handle(), person.get_attribute("transform")

    page.get_by_role("button", name="both").press("Enter")
    expect(page.get_by_text("Not so.")).to_be_visible()
    expect(person).not_to_have_attribute("transform", start)
    page.get_by_role("slider").press("Home")
    expect(page.get_by_text("The course gives compliers 5.8")).to_be_visible()

    page.get_by_role("radio", name="Two proxies").press("Space")
    expect(page).to_have_url(f"{address}/learn?lesson=4")
    expect(page.locator("[data-name=fitted]")).to_be_attached()
    assert dot.evaluate("dot => dot.isConnected")
    page.go_back()
    expect(page.get_by_text("The course gives compliers 5.8")).to_be_visible()


def test_every_lessons_labels_can_be_read_on_a_phone(open_tab, address):
    page = open_tab("about:blank")
    page.set_viewport_size({"width": 390, "height": 844})
    page.emulate_media(reduced_motion="reduce")
    page.goto(f"{address}/learn")
    picture = page.locator(".picture[aria-busy=false] svg.narrow")
    for lesson in [each.name for each in LESSONS if each.name != "Limits"] + ["Limits"]:
        page.get_by_role("radio", name=lesson).click()
        settle(page)
        smallest, cut = picture.evaluate(LABELS)
        assert smallest >= 12 and cut == [], lesson
    press(page, "Next")  # it lies a screen below the picture, which must come back to show the answer
    expect(page.get_by_text("do not sort people by drive")).to_be_attached()
    expect(picture).to_be_in_viewport(ratio=0.9)
    page.get_by_role("radio", name="A trial run").click()
    expect(picture).to_contain_text("Known")
    assert picture.evaluate(LABELS)[1] == []


def test_a_term_is_defined_by_pointer_and_by_keyboard(open_tab, address):
    page = open_tab(f"{address}/learn?lesson=2")
    term, meaning = page.get_by_role("link", name="instrument", exact=True), page.locator("#definition")
    term.click()
    expect(meaning).to_contain_text("A random nudge")
    assert page.url == f"{address}/learn?lesson=2"
    page.get_by_role("heading", name="Lessons").click()
    expect(meaning).to_be_hidden()
    term.focus()
    expect(meaning).to_be_in_viewport(ratio=1)
    page.keyboard.press("Escape")
    expect(meaning).to_be_hidden()


def test_home_answers_its_slider_and_leads_on_within_the_first_screen(open_tab, address):
    page = open_tab("about:blank")
    page.set_viewport_size({"width": 1280, "height": 720})
    page.goto(address)
    expect(page.get_by_text("promises too much")).to_be_visible()
    assert page.get_by_test_id("stSidebar").bounding_box()["width"] == 220
    page.get_by_role("slider", name="Who accepts").press("Home")
    expect(page.get_by_text("promises too little")).to_be_visible()
    onward = page.get_by_role("link", name="Next")
    expect(onward).to_be_in_viewport(ratio=1)
    onward.click()
    expect(page.get_by_role("button", name="Next")).to_be_in_viewport(ratio=1)


def test_the_last_lesson_leads_down_to_the_canvassing_story(open_tab, address):
    page = open_tab("about:blank")
    page.set_viewport_size({"width": 1280, "height": 720})
    page.goto(f"{address}/learn?lesson=7")
    press(page, "Next")
    press(page, "Next: the real study")
    expect(page.get_by_text("The simulation's true LATE is")).to_be_in_viewport(ratio=1)
    expect(page.get_by_role("button", name="Next")).to_be_in_viewport(ratio=1)


def test_a_widgets_label_with_terms_is_plain_words_to_a_screen_reader(open_tab, address):
    page = open_tab(f"{address}/exercises")
    expect(
        page.get_by_role("spinbutton", name="What percentage of the town are compliers?", exact=True)
    ).to_be_visible()
    page.get_by_role("radio", name="LATE").click()
    label = "What is the local average treatment effect (LATE), in points?"
    expect(page.get_by_role("spinbutton", name=label, exact=True)).to_be_visible()
