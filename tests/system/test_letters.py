"""Dead letters, as an officer meets them on the command line, in the API and in the console."""

import base64
import json

import httpx
import pytest
from playwright.sync_api import expect

from prudentials.events.inputs.facts import Facts, OtherAmount
from prudentials.events.inputs.readings import Prices
from prudentials.events.topics import PRICES
from prudentials.market_time import instant
from prudentials.runtime.transport.topics import Outgoing
from prudentials.state.ledger.facts import StoredFacts
from prudentials.state.views import Views
from prudentials_services.api.server import serve_api
from tests.api.test_browser import browser, page  # noqa: F401
from tests.cli import finished
from tests.record.lasting import Lasting
from tests.web import PATIENT

NOW = instant("2025-03-04T12:00")


@pytest.fixture
def live(redis_url, namespace, tmp_path, monkeypatch):
    """It has refused sequencer-1, and quarantined ledger-1 for a defect that `monkeypatch.undo` mends."""
    with Lasting(redis_url, namespace, tmp_path / "record", NOW) as live:
        live.system.topics.send([Outgoing(PRICES, b"<b>\x1b[2Jnot a price")])
        live.send(Prices(ids=["NSW1"], first_interval=NOW, minutes=5, rrp=[[100]]))
        monkeypatch.setattr(StoredFacts, "_note_tie", lambda *_: 1 / 0)
        fee = OtherAmount(company_id="ACME", description="Fees", amount=-500, at=NOW, line=2)
        yield live.send(Facts(facts=[fee], source="<i>fees.csv"))


def owed(live):
    return [
        position.outstandings for position in Views(live.send().redis, live.namespace).positions.snapshot().positions
    ]


def test_on_the_command_line(live, monkeypatch):
    def letters(*arguments):
        return finished("dead-letters", *arguments, "--redis", live.settings.redis_url, "--namespace", live.namespace)

    assert letters("show", "sequencer-1").stdout == "<b> [2Jnot a price\n"
    slip = letters("dismiss", "sequencer-1", "ledger1", "--reason", "Rubbish")
    assert (slip.returncode, "There is no dead letter ledger1" in slip.stderr) == (2, True)

    monkeypatch.undo()
    said = letters("retry", "--all", "--reason", "Upgraded", "--by", "officer-1")
    assert (said.returncode, said.stdout) == (2, "ledger-1: retried\n")
    assert "sequencer-1 was tried again, and stays open. It is not JSON" in said.stderr
    assert letters("dismiss", "sequencer-1", "--reason", "Rubbish").stdout == "sequencer-1: dismissed\n"
    listed = json.loads(letters("list", "--all", "--json").stdout)["letters"]
    assert [(each["state"], each["decision"]["reason"]) for each in listed] == [
        ("dismissed", "Rubbish"),
        ("retried", "Upgraded"),
    ]
    assert owed(live) == [500]


def test_in_the_api(live, monkeypatch):
    with httpx.Client(base_url=serve_api(live.system, 0), **PATIENT) as web:
        letter = "/api/v1/dead-letters/ledger-1"
        assert b'"amount":-500' in base64.b64decode(web.get(letter).json()["payload_base64"])
        assert web.get("/api/v1/dead-letters/ledger-9").status_code == 404
        assert 'prudentials_quarantined{service="ledger"} 1.0' in web.get("/metrics").text
        assert web.get("/api/v1/queue").json()["items"][0]["title"] == "Input quarantined"

        again = web.post(f"{letter}/retry", json={"reason": "Perhaps"})
        assert (again.status_code, "stays open. ZeroDivisionError" in again.text) == (422, True)
        monkeypatch.undo()
        twice = [web.post(f"{letter}/retry", json={"id": "r", "reason": "Upgraded"}) for _ in range(2)]
        assert [answer.status_code for answer in twice] == [200, 200]
        late = web.post(f"{letter}/dismiss", json={"reason": "Too late"})
        assert (late.status_code, "already been retried" in late.text) == (422, True)
        assert 'prudentials_quarantined{service="ledger"} 0.0' in web.get("/metrics").text
    assert owed(live) == [500]


def test_in_the_console(live, monkeypatch, page):  # noqa: F811
    monkeypatch.undo()
    page.goto(f"{serve_api(live.system, 0)}/feeds")
    for text, verb, outcome in (("<i>fees.csv line 2", "Retry", "retried"), ("It is not JSON", "Dismiss", "dismissed")):
        row = page.locator("#dead-letters tr", has_text=text)
        row.get_by_role("button", name=verb).click()
        dialog = page.get_by_role("dialog")
        dialog.get_by_label("Reason").fill("Checked")
        dialog.get_by_role("button", name=verb).click()
        expect(row.locator(".tag")).to_have_text(outcome, ignore_case=True)
    assert owed(live) == [500]
