import pytest

from prudentials.events.actions import money_actions as money
from prudentials.events.actions.action import Approve, Decline
from prudentials.events.inputs.facts import Guarantee, Limits, Participant
from tests.chain import Chain
from tests.desk.market import OPENED, Market, at

# Monday noon: 432 intervals are $47,520, so the margin is $22,480.
MONDAY = "2024-06-03 12:00"
WEEK = 7 * 31_680
# The first week is due on the 20th business day after Saturday 8 June.
DUE, AFTER_DUE = "2024-07-05 10:30", "2024-07-05 12:00"
NO_MCL = Limits(company_id="X", osl=-10_000, pm=10_000, daily_typical_accrual=10_000)


@pytest.fixture
def market():
    return Market(now=MONDAY)


def test_the_audit_trail_says_who_when_why_and_with_what_outcome(market):
    market.deposit(500, reason="Seen in the bank", at=at("2020-01-01 00:00"), approved_by="nobody")
    market.do(money.ReturnDeposit, by="officer-2", amount=600)
    refused, accepted = market.audit.entries()
    assert (accepted.summary, accepted.outcome.state) == ("Record a deposit of $500.00", "accepted")
    assert (accepted.action.by, accepted.action.at, accepted.action.reason) == (
        "officer-1",
        at(MONDAY),
        "Seen in the bank",
    )
    assert accepted.action.approved_by is None
    assert refused.outcome.message == "X has $500.00 on deposit. Return no more than that."


def test_a_repeated_submit_acts_once_but_two_equal_deposits_are_two(market):
    market.deposit(500)
    market.send(market.last).restart().send(market.last)
    assert (market.x.sda, len(market.audit.entries())) == (500, 1)
    market.deposit(500)
    assert market.x.sda == 1_000


def test_an_action_counts_at_once_while_a_late_feed_holds_the_clock():
    market = Market(now="2024-06-03 00:04", days=1).wait_until("2024-06-03 00:06")
    market.deposit(500)
    assert (market.ticks[-1].end, market.x.sda) == (at("2024-06-03 00:00"), 500)


def test_an_action_before_the_ledger_opens_is_refused():
    action = money.LodgeDeposit(id="a", by="officer-1", reason="Early", company_id="X", amount=1)
    assert "Load prices first" in Chain(now=MONDAY).act(action).message


def test_what_an_action_brought_can_be_voided(market):
    market.add(NO_MCL).do(money.ReturnGuarantee, guarantee_id="G1", amount=1_000)
    assert market.x.credit_support == 79_000
    market.void(market.last.own_load)
    assert market.x.credit_support == 80_000


def test_voiding_the_first_of_two_returns_leaves_the_second(market):
    market.add(NO_MCL).do(money.ReturnGuarantee, guarantee_id="G1", amount=1_000)
    first = market.last.own_load
    market.do(money.ReturnGuarantee, guarantee_id="G1", amount=2_000)
    market.void(first)
    assert market.x.credit_support == 80_000 - 2_000


def test_a_refused_action_is_not_among_the_loads(market):
    market.deposit(500)
    market.do(money.ReturnDeposit, amount=600)
    listed = [load.contents for load in market.audit.without_idle(market.loads) if load.action_id]
    assert listed == ["X: Record a deposit of $500.00"]


def test_credit_support_can_be_returned_up_to_the_margin_and_not_a_cent_more(market):
    refusal = market.add(NO_MCL).do(money.ReturnGuarantee, guarantee_id="G1", amount=22_480.01)
    assert "9.4.11" in refusal.message and "At most $22,480.00" in refusal.message
    assert market.do(money.ReturnGuarantee, guarantee_id="G1").state == "refused"
    assert market.do(money.ReturnGuarantee, guarantee_id="G1", amount=22_480).state == "accepted"
    assert (market.x.trading_margin, market.notices) == (0, [])


def test_a_deposit_that_covers_a_breach_is_not_returned():
    market = Market()  # $9,200 over
    market.deposit(10_000)
    assert market.do(money.ReturnDeposit, amount=800.01).state == "refused"
    assert market.do(money.ReturnDeposit, amount=800).state == "accepted"
    assert market.x.sda == 9_200


@pytest.mark.parametrize(
    "terms",
    [{"amount": 50_000}, {"amount": 50_000, "valid_from": "2024-06-04"}, {"amount": 80_000, "valid_to": "2024-06-04"}],
)
def test_an_amendment_cannot_do_what_a_return_may_not(market, terms):
    assert "9.4.11" in market.do(money.LodgeGuarantee, guarantee_id="G1", **terms).message


def test_loading_the_old_row_again_does_not_bring_a_returned_guarantee_back(market):
    row = Guarantee(company_id="X", guarantee_id="G2", amount=5_000)
    market.add(row).do(money.ReturnGuarantee, guarantee_id="G2")
    assert market.add(row, load="next week's file").x.credit_support == 80_000


def test_a_guarantee_held_under_a_participant_id_is_amended_and_not_doubled():
    alias = Participant(company_id="X", category="customer", participant_id="X1")
    market = Market(alias, Guarantee(company_id="X1", guarantee_id="G2", amount=5_000), now=MONDAY)
    market.do(money.LodgeGuarantee, guarantee_id="G2", amount=6_000)
    assert market.x.credit_support == 86_000
    assert "participant id of X" in market.deposit(1, company_id="X1").message


@pytest.mark.parametrize(
    ("kind", "fields", "said"),
    [
        (money.LodgeDeposit, {"amount": 1, "company_id": "Q"}, "There is no company Q"),
        (money.LodgeDeposit, {"amount": 1, "lodged_at": "2024-06-04"}, "is in the future"),
        (money.LodgeGuarantee, {"amount": 1, "guarantee_id": "G2", "valid_to": OPENED}, "before it could count"),
        (money.ReturnGuarantee, {"guarantee_id": "G9"}, "It has: G1"),
        (money.ReturnGuarantee, {"guarantee_id": "G1", "amount": 80_001}, "is for $80,000.00"),
        (money.RecordPayment, {"period_start": OPENED, "amount": 5}, "so the amount is negative"),
        (money.RecordPayment, {"period_start": "2024-06-09", "amount": -5}, "no billing period"),
        (money.ConfirmPayment, {"period_start": OPENED}, f"not due until {DUE}"),
        (money.DefaultOnPayment, {"period_start": OPENED}, f"not due until {DUE}"),
        (money.DeregisterReallocation, {"reallocation_id": "R1"}, "has no reallocation R1"),
    ],
)
def test_a_mistake_is_refused_with_its_cause_and_changes_nothing(market, kind, fields, said):
    before, outcome = market.x, market.do(kind, **fields)
    assert outcome.state == "refused" and said in outcome.message
    assert market.x == before


def test_a_deposit_entered_twice_with_its_time_is_refused(market):
    market.deposit(500, lodged_at=OPENED)
    assert "already recorded, as the deposit of $500.00" in market.deposit(500, lodged_at=OPENED).message


def test_an_assumed_payment_is_confirmed_or_replaced_by_what_was_paid():
    market = Market(now=AFTER_DUE, days=35)
    owed = market.x.outstandings
    assert market.do(money.ConfirmPayment, period_start=OPENED).state == "accepted"
    assert (market.x.outstandings, market.x.assumed_paid) == (owed, [])
    market.void(market.last.own_load)
    market.do(money.RecordPayment, period_start=OPENED, amount=-200_000)
    assert market.x.outstandings == owed + WEEK - 200_000


def wanted(market):
    return [alarm.state for alarm in market.alarms if alarm.cause == "approval_wanted"]


class TestASecondOfficer:
    @pytest.fixture
    def market(self):
        return Market(second_officer=True, restarts=True)

    def test_added_security_waits_for_someone_else(self, market):
        assert market.deposit(500, needs_approval=False, approved_by="officer-2").state == "awaiting_approval"
        waiting = market.last.id
        assert "cannot approve" in market.do(Approve, by="Officer-1", action_id=waiting).message
        assert (market.x.sda, wanted(market)) == (0, ["raised"])
        market.do(Approve, by="officer-2", action_id=waiting)
        assert market.do(Approve, by="officer-3", action_id=waiting).state == "refused"
        entry = market.audit.get(waiting)
        assert (market.x.sda, entry.outcome.state, entry.action.approved_by) == (500, "accepted", "officer-2")
        assert (market.audit.awaiting_approval(), wanted(market)) == ([], ["cleared"])

    def test_a_notice_takes_the_figures_and_deadline_of_its_approval(self, market):
        market.issue()
        waiting = market.last.id
        assert market.wait_until("2024-06-04 18:00").notice.state == "raised"
        market.do(Approve, by="officer-2", action_id=waiting)
        # 792 × $110 − 2.75 × $10,000
        assert (market.notice.amount, market.notice.deadline) == (59_620, at("2024-06-06 11:00"))
        assert (market.notice.issue.by, market.notice.issue.approved_by) == ("officer-1", "officer-2")

    def test_an_action_that_was_declined_cannot_be_approved(self, market):
        market.deposit(500)
        waiting = market.last
        market.do(Decline, action_id=waiting.id)
        assert market.do(Approve, by="officer-2", action_id=waiting.id).state == "refused"
        assert (market.x.sda, market.audit.outcome(waiting.id).state) == (0, "declined")

    def test_it_is_checked_again_when_it_is_approved(self, market):
        market.do(money.LodgeGuarantee, guarantee_id="G2", amount=1, valid_to="2024-06-04 13:00")
        waiting = market.last.id
        assert market.wait_until("2024-06-04 14:00").do(Approve, by="officer-2", action_id=waiting).state == "refused"
        assert "before it could count" in market.audit.outcome(waiting).message
