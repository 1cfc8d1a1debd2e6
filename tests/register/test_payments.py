"""Live, a debt stays until its payment is confirmed. At noon on 2024-07-05, X has traded for 33.5 days."""

import pytest

from prudentials.events.actions.call_actions import CureDefault, Suspend
from prudentials.events.actions.money_actions import ConfirmPayment, ConfirmWeek, DefaultOnPayment
from prudentials.events.inputs.facts import OtherAmount, Parameter, Participant, Payment, Statement
from prudentials.market_time import instant
from prudentials.rules.forecast.report import forecast_all
from prudentials.state.forecast.outlook import read_outlook
from tests.ledger.scenario import metering, point
from tests.register.market import AFTER_DUE, DAY_OWED, OPENED, WEEK, Market, guarantee, past_due

TRADED = 33.5 * DAY_OWED


def statement(amount, **more):
    return Statement(
        **{
            "company_id": "X",
            "period_start": OPENED,
            "statement": "final",
            "amount": -amount,
            "issued_at": "2024-07-03",
        }
        | more
    )


def payment(amount, **more):
    return Payment(**{"company_id": "X", "period_start": OPENED, "amount": -amount, "paid_at": "2024-07-05"} | more)


def company(name, **energy):
    own = Participant(company_id=name, category="customer"), point(point_id=name, company_id=name)
    return [*own, metering(**energy, day=OPENED, days=42, point=name)]


def test_a_debt_stays_until_it_is_confirmed_and_comes_back_if_that_is_voided():
    market = past_due()
    assert (market.x.outstandings, market.x.unconfirmed) == (TRADED, WEEK)
    confirmed = market.accepted(ConfirmPayment, period_start=OPENED)
    assert (market.x.outstandings, market.x.unconfirmed_periods) == (TRADED - WEEK, [])
    market.void(confirmed)
    assert market.x.outstandings == TRADED


def test_history_and_money_owed_to_a_company_are_taken_as_paid():
    assert Market(now=AFTER_DUE, days=42).x.outstandings == TRADED - WEEK
    assert past_due(*company("GEN", consumed=0, sent_out=1)).position("GEN").outstandings == WEEK - TRADED


@pytest.mark.parametrize("override", [[], [Parameter(parameter="assume_paid", value=1)]])
def test_nothing_is_assumed_for_a_company_in_default_even_once_it_is_cured(override):
    market = past_due(*override)
    market.accepted(DefaultOnPayment, period_start=OPENED)
    market.accepted(Suspend)
    assert market.wait_until("2024-07-12 12:00").x.outstandings == TRADED + WEEK
    market.accepted(CureDefault)
    assert market.x.outstandings == TRADED + WEEK


def test_a_whole_week_is_confirmed_in_one_step_but_for_those_who_did_not_pay():
    market = past_due(*(each for name in ("A", "B", "C") for each in company(name, consumed=1)))
    market.pay(1_000, company_id="A")
    assert (
        market.do(ConfirmWeek, period_start=OPENED, but_for=["b"], company_id=None).message == "Confirmed 2 payments."
    )
    owed = {name: TRADED - position.outstandings for name, position in market.positions.items()}
    assert owed == {"A": 1_000, "B": 0, "C": WEEK, "X": WEEK}
    market.void_entry("payment")
    assert (market.x.outstandings, market.position("C").outstandings) == (TRADED, TRADED - WEEK)


def test_a_notice_that_only_an_unconfirmed_payment_explains_says_so():
    market = past_due(guarantee("G2", 990_000))  # a trading limit of $1,060,000, passed at 11:05
    assert "Only an unconfirmed payment explains this breach: $221,760.00" in " ".join(market.notice.caveats)
    assert "unconfirmed" not in " ".join(past_due().x.caveats)


def test_the_forecast_expects_the_payments_ahead_and_not_one_that_is_late():
    market = past_due()
    outlook = read_outlook(market.states["ledger"], market.states["estimator"], 8)
    path = outlook.project(outlook.market_paths().at_price(100).middle)["X"]
    assert path.outstandings_cents[-1] / 100 == TRADED + 8 * DAY_OWED - WEEK
    assert forecast_all(outlook, 100)[0].peak_outstandings < TRADED + WEEK + DAY_OWED


def test_a_payment_is_for_no_more_than_is_left():
    market = past_due()
    assert "owes $221,760.00 for that week" in market.pay(10 * WEEK).message
    market.pay(200_000)
    assert "owes $21,760.00 for that week" in market.pay(WEEK).message
    assert "add up to no more" in market.correct("payment", amount=-2_000_000).message
    assert market.x.outstandings == TRADED - 200_000


@pytest.mark.parametrize(("amount", "kind"), [(10 * WEEK, "payment_excess"), (-WEEK, "payment_sign")])
def test_a_files_payment_that_cannot_be_right_does_not_count(amount, kind):
    market = past_due()
    market.upload("payments.csv", payment(amount))
    assert market.x.outstandings == TRADED and "payments.csv line 2" in market.problem(kind)
    market.correct("payment", amount=-WEEK)
    assert (market.x.outstandings, market.problem(kind)) == (TRADED - WEEK, None)


def test_the_banks_row_for_a_confirmed_week_takes_the_confirmations_place():
    market = past_due()
    market.accepted(ConfirmPayment, period_start=OPENED)
    market.upload("bank.csv", payment(WEEK - 60))
    assert market.x.outstandings == TRADED - WEEK + 60
    assert [row.state for row in market.entries("payment")] == ["stands", "repeat"]


def test_a_confirmation_follows_our_own_figure_but_not_a_later_statement():
    market = past_due()
    market.accepted(ConfirmPayment, period_start=OPENED)
    market.load(metering(2, OPENED))
    assert (market.x.outstandings, market.x.overdue_periods) == (TRADED - WEEK, [])
    market.upload("statements.csv", statement(WEEK + DAY_OWED + 500))
    assert market.x.outstandings == TRADED - WEEK + 500


def test_voiding_a_wrong_statement_after_its_week_is_confirmed_leaves_no_credit():
    market = past_due()
    wrong = market.upload("statements.csv", statement(10 * WEEK))
    market.accepted(ConfirmPayment, period_start=OPENED)
    market.void(wrong)
    assert market.x.outstandings == TRADED - WEEK


def test_a_fee_that_comes_with_its_statement_is_on_it_and_a_later_one_adds_only_its_change():
    def fee(amount, day):
        return OtherAmount(company_id="X", description="Fee", amount=-amount, at=instant(day), reference="F")

    market = past_due()
    market.upload("week.xlsx", statement(WEEK + 100), fee(100, "2024-06-05"))
    assert market.x.outstandings == TRADED + 100
    market.upload("fees.csv", fee(130, "2024-06-05"), fee(7, "2024-06-06"))
    assert market.x.outstandings == TRADED + 137


def test_voiding_a_default_ends_it_unless_a_later_step_rests_on_it():
    market = past_due()
    ground = market.accepted(DefaultOnPayment, period_start=OPENED)
    suspension = market.accepted(Suspend)
    assert "the suspension" in market.void(ground).message
    market.void(suspension)
    assert market.default.state == "in_default"
    market.void(ground)
    assert (market.default.state, market.x.unconfirmed) == ("voided", WEEK)
