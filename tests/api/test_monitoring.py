import re
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest
from fastapi.testclient import TestClient
from prometheus_client.parser import text_string_to_metric_families
from redis import Redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from prudentials.events.inputs.facts import Deposit, Facts
from prudentials.runtime.process.health import clear_health
from prudentials.runtime.settings import Settings
from prudentials.state.notices.deliveries import ChannelStatus, SenderStatus, status_key
from prudentials.state.status import read_status
from prudentials_services.api.app import create_app
from prudentials_services.api.routes.metrics import exposition
from tests.api.market import AWKWARD, NOW


def samples(client):
    families = text_string_to_metric_families(client.get("/metrics").text)
    return {(sample.name, *sample.labels.values()): sample.value for family in families for sample in family.samples}


@pytest.mark.parametrize(
    "sender",
    [
        None,
        SenderStatus(error="KeyError: 1"),
        SenderStatus(channels=[ChannelStatus(name="secret", kind="Slack", error="It refused the login.")]),
    ],
)
def test_the_health_check_fails_while_alerts_are_not_going_out(client, redis, namespace, sender):
    redis.delete(status_key(namespace))
    if sender:
        redis.set(status_key(namespace), sender.model_dump_json())
    answer = client.get("/healthz")
    assert (answer.status_code, "secret" in answer.text) == (503, False)
    assert [row["service"] for row in answer.json()["services"] if not row["ok"]] == ["delivery"]
    assert client.get("/").status_code == 200


def test_the_status_document_gives_the_alert_sender_as_courier(redis, namespace):
    redis.set(status_key(namespace), SenderStatus(problems=["No channel is set up."]).model_dump_json())
    document = read_status(redis, Settings(namespace=namespace), NOW).model_dump(mode="json")
    assert document["courier"]["problems"] == ["No channel is set up."]


def test_a_silent_service_fails_the_health_check_and_shows_on_every_page(client, redis, namespace):
    assert client.get("/healthz").status_code == 200
    assert "is down" not in client.get("/").text
    pulse = client.get("/api/v1/pulse").json()
    clear_health(redis, namespace, "ledger")
    answer = client.get("/healthz")
    assert answer.status_code == 503
    assert [row["service"] for row in answer.json()["services"] if not row["ok"]] == ["ledger"]
    assert client.get("/api/v1/pulse").json() != pulse
    assert all("The ledger service is down" in client.get(path).text for path in ("/", "/companies/ACME", "/audit"))


def test_metrics_count_companies_open_notices_and_requests(client):
    before = samples(client)
    client.get("/api/v1/nothing")
    found = samples(client)
    assert [found["prudentials_companies", status] for status in ("breach", "warning", "ok")] == [1, 1, 2]
    assert [found["prudentials_open_notices", kind] for kind in ("call_notice", "review")] == [1, 0]
    assert found["prudentials_as_at_seconds",] == NOW
    positions = client.get("/api/v1/positions").json()["positions"]
    lacking = sum(not (each["complete"] and each["opening_known"]) for each in positions)
    assert found["prudentials_incomplete_positions",] == lacking < len(positions)
    counters = ("prudentials_events_total", "api"), ("prudentials_errors_total", "refused", "api")
    assert [found[counter] - before[counter] for counter in counters] == [2, 1]


def test_metrics_give_each_companys_exposure_and_follow_it(console, client):
    found = samples(client)
    names = ("outstandings_dollars", "trading_limit_dollars", "trading_margin_dollars", "estimated_ratio")
    assert [found[f"prudentials_{name}", "BROKE"] for name in names] == [538_560, 500_000, -38_560, 0]
    assert [found.get((f"prudentials_{name}", "IDLE")) for name in names] == [538_560, None, None, 0]
    assert found["prudentials_trading_limit_dollars", AWKWARD] == 1_900_000
    console.publish(Facts(facts=[Deposit(company_id="BROKE", deposit=40_000, at=NOW)], load="late", source="late"))
    assert samples(client)["prudentials_trading_margin_dollars", "BROKE"] == 1_440


def test_metrics_give_the_age_of_each_feed_and_the_health_of_each_service(console, redis, namespace):
    clear_health(redis, namespace, "ledger")
    text = exposition(redis, namespace, NOW + 200).decode()
    for line in ('feed_age_seconds{feed="metering"} 200', 'service_ok{service="ledger"} 0', "live 1"):
        assert f"prudentials_{line}.0\n" in text
    assert re.search(r'feed_age_seconds\{feed="prices \w+"\} 200.0\n', text)


def test_without_redis_every_figure_is_refused_and_metrics_say_why(tmp_path):
    redis = Redis(unix_socket_path=str(tmp_path / "none"), retry=Retry(NoBackoff(), 0))
    client = TestClient(create_app(redis, Settings()), base_url="http://127.0.0.1")
    for path in ("/", "/healthz", "/api/v1/positions"):
        assert (client.get(path).status_code, "Redis is not answering" in client.get(path).text) == (503, True)
    assert samples(client)["prudentials_redis_up",] == 0


def test_the_openapi_document_describes_every_operation_and_the_console_shows_it(client):
    document = client.get("/openapi.json").json()
    assert {path for path in document["paths"] if not path.startswith("/api/v1/")} == {"/healthz", "/metrics"}
    operations = [(path, each) for path, methods in document["paths"].items() for each in methods.values()]
    assert [path for path, operation in operations if not operation.get("description")] == []
    assert "trading_margin" in document["components"]["schemas"]["Position"]["properties"]
    page = client.get("/docs").text
    assert [path for path in document["paths"] if f"<code>{path}</code>" not in page] == []


def test_health_is_answered_while_the_openapi_document_is_being_built(console):
    building, answered = Event(), Event()

    def slowly():
        building.set()
        return {"others_were_answered": answered.wait(20)}

    console.app.openapi = slowly
    with console.client() as client, ThreadPoolExecutor() as pool:
        document = pool.submit(client.get, "/openapi.json")
        assert building.wait(20)
        assert client.get("/healthz").status_code == 200
        answered.set()
        assert document.result().json() == {"others_were_answered": True}
