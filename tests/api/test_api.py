from datetime import date

import pytest
from fastapi.testclient import TestClient
from prometheus_client.parser import text_string_to_metric_families
from redis import Redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from prudentials.events.control import Problem
from prudentials.events.topics import CHAIN
from prudentials.market_time import DAY, instant
from prudentials.records.positions import PositionRecord
from prudentials.records.problems import problem_table
from prudentials.runtime.health import Health, clear_health, write_health
from prudentials.runtime.settings import Settings
from prudentials.runtime.state import State
from prudentials_services.api.app import create_app
from prudentials_services.calls.service import Calls
from prudentials_services.reviews.service import Reviews
from tests.notices.runs import at_once, position, tick

END = instant("2022-06-21")


def client_of(redis, namespace):
    return TestClient(create_app(redis, Settings(namespace=namespace)), base_url="http://127.0.0.1")


@pytest.fixture
def client(redis, namespace):
    for service in CHAIN:
        write_health(redis, namespace, Health(service=service, ok=True))
    return client_of(redis, namespace)


@pytest.fixture
def publish(redis, namespace):
    """Stores what the services would hold after 21 days of the same positions."""

    def store(*positions, problem=None):
        ledger, calls, reviews = (State(redis, namespace, name) for name in ("ledger", "calls", "reviews"))
        for back in reversed(range(21)):
            run = at_once(tick(END - back * DAY), *positions)
            Calls(calls).handle(run)
            Reviews(reviews).handle(run)
        PositionRecord(ledger).write(run.tick, positions)
        if problem:
            problem_table(ledger).put_model("p", Problem(kind="test", message=problem))
        for table in [table for state in (ledger, calls, reviews) for table in state.tables.values()]:
            for field, value in table.pending.items():
                redis.hset(table.key, field, value)

    return store


def samples(client):
    families = text_string_to_metric_families(client.get("/metrics").text)
    return {(sample.name, *sample.labels.values()): sample.value for family in families for sample in family.samples}


def test_before_the_ledger_opens_there_are_no_positions_and_the_page_says_what_to_do(client):
    assert client.get("/api/v1/positions").json() == {"as_at": None, "positions": []}
    assert "prudentials load" in client.get("/").text


def test_positions_come_with_market_time_and_money_as_numbers(client, publish):
    publish(position(1100.25, "B", sda=50), position(-3, "A", support=None))
    answer = client.get("/api/v1/positions").json()
    assert answer["as_at"] == "2022-06-21T00:00:00+10:00"
    fields = ("company_id", "b", "sda", "outstandings", "trading_limit", "trading_margin", "status")
    assert [[row[field] for field in fields] for row in answer["positions"]] == [
        ["A", 3, 0, -3, None, None, "unassessed"],
        ["B", -1150.25, 50, 1100.25, 1000, -100.25, "breach"],
    ]


def test_the_page_puts_the_riskiest_first(client, publish):
    rows = {"IDLE": (-1, None), "OWING": (5, None), "SAFE": (10, 1200), "SAFER": (10, 9000), "WORST": (1500, 1200)}
    publish(*(position(owed, company, support=support) for company, (owed, support) in rows.items()))
    table = client.get("/").text.split("<h2>Positions")[1]
    assert sorted(rows, key=lambda company: table.index(f">{company}\n")) == ["WORST", "OWING", "SAFE", "SAFER", "IDLE"]


def test_the_page_shows_caveats_notices_reviews_and_problems(client, publish):
    doubts = {"complete": False, "gaps": ["No energy for P1."], "opening_known": False}
    dates = {"unknown_periods": [date(2022, 5, 22)], "assumed_paid": [date(2022, 5, 15)]}
    publish(position(1345.67, **doubts, **dates), problem="P9 is not registered.")
    _, positions, notices, reviews, problems = client.get("/").text.split("<h2>")
    for section in (positions, notices, reviews):
        assert "May be far too low" in section
        assert "No energy for P1." in section
    assert "assumed paid" in positions
    assert "$345.67" in notices
    assert "$2,000.00" in reviews
    assert "P9 is not registered." in problems


def test_names_stay_text_on_the_page(client, publish):
    name = "<b>Tom & Co</b>"
    publish(position(1300, name, name=name, complete=False, gaps=[name]), problem=name)
    page = client.get("/")
    assert "<b>" not in page.text
    assert "&lt;b&gt;Tom &amp; Co&lt;/b&gt;" in page.text
    assert "default-src 'self'" in page.headers["content-security-policy"]


def test_the_page_needs_only_its_own_files(client):
    assert "//" not in client.get("/").text
    assert [client.get(f"/static/page.{kind}").status_code for kind in ("css", "js")] == [200, 200]


def test_a_silent_service_fails_the_health_check_and_shows_on_the_page(client, redis, namespace):
    assert client.get("/healthz").status_code == 200
    assert "is down" not in client.get("/").text
    clear_health(redis, namespace, "ledger")
    answer = client.get("/healthz")
    assert answer.status_code == 503
    assert [row["service"] for row in answer.json()["services"] if not row["ok"]] == ["ledger"]
    assert "The ledger service is down" in client.get("/").text


def test_metrics_count_companies_open_notices_and_requests(client, publish):
    publish(position(1300, "A"), position(1100, "B"), position(1, "C"))
    before = samples(client)
    client.get("/api/v1/nothing")
    found = samples(client)
    assert [found["prudentials_companies", status] for status in ("breach", "warning", "ok")] == [2, 0, 1]
    assert [found["prudentials_open_notices", kind] for kind in ("call_notice", "review", "alarm")] == [2, 1, 0]
    assert found["prudentials_as_at_seconds",] == END
    counters = ("prudentials_events_total", "api"), ("prudentials_errors_total", "refused", "api")
    assert [found[counter] - before[counter] for counter in counters] == [2, 1]


def test_without_redis_every_figure_is_refused_and_metrics_say_why(tmp_path):
    client = client_of(Redis(unix_socket_path=str(tmp_path / "none"), retry=Retry(NoBackoff(), 0)), "any")
    for path in ("/", "/healthz", "/api/v1/positions"):
        assert (client.get(path).status_code, "Redis is not answering" in client.get(path).text) == (503, True)
    assert samples(client)["prudentials_redis_up",] == 0


def test_a_request_for_another_host_name_is_refused(client):
    statuses = [client.get("/", headers={"host": host}).status_code for host in ("localhost:8000", "other.example")]
    assert statuses == [200, 400]


def test_the_openapi_document_describes_positions(client):
    document = client.get("/openapi.json").json()
    assert set(document["paths"]) == {"/api/v1/positions", "/healthz", "/metrics"}
    assert "trading_margin" in document["components"]["schemas"]["Position"]["properties"]
