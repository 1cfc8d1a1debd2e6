"""Sections 5 to 7, and what reaches the ledger."""

import numpy as np
import pytest
from pytest import approx

from prudentials.errors import RefusedError
from prudentials.events.inputs.facts import Statement
from prudentials.market_time import date_of
from prudentials.rules.polr import tables
from prudentials.rules.polr.assessment import postings
from tests.ledger.scenario import prices, replay
from tests.polr.gaps import PEAK, Gap, short

LATER = "2024-02-14 18:05"


def reserve(gap, mw=100, cost=1_000_000, name="D", **more):
    return gap.add(tables.ReserveContract, reserve_id=name, nominal_mw=mw, total_cost=cost, **more)


def dispatched(gap, mwh, charge, at=PEAK, name="D"):
    return gap.add(tables.ReserveDispatch, reserve_id=name, interval_end=at, dispatched_mwh=mwh, usage_charge=charge)


def notified(gap, amount, name="R", at="2024-12-02 10:00", **more):
    return gap.add(tables.NotifiedDebt, entity_id=name, notified_debt=amount, notified_at=at, **more)


def recovered(gap, amount, at="2024-12-20", name="R"):
    return gap.add(tables.Recovery, entity_id=name, recovered=amount, recovered_at=at)


def purchases(gap, **mwh):
    for name, amount in mwh.items():
        gap.add(tables.EnergyPurchase, company_id=name, purchased_mwh=abs(amount), paid_rert_fees=amount > 0)
    return gap


def calculated(gap):
    return {name: debt.calculated for name, debt in gap.assess().debts.items() if debt.calculated}


def test_the_four_aggregates():
    gap = short({"A": 10}, gap=Gap(peaks={PEAK: 3200, LATER: 3200}))
    reserve(reserve(gap, 60, 500_000, admin_cost=20_000), 40, 300_000, "E")
    dispatched(dispatched(dispatched(gap, 3, 30_000), 2, 25_000, name="E"), 4, 45_000, LATER)
    rert = gap.assess().rert
    assert rert.procured_mw == 100  # 60 + 40
    assert rert.dispatched_mwh.tolist() == [5, 0]  # 3 + 2; nobody was short at 18:05
    assert rert.variable_payments.tolist() == [55_000, 0]  # 30,000 + 25,000
    assert rert.fixed_payments == 680_000  # 800,000 − (55,000 + 45,000) − 20,000


def test_a_shortfall_under_the_reserve_pays_for_its_part_of_it():
    gap = dispatched(reserve(short({"A": 30, "B": 10}), cost=1_060_000), 5, 60_000)  # 5 MWh is 60 MW
    # A: 1,000,000 × 30 ÷ 100 + 60,000 × 30 ÷ 60. B: a third of that.
    assert calculated(gap) == {"A": 330_000, "B": 110_000}
    allocation = gap.assess().allocation
    assert (allocation.fixed_cost, allocation.variable_costs.tolist()) == (400_000, [40_000])


def test_shortfalls_over_the_reserve_share_all_of_it():
    gap = dispatched(reserve(short({"A": 300, "B": 100}), cost=1_060_000), 5, 60_000)
    assert calculated(gap) == {"A": 795_000, "B": 265_000}  # 1,060,000 × 3 ÷ 4 and × 1 ÷ 4


def test_availability_follows_the_highest_shortfall():
    gap = short({"A": 20}, LATER, short({"A": 5}, gap=Gap(peaks={PEAK: 3200, LATER: 3200})))
    assert calculated(reserve(gap)) == {"A": 200_000}  # 1,000,000 × 20 ÷ 100


def test_a_debt_is_capped_and_the_rest_falls_on_nobody():
    assert calculated(reserve(short({"A": 300, "B": 100}), cost=200e6)) == {
        "A": 100e6,
        "B": 50e6,
    }  # A's was 150 million


def opt_in_invoice(**notice):
    gap = notified(purchases(Gap().entity("O", "large_opt_in"), R=1), 100_000, "O", **notice)
    return gap.add(tables.InterestRate, start="2024-01-01", annual_interest_percent=3.65)


def test_an_invoice_is_due_in_thirty_days_and_bears_no_interest_until_then():
    invoice = recovered(opt_in_invoice(), 100_000, "2025-01-01 16:00", "O").assess("2025-06-01").invoices["O"]
    assert (str(date_of(invoice.due)), invoice.unpaid, invoice.interest) == ("2025-01-01", 0, 0)


def test_interest_follows_payments_and_changes_of_rate():
    gap = recovered(opt_in_invoice(due_date="2025-01-10"), 60_000, "2025-01-20", "O")
    gap.add(tables.InterestRate, start="2025-01-25", annual_interest_percent=7.3)
    invoice = gap.assess("2025-02-04").invoices["O"]
    # 100,000 × 3.65% × 10 ÷ 365, 40,000 × 3.65% × 5 ÷ 365 and 40,000 × 7.3% × 10 ÷ 365.
    assert [each.interest for each in invoice.overdue] == approx([100, 20, 80])
    assert (invoice.unpaid, invoice.interest) == (40_000, 200)
    assert gap.assess("2025-01-11").invoices["O"].interest == 10  # one day, before the payment


@pytest.mark.parametrize(("amount", "expected"), [(4999.99, {}), (5000, {"A": 3750, "B": 1250})])
def test_rebates_start_at_five_thousand_dollars_and_go_to_those_who_paid(amount, expected):
    assert recovered(purchases(Gap(), A=300, B=100, C=-600), amount).assess().rebates.amounts == expected


def test_small_recoveries_wait_until_they_reach_the_threshold_together():
    gap = purchases(Gap(), A=300, B=100)
    recovered(recovered(recovered(gap, 3000, "2024-12-02"), 3000, "2024-12-09"), 400, "2024-12-16")
    instalments = [each.amounts for each in gap.assess().rebates.instalments]
    assert instalments == [{"A": 4500, "B": 1500}, {"A": 300, "B": 100}]  # 6,000, and then 400, split 3 to 1


def test_with_no_table_the_shares_are_the_whole_periods_metered_purchases():
    gap = Gap().point("Q", "SMALL", dlf=1.25).day("2024-02-12", -9, "Q").point("G", "R", mwh=9, kind="generator")
    rebates = recovered(gap, 10_000).assess().rebates
    assert rebates.purchased_mwh == {"R": 1440, "SMALL": 1440}  # 5 days × 288, and 4 days × 288 × 1.25
    assert rebates.amounts == {"R": 5000, "SMALL": 5000}


@pytest.mark.parametrize(
    ("gap", "message"),
    [
        (lambda: opt_in_invoice(due_date="2024-12-31"), "must allow 30 days.*Give 2025-01-01 or later"),
        (lambda: notified(Gap(), 100_000_000.01), r"capped at \$100,000,000.00"),
        (lambda: recovered(notified(Gap(), 100), 101), "more than its notified debt"),
        (lambda: dispatched(reserve(short({"A": 1}), cost=10), 1, 11), "total_cost is less than its usage charges"),
        (lambda: dispatched(reserve(short({"A": 1})), 1, 1, name="X"), "X is not in rert_contracts"),
        (lambda: short({"A": 1}, LATER), "18:05 is not a compliance interval"),
        (
            lambda: recovered(Gap().reading("2024-02-16 03:00", np.nan), 9000),
            "rebates: P lacks 1 reading on 2024-02-16",
        ),
        (
            lambda: recovered(notified(Gap().entity("O", "large_opt_in"), 10, "O"), 10, "2025-03-01", "O"),
            "overdue from 2025-01-01, and no interest rate",
        ),
    ],
)
def test_impossible_money_is_refused(gap, message):
    with pytest.raises(RefusedError, match=message):
        gap().assess()


def test_only_a_participants_notified_debt_and_the_rebates_are_posted():
    gap = reserve(short({"A": 30, "B": 10}, gap=opt_in_invoice()))
    rows = postings(recovered(notified(gap, 250_000, "A"), 8000, name="O").assess())
    assert [(row.company_id, row.kind, row.amount) for row in rows] == [
        ("A", "polr_debt", -250_000),
        ("R", "polr_rebate", 8000),
    ]


def test_a_debt_is_in_outstandings_from_its_notice_and_a_corrected_one_replaces_it():
    (debt,) = postings(notified(Gap(), 70_000, at="2024-03-04 10:00").assess())
    chain = replay(prices(50, days=3), debt, until="2024-03-04 09:55")
    assert chain.position("R").outstandings == 0
    assert chain.replay([], "2024-03-04 10:00").position("R").outstandings == 70_000
    (again,) = postings(notified(Gap(), 60_000, at="2024-03-04 11:00").assess())
    again = again.model_copy(update={"known_at": again.at})
    assert replay(prices(50, days=3), debt, again).position("R").outstandings == 60_000


def test_a_debt_on_a_named_statement_is_counted_once_when_that_statement_arrives():
    (debt,) = postings(notified(Gap(), 70_000, at="2024-03-18 10:00", period_start="2024-03-03").assess())
    week = {"company_id": "R", "period_start": "2024-03-03"}
    preliminary = Statement(**week, statement="preliminary", amount=-1000, issued_at="2024-03-15")
    final = Statement(**week, statement="final", amount=-71_000, issued_at="2024-03-20")
    chain = replay(prices(50, days=18), debt, preliminary, final, until="2024-03-18 09:00")
    owed = [
        chain.replay([], time).position("R").outstandings for time in ("2024-03-18 09:05", "2024-03-19", "2024-03-21")
    ]
    assert owed == [1000, 71_000, 71_000]
