"""A bulk transfer. FAILED's points use 5, 3, 1 and 1 MWh an interval, each of which costs $31,680 a day with GST.

It is 00:00 on Wednesday 9 September 2026, and the ledger opened on Sunday 30 August.
"""

import copy
from collections import defaultdict
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from prudentials.events.actions.action import Approve
from prudentials.events.actions.transfer_actions import TransferPoints
from prudentials.events.control import Void
from prudentials.events.inputs.facts import (
    DailyEstimate,
    Facts,
    Guarantee,
    Limits,
    Participant,
    RegionalParameters,
    Statement,
)
from prudentials.explain.explainer import Explainer
from prudentials.explain.lines import Place
from prudentials.market_time import DAY, instant
from prudentials_services.api.http.slow_pages import InThisProcess
from prudentials_services.app.running import system
from tests.api.console import Console
from tests.chain import Chain
from tests.ledger.scenario import metering, point, prices

OPENED, NOW, A_DAY = "2026-08-30", instant("2026-09-09"), 31_680
OWNERS = {"A": ("FAILED", 5), "B": ("FAILED", 3), "C": ("FAILED", 1), "D": ("FAILED", 1), "N": ("NORTH", 1)}
WHY = {"by": "officer-1", "reason": "RoLR notice 14"}


def market(**settings):
    rows = [RegionalParameters(region="NSW1", season="shoulder", price=100, vf_osl=1, vf_pm=1)]
    for name in ("FAILED", "NORTH", "SOUTH"):
        rows += [Participant(company_id=name, category="customer"), Limits(company_id=name, osl=4e6, pm=1e5)]
        rows += [Guarantee(company_id=name, guarantee_id="G", amount=1.1e6 if name == "NORTH" else 5e6)]
    rows += [point(point_id=name, company_id=owner) for name, (owner, _) in OWNERS.items()]
    readings = [block for name, (_, mwh) in OWNERS.items() for block in metering(mwh, OPENED, 10, name)]
    return Chain(now=NOW, go_live=NOW, **settings).load([Facts(facts=rows), *prices(100, OPENED, 10), *readings])


@pytest.fixture(scope="module")
def loaded():
    return market()


@pytest.fixture
def chain(loaded):
    chain = copy.copy(loaded)
    chain.states, chain.topics = copy.deepcopy(loaded.states), defaultdict(list)
    return chain.restart()


def transfer(**changes):
    usual = {"id": "t", "company_id": "FAILED", "shares": {"north": 60, "SOUTH": 40}, "effective_from": NOW - 2 * DAY}
    return TransferPoints(**usual | WHY | changes)


def days_owed(chain):
    return {name: position.outstandings / A_DAY for name, position in chain.positions.items()}


def prompted(chain):
    return {each.company_id for each in chain.alarms if each.cause == "points_transferred" and each.is_open}


def test_a_backdated_transfer_moves_the_energy_by_its_shares_and_a_void_leaves_no_effect(chain):
    before = chain.positions
    action = transfer()
    assert "NORTH has 2 points, with 60.0% of the energy" in chain.act(action).message
    assert days_owed(chain) == {"FAILED": 10 * 8, "NORTH": 10 + 6 * 2, "SOUTH": 4 * 2}
    assert prompted(chain) == {"NORTH", "SOUTH"}
    explainer = Explainer(chain.states["ledger"], chain.states["estimator"])
    lines = explainer.explain("SOUTH", Place(day="2026-09-08")).figure.lines
    assert {line.label: line.amount for line in lines} == {"B": 3 * A_DAY, "D": A_DAY}

    chain.restart().act(Void(id="v", load=action.own_load, **WHY))
    assert (chain.positions, prompted(chain)) == (before, set())


def test_a_transfer_ahead_starts_on_time_and_late_metering_follows_it(chain):
    chain.act(transfer(effective_from=NOW + DAY // 2))
    assert days_owed(chain)["SOUTH"] == 0
    chain.now += DAY
    chain.load([*prices(100, "2026-09-09"), *metering(7, "2026-09-09", 1, "B")])
    assert days_owed(chain)["SOUTH"] == (7 + 1) / 2


def test_a_points_row_that_names_another_owner_stands(chain):
    chain.act(transfer())
    chain.load([Facts(facts=[point(point_id="D", company_id="NORTH", valid_from=NOW - DAY)])])
    assert days_owed(chain) == {"FAILED": 80, "NORTH": 23, "SOUTH": 7}


def test_the_prompt_stays_until_limits_are_determined_from_the_transfer_on(chain):
    chain.act(transfer(effective_from=NOW + 3 * DAY))
    starts = {"NORTH": NOW + 3 * DAY, "SOUTH": NOW + 2 * DAY}
    chain.now += DAY
    rows = [Limits(company_id=name, osl=5e6, pm=1e5, valid_from=start) for name, start in starts.items()]
    assert prompted(chain.load([Facts(facts=rows), *prices(100, "2026-09-09")])) == {"SOUTH"}


def test_points_that_are_passed_on_hold_up_the_void_of_the_first_transfer(chain):
    chain.act(first := transfer())
    chain.act(transfer(id="2", company_id="SOUTH", shares={"NORTH": 100}, effective_from=NOW - DAY))
    assert days_owed(chain) == {"FAILED": 80, "NORTH": 26, "SOUTH": 4}
    assert "2 points of SOUTH to NORTH" in chain.act(Void(id="v", load=first.own_load, **WHY)).message
    assert "already pass to" in chain.act(transfer(id="3", effective_from=NOW - 3 * DAY)).message


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"shares": {"NORTH": 0.6, "SOUTH": 0.4}}, "add up to 1%"),
        ({"shares": {"NORTH": 50, "FAILED": 50}}, "named twice"),
        ({"shares": {"NORHT": 100}}, "no company NORHT"),
        ({"shares": {"NORTH": 99, "SOUTH": 1}}, "SOUTH would get no point"),
        ({"region": "SA1"}, "no such point"),
        ({"effective_from": NOW + 60}, "No interval starts"),
        ({"effective_from": NOW + 365 * DAY}, "Check the date"),
        ({"effective_from": NOW - 4 * DAY}, "week of 2026-08-30 has been billed"),
    ],
)
def test_a_slip_is_refused_and_changes_nothing(chain, change, cause):
    bill = Statement(company_id="NORTH", period_start=OPENED, statement="preliminary", amount=-7 * A_DAY, issued_at=NOW)
    before = chain.load([Facts(facts=[bill])]).positions
    outcome = chain.act(transfer(**change))
    assert (outcome.state, cause in outcome.message, chain.positions) == ("refused", True, before), outcome.message


def test_it_waits_for_a_second_officer():
    chain = market(second_officer=True)
    assert (chain.act(transfer()).state, days_owed(chain)["SOUTH"]) == ("awaiting_approval", 0)
    chain.act(Approve(id="a", action_id="t", by="officer-2", reason="Seen"))
    assert days_owed(chain)["SOUTH"] == 8


def test_the_preview_shows_positions_forecasts_and_limits_and_changes_nothing(chain, redis, namespace, monkeypatch):
    chain.load([Facts(facts=[DailyEstimate(company_id="SOUTH", region="NSW1", load_mwh=100, praf_load=1)])])
    console = Console(redis, namespace, chain, InThisProcess())
    console.app.state.context.demo = SimpleNamespace(now=NOW, speed="paused")
    monkeypatch.setattr(system, "attached", contextmanager(lambda _: iter([SimpleNamespace(redis=redis)])))
    monkeypatch.setattr("prudentials_services.app.inputs.preview._versions_at_rest", lambda *_: [])
    client, path = console.client("officer"), "/api/v1/companies/FAILED/transfers"
    body = {"shares": {"NORTH": 60, "SOUTH": 40}, "effective_from": "2026-09-08"}
    failed, north, south = client.post(f"{path}/preview", json=body).json()["parties"]
    assert (failed["points"], north["daily_mwh"], south["share"]) == (-4, 6 * 288, 0.4)
    assert [north[when]["position"]["outstandings"] / A_DAY for when in ("before", "after")] == [10, 16]
    assert (north["before"]["breach_at"], bool(north["after"]["breach_at"])) == (None, True)
    # A day's load, at $110 for the 35 days of the OSL and the 7 of the PM, rounded up to $100,000.
    # SOUTH estimates 100 MWh a day, and gets 4 × 288 more.
    assert [south[when]["calculated_mcl"] for when in ("before", "after")] == [500_000, 5_800_000]
    assert north["support_needed"] == north["after"]["calculated_mcl"] - 1_100_000
    assert days_owed(chain)["NORTH"] == 10

    assert client.post(path, json=body | {"reason": "RoLR"}).status_code == 200
    assert "Review its limits after a transfer" in client.get("/queue").text
    [load] = {row["load"] for row in client.get(path).json()["items"]}
    assert "point_ids</small> 2" in client.get(f"/loads/{load}").text
    own = console.client("participant", "NORTH")
    seen = own.get("/api/v1/companies/NORTH/transfers")
    assert [row["point_id"] for row in seen.json()["items"]] == ["A", "C"]
    assert "FAILED" not in seen.text + own.get("/companies/NORTH/transfers").text
