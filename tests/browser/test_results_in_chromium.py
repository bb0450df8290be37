"""The picture on Results, under a hand."""

import re

import pytest
from playwright.sync_api import expect

import proxiv_core as px
from proxiv_core.formatting import plain
from tests.browser.steps import download, press, run_the_example, settle, visit

# The contrast of an element's text on white, as WCAG defines it, after every ancestor's opacity.
CONTRAST = """element => {
    const pen = document.createElement("canvas").getContext("2d");
    pen.fillStyle = getComputedStyle(element).color;
    pen.fillRect(0, 0, 1, 1);
    const [red, green, blue, alpha] = pen.getImageData(0, 0, 1, 1).data;
    let opacity = alpha / 255;
    for (let each = element; each; each = each.parentElement) opacity *= getComputedStyle(each).opacity;
    const linear = value => ((1 - opacity * (1 - value / 255) + 0.055) / 1.055) ** 2.4;
    return 1.05 / (0.2126 * linear(red) + 0.7152 * linear(green) + 0.0722 * linear(blue) + 0.05);
}"""


def figures(page, whom):
    text = page.locator(f".number.{whom} .figures").inner_text().replace("95%", "").replace("−", "-")
    return [float(number) for number in re.findall(r"-?[\d.]+", text)]


def test_the_ate_follows_her_hand_as_the_library_has_it_and_is_kept(open_tab, address, tmp_path):
    page = open_tab(address)
    page.set_viewport_size({"width": 1280, "height": 720})
    answer = run_the_example(page)
    everyone = page.locator(".number.everyone")
    expect(page.get_by_role("tab", name="Table")).to_be_in_viewport(ratio=1)
    expect(page.get_by_text("true LATE 2.40", exact=True)).to_be_in_viewport()
    expect(page.get_by_text("supposed")).to_have_count(0)
    for small_print in (".number .note", ".number.compliers strong", ".words small"):
        assert page.locator(small_print).last.evaluate(CONTRAST) >= 4.5

    press(page, "Export")
    saved, _ = (download(page, name, tmp_path) for name in ("Save the analysis", "The data file"))
    page.keyboard.press("Escape")
    result = px.reopen(saved)

    def assert_shows(**supposition):
        found = result.suppose(**supposition)
        expected = [*dict.fromkeys([found.low, found.high]), found.ci_low, found.ci_high]
        assert figures(page, "everyone") == pytest.approx(expected, abs=0.0051)
        expect(everyone).to_contain_text("supposed")

    press(page, "half as much")
    assert_shows(ratio=0.5)
    press(page, "a range")
    assert_shows(ratio=(0, 2))
    page.get_by_role("button", name="nothing", exact=True).click()
    settle(page)

    # The button stays down, so the server has heard nothing of this.
    handle, ticks = page.get_by_role("slider"), page.locator(".effect-bars .grid")
    axis = [tick.bounding_box() for tick in ticks.all()]
    handle.hover()
    start = handle.bounding_box()
    page.mouse.down()
    page.mouse.move(start["x"] + 20, start["y"] - 100)
    [height] = figures(page, "noncompliers")
    assert height > 1 and [tick.bounding_box() for tick in ticks.all()] == axis
    assert_shows(effect=height)
    page.mouse.up()
    handle.press("ArrowDown")
    assert figures(page, "noncompliers") == [pytest.approx(height - 0.1)]
    for typed, rests_on in (("-40", "beyond what the data allow"), ("-4", "if you are right")):
        page.get_by_role("spinbutton", name="Exactly").fill(typed)
        page.keyboard.press("Enter")
        expect(everyone).to_contain_text(rests_on)
    assert_shows(effect=-4)
    settle(page)

    page.get_by_role("tab", name="Table").click()
    settle(page)
    page.reload()
    expect(page.get_by_role("tab", name="Table")).to_have_attribute("aria-selected", "true")
    expect(everyone).to_contain_text(plain(result.suppose(effect=-4).low, result.late.std_error))
    visit(page, "Roles")
    visit(page, "Results")
    assert_shows(effect=-4)
    press(page, "what the proxies say")
    expect(everyone).to_have_text(answer, use_inner_text=True)

    page.set_viewport_size({"width": 390, "height": 800})
    page.reload()
    page.get_by_role("tab", name="Compare estimators").click()
    for drawn in (page.locator(".effect-bars > svg"), page.locator(".forest .estimate .track").first):
        expect(drawn).to_be_visible()
        assert 300 < drawn.bounding_box()["width"] < 390
