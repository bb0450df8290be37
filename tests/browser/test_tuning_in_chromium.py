"""The sliders, the map and the session's settings all follow one another."""

import re

from playwright.sync_api import expect

from tests.browser.steps import press, run_the_example, visit


def test_the_sliders_and_the_map_agree_and_their_choice_is_what_runs(open_tab, address):
    page = open_tab(address)
    page.set_viewport_size({"width": 1280, "height": 720})
    run_the_example(page)
    visit(page, "Tuning (optional)")
    expect(page.locator("path.lowest")).to_have_count(2)
    expect(page.locator(".tuning .look")).to_be_in_viewport(ratio=1)
    ate = page.locator(".number.everyone strong")
    penalty = page.get_by_role("slider", name="Penalty")

    def cell(place):
        return page.locator(f".cell[data-place='{place}']")

    penalty.press("End")
    expect(page.get_by_text("toward the LATE")).to_be_visible()
    expect(ate).to_have_text(cell("1 1000").locator("text").text_content())

    cell("0.5 300").click()
    expect(penalty).to_have_attribute("aria-valuetext", "300")
    expect(ate).to_have_text(cell("0.5 300").locator("text").text_content())
    page.get_by_label("Draw the outcome bridge along").select_option("experience")
    expect(page.locator(".outcome_bridge > svg")).to_have_attribute("aria-label", re.compile("along experience"))
    page.reload()
    expect(page.get_by_label("Draw the outcome bridge along")).to_have_value("experience")
    expect(page.get_by_role("slider", name="Bandwidth")).to_have_attribute("aria-valuetext", "0.5")

    penalty.press("ArrowLeft")  # and she runs it at once
    press(page, "Run the analysis")
    expect(page.get_by_text("the bridges' settings were chosen by hand")).to_be_visible()
    page.get_by_role("tab", name="Methods").click()
    expect(page.get_by_text("compliance bridge penalty = 100.0").first).to_be_visible()
