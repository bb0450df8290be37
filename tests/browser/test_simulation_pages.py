import re

from playwright.sync_api import expect

from tests.browser.steps import choose, press, settle


def test_a_playground_scenario_travels_by_address(open_tab, address):
    page = open_tab(f"{address}/playground")
    choose(page, "Scenario", "No gap")
    expect(page).to_have_url(re.compile("trait_compliance=0.0"))
    page.get_by_role("slider", name="Compliers lean toward high drive").press("Home")
    expect(page).to_have_url(re.compile("trait_compliance=-2.0"))
    settle(page)
    shared = open_tab(page.url)
    expect(shared.locator("p", has_text="What ProxIV would claim")).to_have_text(
        page.locator("p", has_text="What ProxIV would claim").inner_text()
    )
    press(shared, "Send to the analysis pages")
    expect(shared.get_by_text("2,000 of 2,000")).to_be_visible()
