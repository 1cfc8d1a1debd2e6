"""The cheapest plan, over two weeks. market.py has the figures that the sums start from.

At a steady $100, X is at most $165,170 over its guarantee of $500,000 in the first week, and $386,930 in the second.
NOW is a Sunday, so an order with no lead days is in place at 09:00 on Monday, and one with two at 00:00 on Wednesday.
"""

import numpy as np
import pytest

from prudentials.errors import RefusedError
from prudentials.events.inputs.facilities import Facility
from prudentials.events.inputs.facts import Limits, Parameter, Reallocation
from prudentials.market_time import DAY, HOUR, instant
from prudentials.rules.parameters import Parameters
from prudentials.rules.plan.offers import arrival
from prudentials.rules.plan.plan import check, plan
from tests.chain import Chain
from tests.cli import prudentials
from tests.forecast.buying import fresh_breach_probability, rows_of
from tests.forecast.market import NOW, guarantee, outlook_of, replayed, retailer
from tests.ledger.scenario import SUNDAY, after, messages, metering, point, prices, scada

ARRIVES, WEEK_ON, END = NOW + 33 * HOUR, NOW + 7 * DAY, NOW + 14 * DAY
YEARS = [135 / 8760, 168 / 8760]  # in each week


def security(instrument, annual_percent, lead_days=0, **more):
    return Facility(instrument=instrument, annual_percent=annual_percent, lead_days=lead_days, **more)


def reallocation(premium, **more):
    return Facility(instrument="reallocation", premium=premium, lead_days=0, **more)


def steady(*more):
    return outlook_of(replayed(*retailer(), guarantee(), *more), 14, company_id="X")


def orders(found):
    return {(each.instrument, each.amount, each.starts, each.ends) for each in found.orders}


@pytest.fixture(scope="module")
def outlook():
    return steady()


def test_the_cheap_facility_is_used_to_its_limit_and_the_dear_one_for_the_rest(outlook):
    found = plan(outlook, [security("guarantee", 2, facility_limit=700_000), security("deposit", 6)], 0.9)
    assert orders(found) == {
        ("guarantee", 166_000, ARRIVES, END),
        ("guarantee", 34_000, WEEK_ON, END),
        ("deposit", 187_000, WEEK_ON, END),
    }
    cost = 0.02 * (166_000 * YEARS[0] + 200_000 * YEARS[1]) + 0.06 * 187_000 * YEARS[1]
    alone = 0.06 * (166_000 * YEARS[0] + 387_000 * YEARS[1])
    assert [(each.instrument, each.cost) for each in found.singles] == [
        ("deposit", round(alone, 2)),
        ("guarantee", None),
    ]
    assert (found.cost, found.saving) == pytest.approx((cost, alone - cost), abs=0.01)
    assert (found.holds, found.breach_probability, found.breach_probability_without) == (True, 0, 1)


def test_a_deposit_bridges_a_guarantees_lead_time_and_the_plan_spares_the_company_a_notice(outlook):
    found = plan(outlook, [security("guarantee", 2, lead_days=2), security("deposit", 6)], 0.9)
    wednesday = NOW + 3 * DAY  # by then it is 3 × $31,680 − $110 − $56,480 = $38,450 over
    assert {("deposit", 38_500, ARRIVES, wednesday), ("guarantee", 166_000, wednesday, END)} < orders(found)
    assert found.orders[-1].order_by == instant("2024-03-20 12:00")  # which is in place on Friday
    later = Chain().replay(messages(*retailer(28), guarantee(), *rows_of(found)), END - 1)
    assert not later.call_notices


@pytest.mark.parametrize(
    ("ordered", "arrives"),
    [
        ("2024-06-14 12:00", "2024-06-14 14:00"),  # a Friday
        ("2024-06-14 23:00", "2024-06-17 08:00"),
        ("2024-06-15 12:00", "2024-06-17 10:00"),
        ("2024-03-16 12:00", "2024-03-18 09:00"),  # 10:00 in Sydney, in summer
    ],
)
def test_an_order_with_no_lead_days_is_taken_and_arrives_on_a_business_day(ordered, arrives):
    assert arrival(security("deposit", 6), instant(ordered), Parameters()) == instant(arrives)


def test_only_credit_support_makes_up_the_mcl_and_cash_only_up_to_the_rules_limit():
    raised = Limits(company_id="X", osl=1_500_000, pm=0, valid_from=WEEK_ON)
    outlook = steady(raised, Parameter(parameter="cash_limit", value=600_000))
    found = plan(outlook, [security("guarantee", 9), security("cash", 5), security("deposit", 1)], 0.9)
    held = [(stage.mcl, stage.guarantee, stage.cash, stage.deposit) for stage in found.stages]
    assert held == [(0, 0, 0, 166_000), (1_500_000, 400_000, 600_000, 0)]
    assert [each.reason[:41] for each in found.singles] == [
        "",
        "Credit support would be $400,000 below th",
        "Credit support would be $1,000,000 below ",
    ]


def test_a_reallocation_stops_at_the_companys_own_load_less_what_is_already_reallocated():
    parties = {"credit_company_id": "X", "debit_company_id": "Y", "region": "NSW1", "valid_from": NOW}
    held = Reallocation(reallocation_id="R", type="swap", quantity=5, strike=100, **parties)
    found = plan(steady(held), [reallocation(0.001), security("deposit", 6)], 0.9)
    assert [stage.reallocation_mw for stage in found.stages] == [7, 7]  # of its 12 MW
    # 7 MW at $100 takes off $94,442 in the first week, and $212,042 by the end of the second.
    assert [stage.deposit for stage in found.stages] == [71_000, 175_000]


def test_facilities_that_are_too_small_say_so(outlook):
    found = plan(outlook, [security("deposit", 6, facility_limit=200_000)], 0.9)
    assert not found.holds and found.saving is None and "cannot hold a confidence of 90" in found.caveats[0]


def test_a_generator_needs_nothing_and_has_no_load_to_reallocate():
    chain = replayed(point("generator"), prices(100, days=14), scada("P", 12, days=14), guarantee())
    found = plan(outlook_of(chain, 14, company_id="X"), [reallocation(1)], 0.9)
    assert (found.holds, found.orders, found.singles[0].reason) == (True, [], "The company has no load to reallocate.")


def test_with_no_facilities_it_says_what_to_give(outlook):
    with pytest.raises(RefusedError, match="X has no facilities to plan with"):
        check(outlook, [])


@pytest.mark.parametrize("confidence", [0.9, 0.99])
def test_buying_it_meets_its_confidence_on_fresh_paths_for_less_than_any_single_instrument(confidence):
    daily, now = np.random.default_rng(1).lognormal(np.log(100), 0.4, 35), after(SUNDAY, 35)
    wandering = [each for day, price in enumerate(daily) for each in prices(price, f"{np.datetime64(SUNDAY) + day}")]
    inputs = point(), wandering, metering(1, days=35), guarantee(1_200_000)
    facilities = [
        security("guarantee", 2, 2, facility_limit=1_220_000),
        security("deposit", 7),
        reallocation(0.1, facility_mw=1),
    ]
    found = plan(outlook_of(replayed(*inputs, until=now), 14, company_id="X"), facilities, confidence)
    bought = outlook_of(replayed(*inputs, *rows_of(found), until=now), 14, company_id="X")
    risk = 1 - confidence
    assert found.breach_probability_without > 2 * risk
    assert risk / 5 < fresh_breach_probability(bought, found, batches=4, count=1000) <= risk
    assert {each.instrument for each in found.orders} == {"guarantee", "deposit", "reallocation"}
    assert found.cost < found.singles[0].cost


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("guarantee,0.015,,5", "looks like a fraction. For 1.5% a year, write 1.5"),
        ("reallocation,2,,1", 'the reallocation has no cost. Give its "premium"'),
        ("deposit,6%,1.5,0", '"premium" does not apply to the deposit'),
    ],
)
def test_a_slip_in_the_table_is_named(tmp_path, row, message):
    (path := tmp_path / "terms.csv").write_text(f"company_id,instrument,annual_percent,premium,lead_days\nX,{row}\n")
    assert message in prudentials("inspect", path, status=2)
