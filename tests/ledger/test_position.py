"""Unless a test says otherwise X consumes 1 MWh an interval at $100: 288 × $110 = $31,680 a day."""

import numpy as np
import pytest

from prudentials.events.control import Void
from prudentials.events.inputs.facts import (
    Deposit,
    Facts,
    Guarantee,
    Limits,
    OtherAmount,
    Parameter,
    Participant,
    Payment,
    Statement,
)
from tests.ledger.scenario import SUNDAY, after, messages, metering, point, prices, replay

A_DAY = 31_680
A_WEEK = 7 * A_DAY
PAID = "2024-04-09 10:30"  # the 20th business day after Saturday 03-09, over Easter; Sydney is on standard time


def trading(days):
    return [*messages(point()), *prices(100, days=days), *metering(1, days=days)]


def at(until, *facts, days=9):
    return replay(trading(days), *facts, until=until).position("X")


def guarantee(amount, **more):
    return Guarantee(**{"company_id": "X", "guarantee_id": "G", "amount": amount} | more)


def statement(amount, kind="preliminary", issued_at="2024-03-11", **more):
    fields = {"company_id": "X", "period_start": SUNDAY, "statement": kind, "amount": amount, "issued_at": issued_at}
    return Statement(**fields | more)


@pytest.mark.parametrize(("support", "margin", "limit"), [(100, 16, 84), (50, 80, -30), (0, 10, -10)])
@pytest.mark.parametrize(("over", "breach"), [(0, False), (0.01, True)])
def test_the_trading_limits_of_clause_12(support, margin, limit, over, breach):
    owed = OtherAmount(company_id="X", description="", amount=-(limit + over), at=after(SUNDAY, minutes=5))
    chain = replay(prices(100), guarantee(support), Limits(company_id="X", osl=0, pm=margin), owed)
    position = chain.position("X")
    assert (position.trading_limit, position.status == "breach", len(chain.call_notices)) == (limit, breach, breach)


def test_the_interval_ending_on_sunday_belongs_to_the_week_before():
    ended, begun = at("2024-03-10 00:00"), at("2024-03-10 00:05")
    assert (ended.a, ended.b, begun.a, begun.b) == (0, -A_WEEK, -A_WEEK, -110)


def test_a_week_is_assumed_paid_at_its_payment_time():
    limits = Limits(company_id="X", osl=0, pm=0, daily_typical_accrual=1000)
    chain = replay(trading(38), limits, until="2024-04-09 10:25")
    before = chain.position("X")
    paid = chain.replay([], PAID).position("X")
    assert (before.a, paid.a) == (-5 * A_WEEK, -4 * A_WEEK)
    assert paid.typical_accrual == 1000 * (4 * 7 + 2 + 10.5 / 24)
    assert (before.assumed_paid, [str(week) for week in paid.assumed_paid]) == ([], [SUNDAY])


@pytest.mark.parametrize(
    ("fact", "left"),
    [
        (Payment(company_id="X", period_start=SUNDAY, amount=0, paid_at=PAID), A_WEEK),
        (Payment(company_id="X", period_start=SUNDAY, amount=-200_000, paid_at=PAID), A_WEEK - 200_000),
        (Parameter(parameter="assume_paid", value=0), A_WEEK),
    ],
)
def test_nothing_is_assumed_once_a_payment_is_recorded_or_assuming_is_off(fact, left):
    assert at(PAID, fact, days=38).a == -4 * A_WEEK - left


def test_a_final_statement_replaces_a_preliminary_one_which_replaces_the_estimate():
    statements = statement(-1000), statement(-2000, "final", "2024-03-11 12:00")
    times = "2024-03-10 23:55", "2024-03-11 00:00", "2024-03-11 12:00"
    assert [at(time, *statements).a for time in times] == [-A_WEEK, -1000, -2000]


def test_a_deposit_applied_to_a_statement_is_not_counted_twice():
    position = at("2024-03-11", Deposit(company_id="X", deposit=500, at=SUNDAY), statement(-700, deposit_applied=300))
    assert (position.a, position.sda, position.outstandings) == (-700, 200, 500 + A_DAY)


def test_an_amount_known_after_a_statement_adds_to_it_until_the_next():
    late = OtherAmount(company_id="X", description="fee", amount=-50, at="2024-03-10", known_at="2024-03-11 06:00")
    facts = late, statement(-1000), statement(-2000, "final", "2024-03-11 12:00")
    assert [at(time, *facts).a for time in ("2024-03-11 06:00", "2024-03-11 12:00")] == [-1050, -2000]


def test_a_reference_tells_two_equal_deposits_apart():
    def deposits(*references):
        return [Deposit(company_id="X", deposit=5, at=SUNDAY, reference=each, line=1) for each in references]

    assert (at("2024-03-04", *deposits(None, None)).sda, at("2024-03-04", *deposits("a", "b")).sda) == (5, 10)


def test_the_opening_is_unknown_until_every_unpaid_earlier_week_has_a_statement():
    weeks = ["2024-02-04", "2024-02-11", "2024-02-18", "2024-02-25"]
    statements = [statement(-10, period_start=week, issued_at=SUNDAY) for week in weeks]
    assert [str(week) for week in at("2024-03-04", *statements[1:]).unknown_periods] == weeks[:1]
    known = at("2024-03-04", *statements)
    assert (known.opening_known, known.a, known.accrual_days) == (True, -40, 29)


def test_a_point_changes_owner_and_loss_factor_on_the_stated_day():
    rows = point(valid_to="2024-03-04"), point(company_id="Y", tlf=0.5, valid_from="2024-03-04")
    chain = replay(*rows, prices(100, days=2), metering(1, days=2))
    assert (chain.position("X").outstandings, chain.position("Y").outstandings) == (A_DAY, A_DAY / 2)


def with_two_ids(*statements):
    aliases = [Participant(company_id="CO", category="customer", participant_id=each) for each in "XY"]
    second = point(point_id="Q", company_id="Y"), metering(2, days=9, point="Q")
    chain = replay(trading(9), *second, *aliases, *statements, until="2024-03-11")
    assert list(chain.positions) == ["CO"]
    return chain.position("CO")


def test_a_statement_to_an_id_that_trades_replaces_only_what_that_id_traded():
    position = with_two_ids(statement(-1000))
    assert (position.a, position.b) == (-1000 - 2 * A_WEEK, -3 * A_DAY)


def test_a_statement_to_an_id_that_does_not_trade_is_the_companys():
    alias = Participant(company_id="CO", category="customer", participant_id="Z")
    assert with_two_ids(alias, statement(-1000, company_id="z")).a == -1000


@pytest.mark.parametrize(("first", "second", "a"), [("CO", "X", -1100 - 2 * A_WEEK), ("X", "CO", -1100)])
def test_a_final_statement_replaces_a_preliminary_one_under_another_id(first, second, a):
    preliminary = statement(-1000, company_id=first, issued_at="2024-03-10", deposit_applied=70)
    position = with_two_ids(preliminary, statement(-1100, "final", company_id=second))
    assert (position.a, position.sda) == (a, 0)


def test_ids_that_are_billed_apart_add_up():
    both = statement(-1000, issued_at="2024-03-10"), statement(-2000, company_id="Y", issued_at="2024-03-10")
    assert with_two_ids(*both, statement(-1100, "final")).a == -1100 - 2000
    assert with_two_ids(*both, statement(-3300, "final", company_id="CO")).a == -3300


def test_an_id_that_is_billed_apart_stays_on_its_estimate_until_its_own_statement():
    week_before = [statement(-5, company_id=each, period_start="2024-02-25") for each in "XY"]
    assert with_two_ids(*week_before, statement(-1000)).a == -10 - 1000 - 2 * A_WEEK


def test_a_guarantee_that_expires_in_the_day_raises_a_notice_at_that_interval():
    (notice,) = replay(trading(1), guarantee(1e6, valid_to="2024-03-03 12:02")).call_notices
    assert (notice.raised_at, notice.outstandings) == (after(SUNDAY, minutes=725), 145 * 110)


def test_a_guarantee_amended_later_counts_once():
    amended = guarantee(300, valid_from="2024-03-04", known_at="2024-03-04")
    assert at("2024-03-05", guarantee(100), amended).credit_support == 300


def test_a_statement_makes_a_week_with_gaps_complete():
    inputs = point("bidirectional"), prices(100, days=9), metering(1, "2024-03-10", days=2)
    assert not replay(*inputs).position("X").complete
    assert replay(*inputs, statement(-5)).position("X").complete


def test_an_mnsp_has_no_typical_accrual():
    facts = Participant(company_id="X", category="mnsp"), Limits(company_id="X", osl=1, pm=1, daily_typical_accrual=9)
    assert at("2024-03-04", *facts).typical_accrual is None


def test_rows_that_disagree_are_a_problem_until_one_is_voided():
    rows = [Limits(company_id="X", osl=0, pm=pm, line=line) for line, pm in ((2, 10), (3, 20))]
    chain = replay(trading(1), [Facts(facts=rows, load="L", source="limits.csv")])
    assert "limits.csv line 3 and limits.csv line 2 disagree on pm for X" in chain.problems[0].message
    chain.send(Void(id="v", load="L", lines=[3], reason="typo", by="officer"))
    assert (chain.position("X").pm, chain.problems) == (10, [])


def test_voiding_lines_of_metering_uncovers_what_they_replaced():
    wrong = metering(3, known_at=SUNDAY, load="L", lines=np.arange(288)[np.newaxis] + 2)
    chain = replay(trading(1), wrong).send(Void(id="v", load="L", lines=[2, 3], reason="typo", by="officer"))
    assert chain.position("X").outstandings == 3 * A_DAY - 2 * 220
    assert chain.send(Void(id="w", load="L", reason="all wrong", by="officer")).position("X").outstandings == A_DAY


def test_a_misspelt_company_is_reported():
    chain = replay(trading(1), Participant(company_id="X", category="customer"), guarantee(5, company_id="Xx"))
    assert [problem.message[:29] for problem in chain.problems][1:] == ["No participants row names Xx,"]
