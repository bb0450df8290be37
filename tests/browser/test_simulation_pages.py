import re

from playwright.sync_api import expect

from tests.browser.steps import choose, press, settle


def figures(page):
    return page.locator(".study-row .figure")


def test_a_playground_scenario_travels_by_address(open_tab, address):
    page = open_tab(f"{address}/playground")
    more_knobs = page.get_by_text("More knobs")
    more_knobs.click()
    page.get_by_role("slider", name="Average effect").press("ArrowRight")
    expect(page).to_have_url(re.compile("average_effect=2.1"))
    more_knobs.click()
    choose(page, "Scenario", "Opposite signs")
    page.get_by_role("slider", name="Compliers lean toward high drive").press("Home")
    expect(page).to_have_url(re.compile("trait_compliance=-2.0"))
    more_knobs.click()  # a folded knob follows a scenario that was chosen while it was shut
    expect(page.get_by_role("slider", name="Average effect")).to_have_attribute("aria-valuetext", "0.50")
    settle(page)
    shared = open_tab(page.url)
    expect(figures(shared)).to_have_text(figures(page).all_text_contents())
    press(shared, "Use this sample")
    press(shared, "Send to the analysis pages")
    expect(shared.get_by_text("5,000 of 5,000")).to_be_visible()
    shared.set_viewport_size({"width": 1280, "height": 720})
    expect(shared.get_by_role("button", name="Run the analysis")).to_be_in_viewport(ratio=1)
    expect(shared.get_by_text("school mark")).to_be_visible()


def test_the_playgrounds_first_screen_is_whole_and_its_repeats_arrive_in_the_picture(open_tab, address):
    page = open_tab(f"{address}/playground")
    page.set_viewport_size({"width": 1280, "height": 720})
    press(page, "Proxies miss a trait")
    expect(page.locator(".everyone .bias")).to_be_visible()
    expect(page.locator(".everyone .earlier")).to_be_visible()
    expect(page.get_by_role("button", name="Repeat it many times")).to_be_in_viewport(ratio=1)
    press(page, "Repeat it many times")
    expect(page.locator(".everyone .repeats rect").first).to_be_visible()
    press(page, "Cancel")
    expect(page.get_by_text(re.compile(r"held the truth in \d+ of \d+ repeats"))).to_be_visible()
