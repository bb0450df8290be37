"""The checks by keyboard, and a stress test under a hand."""

from playwright.sync_api import expect

from tests.browser.steps import run_the_example, settle, visit


def test_a_check_opens_by_keyboard_and_a_slider_needs_no_server(open_tab, address):
    page = open_tab(address)
    page.set_viewport_size({"width": 1280, "height": 720})
    run_the_example(page)
    visit(page, "Diagnostics")
    expect(page.locator(".checks")).to_be_in_viewport(ratio=1)

    check = page.get_by_role("button", name="Instrument strength")
    check.press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("The instrument is strong")
    settle(page)
    page.keyboard.press("Escape")
    expect(check).to_be_focused()

    page.get_by_role("radio", name="Stress tests").click()
    page.get_by_role("button", name="Selection that the proxies miss").click()
    page.wait_for_url("**stress=missed_selection**")
    page.reload()
    expect(page.locator(".question")).to_contain_text("compliers gain more")
    settle(page)

    line, ghost, interval = page.locator(".line"), page.locator(".ghost"), page.locator(".now .everyone")
    expect(line).to_be_in_viewport(ratio=1)
    still = page.locator(".zero").bounding_box(), ghost.bounding_box()
    height = interval.bounding_box()["y"]
    # The picture sends nothing while it is dragged, and the button stays down.
    page.get_by_role("slider").hover()
    page.mouse.down()
    breakdown = page.locator(".breakdown line").first.bounding_box()
    page.mouse.move(breakdown["x"], breakdown["y"])
    assert "would just touch zero" in line.inner_text() and interval.bounding_box()["y"] > height
    assert (page.locator(".zero").bounding_box(), ghost.bounding_box()) == still
    page.mouse.up()
    page.get_by_role("slider").press("ArrowRight")
    expect(line).to_contain_text("would include zero")
