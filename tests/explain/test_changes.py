"""What changed, against worked sums. At $100 with GST, 1 MWh an interval owes $110, or $31,680 a day."""

from prudentials.events.control import Void
from prudentials.events.inputs.facts import Deposit, Facts, Guarantee, OtherAmount, Payment, Reallocation, Statement
from prudentials.explain.changes import changes
from tests.explain.opening import check_changes, explainer, frozen
from tests.ledger.scenario import SUNDAY, metering, point, prices, replay

DAY_OWED = 288 * 110
WEEK = {"company_id": "X", "period_start": SUNDAY}
ONE_DAY = (point(valid_to="2024-03-04"), prices(100), metering(1))


def between(since, until, *inputs):
    chain = replay(*inputs, until=since)
    then = frozen(chain)
    return changes(then, explainer(chain.replay([], until)), "X")


def parts(found, cause):
    (line,) = (line for line in found.outstandings.lines if line.kind == cause)
    return [(each.label, each.amount) for each in line.parts]


def test_a_day_is_split_between_new_trading_revised_energy_and_revised_prices():
    late = {"known_at": "2024-03-03 15:00"}
    found = between("2024-03-03 12:00", "2024-03-03 18:00", *ONE_DAY, metering(2, **late), prices(150, **late))
    # In each of the 144 intervals to noon, 1 MWh gains $55 and another is added at $165. The 72 since owe 2 × $165.
    assert parts(found, "restated") == [("Sun 2024-03-03: energy", 144 * 165), ("Sun 2024-03-03: prices", 144 * 55)]
    assert check_changes(found) == {"new_trading": 72 * 330, "restated": 144 * 220}


def test_a_statement_counts_for_its_difference_and_a_deposit_that_it_credits_for_nothing():
    found = between(
        *("2024-03-04", "2024-03-10 12:00", *ONE_DAY),
        Deposit(company_id="X", deposit=1000, at="2024-03-05"),
        OtherAmount(company_id="X", description="Fees", amount=-20, at="2024-03-06"),
        Statement(**WEEK, statement="final", amount=-31_000, deposit_applied=1000, issued_at="2024-03-10"),
        Payment(**WEEK, amount=-6000, paid_at="2024-03-10 11:00"),
    )
    statements = 32_000 - (DAY_OWED + 20)
    assert check_changes(found) == {"other_amounts": 20, "statements": statements, "payments": -6000, "security": -1000}


def test_metering_for_a_week_that_was_already_billed_changes_nothing():
    statement = Statement(**WEEK, statement="preliminary", amount=-30_000, issued_at="2024-03-10")
    revised = metering(5, known_at="2024-03-10 06:00")
    assert check_changes(between("2024-03-10 01:00", "2024-03-10 12:00", *ONE_DAY, statement, revised)) == {}


def test_a_reallocation_known_after_the_statement_is_a_restatement():
    statement = Statement(**WEEK, statement="preliminary", amount=-30_000, issued_at="2024-03-10")
    terms = {"region": "NSW1", "type": "dollar", "quantity": 10, "valid_to": "2024-03-04"}
    late = Reallocation(
        reallocation_id="R", credit_company_id="X", debit_company_id="Y", **terms, known_at="2024-03-10 06:00"
    )
    assert check_changes(between("2024-03-10 01:00", "2024-03-10 12:00", *ONE_DAY, statement, late)) == {
        "restated": -240
    }


def test_a_missed_payment_undoes_the_assumed_one():
    missed = Payment(**WEEK, amount=0, paid_at="2024-04-09 10:30", known_at="2024-04-09 15:00")
    assert parts(between("2024-04-09 12:00", "2024-04-09 16:00", *ONE_DAY, missed), "payments") == [
        ("Week of 2024-03-03: assumed payment (no longer assumed)", DAY_OWED),
        ("Week of 2024-03-03: payment missed", 0),
    ]


def test_guarantees_move_the_limit_and_not_outstandings():
    found = between(
        *("2024-03-04", "2024-03-05", *ONE_DAY),
        Guarantee(company_id="X", guarantee_id="OLD", amount=700, valid_to="2024-03-04 12:00"),
        Guarantee(company_id="X", guarantee_id="NEW", amount=500, valid_from="2024-03-04 09:00"),
    )
    assert check_changes(found) == {}
    lines = [(line.label, line.amount) for line in found.trading_limit.lines]
    assert lines == [("Guarantee OLD (no longer in force)", -700), ("Guarantee NEW", 500)]


def test_a_voided_deposit_shows_as_withdrawn():
    chain = replay(*ONE_DAY, [Facts(facts=[Deposit(company_id="X", deposit=900, at=SUNDAY)], load="slip")])
    then = frozen(chain)
    chain.send(Void(id="1", load="slip", reason="Wrong company", by="officer-1"))
    assert parts(changes(then, explainer(chain), "X"), "security") == [("Deposit lodged (withdrawn)", 900)]


def test_a_company_that_was_not_yet_known_starts_from_nothing():
    found = between("2024-03-03 12:00", "2024-03-04", point(known_at="2024-03-03 18:00"), prices(100), metering(1))
    assert found.before is None
    assert check_changes(found) == {"new_trading": 144 * 110, "restated": 144 * 110}
