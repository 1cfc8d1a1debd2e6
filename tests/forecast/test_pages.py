"""Cures, the stress and the plan in the console and the API. market.py has the figures that the sums start from."""

import io
from types import SimpleNamespace

import openpyxl
import pytest

from prudentials.events.inputs.facilities import FacilityRow
from prudentials.events.inputs.facts import Deposit, Participant
from prudentials.market_time import DAY, SLOT, show_time
from prudentials.rules.plan.report import Plan
from prudentials.runtime.settings import Settings
from prudentials_services.forecast.worker import Forecaster
from tests.api.console import Console
from tests.chain import Chain
from tests.forecast.market import NOW, guarantee, retailer
from tests.ledger.scenario import messages, metering, point, scada


@pytest.fixture
def console(redis, redis_url, namespace):
    """X will be $165,280.06 over its limit in a week. GEN is owed money, and nobody owns the point STRAY."""
    settings = Settings(namespace=namespace, redis_url=redis_url)
    names = (
        Participant(company_id="X", category="customer"),
        Participant(company_id="GEN", category="generator", name="=Wind & Co"),
    )
    others = point("generator", point_id="U", company_id="GEN"), scada("U", 24, days=14), metering(1, point="STRAY")
    chain = Chain(now=NOW).load(messages(*retailer(), guarantee(499_999.94), *names, *others))

    def run(function, *given):
        return function(*(settings if isinstance(each, Settings) else each for each in given))

    console = Console(redis, namespace, chain, SimpleNamespace(run=run))
    console.forecaster = Forecaster(redis, settings, console)
    console.forecaster.refresh()
    return console


def test_the_cure_that_is_shown_is_enough_and_the_panel_is_marked_until_it_is_worked_out_again(console):
    client = console.client()
    page = client.get("/companies/X").text
    assert "Record a deposit of $165,281" in page and "Out of date" not in page
    console.publish(*messages(Deposit(company_id="X", deposit=165_281, at=NOW + DAY)))  # which moves no position yet
    page, pulse = client.get("/companies/X").text, client.get("/api/v1/pulse").json()
    assert "Out of date" in page and "Record a deposit of $165,281" not in page
    assert "Out of date" in client.get("/forecast").text
    outdated = [client.get(f"/api/v1/companies/{name}/forecast").json()["outdated"] for name in ("X", "GEN")]
    assert outdated == [True, False]
    console.forecaster.refresh()
    forecast = client.get("/api/v1/companies/X/forecast").json()
    assert (forecast["outdated"], forecast["breach_at"]) == (False, None)
    assert client.get("/api/v1/pulse").json() != pulse


def test_a_what_if_gives_its_times_and_lists_the_problems_to_staff_only(console):
    path = "/companies/X/what-if?price=200&from=2024-03-18T17:00&to=2024-03-18T19:00"
    staff, own = console.client("viewer"), console.client("participant", "X")
    assert "$200.00/MWh, from 2024-03-18 17:00 to 2024-03-18 19:00" in staff.get(path).text
    assert "STRAY" in staff.get(path).text and "STRAY" not in own.get(path).text
    assert own.post("/api/v1/companies/X/what-if", json={}).json()["problems"] == []


def test_the_stress_takes_past_prices_shows_names_and_exports(console):
    ends = (show_time(NOW - 100 * DAY + SLOT * (n + 1)).replace("-", "/") for n in range(288))
    rows = "".join(f"NSW1,{end}:00,7000,1000,TRADE\n" for end in ends)
    files = {"files": ("past.csv", f"REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE\n{rows}")}
    client = console.client("viewer")
    # It owes $443,520 now, and $316,800 more after a day at $1,000.
    found = client.post("/api/v1/stress/past-prices", files=files, data={"days": "1"}).json()
    assert found["total_to_cure"] == 260_320.06 and "STRAY" in found["problems"][0]["message"]
    page = client.post("/stress", files=files, data={"days": "1"}).text
    assert "$260,321" in page and "=Wind &amp; Co" in page
    exported = client.post("/stress", files=files, data={"days": "1", "format": "xlsx"}).content
    book = openpyxl.load_workbook(io.BytesIO(exported))
    assert list(book["Breaches"].values)[-1][5] == 260_320.06
    assert (book["Shares if all default"]["B2"].value, book["Shares if all default"]["B2"].data_type) == (
        "=Wind & Co",
        "s",
    )
    assert client.post("/api/v1/stress?format=csv", json={"price": 0}).text.count("\n") == 1  # nobody breaches
    refused = client.post("/stress", files=files, data={"price": "300"})
    assert refused.status_code == 422 and "Give one of them" in refused.text


def test_a_participant_plans_its_own_season_from_its_table_or_from_what_it_types(console):
    console.publish(*messages(FacilityRow(company_id="X", instrument="deposit", annual_percent=6.5, lead_days=0)))
    client = console.client("participant", "X")
    assert 'name="deposit.annual_percent" value="6.5"' in client.get("/companies/X/plan").text
    refused = client.get("/companies/X/plan?confidence=0.9&guarantee.annual_percent=1.5")
    assert refused.status_code == 422 and "The guarantee has no lead time" in refused.text
    assert client.post("/api/v1/companies/GEN/plan", json={}).status_code == 403
    found = client.post("/api/v1/companies/X/plan", json={}).json()
    assert (found["until"], found["holds"], found["problems"]) == ("2024-09-01T00:00:00+10:00", True, [])
    assert {order["instrument"] for order in found["orders"]} == {"deposit"}

    # The same plan is shown and exported, without solving it again.
    console.app.state.context.workers.run = lambda *_: Plan.model_validate(found)
    first, path = found["orders"][0]["amount"], "/companies/X/plan?confidence=0.9"
    assert f"${first:,.0f}" in client.get(path).text and "Record deposit" not in client.get(path).text
    assert "Record deposit" in console.client("officer").get(path).text
    orders = openpyxl.load_workbook(io.BytesIO(client.get(f"{path}&format=xlsx").content))["orders"]
    assert first in [cell.value for cell in orders[2]]
    assert client.get(f"{path}&format=csv").text.count("\n") == 1 + len(found["orders"])
