"""Any input that is admitted, and then its void, leave positions, alarms and metrics as if neither had come."""

import os
import random
from copy import deepcopy
from functools import cache

import numpy as np
import pytest

from prudentials.events.actions.load_actions import ReleaseLoad, Upload
from prudentials.events.control import Receipt, Void
from prudentials.events.inputs.facts import Facts
from prudentials.events.inputs.readings import Channel, Demand, Metering, Prices, Readings, Scada
from prudentials.market_time import DAY, HOUR, SLOT, day_at, midnight
from prudentials.regions import REGIONS
from prudentials.rules.plausibility.blocks import part_of
from prudentials.state.ledger.positions import StoredPositions
from prudentials.state.loads.feeds import metered_to
from prudentials.state.loads.holds import StoredHolds
from prudentials.state.views import Views
from prudentials_services.api.routes import metrics
from tests.api.console import Console
from tests.chain import Chain
from tests.system import market

# The last ones each found a trace: a row waiting for its time, and a review of a company that only the slip assessed.
SEEDS = sorted({*range(int(os.environ.get("VOID_SEEDS", "40"))), 95, 150})
MARKET = market.messages()
START = market.day(22.5)
WHO = {"by": "officer", "reason": "A slip"}
COMPANIES = ["SHOPS", "MILLS", "PLANT", "NEWCO"]


def between(start, end):
    """The market's readings of the intervals that end in this time."""
    for block in (each for each in MARKET if isinstance(each, Readings) and not each.known_at):
        ends = np.arange(block.first_interval, block.end + 1, block.seconds)
        if part := part_of(block, np.broadcast_to((start < ends) & (ends <= end), (len(block.ids), len(ends)))):
            yield part


@cache
def at_the_start():
    facts = [*MARKET[0].facts, {"table": "parameters", "parameter": "assume_paid", "value": 1}]
    return Chain(now=START).load([Facts(facts=facts), *between(0, START)]).states


def live_market():
    chain = Chain(now=START)
    chain.states, chain._batches = deepcopy(at_the_start()), 1
    return chain.restart()


def readings(rng):
    """Of any kind and size, for a time that may have been mistyped."""
    days = rng.choice([0, 0, -1, -1, -2, -9, -23, -24, -30, -365, 1, 30, 365])
    columns, scale = rng.choice([1, 12, 140]), rng.choice([1, 1, 30, 1000, 0.001, -20])
    grid = {"first_interval": midnight(day_at(START) + days) + SLOT * rng.randrange(1, 144), "minutes": 5}
    lines, ones = [list(range(2, columns + 2))], np.ones((1, columns))
    region, point = [rng.choice(REGIONS)], [rng.choice(["S1", "S2", "M1", "G1", "NOBODY"])]
    updated = (ones * (START + rng.choice([-HOUR, 400 * DAY]))).astype(int)
    kinds = [
        Prices(ids=region, rrp=ones * min(90_000, 550 * scale), **grid),
        Prices(ids=["NSW1"], rrp=ones * min(90_000, 550 * scale), **grid),
        Demand(ids=region, mw=ones * 40 * scale, **grid),
        Scada(ids=[rng.choice(["G1", "TNI1", "NOBODY"])], mw=ones * 20 * scale, **grid),
        Metering(ids=point, consumed_mwh=ones * abs(scale), **grid),
        Channel(ids=point, suffix="E1", mwh=ones * abs(scale), qualities=ones.astype(int), versions=updated, **grid),
    ]
    return rng.choice(kinds).model_copy(update={"lines": np.array(lines)}), lines[0]


def row(rng):
    company, amount = {"company_id": rng.choice(COMPANIES)}, rng.choice([1000, 300_000, 5_000_000])
    at, week = START - rng.randrange(3 * DAY), {"period_start": market.day(7 * rng.randrange(3))}
    swap = {"reallocation_id": "SLIP", "credit_company_id": "PLANT", "debit_company_id": "MILLS", "region": "SA1"}
    tables = {
        "participants": company | {"category": "mnsp"},
        "points": company | {"point_id": rng.choice(["S1", "G1", "NEW"]), "region": "QLD1", "kind": "customer"},
        "limits": company | {"osl": amount, "pm": amount, "mcl": 2 * amount},
        "credit_support": company | {"guarantee_id": "SLIP", "amount": amount, "to": START + 5 * DAY},
        "deposits": company | {"deposit": amount, "at": at},
        "statements": company | week | {"statement": "final", "amount": -amount, "issued_at": START - HOUR},
        "payments": company | week | {"amount": -amount, "paid_at": at},
        "other_amounts": company | {"description": "Fees", "amount": rng.choice([-1, 1]) * amount, "at": at},
        "reallocations": swap | {"type": "dollar", "quantity": 40_000, "from": market.day(21), "to": market.day(30)},
        "parameters": {"parameter": rng.choice(["gst", "scada_factor", "warning_share"]), "value": 0.9},
    }
    table = rng.choice(sorted(tables))
    return Facts(facts=[{"table": table, "line": 2, **tables[table]}]), [2]


def standing(chain, redis, namespace):
    Console(redis, namespace, chain)
    tick, positions = StoredPositions(chain.states["ledger"]).read()
    inputs = metrics.input_gauges(
        Views(redis, namespace), tick, metered_to(Views.over(chain.states), tick.end), chain.now
    )
    families = [*metrics.position_gauges(positions), *metrics.notice_gauges(Views(redis, namespace)), *inputs]
    return {
        "opened": tick.opened,
        "positions": chain.positions,
        "alarms": sorted((alarm.cause, alarm.about) for alarm in Views(redis, namespace).open_alarms),
        "metrics": {(each.name, *each.labels.values()): each.value for family in families for each in family.samples},
    }


@pytest.mark.parametrize("seed", SEEDS)
def test_an_input_and_its_void_leave_no_trace(seed, redis, namespace):
    rng = random.Random(seed)
    mistaken, control = live_market(), live_market()
    message, lines = (readings if seed % 2 else row)(rng)
    origin = {"load": "slip", "source": "slip.csv"}
    mistaken.load([Receipt(**origin, contents="a slip"), message.model_copy(update=origin)])
    assert not mistaken.refused
    if StoredHolds(mistaken.states["sequencer"]).every() and rng.random() < 0.7:
        assert mistaken.act(ReleaseLoad(id="release", load="slip", replaces=False, **WHO)).state == "accepted"
    later = START + rng.choice([0, SLOT, 3 * HOUR, 20 * HOUR])
    for chain in (mistaken, control):
        chain.now = later
        chain.load(between(START, later))
    if rng.random() < 0.5:
        mistaken.restart()
    assert mistaken.act(Void(id="void", load="slip", lines=rng.choice([[], lines]), **WHO)).state == "accepted"
    control.act(Upload(id="assess", loads={}, **WHO))
    found, expected = standing(mistaken, redis, f"{namespace}-a"), standing(control, redis, f"{namespace}-b")
    for part in expected:
        assert found[part] == expected[part], message
