"""Every page that the routes have, in Chromium: axe in both themes, the keyboard alone, and the width of a phone."""

import pytest
from console_scene import COMPANY, PASSWORD, scene
from playwright.sync_api import expect

from prudentials.market_time import DAY, show_time
from prudentials_services.demo.market import InventedMarket
from tests.accessibility import checks
from tests.api.test_browser import PATIENCE_MS, browser, filled_in  # noqa: F401

pytestmark = pytest.mark.timeout(1200)


@pytest.fixture(scope="module")
def made():
    with scene(InventedMarket(4, 2, 6)) as running:
        yield running


@pytest.fixture
def page(browser, made):  # noqa: F811
    with browser.new_context(base_url=str(made.client.base_url), viewport=checks.DESK) as context:
        context.set_default_timeout(PATIENCE_MS)
        for script in checks.SCRIPTS:
            context.add_init_script(script)
        yield context.new_page()


def sign_in(page, name):
    assert page.request.post("/api/v1/session", data={"name": name, "password": PASSWORD}).ok


def visit(page, address):
    page.goto(address)
    filled_in(page)
    page.evaluate("document.body.dataset.live = 'off'")


def faults_of(page, dialogs_seen):
    """The frame is the same on every page, so Tab starts at the content. A dialog that recurs is opened once."""
    faults = checks.by_axe(page)
    if page.locator(".skip").count():
        page.locator(".skip").press("Enter")
    faults += checks.by_tabbing(page, "main")
    openers = page.locator("[data-opens]:visible")
    describe = "each => each.innerText + [...document.getElementById(each.dataset.opens).querySelectorAll('[name]')]"
    for index, kind in enumerate(openers.evaluate_all(f"all => all.map({describe}.map(field => field.name))")):
        if kind not in dialogs_seen:
            dialogs_seen.add(kind)
            faults += checks.of_dialog(page, openers.nth(index))
    return faults + checks.of_layout(page)


def test_every_page_passes_axe_works_by_keyboard_and_fits_a_phone(page, made):
    faults, dialogs_seen = {}, set()
    sign_in(page, "credit")
    for address in made.pages():
        visit(page, address)
        assert page.evaluate("performance.getEntriesByType('navigation')[0].responseStatus") == 200, address
        faults[address] = faults_of(page, dialogs_seen)
    assert {address: found for address, found in faults.items() if found} == {}
    assert len(dialogs_seen) > 20


def test_so_do_signing_in_a_participants_home_its_frame_and_a_refusal(page):
    visit(page, "/login")
    assert faults_of(page, set()) == []
    sign_in(page, "treasurer")
    visit(page, "/")
    assert checks.by_tabbing(page, "body") + faults_of(page, set()) == []
    visit(page, "/users")
    expect(page.locator("h1")).to_have_text("Not allowed")
    assert faults_of(page, set()) == []


def test_the_checks_find_faults_that_are_put_in(page):
    visit(page, "/login")
    page.evaluate("""() => {
      document.querySelector("main").insertAdjacentHTML("beforeend", "<input><p id=pale>Pale</p><i id=wide>Go</i>");
      document.querySelector("button").tabIndex = -1;
      document.querySelector("[name=password]").style.outline = "none";
      pale.style.color = "#ddd";
      wide.style.cssText = "display: block; width: 500px; cursor: pointer";
    }""")
    found = " ".join(faults_of(page, set()))
    faults = (
        "label, dark",
        "color-contrast, light",
        "not reach <button",
        "no sign of focus",
        "only a pointer",
        "phone",
    )
    assert [fault for fault in faults if fault not in found] == []


def test_an_officer_records_a_deposit_sorts_a_table_and_reads_a_chart_by_keyboard(page, made):
    sign_in(page, "credit")
    visit(page, "/")
    page.get_by_role("button", name="Outstandings").press("Space")
    expect(page.locator("th[aria-sort]")).to_have_text("Outstandings")
    page.keyboard.press("/")
    page.keyboard.type(COMPANY)
    page.keyboard.press("Enter")
    page.wait_for_url(f"**/companies/{COMPANY}")

    page.locator(".plot").first.press("End")
    week_ahead = show_time(made.clock.now + 7 * DAY)
    expect(page.locator(".chart-reading b")).to_have_text(week_ahead)
    page.keyboard.press("ArrowLeft")
    expect(page.locator(".chart-reading b")).not_to_have_text(week_ahead)

    page.get_by_role("button", name="Record deposit").first.press("Enter")
    page.keyboard.type("4321")
    page.locator("dialog[open] [name=reason]").press_sequentially("By keyboard")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator(".card", has_text="Awaiting a second officer")).to_contain_text("$4,321.00")
