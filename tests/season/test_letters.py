"""BROKE has outstandings of $538,560 against a trading limit of $500,000, and a typical accrual of $340,000."""

import pytest

from prudentials.events.inputs.facts import Contact, Facts
from prudentials.market_time import DAY
from prudentials.runtime.store import keep_change
from prudentials.state.notices.deliveries import SenderStatus, status_key
from prudentials.state.notices.mail import MailCopy, StoredMail
from prudentials.state.views import Views
from tests.api.market import NOW, live_chain
from tests.ledger.scenario import prices
from tests.season.market import WHY, accepted

LETTERS = "/api/v1/companies/BROKE/letters"


@pytest.fixture
def console(console_of):
    console = console_of(live_chain())
    console.publish(Facts(facts=[Contact(company_id="BROKE", email="cfo@broke.example")]))
    return console


def letter_tasks(officer):
    return [task["title"] for task in officer.get("/api/v1/queue").json()["items"] if task["kind"] == "Letter"]


def test_a_notice_a_default_and_a_suspension_each_wait_in_the_queue_until_the_company_is_told(console):
    officer, notice = console.client("officer"), console.chain.call_notices[-1].id
    assert letter_tasks(officer) == []
    accepted(officer.post(f"/api/v1/notices/{notice}/issue", json={"reason": "Our private doubts"}))
    assert letter_tasks(officer) == ["Not sent yet: Call notice for $198,560.00"]
    assert "no email channel" in officer.post(f"{LETTERS}/{notice}/send", json={}).text
    console.redis.set(status_key(console.namespace), SenderStatus(mail_via="desk").model_dump_json())
    for _ in range(2):
        accepted(officer.post(f"{LETTERS}/{notice}/send", json={}))
    stored = Views(console.redis, console.namespace).mail
    [mail] = stored.every()
    sent = stored.document(mail)
    page = sent.attachments[0].content.decode()
    assert ([copy.to for copy in mail.copies], letter_tasks(officer)) == (["cfo@broke.example"], [])
    assert "Call amount: $198,560.00" in sent.body
    assert ("Interim statement" in page, "/static/" in page, "private" in page + sent.body) == (True, False, False)
    assert officer.get(f"/api/v1/mail/{mail.id}/attachments/call-notice.html").text == page
    down = mail.model_copy(update={"copies": [MailCopy(to="cfo@broke.example", error="It could not be reached.")]})
    keep_change(console.redis, console.namespace, "deliveries", lambda state: StoredMail(state).put(down))
    assert letter_tasks(officer) == ["Could not be delivered: Call notice for $198,560.00"]

    console.chain.now = NOW + 2 * DAY
    console.publish(*prices(100, "2026-09-09", 2))
    accepted(officer.post(f"/api/v1/notices/{notice}/default", json={"reason": "Our private doubts"}))
    accepted(officer.post("/api/v1/companies/BROKE/default/suspend", json=WHY))
    assert sorted(letter_tasks(officer)) == ["Not sent yet: Default notice", "Not sent yet: Suspension notice"]
    assert "cannot be sent" in officer.post(f"{LETTERS}/{notice}/send", json={"sent_before": 1}).text
    own = console.client("participant", "BROKE")
    for row in own.get(LETTERS).json()["items"]:
        if row["kind"] in ("default", "suspension"):
            printed = own.get(f"/companies/BROKE/letters/{row['id']}").text
            assert (f"did not meet call notice {notice}" in printed, "private" in printed) == (True, False)
            accepted(officer.post(f"{LETTERS}/{row['id']}/send", json={"note": "By courier"}))
    assert letter_tasks(officer) == []
    assert [row["to"] or row["note"] for row in officer.get("/api/v1/mail").json()["items"]].count("By courier") == 2
