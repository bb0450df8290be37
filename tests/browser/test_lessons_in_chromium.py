from playwright.sync_api import expect


def test_a_lesson_by_keyboard_moves_the_same_dots_and_keeps_its_address(open_tab, address):
    page = open_tab(f"{address}/learn?lesson=3")
    picture, person = page.locator("svg[aria-busy=false]"), page.locator("[data-name='person 0']")
    picture.wait_for()
    dot, start = person.element_handle(), person.get_attribute("transform")

    page.get_by_role("button", name="both").press("Enter")
    expect(page.get_by_text("Not so.")).to_be_visible()
    expect(person).not_to_have_attribute("transform", start)
    page.get_by_role("slider").press("Home")
    expect(page.get_by_text("The compliers' drive averages 29")).to_be_visible()

    page.get_by_role("button", name="Next").press("Enter")
    expect(page).to_have_url(f"{address}/learn?lesson=4")
    expect(page.locator("[data-name=fitted]")).to_be_attached()
    assert dot.evaluate("dot => dot.isConnected")
    page.go_back()
    expect(page.get_by_text("The compliers' drive averages 29")).to_be_visible()
