"""What the console and the API show of the register."""

import re
from html import unescape

import pytest

from prudentials.events.actions.call_actions import CancelNotice
from prudentials.events.actions.money_actions import LodgeDeposit
from tests.api.console import Console
from tests.desk.market import NOON
from tests.limits.test_review_life import accept, triggered
from tests.register.market import OPENED, WEEK, Market, guarantee, past_due
from tests.register.test_limits import determined, in_force

X, WHY = "/api/v1/companies/X", {"reason": "As the bank advised"}


@pytest.fixture
def console(redis, namespace):
    return lambda market: Console(redis, namespace, market)


def text(client, path):
    answer = client.get(path)
    assert answer.status_code == 200, answer.text
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", answer.text)).split())


def tasks(client):
    return {task["title"]: task for task in client.get("/api/v1/queue").json()["items"]}


def test_an_entry_is_corrected_then_voided_and_its_history_shows_both(console):
    market = Market()
    market.accepted(LodgeDeposit, amount=9_000_000, reference="<b>D-1")
    client = console(market).client("officer")
    (entry,) = client.get(f"{X}/entries?kind=deposit").json()["items"]
    assert client.post(f"{X}/entries/{entry['id']}/correct", json=WHY | {"amount": 900_000}).status_code == 200
    assert market.x.sda == 900_000
    page = f"/companies/X/entries/{entry['id']}"
    assert "<b>D-1" not in client.get(page).text
    assert all(part in text(client, page) for part in ("<b>D-1", "$9,000,000.00", "$900,000.00", "officer-1"))
    assert client.post(f"{X}/entries/{entry['id']}/void", json=WHY).status_code == 200
    assert (market.x.sda, client.post(f"{X}/entries/{entry['id']}/void", json=WHY).status_code) == (0, 422)
    assert "As the bank advised" in text(client, page)
    assert "Correct it" not in text(client, page)


def test_a_participant_sees_its_own_register_without_officers_reasons(console):
    market = Market()
    market.void(market.accepted(LodgeDeposit, amount=5, reference="D-1"))
    site = console(market)
    officer, own, other = site.client("officer"), site.client("participant", "X"), site.client("participant", "Y", "y")
    assert market.last.reason in text(officer, "/companies/X/entries")
    assert "D-1" in (seen := text(own, "/companies/X/entries")) and market.last.reason not in seen
    assert other.get(f"{X}/entries").status_code == 403
    assert own.post(f"{X}/entries/{market.latest('guarantee').id}/void", json=WHY).status_code == 403
    assert officer.get("/companies/X/entries/nothing").status_code == 404


def test_after_a_part_payment_the_form_shows_what_is_left(console):
    market = past_due()
    market.pay(21_760)
    assert "Still owed by the company $200,000.00" in text(console(market).client(), "/companies/X")


def test_a_week_is_confirmed_from_the_queue_in_one_step(console):
    market = past_due()
    client, before = console(market).client(), market.x.outstandings
    task = next(task for title, task in tasks(client).items() if title.startswith("Confirm"))
    assert task["amount"] == WEEK and "in outstandings" in text(client, task["link"])
    assert client.post("/api/v1/payments/confirm-week", json=WHY | {"period_start": OPENED}).status_code == 200
    assert market.x.outstandings == before - WEEK
    assert not any(title.startswith("Confirm") for title in tasks(client))


def test_a_breach_under_a_cancellation_says_until_when(console):
    market = Market(now=NOON)
    market.accepted(CancelNotice, notice_id=market.notice.id, until="2024-06-07 16:45")
    client = console(market).client()
    assert "16:45" in tasks(client)["In breach, under a cancellation"]["detail"]
    assert "16:45" in text(client, "/companies/X")


def test_the_queue_shows_a_notice_and_a_warning_with_the_present_amounts(console):
    market = Market(guarantee("G2", 1, valid_to="2024-06-20"), now=NOON).wait_until("2024-06-05 12:00")
    client, x = console(market).client(), market.x
    assert x.outstandings > market.notice.outstandings
    assert (
        tasks(client)["You are over your trading limit: expect a call notice"]["amount"]
        == x.outstandings - x.typical_accrual
    )
    details = " ".join(task["detail"] for task in tasks(client).values())
    assert f"a breach of ${1 - x.trading_margin:,.2f}" in details


def test_a_review_proposes_what_accepting_it_books(console):
    market = triggered()
    determined(market, osl=4000, pm=25_000)
    market.trade(2)
    client, review = console(market).client(), market.reviews[0]
    proposed = client.get(f"/api/v1/reviews/{review.id}/proposal").json()
    assert "$40,000" in text(client, f"/reviews/{review.id}")
    assert [task["amount"] for task in tasks(client).values() if task["kind"] == "Review"] == [40_000]
    accept(market)
    assert tuple(proposed.values()) == in_force(market, "2025-03-01") == (6000, 25_000, 40_000)
