"""With a second officer required, whatever improves a position or releases security waits."""

import pytest

from prudentials.events.actions import call_actions, corrections, money_actions
from prudentials.events.actions.action import Approve, Decline
from prudentials.events.actions.load_actions import ReleaseLoad
from prudentials.events.control import Void
from prudentials.events.inputs.facts import OtherAmount, Parameter, Payment
from tests.desk.market import NOON
from tests.register.market import NO_MCL, OPENED, Market, deposit, guarantee, past_due


def approve(market, by="officer-2", **fields):
    (waiting,) = market.audit.awaiting_approval()
    return market.do(Approve, by=by, action_id=waiting.action.id, **fields)


@pytest.mark.parametrize(
    ("kind", "fields"),
    [
        (money_actions.RecordPayment, {"period_start": OPENED, "amount": -1}),
        (money_actions.ConfirmPayment, {"period_start": OPENED}),
        (money_actions.ConfirmWeek, {"period_start": OPENED}),
        (money_actions.ReturnGuarantee, {"guarantee_id": "G1"}),
        (money_actions.ReturnDeposit, {"amount": 1}),
        (Void, {"load": "company"}),
        (corrections.VoidEntry, {}),
        (corrections.CorrectEntry, {"amount": 60}),
    ],
)
def test_it_waits_and_changes_nothing_until_another_officer_approves(kind, fields):
    market = past_due(NO_MCL, guarantee("G2", 2_000_000), deposit(50), second_officer=True)
    before, entry = market.x, {"entry": market.latest("deposit").id} if "entry" in kind.model_fields else {}
    assert (market.do(kind, **fields, **entry).state, market.x) == ("awaiting_approval", before)
    assert (approve(market, "OFFICER-1").state, market.x) == ("refused", before)
    assert approve(market).state == "accepted"
    assert market.x != before


def test_what_only_worsens_a_position_does_not_wait():
    market = past_due(second_officer=True)
    assert market.pay(0).state == market.do(money_actions.DefaultOnPayment, period_start=OPENED).state == "accepted"
    assert market.do(call_actions.CureDefault).state == "awaiting_approval"


def test_cancelling_waits_once_the_notice_is_issued():
    market = Market(now=NOON, second_officer=True)
    assert market.do(call_actions.CancelNotice, notice_id=market.notice.id, until=NOON).state == "accepted"
    market.issue()
    approve(market)
    assert market.do(call_actions.CancelNotice, notice_id=market.notice.id, until=NOON).state == "awaiting_approval"
    assert market.notice.state == "issued"


def test_nobody_approves_through_a_credential_that_they_made():
    market = Market(second_officer=True)
    market.deposit(500)
    assert "officer-1 could have sent both" in approve(market, also_by=["Officer-1"]).message
    assert market.x.sda == 0


@pytest.mark.parametrize(
    "row",
    [
        deposit(500),
        guarantee("G2", 500),
        Payment(company_id="X", period_start=OPENED, amount=-500, paid_at="2024-07-05"),
        OtherAmount(company_id="X", description="Rebate", amount=500, at="2024-07-01"),
        Parameter(parameter="gst", value=0),
    ],
    ids=lambda row: row.table,
)
def test_an_upload_waits_whichever_way_it_came(row):
    market = past_due(second_officer=True)
    margin = market.x.trading_margin
    load = market.upload("table.csv", row, by="the drop folder")
    assert market.x.trading_margin == margin and "waits for a second officer" in market.problem("held")
    assert "Have its upload approved" in market.do(ReleaseLoad, load=load).message
    approve(market)
    assert market.x.trading_margin > margin and not market.problem("held")


def test_a_producers_message_waits_too_and_a_declined_one_never_counts():
    market = Market(second_officer=True)
    (waiting,) = market.add(deposit(500)).audit.awaiting_approval()
    market.do(Decline, action_id=waiting.action.id)
    assert (market.x.sda, market.problem("held"), market.audit.awaiting_approval()) == (0, None, [])


def test_an_uploader_cannot_approve_it_and_an_unclear_register_needs_two_officers_too():
    market = Market(second_officer=True)
    market.upload("a.csv", deposit(500), action_id="upload-1", reason="From the bank")
    assert approve(market, "officer-1").state == "refused"
    approve(market)
    load = market.upload("b.csv", deposit(600))
    assert market.do(ReleaseLoad, load=load, replaces=True).state == "awaiting_approval"
    approve(market)
    assert market.x.sda == 600


def test_the_audit_trail_names_what_was_voided_and_approved():
    market = Market(second_officer=True)
    market.deposit(500, reference="D-1")
    load = market.last.own_load
    approve(market)
    market.void(load)
    approve(market)
    voided = "Void the deposit of $500.00 at 2024-06-03 12:00 (reference D-1) (entered by officer-1)"
    lodged = "Record a deposit of $500.00"
    assert [entry.summary for entry in market.audit.entries("X")] == [
        f"Approve: {voided}",
        voided,
        f"Approve: {lodged}",
        lodged,
    ]
