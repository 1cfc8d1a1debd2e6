"""A statement that cannot be believed is held, and our own figure stands. X's first week is $221,760."""

import pytest

from prudentials.events.inputs.facts import Deposit, Reallocation, Statement
from tests.ledger.scenario import SUNDAY, metering, point, prices, replay

WEEK = 221_760
DEPOSIT = Deposit(company_id="X", deposit=50_000, at=SUNDAY)


def after_a_statement(amount, *more, days=9, metered=None, **fields):
    row = Statement(
        company_id="X", period_start=SUNDAY, statement="final", amount=amount, issued_at="2024-03-11", **fields
    )
    return replay(point(), prices(100, days=days), metered or metering(1, days=days), row, *more)


def kinds(chain):
    return [problem.kind for problem in chain.problems]


@pytest.mark.parametrize(("amount", "a"), [(WEEK, -WEEK), (0.9 * WEEK, -WEEK), (0.5 * WEEK, 0.5 * WEEK)])
def test_the_opposite_sign_and_about_the_same_size_is_held(amount, a):
    chain = after_a_statement(amount)
    assert (chain.position("X").a, kinds(chain)) == (a, ["statement_sign"] * (a < 0))


def test_a_statement_is_used_once_it_is_checked_or_when_our_own_figure_has_gaps():
    assert after_a_statement(WEEK, checked=True).position("X").a == WEEK
    assert after_a_statement(WEEK - 31_680, metered=metering(1, "2024-03-04", days=8)).position("X").a > 0


@pytest.mark.parametrize(
    ("applied", "a", "sda"), [(None, -WEEK, 50_000), (50_000, 50_000 - WEEK, 0), (0, 50_000 - WEEK, 50_000)]
)
def test_one_that_is_short_by_the_deposit_must_say_whether_it_credits_it(applied, a, sda):
    chain = after_a_statement(50_000 - WEEK, DEPOSIT, deposit_applied=applied)
    assert (chain.position("X").a, chain.position("X").sda) == (a, sda)
    assert kinds(chain) == ["statement_deposit"] * (applied is None)


def test_that_deposit_does_not_count_again_once_the_week_is_paid():
    assert after_a_statement(50_000 - WEEK, DEPOSIT, days=38).position("X").sda == 0


def credit(quantity, known_at, **more):
    terms = {
        "reallocation_id": "R",
        "credit_company_id": "X",
        "debit_company_id": "Y",
        "region": "NSW1",
        "type": "dollar",
    }
    return Reallocation(
        **terms | {"quantity": quantity, "from": SUNDAY, "to": "2024-03-04", "known_at": known_at} | more
    )


@pytest.mark.parametrize(
    ("revision", "change"),
    [
        ({"quantity": 15}, 24 * 5),
        ({"quantity": 10, "to": "2024-03-05"}, 240),
        ({"credit_company_id": "Z", "quantity": 10}, -240),
    ],
)
def test_a_revised_reallocation_adds_only_its_change_to_a_statement(revision, change):
    rows = credit(10, "2024-03-01"), credit(known_at="2024-03-11 12:00", **revision)
    assert after_a_statement(240 - WEEK, *rows).position("X").a == 240 - WEEK + change
