"""The forecaster beside live services. NOW is a Sunday, and Sydney is an hour ahead of market time."""

import time
from types import SimpleNamespace

import pytest

from prudentials.events.inputs.facts import Deposit, Limits, Parameter
from prudentials.market_time import DAY, HOUR, instant
from prudentials.runtime.settings import Settings
from prudentials.runtime.state import State
from prudentials.state.forecast.forecasts import StoredForecasts
from prudentials.state.notices.alerts import StoredAlerts
from prudentials.state.views import Views
from prudentials_services.app.running import system
from prudentials_services.demo.timeline import payloads
from prudentials_services.forecast.worker import Forecaster
from prudentials_services.ingest.publishing import publish_batch
from tests.api.console import Console
from tests.chain import SERVICES, Chain
from tests.forecast.market import A_DAY, NOW, OWED, guarantee, retailer
from tests.forecast.test_prices import run
from tests.ledger.scenario import messages, metering, point, scada


class Live:
    def __init__(self, redis, redis_url, namespace, *inputs, now=NOW):
        self.chain = Chain((*SERVICES, "alerts"), now=now).load(messages(*inputs))
        settings = Settings(namespace=namespace, redis_url=redis_url)
        workers = SimpleNamespace(run=lambda function, _, *given: function(settings, *given))
        self.console = Console(redis, namespace, self.chain, workers)
        self.forecaster = Forecaster(redis, settings, self.console)
        self.record = StoredForecasts(State(redis, namespace, "forecast"))
        assert self.forecaster.refresh_if_due()

    def send(self, *inputs):
        self.console.publish(*messages(*inputs))
        self.forecaster.refresh()

    @property
    def warnings(self):
        return {each.cause: each for each in self.chain.alarms if each.cause.startswith("breach_")}

    def morning(self, day):
        return StoredAlerts(self.chain.states["alerts"]).get(f"morning-{day}-X")


@pytest.fixture
def live(redis, redis_url, namespace):
    return lambda *inputs, **more: Live(redis, redis_url, namespace, *inputs, **more)


def test_a_breach_within_three_days_is_warned_of_once_and_cleared_by_the_cure(live):
    running = live(*retailer(), guarantee())
    (warning,) = running.warnings.values()
    assert "X is forecast to breach its trading limit at 2024-03-18 18:50" in warning.message
    assert "A deposit of $165,280.00" in warning.message
    assert StoredAlerts(running.chain.states["alerts"]).get(warning.id).severity == "warning"
    assert not running.forecaster.refresh_if_due()
    running.send(Deposit(company_id="X", deposit=100_000, at=NOW))
    assert running.warnings == {"breach_expected": warning}  # it is further off, but still in sight
    running.send(Deposit(company_id="X", deposit=65_280, at=NOW + DAY))  # known on receipt
    assert running.warnings["breach_expected"].state == "cleared"


def test_new_forecast_prices_refresh_it_and_change_no_position(live):
    running = live(*retailer(), guarantee(OWED + 7 * A_DAY))
    assert not running.warnings
    ledger, ticks = running.chain.states["ledger"], len(running.chain.ticks)
    before = {name: table.everything() for name, table in ledger.tables.items()}
    running.console.publish(*run("predispatch", [500] * 48, NOW + 30))
    assert running.forecaster.refresh_if_due()
    # The margin was exactly a week at $100, so any lasting rise uses it up before the week is out.
    assert running.record.of("X").probability > 0.9
    assert before == {name: table.everything() for name, table in ledger.tables.items()}
    assert len(running.chain.ticks) == ticks


def test_kept_energy_is_worked_again_when_a_like_day_is_revised(live):
    running = live(*retailer())
    running.send(metering(2, day="2024-03-04"))  # adds a day's debt, and is tomorrow's like-day
    # That day also gives the paths an error in load, so their median lies only near the sum.
    assert running.record.of("X").peak_outstandings == pytest.approx(OWED + 9 * A_DAY, abs=A_DAY / 100)


def test_the_morning_number_is_sent_on_a_business_day(live):
    # 11:30 in Sydney is 10:30. By then it owes 15 days and 126 intervals, $489,060, against 15.4375 days at $30,000.
    limits = Limits(company_id="X", osl=0, pm=0, daily_typical_accrual=30_000)
    running = live(*retailer(17), guarantee(485_000), limits, now="2024-03-18 07:00")
    told = running.morning("20240318")
    assert told.severity == "warning" and told.message.startswith(
        "X needs a deposit of $4,060.00 before AEMO's assessment at 2024-03-18 10:30, for 90% confidence. Order it by "
        "2024-03-18 08:30. Without it, the chance of being over the limit then is >99%. In the middle case it is "
        "$4,060.00 over, and is called for $25,935.00. To stay within the limit throughout, to 2024-03-19 10:30, it "
        "needs $35,740.00."
    )


@pytest.mark.parametrize(("now", "day"), [("2024-03-17 07:00", "20240317"), ("2024-03-18 06:55", "20240318")])
def test_there_is_no_morning_number_on_a_sunday_or_before_its_hour(live, now, day):
    assert live(*retailer(17), guarantee(), now=now).morning(day) is None


def test_a_slow_bank_aims_at_the_first_assessment_that_it_can_reach(live):
    slow = Parameter(parameter="bank_lead_hours", value=24)
    number = live(*retailer(), guarantee(), slow, now="2024-03-15 07:00").record.of("X").morning
    assert number.assessment_at == instant("2024-03-18 10:30")


def test_an_expiry_that_would_alone_cause_a_breach_is_warned_of(live):
    running = live(*retailer(), guarantee(400_000), guarantee(900_000, guarantee_id="H", valid_to=NOW + 6 * DAY))
    assert running.warnings["breach_without_trading"].message.startswith(
        "The expiry of credit support at 2024-03-23 00:00 would alone put X $43,520.00 over"
    )


def test_so_is_the_payment_of_a_credit_that_was_covering_a_debt(live):
    # It sent out 1 MWh an interval for a week, and then took as much for a week. The first week is paid on 9 April.
    unit = (
        point("bidirectional"),
        scada("P", 12, days=7),
        scada("P", -12, "2024-03-10", 7),
        scada("P", 0, "2024-03-17", 21),
    )
    (step,) = live(*unit, retailer(35)[1], guarantee(1000), now="2024-04-07").record.of("X").steps
    assert (step.cause, step.at, step.shortfall) == ("payment", instant("2024-04-09 10:30"), 7 * A_DAY - 1000)


def test_the_overview_gives_the_time_to_a_breach_and_its_chance(live):
    page = live(*retailer(), guarantee(), guarantee(company_id="Y")).console.client().get("/").text
    assert "1 d 18 h" in page and "&gt;99%" in page and "&lt;1%" in page


def test_the_api_and_the_pages_show_it(live):
    client = live(*retailer(), guarantee()).console.client()
    (listed,) = client.get("/api/v1/forecasts").json()["items"]
    assert (listed["breach_at"], listed["deposit_to_cure"]) == ("2024-03-18T18:50:00+10:00", 165_280)
    assert client.get("/api/v1/companies/X/forecast").json()["band"]["middle"][-1] == OWED + 7 * A_DAY
    assert client.post("/api/v1/companies/X/what-if", json={"deposit": 165_280}).json()["after"]["breach_at"] is None
    assert client.post("/api/v1/stress", json={"price": 1000}).json()["total_called"] == 720
    for path, text in {
        "/forecast": "$165,280",
        "/companies/X": "Forecast",
        "/companies/X/what-if?deposit=$100,000&price=": "$65,280.00",
        "/stress?price=1000": "$2,218,320",
    }.items():
        assert text in client.get(path).text, path
    refused = client.get("/companies/X/what-if?deposit=<b>")
    assert refused.status_code == 422 and "&lt;b&gt;" in refused.text and "is not an amount" in refused.text


@pytest.mark.parametrize("on_kafka", [False, True], ids=["embedded", "kafka"])
def test_its_own_process_warns_through_a_real_system(redis_url, request, on_kafka):
    kafka = request.getfixturevalue("kafka") if on_kafka else None
    # With so long a grace period, the ledger waits where the prices stop.
    settings = Settings(redis_url=redis_url, kafka=kafka, go_live=NOW - HOUR, grace_seconds=10**10)
    with system.started(settings) as running:
        running.spawn_forecaster()
        publish_batch(running.publisher, payloads(messages(*retailer(), guarantee())))
        deadline, where = time.monotonic() + 200, (running.redis, running.settings.namespace)
        while "breach_expected" not in {alarm.cause for alarm in Views(*where).open_alarms}:
            assert time.monotonic() < deadline
            running.check()
            time.sleep(0.1)
