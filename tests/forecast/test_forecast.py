"""The forecast against worked sums. market.py has the figures that they start from."""

import pytest

from prudentials.events.inputs.facts import Deposit, Limits, OtherAmount, Payment, Reallocation, Statement
from prudentials.market_time import DAY, SLOT, instant
from tests.forecast.market import A_DAY, NOW, OWED, forecast, guarantee, retailer
from tests.ledger.scenario import SUNDAY, after, demand, metering, point, prices, scada

WEEK_ON = OWED + 7 * A_DAY


def test_the_breach_is_the_first_assessment_over_the_limit():
    # $56,480 of margin lasts 513.45 intervals. With no typical accrual the call is the excess: 514 × 110 − 56,480.
    result = forecast(*retailer(), guarantee())
    assert (result.breach_at, result.call_amount) == (NOW + 514 * SLOT, 60)
    assert (result.peak_outstandings, result.deposit_to_cure) == (WEEK_ON, WEEK_ON - 500_000)


def test_reaching_the_limit_exactly_is_no_breach():
    result = forecast(*retailer(), guarantee(WEEK_ON))
    assert (result.breach_at, result.deposit_to_cure) == (None, 0)


def test_a_company_in_breach_now_breaches_at_the_next_assessment():
    assert forecast(*retailer(), guarantee(1)).breach_at == NOW + SLOT


def test_a_company_with_no_limit_has_a_peak_and_no_breach():
    result = forecast(*retailer())
    assert (result.breach_at, result.peak_outstandings, result.deposit_to_cure) == (None, WEEK_ON, 0)


@pytest.mark.parametrize(("price", "peak"), [(0, OWED), (-100, OWED - 110)])
def test_the_peak_is_of_the_future_alone(price, peak):
    assert forecast(*retailer(), price=price).peak_outstandings == peak


def test_the_days_count_from_a_time_between_intervals():
    assert forecast(*retailer(15), until=NOW + 420, days=1).peak_outstandings == OWED + 110 + A_DAY


def test_later_readings_and_prices_are_left_out_even_as_like_days():
    later = [prices(9000, day="2024-03-17", days=21), metering(50, day="2024-03-17", days=21)]
    assert forecast(*retailer(), *later, days=21).peak_outstandings == OWED + 21 * A_DAY
    assert forecast(*retailer(), *later, price=None).peak_outstandings == WEEK_ON


def test_a_reading_that_straddles_the_time_counts_only_so_far():
    # Ten minutes of the half-hour have passed, at 2 MWh each five minutes; they are next Sunday's only like-day.
    result = forecast(point(), prices(100), metering(12, minutes=30), until=after(SUNDAY, minutes=10), days=8)
    assert result.peak_outstandings == 4 * 220
    assert "No like-day for P: some energy ahead is left out." in result.caveats


def test_demand_ahead_is_unknown_so_a_regression_has_a_factor_of_one():
    inputs = point(alpha=0.5, beta=1), prices(100, days=14), metering(1, days=14), demand(100, days=14)
    assert forecast(*inputs, demand(300, day="2024-03-17"), days=1).peak_outstandings == OWED + 1.5 * A_DAY


TOMORROW = NOW + DAY
MONEY = [
    (Deposit, {"deposit": 1000, "at": TOMORROW}, -1000),
    (OtherAmount, {"description": "Fee", "amount": -1000, "at": TOMORROW}, 1000),
    (Payment, {"period_start": SUNDAY, "amount": -1000, "paid_at": TOMORROW}, -1000),
    (Statement, {"period_start": SUNDAY, "statement": "final", "amount": -222_760, "issued_at": TOMORROW}, 1000),
]


@pytest.mark.parametrize(("kind", "fields", "effect"), MONEY)
def test_later_money_counts_only_if_it_was_known_by_the_time(kind, fields, effect):
    rows = [kind(company_id="X", known_at=known, **fields) for known in (None, NOW + 1, NOW)]
    assert [forecast(*retailer(), row).peak_outstandings for row in rows] == [WEEK_ON, WEEK_ON, WEEK_ON + effect]


def test_a_payment_is_assumed_when_due_though_a_later_row_says_it_was_missed():
    # The peak is at 10:25 on 9 April, 23 days and 125 intervals on.
    missed = Payment(company_id="X", period_start=SUNDAY, amount=0, paid_at="2024-04-09 10:30")
    assert forecast(*retailer(), missed, days=25).peak_outstandings == OWED + 23 * A_DAY + 125 * 110


def test_an_expiry_a_renewal_and_a_change_of_limit_ahead_all_count():
    expiring = guarantee(900_000, valid_to=TOMORROW)
    assert forecast(*retailer(), expiring).breach_at == TOMORROW
    assert forecast(*retailer(), expiring, guarantee(900_000, guarantee_id="H", valid_from=TOMORROW)).breach_at is None
    limits = Limits(company_id="X", osl=0, pm=800_000, valid_from=TOMORROW + 1)
    assert forecast(*retailer(), guarantee(900_000), limits).breach_at == TOMORROW + SLOT


def test_a_registered_reallocation_counts_unless_it_is_known_only_later():
    terms = {"credit_company_id": "X", "debit_company_id": "Y", "region": "NSW1", "type": "energy", "quantity": 10}
    row = Reallocation(reallocation_id="R", valid_from=TOMORROW, valid_to=TOMORROW + DAY, **terms)
    assert forecast(*retailer(), row).peak_outstandings == WEEK_ON - 10 * 24 * 100
    assert forecast(*retailer(), row.model_copy(update={"known_at": NOW + 1})).peak_outstandings == WEEK_ON


def test_a_point_that_changes_hands_takes_its_like_days_to_its_new_owner():
    inputs = *retailer(), point(company_id="Y", valid_from=TOMORROW)
    assert forecast(*inputs).peak_outstandings == OWED + A_DAY
    assert forecast(*inputs, company_id="Y").peak_outstandings == 6 * A_DAY


@pytest.mark.parametrize(("kind", "mw", "owed"), [("generator", 12, -OWED), ("bidirectional", -12, OWED)])
def test_a_unit_repeats_its_like_days_scada(kind, mw, owed):
    # At a price that makes it owe, so that the peak is the last assessment.
    result = forecast(point(kind), prices(100, days=14), scada("P", mw, days=14), days=2, price=100 if mw < 0 else -100)
    assert result.peak_outstandings == owed + 2 * A_DAY


def test_a_units_metering_beats_its_scada_and_its_own_use_is_counted_once():
    inputs = point("generator"), prices(0, days=14), scada("P", 600, days=14), metering(0.5, sent_out=2, days=14)
    assert forecast(*inputs, days=1, price=-100).peak_outstandings == 1.5 * A_DAY


def test_it_crosses_into_five_minute_settlement():
    inputs = point(), prices(100, day="2021-09-15", days=15), metering(6, day="2021-09-15", days=15)
    result = forecast(*inputs, guarantee(16 * A_DAY + 100), until="2021-09-30", days=2)
    assert (result.breach_at, result.peak_outstandings) == (instant("2021-10-01 00:05"), 17 * A_DAY)


def test_daily_other_amounts_recur_and_a_one_off_does_not():
    daily = [OtherAmount(company_id="X", description="Residue", amount=-500, at=NOW - n * DAY) for n in range(10)]
    once = OtherAmount(company_id="X", description="Revision", amount=-9000, at=NOW - 60)
    cases = forecast(*retailer(), *daily, once, price=None).cases
    assert [each.peak_outstandings - WEEK_ON - 14_000 for each in cases.values()] == [3500] * 3
