"""A small seeded market that reaches every kind of fact, with gaps, revisions, a transfer and a price spike."""

import numpy as np

from prudentials.events.inputs.facts import Facts
from prudentials.events.inputs.readings import Demand, Metering, Prices, Scada
from prudentials.market_time import DAY, HOUR, SLOT, instant

OPENING = instant("2025-03-02")
DAYS = 24
REGIONS = ["NSW1", "VIC1"]


def day(number):
    return OPENING + round(number * DAY)


def _facts():
    def point(point_id, company_id, region, kind="customer", **more):
        return {"point_id": point_id, "company_id": company_id, "region": region, "kind": kind, **more}

    swap = {"credit_company_id": "SHOPS", "debit_company_id": "PLANT", "region": "NSW1", "type": "swap", "strike": 90}
    statement = {"company_id": "MILLS", "period_start": day(0), "statement": "preliminary", "issued_at": day(12.75)}
    tables = {
        "participants": [
            {"company_id": "SHOPS", "category": "customer"},
            {"company_id": "MILLS", "category": "customer"},
            {"company_id": "PLANT", "category": "generator"},
        ],
        "points": [
            point("S1", "SHOPS", "NSW1", tlf=1.02, dlf=1.05),
            point("S2", "SHOPS", "VIC1", to=day(10.5)),
            point("S2", "MILLS", "VIC1", **{"from": day(10.5)}),
            point("M1", "MILLS", "NSW1", tni="TNI1", sole_at_tni=True),
            point("G1", "PLANT", "VIC1", "generator", tlf=0.97),
        ],
        "limits": [
            {"company_id": "SHOPS", "osl": 400_000, "pm": 100_000, "daily_typical_accrual": 20_000},
            {"company_id": "MILLS", "osl": 2_000_000, "pm": 200_000, "daily_typical_accrual": 30_000},
        ],
        "credit_support": [
            {"company_id": "SHOPS", "guarantee_id": "A", "amount": 500_000},
            {"company_id": "MILLS", "guarantee_id": "B", "amount": 2_200_000},
            {"company_id": "MILLS", "guarantee_id": "B", "amount": 1_200_000, "known_at": day(15.25)},
        ],
        "deposits": [{"company_id": "SHOPS", "deposit": 450_000, "at": day(9.5)}],
        "other_amounts": [{"company_id": "PLANT", "description": "fees", "amount": -1234.56, "at": day(7)}],
        "reallocations": [{"reallocation_id": "R", "quantity": 2, "from": day(3), "to": day(20), **swap}],
        "statements": [{"amount": -400_000, **statement}],
        "payments": [{"company_id": "MILLS", "period_start": day(0), "amount": -150_000, "paid_at": day(18.4)}],
        "parameters": [{"parameter": "scada_factor", "value": 0.95, "region": "VIC1"}],
    }
    return Facts(facts=[{"table": table, **row} for table, rows in tables.items() for row in rows])


def _readings(number, random):
    def values(rows, low, high, blank=0.0, columns=288):
        drawn = random.uniform(low, high, (rows, columns)).round(3)
        return np.where(random.random(drawn.shape) < blank, np.nan, drawn)

    grid = {"first_interval": day(number) + SLOT, "minutes": 5}
    rrp = values(2, -20, 220)
    rrp[0, 210:220] *= 60 if number in (8, 16) else 1
    yield Prices(ids=REGIONS, rrp=rrp, **grid)
    yield Demand(ids=REGIONS, mw=values(2, 4000, 9000), **grid)
    yield Scada(ids=["G1", "TNI1"], mw=values(2, 5, 25, blank=0.02), **grid)
    points, after = ["S1", "S2", "M1", "G1"], day(number + 2) + 6 * HOUR
    if number < 14 and number != 5:
        yield Metering(ids=points, consumed_mwh=values(4, 0.5, 1.5, blank=0.01), sent_out_mwh=values(4, 0, 0.1), **grid)
    if number % 4 == 1:
        halves = {"first_interval": day(number) + 6 * SLOT, "minutes": 30}
        yield Metering(ids=points[:2], quality="mdp_estimate", consumed_mwh=values(2, 3, 9, columns=48), **halves)
    if number % 5 == 2:
        yield Metering(ids=points[:2], consumed_mwh=values(2, 0.5, 1.5), known_at=after, **grid)
        yield Prices(ids=REGIONS[1:], rrp=values(1, 0, 300, blank=0.9), known_at=after, **grid)


def messages(seed=0):
    random = np.random.default_rng(seed)
    return [_facts(), *(block for number in range(DAYS) for block in _readings(number, random))]
