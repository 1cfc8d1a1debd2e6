"""The console in Chromium."""

import os
import re
from contextlib import contextmanager
from urllib.parse import urljoin

import pytest
from playwright.sync_api import expect, sync_playwright

import chromium
from prudentials.market_time import HOUR, SLOT, day_at
from prudentials.money import show
from prudentials.runtime.process.programs import listen
from prudentials.runtime.process.web import serving, url_of
from prudentials.runtime.progress import Progress, progress_key
from prudentials.runtime.settings import Settings
from prudentials.users.accounts import User
from prudentials_services.api.server import serve_api
from prudentials_services.app.running import system
from prudentials_services.cli.start.files import example_command
from prudentials_services.demo import timeline
from prudentials_services.demo.market import InventedMarket
from prudentials_services.demo.participant.settlement import InventedRetailer
from prudentials_services.demo.timeline import SLOWS_AT, MarketClock
from prudentials_services.ingest.publishing import publish_batch
from tests.ledger.scenario import prices

PATIENCE_MS = 90_000


@pytest.fixture(scope="module")
def browser():
    if not (path := chromium.find_chromium()):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("There is no Chromium. `make test` installs one.")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=chromium.QUIET)


@pytest.fixture
def page(browser):
    """A test also fails if a script throws, or if the page breaks its own security policy."""
    with browser.new_context() as context:
        context.set_default_timeout(PATIENCE_MS)
        page, faults = context.new_page(), []
        page.on("pageerror", lambda error: faults.append(error.message))
        page.on("console", lambda said: "Content Security Policy" in said.text and faults.append(said.text))
        yield page
    assert faults == []


def follow(link):
    """Until the next page has loaded."""
    with link.page.expect_navigation():
        link.click()
    filled_in(link.page)


def filled_in(page):
    """A slow page first says that it is being worked out."""
    expect(page.locator("#working")).to_have_count(0)
    page.wait_for_load_state()


@contextmanager
def still_loading(page, address):
    """The page is drawn, but its modules arrive only after the block."""
    held = []
    page.route("**/static/forms.js", lambda route: held.append(route), times=1)
    page.goto(address, wait_until="commit")
    while not held:
        page.wait_for_timeout(10)
    yield
    held[0].continue_()


@contextmanager
def served(console):
    with listen(0) as listener, serving(console.app, listener):
        yield url_of(listener)


@pytest.fixture
def site(console):
    with served(console) as address:
        yield address


@pytest.fixture(scope="module")
def demo():
    """The demo's market on a whole system, just before the spike. Gives its address, and a way to move its clock."""
    market, clock = InventedMarket(3, 2, 4), MarketClock(SLOWS_AT - 2 * HOUR)
    with system.started(Settings(go_live=clock.now), clock) as running:
        publish_batch(running.publisher, timeline.payloads(timeline.history(market, until=clock.now)))
        running.wait_drained()

        def run_to(time):
            while clock.now < time:
                running.publisher.publish(*timeline.interval(market, clock.advance()))
                running.wait_drained()
            return running.views.call_notices.every()

        yield serve_api(running, 0, demo=clock), run_to


def decide(page, button, **fields):
    page.get_by_role("button", name=button, exact=True).first.click()
    dialog = page.get_by_role("dialog")
    for name, text in ({"reason": "As the procedures require"} | fields).items():
        dialog.locator(f"[name={name}]").fill(text)
    dialog.locator("button.primary, button.danger").click()
    return dialog


def next_interval(console):
    """A price of $100 for five more minutes, which adds $110 to every company's outstandings."""
    console.chain.now += SLOT
    console.publish(*prices(100, "2026-09-09"))
    committed = Progress(in_redis=True, offsets={}, version=1)
    console.redis.hset(progress_key(console.namespace), "ledger", committed.model_dump_json())


def test_from_a_price_spike_to_a_notice_that_is_met(page, demo):
    address, run_to = demo
    page.goto(address)
    row = page.locator("#company-PRETEND")
    expect(row).not_to_contain_text("breach")

    run_to(SLOWS_AT)
    expect(row).to_contain_text("call raised")
    expect(page).to_have_title(re.compile("in breach"))

    follow(page.get_by_role("link", name="Alerts", exact=True))
    alert = page.locator("article", has_text="Call notice on PRETEND")
    follow(alert.get_by_role("link", name="PRETEND", exact=True))
    owed = page.request.get(f"{address}/api/v1/companies/PRETEND").json()
    expect(page.locator("#figures")).to_contain_text(f"${owed['outstandings']:,.0f}")

    follow(page.get_by_role("link", name="Explain", exact=True))
    expect(page.locator("#figure tfoot")).to_contain_text(f"${owed['outstandings']:,.2f}")
    page.go_back()

    call = owed["outstandings"] - min(owed["typical_accrual"], owed["trading_limit"])
    decide(page, "Issue notice")
    expect(page.locator("#pressing")).to_contain_text(f"Issued for ${call:,.2f}")

    decide(page, "Record deposit", amount=f"${call:,.2f}")
    expect(page.locator("#notices .tag")).to_have_text("met")
    expect(page.locator("h1 .tag")).not_to_have_text("breach")
    (notice,) = [notice for notice in run_to(SLOWS_AT) if notice.company_id == "PRETEND"]
    assert (notice.state, notice.issue.by, notice.received) == ("met", "officer-1", round(call, 2))

    follow(page.get_by_role("link", name="Audit trail of PRETEND"))
    expect(page.locator("tbody tr")).to_contain_text(["Record a deposit", "Issue"])


def test_a_slip_is_corrected_with_its_effect_in_view_and_then_voided(page, demo):
    address, _ = demo

    def on_deposit():
        return page.request.get(f"{address}/api/v1/companies/MAKEBELIEVE").json()["sda"]

    before = on_deposit()
    page.goto(f"{address}/companies/MAKEBELIEVE")
    decide(page, "Record deposit", amount="9,000,000", reference="D-77")

    def put_right(verb, effect, **fields):
        follow(page.locator("tr", has_text="D-77").get_by_role("link", name="Correct or void"))
        form = page.locator(f"#{verb.lower()}")
        for name, text in ({"reason": "A slip"} | fields).items():
            form.locator(f"[name={name}]").fill(text)
        expect(form.get_by_role("button", name=verb, exact=True)).to_be_hidden()
        form.get_by_role("button", name="Preview").click()
        expect(form.locator("[data-effect]")).to_contain_text(effect)
        page.evaluate("import('/static/live.js').then((live) => live.refresh())")  # as each new interval does
        expect(form.get_by_role("button", name=verb, exact=True)).to_be_visible(timeout=5000)
        follow(form.get_by_role("button", name=verb, exact=True))
        return on_deposit() - before

    assert put_right("Correct", "-$8,100,000.00", amount="900,000") == 900_000
    assert put_right("Void", "-$900,000.00") == 0


def test_a_file_is_previewed_loaded_and_voided(page, demo):
    address, _ = demo

    def on_deposit():
        return page.request.get(f"{address}/api/v1/companies/IMAGINARY").json()["sda"]

    def preview(amount):
        content = f"company_id,deposit,at\nIMAGINARY,{amount},2026-11-01\nIMAGINARY,500,2026-11-02\n"
        page.set_input_files("[name=files]", {"name": "<i>.csv", "mimeType": "text/csv", "buffer": content.encode()})
        page.get_by_role("button", name="Preview").click()

    page.goto(f"{address}/loads")
    preview("1.2m")
    expect(page.locator("#upload [data-failure]")).to_contain_text("<i>.csv line 2")
    expect(page.get_by_role("button", name="Load", exact=True)).to_be_hidden()
    preview(1000)
    expect(page.locator("[data-effect]")).to_contain_text("+$1,500.00")
    assert on_deposit() == 0

    page.fill("[name=reason]", "From the bank")
    page.get_by_role("button", name="Load", exact=True).click()
    expect(page.locator("[data-effect]")).to_contain_text("1 position changed")
    follow(page.locator("#loads").get_by_role("link", name="<i>.csv"))
    assert on_deposit() == 1500

    expect(page.locator("dl.facts")).to_contain_text("From the bank")
    page.locator("#rows tr", has_text="$500.00").get_by_role("button").click()
    expect(page.locator("[name=lines]")).to_have_value("3")
    page.get_by_role("button", name="Preview").click()
    expect(page.locator("[data-effect]")).to_contain_text("-$500.00")
    page.fill("[name=reason]", "It bounced")
    page.get_by_role("button", name="Void").click()
    expect(page.locator("[name=reason]")).to_be_empty()  # as it is once the void has been accepted
    expect(page.locator("#voids")).to_contain_text("It bounced")
    assert on_deposit() == 1000
    page.goto(f"{address}/audit")
    expect(page.locator("tr", has_text="Upload <i>.csv")).to_contain_text("From the bank")


def test_a_file_mended_in_place_is_previewed_again_and_a_repeat_says_that_it_changed_nothing(page, demo, tmp_path):
    address, path = demo[0], tmp_path / "bank.csv"
    path.write_text("company_id,deposit,at\nIMAGINARY,lots,2026-11-03\n")
    page.goto(f"{address}/loads")
    page.set_input_files("[name=files]", path)
    page.get_by_role("button", name="Preview").click()
    expect(page.locator("#upload [data-failure]")).to_contain_text("bank.csv line 2")

    path.write_text("company_id,deposit,at\nIMAGINARY,700,2026-11-03\n")
    os.utime(path, (0, path.stat().st_mtime + 60))
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Preview").click()
    expect(page.locator("#upload [data-failure]")).to_contain_text("bank.csv has changed")
    chooser.value.set_files(path)
    expect(page.locator("[data-effect]")).to_contain_text("+$700.00")

    for said in ("Loaded.", "Already loaded, so nothing has changed."):
        page.set_input_files("[name=files]", path)
        page.get_by_role("button", name="Preview").click()
        page.fill("[name=reason]", "From the bank")
        page.get_by_role("button", name="Load", exact=True).click()
        expect(page.locator("#toasts")).to_contain_text(said)


def test_a_refresh_keeps_the_sort_the_search_and_the_focus(page, site, console):
    page.goto(site)
    page.get_by_role("button", name="Trading limit").click()
    page.keyboard.press("/")
    page.keyboard.type("ener")
    shown = page.locator("#positions tbody tr:visible")
    expect(shown).to_contain_text(["Acme", "Close", "Broke", "Idle"])
    next_interval(console)
    expect(shown.first).to_contain_text("$538,670")
    expect(shown).to_have_count(4)
    expect(shown).to_contain_text(["Acme", "Close", "Broke", "Idle"])
    page.keyboard.type("gy clo")
    page.keyboard.press("Enter")
    expect(page.locator("h1")).to_contain_text("Close Energy")


def test_a_form_keeps_what_is_typed_while_its_figures_move_and_shows_a_refusal(page, site, console):
    page.goto(f"{site}/companies/ACME")
    dialog = decide(page, "Return", amount="400000")
    expect(dialog.get_by_role("alert")).to_contain_text("in breach")
    dialog.locator("[name=amount]").fill("1,5")
    next_interval(console)
    expect(dialog).to_contain_text("$361,330.00")  # the margin, less $110
    expect(dialog.get_by_role("alert")).to_be_visible()
    assert not page.evaluate("document.activeElement.checkValidity()")
    page.keyboard.type("00")
    page.keyboard.press("Enter")
    expect(dialog.get_by_role("alert")).to_contain_text("credit support of $998,500.00, below its MCL")  # less $1,500


def test_a_payment_received_is_entered_without_a_sign(page, site, console):
    page.goto(f"{site}/companies/ACME")
    decide(page, "Record", amount="21,760")
    expect(page.locator("#period-2026-08-30")).to_contain_text("-$200,000.00")


def test_a_page_whose_server_has_gone_says_that_it_is_out_of_date(page, console):
    with served(console) as address:
        page.goto(address)
        expect(page.locator("#stale")).to_be_hidden()
    expect(page.locator("#stale")).to_be_visible()
    page.locator(".clock b").hover()  # which waits for as long as anything covers the time


def test_a_participant_signs_in_to_its_own_company_and_out_again(page, site, console):
    console.users.add(User(name="acme", role="participant", company_id="ACME"), "a long password")
    page.goto(site)
    page.get_by_label("Name").fill("acme")
    page.get_by_label("Password").fill("a long password")
    page.keyboard.press("Enter")
    expect(page.locator("h1")).to_contain_text("Acme Energy")
    expect(page.get_by_role("button", name="Record deposit")).to_have_count(0)
    page.get_by_role("button", name="Sign out").click()
    expect(page).to_have_title(re.compile("Sign in"))


def test_what_is_typed_or_pressed_before_the_scripts_arrive_takes_effect(page, site, console):
    console.users.add(User(name="credit", role="officer"), "a long password")
    with still_loading(page, site):
        page.get_by_label("Name").fill("credit")
        page.get_by_label("Password").fill("a long password")
        page.keyboard.press("Enter")
    page.wait_for_url(f"{site}/")
    with still_loading(page, site):
        page.locator("#positions-search").fill("close")
    expect(page.locator("#positions tbody tr:visible")).to_have_count(1)
    with still_loading(page, f"{site}/companies/ACME"):
        page.get_by_role("button", name="Record deposit").click()
    expect(page.locator("dialog[open]")).to_be_visible()
    with still_loading(page, site):
        page.get_by_role("button", name="Sign out").click()
    expect(page).to_have_title(re.compile("Sign in"))


def test_a_guarantee_is_entered_and_shown_by_its_last_day(page, site, console):
    page.goto(f"{site}/companies/ACME")
    decide(page, "Record guarantee", guarantee_id="G/2", amount="5,000", valid_to="2026-11-30")
    expect(page.locator("#guarantees tr", has_text="G/2").first).to_contain_text("2026-11-30")
    held = page.request.get(f"{site}/api/v1/companies/ACME/guarantees").json()["items"]
    assert "2026-12-01T00:00:00+10:00" in [each["to"] for each in held]


def test_the_buttons_in_tables_are_whole_at_1280_pixels(page, site):
    page.set_viewport_size({"width": 1280, "height": 800})
    is_cut = "each => each.getBoundingClientRect().right > each.closest('.scroll').getBoundingClientRect().right"
    for path in ("/companies/BROKE", "/queue", "/payments"):
        page.goto(site + path)
        cut = page.locator("td :is(button, .button):visible").evaluate_all(f"buttons => buttons.map({is_cut})")
        assert cut and not any(cut), path


def test_a_phone_keeps_the_call_amount_and_the_password_button(page, site, console):
    console.users.add(User(name="credit", role="officer"), "a long password")
    page.request.post(f"{site}/api/v1/session", data={"name": "credit", "password": "a long password"})
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(f"{site}/notices")
    expect(page.locator("#notices td.number").first).to_be_in_viewport(ratio=1)
    expect(page.get_by_role("button", name="Password")).to_be_in_viewport(ratio=1)


def test_a_participant_goes_from_an_empty_system_to_a_reconciled_position_in_one_upload(page, tmp_path):
    example_command("participant", tmp_path, as_at="2026-11-17 12:00")
    clock = MarketClock()
    with system.started(Settings(go_live=clock.now), clock) as running:
        page.goto(serve_api(running, 0))
        expect(page.get_by_text("0 of the 4 things needed have arrived")).to_be_visible()
        page.get_by_label("Files").set_input_files(sorted(tmp_path.iterdir()))
        page.get_by_role("button", name="Preview").click()
        page.locator("[data-after-preview] [name=reason]").fill("Our first month")
        page.get_by_role("button", name="Load", exact=True).click()

        expect(page.locator("#next")).to_contain_text("It builds on AEMO's assessment of 2026-11-17")
        expect(page.locator(".banner:visible")).to_have_count(0)
        follow(page.get_by_role("link", name="Check the files"))
        expect(page.get_by_text("4 of the 4 things needed have arrived")).to_be_visible()
        expect(page.locator("#doctor h2")).to_have_text("Nothing is missing")

        follow(page.get_by_role("link", name="See the position"))
        follow(page.get_by_role("link", name="Causes"))
        owed = show(InventedRetailer().assessment(day_at(clock.now)).outstandings)
        expect(page.locator("#assessment tr", has_text="Outstandings")).to_contain_text(owed)
        latest = page.request.get(urljoin(page.url, "/api/v1/companies/MADEUP/aemo")).json()["items"][0]
        assert (abs(latest["trading_margin"]["difference"]) <= 0.02, latest["notes"]) == (True, [])
