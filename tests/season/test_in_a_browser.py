"""A season's review of 50 companies in Chromium, with its letters taken by a real mail server."""

from playwright.sync_api import expect

from tests.alerts.alerting import Alerting
from tests.alerts.receivers import Mailbox
from tests.api.test_browser import browser, follow, page, served  # noqa: F401
from tests.season.market import MARKUP, market

NAMES = [f"C{number:02}" for number in range(50)]
COUNT_CLICKS = "addEventListener('click', () => sessionStorage.clicks = Number(sessionStorage.clicks ?? 0) + 1, true)"


def test_fifty_companies_are_reviewed_and_sent_their_letters_in_under_twenty_clicks(page, console_of, tmp_path):  # noqa: F811
    console = console_of(market(names=NAMES))
    alerting = Alerting(console.redis, console.namespace, tmp_path / "alerts.toml")

    def decide(opener, submit, **typed):
        page.get_by_role("button", name=opener, exact=True).click()
        for label, text in typed.items():
            (field := page.locator("dialog[open]").get_by_label(label)).click()
            field.fill(text)
        return page.locator("dialog[open]").get_by_role("button", name=submit)

    with Mailbox() as mailbox, served(console) as site:
        alerting.set_up('[[routes]]\nto = "desk"\ncauses = "breach"\n', desk=mailbox.up())
        with alerting.sender():
            alerting.status(lambda status: status.mail_via)
            page.add_init_script(COUNT_CLICKS)
            page.goto(site)
            follow(page.locator("#navigation").get_by_role("link", name="Limits"))
            follow(page.get_by_role("link", name="Seasonal review"))
            follow(page.get_by_role("button", name="Determine every company"))
            expect(page.locator("#season-C00")).to_contain_text(MARKUP)
            follow(page.get_by_role("link", name="C01 Energy"))
            follow(decide("Adjust", "Determine with this", Least="300,000", Reason="High outstandings"))
            follow(page.get_by_role("link", name="C02 Energy"))
            follow(decide("Hold", "Hold it", Reason="New volumes are coming"))
            decide("Approve 49 companies", "Approve together", Reason="Winter limits").click()
            decide("Send 49 letters", "Send by e-mail").click()
            expect(page.locator(".stat", has_text="Letters sent")).to_contain_text("49 of 49")
        assert page.evaluate("Number(sessionStorage.clicks)") == 17

    letters = {address: message for message in mailbox.got for address in message.recipients}
    assert (len(mailbox.got), sorted(letters)) == (
        49,
        [f"treasury@{it.lower()}.example" for it in NAMES if it != "C02"],
    )
    # The MCL of 400,000 less the guarantee of 100,000.
    assert "lodge $300,000 more before 2025-04-01 00:00" in letters["treasury@c01.example"].get_body().get_content()
    awkward = letters["treasury@c00.example"]
    assert f"To: {MARKUP} (C00)" in awkward.get_body(["plain"]).get_content()
    page.goto("about:blank")
    page.set_content(next(awkward.iter_attachments()).get_content())
    expect(page.locator("dd").first).to_have_text(f"{MARKUP} (C00)")
    assert page.locator("script").count() == 0
