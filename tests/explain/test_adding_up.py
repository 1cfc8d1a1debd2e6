"""The parts of every explanation add up to the published figure, to the cent, with nothing left unexplained."""

from itertools import combinations
from random import Random

import numpy as np
import pytest

from prudentials.events.inputs import facts
from prudentials.explain.changes import CAUSES, changes
from prudentials.market_time import Span, day_at, iso
from tests.chain import Chain
from tests.explain.opening import check_changes, check_sum, explainer, frozen, open_down
from tests.ledger.scenario import after, demand, messages, metering, point, prices, scada

# Half-hour intervals keep it quick. The second start crosses into five-minute settlement.
STARTS, DAYS = ("2021-03-07", "2021-09-12"), 20
IDS = ("X", "X1", "X2", "Y")


def random_market(random, start):
    noise = np.random.default_rng(random.getrandbits(32))

    def when(first=0, last=DAYS):
        return after(start, minutes=30 * random.randrange(48 * first, 48 * last))

    def late():
        return {"known_at": when()} if random.random() < 0.4 else {}

    def money():
        return round(random.uniform(-1e6, 3e5), 2)

    def week(number):
        return {"company_id": random.choice(IDS), "period_start": after(start, 7 * number)}

    inputs = [
        facts.Parameter(parameter="payment_days", value=4),
        facts.Parameter(parameter="final_days", value=3),
        facts.Parameter(parameter="preliminary_days", value=1),
        facts.Parameter(parameter="gst", value=0.125, valid_from=when(), **late()),
        facts.Participant(company_id="X", participant_id="X1", category="integrated"),
        facts.Participant(company_id="X", participant_id="X2", category="integrated", **late()),
        point(point_id="P", company_id="X1", tlf=0.9731, dlf=1.0417, tni="T"),
        point(point_id="P", company_id="Y", valid_from=when(), alpha=1.2, beta=-0.1, **late()),
        point(point_id="Q", company_id="X2", region="SA1", **late()),
        point("generator", point_id="G", tlf=0.87),
        point("bidirectional", point_id="B", company_id="Y"),
    ]
    for each in range(DAYS):
        day = iso(after(start, each))
        count = Span.of_day(day_at(after(day))).count
        for region in ("NSW1", "SA1"):
            if not each or random.random() < 0.9:
                inputs.append(prices(noise.uniform(-200, 900, count).round(2), day, region=region))
            if random.random() < 0.15:
                inputs.append(prices(noise.uniform(0, 9e3, count), day, region=region, known_at=when()))
        inputs.append(demand(noise.uniform(3e3, 9e3, count), day))
        inputs += [scada(name, noise.uniform(-20, 90, 48), day, minutes=30) for name in "GBT" if random.random() < 0.7]
        for name in random.sample("PQGB", 3):
            taken, sent, ufe = noise.uniform(0, 30, (3, 48)).round(4)
            quality = random.choice(["actual", "actual", "mdp_estimate", "msats_estimate"])
            known = {"known_at": after(day, minutes=60 * random.randrange(120))}
            inputs.append(metering(taken, day, 1, name, 30, sent / 3, ufe / 50, quality=quality, **known))
    for number, kind in enumerate(("dollar", "energy", "swap", "cap", "floor")):
        credit, debit = random.sample((*IDS, "OUTSIDER"), 2)
        parties = {"credit_company_id": credit, "debit_company_id": debit, "reallocation_id": f"R{number}"}
        terms = {"type": kind, "quantity": random.uniform(1, 70), "strike": 133.3, "region": "NSW1"}
        inputs.append(facts.Reallocation(**parties, **terms, valid_from=when(0, 9), valid_to=when(9), **late()))
    for _ in range(5):
        number, company = random.randrange(-1, 2), random.choice(IDS)
        issued = {"issued_at": when(7 * number + 7), "deposit_applied": random.choice([0, 0, 123.45])}
        stage = random.choice(["preliminary", "final"])
        inputs += [
            facts.Statement(**week(number), statement=stage, amount=money(), **issued, **late()),
            facts.Payment(**week(number), amount=random.choice([0, money()]), paid_at=when(7 * number + 7), **late()),
            facts.OtherAmount(company_id=company, description="Fees", amount=money(), at=when(), **late()),
            facts.Deposit(company_id=company, deposit=-money(), at=when(), **late()),
            facts.Guarantee(company_id=company, guarantee_id=str(_), amount=abs(money()), valid_to=when(), **late()),
            facts.Limits(company_id=company, osl=1e6, pm=abs(money()), valid_from=when(), **late()),
        ]
    return messages(*inputs), sorted([when(1), when(1), when(1), after(start, DAYS)])


def check_at_each(chain, times, random, most):
    """Returns the kinds of line and the causes of change that were met."""
    moments, kinds = [], set()
    for time in times:
        chain.replay([], time)
        now = explainer(chain)
        for company, position in chain.positions.items():
            amount, seen = open_down(now, company, random, most=most)
            assert amount == position.outstandings
            if limit := now.explain(company).trading_limit:
                check_sum(limit, limit.lines)
                assert limit.amount == position.trading_limit
            kinds |= seen
        moments.append(frozen(chain))
    for then, now in combinations(moments, 2):
        for company in now.books.companies:
            kinds |= check_changes(changes(then, now, company)).keys()
    return kinds


@pytest.mark.parametrize("seed", range(4))
def test_in_a_random_market(seed):
    random = Random(seed)
    inputs, times = random_market(random, STARTS[seed % 2])
    chain = Chain(("sequencer", "estimator", "ledger")).replay(inputs, times[0])
    assert check_at_each(chain, times, random, most=1) >= {"period", "day", "point", "interval", "new_trading"}


def test_in_the_estimates_case(shared):
    times = ["2025-01-15 18:00", "2025-02-07"]
    chain = Chain(("sequencer", "estimator", "ledger")).replay_paths([shared / "cases/estimates/inputs"], times[0])
    assert check_at_each(chain, times, Random(1), most=1) >= {*CAUSES, "reallocation", "statement", "payment", "gst"}


def test_in_the_crisis_of_2022(shared):
    times = ["2022-06-01 18:05", "2022-06-14 18:00"]
    chain = Chain(("sequencer", "estimator", "ledger")).replay_paths([shared / "cases/crisis-2022/inputs"], times[0])
    assert check_at_each(chain, times, Random(1), most=1) >= {"point", "interval", "new_trading", "payments"}
