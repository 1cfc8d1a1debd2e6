"""Officers' actions through the API. The figures are worked in tests/api/market.py."""

import pytest

from prudentials.events.inputs.facts import Facts, Limits
from prudentials_services.api.http import actions

ACME = "/api/v1/companies/ACME"


@pytest.fixture
def officer(console):
    return console.client("officer")


def post(client, path, **body):
    return client.post(path, json={"reason": "As advised"} | body)


def figure(client, name, company=ACME):
    return client.get(company).json()[name]


def test_a_deposit_counts_at_once_and_the_trail_says_who_when_and_why(officer):
    assert post(officer, f"{ACME}/deposits", amount=38_560.5).json()["state"] == "accepted"
    assert figure(officer, "outstandings") == 499_999.5
    (row,) = officer.get("/api/v1/audit?company_id=ACME").json()["items"]
    assert (row["by"], row["at"][:16], row["reason"]) == ("officer-1", "2026-09-09T00:00", "As advised")
    assert officer.get(f"/api/v1/audit/{row['id']}").json() == row
    assert officer.get("/api/v1/audit?company_id=BROKE").json()["total"] == 0


def test_a_repeated_submit_acts_once_and_its_id_cannot_be_used_for_anything_else(officer):
    answers = [post(officer, f"{ACME}/deposits", id="one", amount=amount).status_code for amount in (100, 100, 200)]
    assert answers == [200, 200, 409]
    assert figure(officer, "sda") == 100


def test_nobody_acts_in_the_name_of_another(officer):
    answer = post(officer, f"{ACME}/deposits", amount=1, by="officer-2", approved_by="officer-3")
    assert answer.json()["fields"].keys() == {"by", "approved_by"}


def test_a_return_that_would_cause_a_breach_is_refused_and_recorded(console, officer):
    path = f"{ACME}/guarantees/G%2F1/return"  # the margin is 900,000 − 538,560 = 361,440
    console.publish(Facts(facts=[Limits(company_id="ACME", osl=0, pm=100_000)]))
    assert post(officer, path, amount=361_440.01).status_code == 422
    assert post(officer, path, amount=361_440).status_code == 200
    assert figure(officer, "trading_margin") == 0
    assert [row["state"] for row in officer.get("/api/v1/audit").json()["items"]] == ["accepted", "refused"]
    held = officer.get(f"{ACME}/guarantees").json()["items"]
    assert [row["amount"] for row in held if row["state"] == "in_force"] == [638_560]


def test_a_confirmed_payment_leaves_the_list_and_a_missed_one_joins_the_queue(officer):
    post(officer, f"{ACME}/payments/confirm", period_start="2026-08-09")
    post(officer, f"{ACME}/payments", period_start="2026-08-16", amount=0)
    assert "ACME" not in officer.get("/api/v1/assumed-payments").text
    assert figure(officer, "outstandings") == 538_560 + 221_760
    overdue = [task for task in officer.get("/api/v1/queue").json()["items"] if task["id"].startswith("overdue")]
    assert [(task["company_id"], task["amount"]) for task in overdue] == [("ACME", 221_760)]


def test_voiding_a_deposit_reopens_the_call_that_it_met(console, officer):
    broke = "/api/v1/companies/BROKE"
    post(officer, f"{broke}/deposits", amount=300_000)
    assert [notice.state for notice in console.chain.call_notices] == ["met"]
    load = officer.get("/api/v1/audit").json()["items"][0]["load"]
    assert post(officer, f"/api/v1/loads/{load}/void", id="v").status_code == 200
    assert [notice.state for notice in console.chain.call_notices] == ["raised"]
    assert officer.get(f"{broke}/deposits").json()["total"] == 0
    assert officer.get("/api/v1/audit?company_id=BROKE").json()["total"] == 2
    assert post(officer, f"/api/v1/loads/{load}/void", id="v").status_code == 200
    assert "already been voided" in post(officer, f"/api/v1/loads/{load}/void").json()["detail"]


@pytest.mark.parametrize(("lines", "fault"), [("4", "has no line 4"), ("four", "Write it as 4,7-9")])
def test_a_void_that_would_miss_is_refused_before_it_is_published(console, officer, lines, fault):
    assert fault in post(officer, "/api/v1/loads/register/void", lines=lines).json()["detail"]
    assert console.chain.refused == []


@pytest.mark.parametrize(
    ("body", "field", "fault"),
    [
        ({"amount": "lots"}, "amount", "valid number"),
        ({"amount": -5}, "amount", "greater than"),
        ({"amount": 5, "lodged_at": "yesterday"}, "lodged_at", "is not a time"),
        ({"amount": 5, "reason": "  "}, "reason", "at least 1"),
        ({}, "amount", "is needed"),
    ],
)
def test_a_bad_field_is_named(officer, body, field, fault):
    answer = post(officer, f"{ACME}/deposits", **body)
    assert (answer.status_code, fault in answer.json()["fields"][field]) == (422, True)


@pytest.mark.parametrize(
    ("content", "status"),
    [
        (b"{", 422),
        (b"[]", 422),
        (b'{"amount": NaN}', 422),
        (b'{"amount": 1, "reason": "\\ud800"}', 422),
        (b" " * 2**21, 413),
    ],
    ids=["cut short", "a list", "NaN", "half a character", "2 MB"],
)
def test_a_body_that_cannot_be_read_is_refused(officer, content, status):
    answer = officer.post(f"{ACME}/deposits", content=content, headers={"content-type": "application/json"})
    assert (answer.status_code, bool(answer.json()["detail"])) == (status, True)


def test_an_action_that_the_services_have_not_decided_is_said_to_be_pending(console, officer, monkeypatch):
    monkeypatch.setattr(actions, "PATIENCE_SECONDS", 0)
    monkeypatch.setattr(console, "sync", lambda: None)
    answer = post(officer, f"{ACME}/deposits", amount=1)
    assert (answer.status_code, answer.json()["state"]) == (202, "pending")


def test_a_reason_stays_text_on_the_page_and_in_a_spreadsheet(officer):
    post(officer, f"{ACME}/deposits", amount=1, reason="=1+1<script>")
    assert "=1+1&lt;script&gt;" in officer.get("/audit?search=SCRIPT").text
    assert ",'=1+1<script>," in officer.get("/api/v1/audit?format=csv").text
