import re

from playwright.sync_api import expect

from tests.browser.steps import choose, press, settle


def test_the_canvassing_page_labels_its_simulated_data(open_tab, address):
    page = open_tab(f"{address}/canvassing")
    press(page, "Run the analysis")
    expect(page.get_by_text("For those who answered the door")).to_be_visible()
    expect(page.get_by_text("True ATE, 8")).to_be_visible()
    for figure in page.locator(".js-plotly-plot:visible").all():
        expect(figure).to_contain_text("Simulated data")


def test_a_playground_scenario_travels_by_address(open_tab, address):
    page = open_tab(f"{address}/playground")
    choose(page, "Scenario", "No gap")
    expect(page.get_by_text("and 2.00 for compliers")).to_be_visible()
    page.get_by_role("slider", name="The trait drives compliance").press("Home")
    expect(page).to_have_url(re.compile("trait_compliance=-2.0"))
    settle(page)
    shared = open_tab(page.url)
    expect(shared.get_by_text("In this simulated world")).to_have_text(
        page.get_by_text("In this simulated world").inner_text()
    )
    press(shared, "Send to the analysis pages")
    expect(shared.get_by_text("2,000 of 2,000")).to_be_visible()
