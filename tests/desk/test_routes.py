import csv
import hashlib
import io
from types import SimpleNamespace

import pytest

from prudentials.events.inputs.facts import Participant
from prudentials.state.reports.notice_evidence import as_known_now
from tests.api.console import Console
from tests.desk.market import OPENED, Market, reallocation
from tests.desk.test_defaults import LATE, generators
from tests.ledger.scenario import prices

WHY = {"reason": "An internal <b>note</b>"}
X = "/api/v1/companies/X"


@pytest.fixture
def desk(redis, namespace):
    def open_on(market):
        workers = SimpleNamespace(
            run=lambda _function, _settings, *given: as_known_now(market.states["ledger"], *given)
        )
        console = Console(redis, namespace, market, workers)
        return console, console.client("officer"), f"/notices/{market.notice.id}"

    return open_on


def page(client, path):
    response = client.get(path)
    assert response.status_code == 200, response.text
    assert "<b>note" not in response.text and "<i>" not in response.text
    return response.text


def test_a_notice_from_raised_to_met(desk):
    console, officer, path = desk(Market(Participant(company_id="X", category="customer", name="<i>", known_at=OPENED)))
    assert "Issue notice" in page(officer, path) and "Issue notice" in page(officer, "/companies/X")
    assert "expect a call notice" in page(officer, "/queue") and "It has not been issued" in page(
        officer, f"{path}/print"
    )
    assert officer.get(f"/api/v1{path}/interim-statement").status_code == 422
    for _ in range(2):
        assert "$54,200.00" in officer.post(f"/api/v1{path}/issue", json=WHY | {"id": "once"}).json()["message"]
    printed = page(officer, f"{path}/print")
    for text in (
        "$80,000.00",
        "$70,000.00",
        "$79,200.00",
        "$25,000.00",
        "$54,200.00",
        "11:00 AEST on Wednesday 5 June",
    ):
        assert text in printed
    assert hashlib.sha256(officer.get(f"/api/v1{path}/export").content).hexdigest() in printed
    lines = csv.DictReader(io.StringIO(officer.get(f"/api/v1{path}/interim-statement?format=csv").text))
    assert [float(line["amount"]) for line in lines] == [-31_680, -31_680, -15_840]
    officer.post(f"{X}/deposits", json=WHY | {"amount": 4_200})
    assert officer.get("/api/v1/notices?state=open").json()["items"][0]["amount_due"] == 50_000
    assert "23 h 0 min left" in page(officer, "/notices")
    console.publish(*prices(0, OPENED))
    assert officer.get(f"/api/v1{path}/revised").json()["as_known_now"]["outstandings"] == 79_200 - 31_680
    assert "within its trading limit then" in page(officer, f"{path}/revised")
    officer.post(f"{X}/guarantees", json=WHY | {"amount": 50_000, "guarantee_id": "G/2"})
    assert officer.get(f"/api/v1{path}").json()["state"] == "met"
    assert "Cancel notice" not in page(officer, path)


def test_a_participant_sees_its_own_notice_without_the_officers_notes(desk):
    console, officer, path = desk(Market(*generators()))
    officer.post(f"/api/v1{path}/issue", json=WHY)
    officer.post(f"/api/v1{path}/cancel", json=WHY | {"until": "2024-06-05T09:00"})
    assert "An internal" in page(officer, path)
    own, other = console.client("participant", "X"), console.client("participant", "GA", "participant-2")
    paths = [path, f"{path}/print", f"{path}/revised"]
    paths += [f"/api/v1{path}{rest}" for rest in ("", "/export", "/interim-statement", "/revised")]
    for each in paths:
        assert "An internal" not in page(own, each)
        assert other.get(each).status_code in (403, 404)
    assert [client.get("/api/v1/notices").json()["total"] for client in (own, other)] == [1, 0]


def test_approving_answers_with_the_outcome_of_what_was_approved(desk):
    console, officer, path = desk(Market(second_officer=True))
    second = console.client("officer", name="officer-2")
    for name in ("one", "two"):
        assert officer.post(f"/api/v1{path}/issue", json=WHY | {"id": name}).status_code == 202
    assert "Awaiting approval" in page(officer, path) and "$54,200.00" in page(second, "/approvals")
    assert "Awaiting a second officer" in page(second, "/companies/X")
    assert officer.post("/api/v1/approvals/one/approve", json=WHY).status_code == 422
    assert "Issued for $54,200.00" in second.post("/api/v1/approvals/one/approve", json=WHY).json()["message"]
    assert "is issued" in second.post("/api/v1/approvals/two/approve", json=WHY).json()["detail"]
    assert officer.get("/api/v1/approvals").json()["total"] == 0


def test_a_default_from_the_missed_deadline_to_its_cure(desk):
    console, officer, path = desk(Market(*generators(), reallocation(reallocation_id="R/1", quantity=0)))
    officer.post(f"/api/v1{path}/issue", json=WHY)
    draw = {"url": f"{X}/guarantees/G1/draw", "json": WHY | {"amount": 80_000}}
    assert "is not in default" in officer.post(**draw).json()["detail"]
    console.chain.wait_until(LATE)
    console.sync()
    assert "Deadline missed" in page(officer, "/queue") and "Record default" in page(officer, path)
    assert officer.post(f"/api/v1{path}/default", json=WHY).status_code == 200
    default = f"/defaults/{console.chain.default.id}"
    assert "Record drawing" in page(officer, default) and "Open the default" in page(officer, "/companies/X")
    assert officer.post(**draw).status_code == 200
    for rest in ("reallocations/R%2F1/deregister", "default/prompts/review-limits-Y/settle", "default/suspend"):
        assert officer.post(f"{X}/{rest}", json=WHY).status_code == 200
    assert ">suspended</a>" in page(officer, "/")
    shares = csv.DictReader(io.StringIO(officer.get(f"/api/v1{default}/shortfalls?format=csv").text))
    assert [float(share["reduction"]) for share in shares] == [23_160, 7_720]  # $30,880, three parts to one
    assert "$23,160.00" in page(officer, default) and "1 prompt to consider" in page(officer, "/queue")
    assert officer.post(f"{X}/default/cure", json=WHY).status_code == 200
    assert "cured" in page(officer, default) and "$80,000.00" in page(officer, "/defaults")


def test_an_overdue_week_asks_for_a_default_only_until_one_is_recorded(desk):
    _, officer, _ = desk(Market(*generators(), now="2024-07-05 12:00", days=35))

    def remedies():
        tasks = officer.get("/api/v1/queue").json()["items"]
        return [task["detail"].partition(". ")[2] for task in tasks if task["id"] == f"overdue-{OPENED}-X"]

    officer.post(f"{X}/payments", json=WHY | {"period_start": OPENED, "amount": 0}).raise_for_status()
    assert remedies() == ["Record the payment, or a default."]
    officer.post(f"{X}/payments/default", json=WHY | {"period_start": OPENED}).raise_for_status()
    assert remedies() == ["The default is recorded. Record any payment, or a drawing on a guarantee."]
