import pytest

from prudentials.runtime.settings import Settings
from prudentials.state.notices.deliveries import status_key
from prudentials_services.api.console.filters import segment
from prudentials_services.api.context import Context
from prudentials_services.api.routes.notices.alerts import feature
from tests.alerts.market import Market
from tests.alerts.receivers import Hook
from tests.api.console import Console

ODD = "=A/<i>1</i>"


@pytest.fixture
def console(redis, namespace):
    market = Market()
    market.owe(1_050_000), market.owe(5, ODD)
    return Console(redis, namespace, market.chain)


def items(client, path):
    return client.get(f"/api/v1/{path}").json()["items"]


def test_alerts_are_listed_newest_first_filtered_paged_and_exported(console):
    viewer = console.client("viewer")
    debt, breach = items(viewer, "alerts")
    assert (debt["company_id"], breach["figures"]["call_amount"]) == (ODD, 50_000)
    assert items(viewer, "alerts?severity=critical&company_id=") == items(viewer, "alerts?offset=1") == [breach]
    assert viewer.get(f"/api/v1/alerts/{segment(debt['id'])}").json() == debt
    assert f",'{ODD}," in viewer.get("/api/v1/alerts?format=csv").text
    for page in ("/alerts", f"/alerts?id={segment(debt['id'])}"):
        text = viewer.get(page).text
        assert "&lt;i&gt;1" in text and "<i>1" not in text and "/acknowledgements" not in text
    assert viewer.get("/alerts?id=nothing").status_code == 404


def test_an_officer_acknowledges_once_and_an_unknown_alert_is_refused(console):
    officer = console.client("officer")
    ids = [alert["id"] for alert in items(officer, "alerts?awaiting=true")]
    refused = officer.post("/api/v1/acknowledgements", json={"alert_ids": [ids[0], "mistyped"]})
    assert refused.status_code == 422 and "mistyped" in refused.text
    for _ in range(2):
        answer = officer.post("/api/v1/acknowledgements", json={"id": "once", "alert_ids": "\n".join(ids)})
        assert answer.json()["message"] == "Acknowledged 2 alerts."
    assert [alert["acknowledgement"]["by"] for alert in items(officer, "alerts")] == ["officer-1"] * 2
    assert items(officer, "alerts?awaiting=true") == []


def test_a_failing_channel_shows_in_the_api_the_page_and_the_queue_without_its_address(
    console, alerting, mailbox, hook
):
    viewer = console.client("viewer")
    console.redis.delete(status_key(console.namespace))
    assert "Nothing is sending alerts" in viewer.get("/alerts").text
    alerting.set_up(desk=mailbox.up(), treasury=hook)
    with alerting.sender():
        alerting.status(lambda status: status.channels[0].delivered_at and status.channels[1].error)
        waiting, delivered = (items(viewer, f"deliveries?state={state}") for state in ("waiting", "delivered"))
        paths = "/alerts", f"/alerts?id={waiting[1]['alert_id']}", "/api/v1/channels"
        texts = [viewer.get(path).text for path in paths]
        tasks = list(feature.tasks(Context(alerting.redis, Settings(namespace=alerting.namespace))))
    assert [row["channel"] for row in waiting + delivered] == ["treasury", "treasury", "desk", "desk"]
    assert all("could not be reached" in text for text in texts)
    assert not any(secret in text for text in texts for secret in (Hook.TOKEN, Hook.SECRET, "example.com"))
    assert {"1 critical alert not acknowledged", "2 alerts not delivered to treasury"} < {task.title for task in tasks}
