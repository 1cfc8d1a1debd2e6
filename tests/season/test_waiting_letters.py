"""Letters that wait for the mail server while what they tell of changes."""

import pytest

from prudentials.state.notices.deliveries import SenderStatus, status_key
from prudentials.state.views import Views
from tests.alerts.alerting import Alerting
from tests.alerts.receivers import Mailbox, until
from tests.api.market import NOW, live_chain
from tests.season.market import WHY, accepted, market

REVIEW = "/api/v1/seasons/winter-2025"


@pytest.fixture
def deliver(redis, namespace, tmp_path):
    """Start the sender, and give the addresses that got mail once none is left waiting."""

    def run():
        alerting = Alerting(redis, namespace, tmp_path / "alerts.toml")
        with Mailbox() as mailbox:
            alerting.set_up(desk=mailbox.up())
            with alerting.sender():
                until(lambda: not Views(redis, namespace).mail.unsent())
            return sorted(
                to for message in mailbox.got if list(message.iter_attachments()) for to in message.recipients
            )

    redis.set(status_key(namespace), SenderStatus(mail_via="desk").model_dump_json())
    return run


@pytest.fixture
def officer(console_of, deliver):
    """An officer who has approved a review of A, B and C, and has sent its letters."""
    officer = console_of(market()).client("officer")
    accepted(officer.post("/api/v1/seasons", json={"season": "winter"}))
    accepted(officer.post(f"{REVIEW}/approve", json=WHY | {"revision": officer.get(REVIEW).json()["revision"]}))
    accepted(officer.post(f"{REVIEW}/send", json={}))
    return officer


def test_no_letter_of_a_voided_review_goes(officer, deliver):
    load = officer.get("/api/v1/companies/A/limits").json()["items"][0]["load"]
    accepted(officer.post(f"/api/v1/loads/{load}/void", json=WHY))
    assert deliver() == []
    assert [row["state"] for row in officer.get("/api/v1/mail").json()["items"]] == ["withdrawn"] * 3
    assert "voided, replaced or ended" in officer.get("/letters").text


def test_a_company_that_was_told_of_voided_limits_is_in_the_queue_until_it_is_told_again(officer, deliver):
    def tasks():
        return [task["detail"] for task in officer.get("/api/v1/queue").json()["items"] if task["kind"] == "Letter"]

    assert (len(deliver()), tasks()) == (3, [])
    load = officer.get("/api/v1/companies/A/limits").json()["items"][0]["load"]
    accepted(officer.post(f"/api/v1/loads/{load}/void", json=WHY))
    [letter] = officer.get("/api/v1/companies/A/letters").json()["items"]
    assert tasks() == ["Send the letter for the limits that stand to A, B, C."]
    accepted(officer.post(f"/api/v1/companies/A/letters/{letter['id']}/send", json={"note": "By courier"}))
    assert tasks() == ["Send the letter for the limits that stand to B, C."]


def test_a_removed_contact_gets_no_letter_and_the_company_is_still_to_be_told(officer, deliver):
    accepted(officer.post("/api/v1/companies/B/contacts/remove", json=WHY | {"email": "treasury@b.example"}))
    assert deliver() == ["treasury@a.example", "treasury@c.example"]
    assert [row["company_id"] for row in officer.get("/api/v1/letters/unsent").json()["items"]] == ["B"]


@pytest.mark.parametrize(("is_cancelled", "told"), [(False, ["cfo@broke.example"]), (True, [])])
def test_a_call_notice_goes_only_while_it_is_open(console_of, deliver, is_cancelled, told):
    officer = (console := console_of(live_chain())).client("officer")
    notice = console.chain.call_notices[-1].id
    accepted(officer.post("/api/v1/companies/BROKE/contacts", json=WHY | {"email": "cfo@broke.example"}))
    accepted(officer.post(f"/api/v1/notices/{notice}/issue", json=WHY))
    accepted(officer.post(f"/api/v1/companies/BROKE/letters/{notice}/send", json={}))
    if is_cancelled:
        accepted(officer.post(f"/api/v1/notices/{notice}/cancel", json=WHY | {"until": NOW + 3600}))
    assert deliver() == told
