"""Each kind of alert, through the whole chain. Sydney is an hour ahead of market time in March."""

from functools import partial

import pytest

from prudentials.events.actions.call_actions import DefaultOnNotice, IssueNotice
from prudentials.events.actions.money_actions import ConfirmWeek, LodgeDeposit, LodgeGuarantee, RecordPayment
from prudentials.events.control import Trim
from prudentials.events.inputs.facts import Guarantee, OtherAmount, Statement
from prudentials.events.notices.alerts import Acknowledge
from prudentials.market_time import DAY, HOUR
from prudentials.state.notices import alerts as alert_records
from prudentials.state.notices.notices import stored_alarms
from tests.alerts.market import NOON, Market


@pytest.fixture(params=[False, True], ids=["running", "restarting"])
def open_market(request):
    return partial(Market, restarts=request.param)


def kinds(alerts):
    return [(alert.cause, alert.severity) for alert in alerts]


def test_a_margin_under_a_fifth_warns_once_however_it_hovers_and_ends_at_midnight(open_market):
    market = open_market()
    assert market.owe(800_000) == []
    [warning] = market.owe(0.01)
    assert kinds([warning]) == [("near_limit", "warning")] and "a margin of $199,999.99" in warning.message
    assert market.owe(-1) + market.owe(2) + market.owe(-3) + market.until("2024-03-04 23:55") == []
    [ended] = market.until("2024-03-05")
    assert (ended.id, ended.clears, market.record.awaiting()) == (f"{warning.id}:cleared", "warning", {})


def test_a_breach_alerts_again_for_each_tenth_of_the_limit_but_not_within_half_an_hour(open_market):
    market = open_market()
    [breach] = market.owe(1_050_000)
    assert (breach.id, breach.severity) == (market.chain.call_notices[0].id, "critical")
    assert market.owe(99_999.99) == []
    [worse] = market.owe(0.01)  # at 12:15
    assert kinds([worse]) == [("breach_worsened", "critical")]
    assert "$150,000.00 over" in worse.message and "up from $50,000.00" in worse.message
    assert market.owe(500_000) + market.until("2024-03-04 12:40") == []
    [again] = market.until("2024-03-04 12:45")
    assert "$650,000.00 over" in again.message and "up from $150,000.00" in again.message
    assert market.until("2024-03-04 18:00") == []


def test_a_deadline_warns_two_hours_before_and_is_missed_just_after(open_market):
    market = open_market()
    [breach] = market.owe(1_050_000)
    [issued] = market.act(IssueNotice, company_id="X", notice_id=breach.id)
    assert "$50,000.00 is due by" in issued.message and market.record.awaiting() == {}
    assert market.act(LodgeDeposit, company_id="X", amount=20_000) + market.until("2024-03-05 07:55") == []
    [near] = market.until("2024-03-05 08:00")
    assert kinds([near]) == [("deadline_near", "warning")] and "$30,000.00" in near.message and "11:00" in near.message
    assert market.until("2024-03-05 10:00") == []
    assert kinds(market.until("2024-03-05 10:05")) == [("deadline_missed", "critical"), ("deadline_near", "info")]
    after = kinds(market.act(DefaultOnNotice, company_id="X", notice_id=breach.id))
    assert after == [("breach", "critical"), ("deadline_missed", "info")]


def test_a_guarantee_warns_21_days_before_it_ends_until_it_is_renewed(open_market):
    ends = NOON + 21 * DAY + HOUR
    market = open_market(to=ends)
    assert market.owe(300_000) + market.until("2024-03-04 12:55") == []
    [warning] = market.until("2024-03-04 13:00")
    # With no credit support the trading limit is −200,000, so owing 300,000 is 500,000 over it.
    assert "falls to $0.00 at 2024-03-25 13:00" in warning.message and "a breach of $500,000.00" in warning.message
    [ended] = market.act(LodgeGuarantee, company_id="X", guarantee_id="G2", amount=1.2e6, valid_from=ends)
    assert ended.id == f"{warning.id}:cleared" and "no longer ends" in ended.message


def test_a_guarantee_that_runs_out_is_said_to_have_expired(open_market):
    market = open_market(Guarantee(company_id="X", guarantee_id="G2", amount=50_000, to=NOON + HOUR))
    assert kinds(market.until("2024-03-04 12:55")) == [("guarantee_expiring", "warning")]
    [ended] = market.until("2024-03-04 13:00")
    assert ended.message == "A guarantee of X has expired. Its credit support is $1,200,000.00."


def test_a_short_payment_is_overdue_from_its_payment_time_until_it_is_made_good(open_market):
    # The week of 2024-02-04 ends on Saturday the 10th. Its 20th business day is Friday 8 March: 09:30 market time.
    week = {"company_id": "X", "period_start": "2024-02-04"}
    market = open_market(Statement(**week, statement="final", amount=-90_000, issued_at="2024-03-01"))
    assert market.act(RecordPayment, **week, amount=-60_000) + market.until("2024-03-08 09:25") == []
    [overdue] = market.until("2024-03-08 09:30")
    assert kinds([overdue]) == [("payment_overdue", "critical")]
    assert overdue.message == "X still owes $30,000.00 for the week of 2024-02-04, which was due on 2024-03-08."
    assert kinds(market.act(RecordPayment, **week, amount=-30_000)) == [("payment_overdue", "info")]


def test_an_unconfirmed_debt_is_overdue_by_the_end_of_its_day_and_money_owed_to_a_company_never_is():
    week = {"statement": "final", "period_start": "2024-02-04", "issued_at": "2024-03-01"}
    market = Market(Statement(company_id="X", amount=-90_000, **week), Statement(company_id="Y", amount=500, **week))
    market.act(RecordPayment, company_id="Y", period_start="2024-02-04", amount=100)
    assert kinds(market.until("2024-03-08 23:55")) == [("payments_unconfirmed", "warning")]
    [overdue] = market.until("2024-03-09 00:00")
    assert (overdue.company_id, overdue.severity) == ("X", "critical") and "No payment has been" in overdue.message
    cleared = market.act(ConfirmWeek, period_start="2024-02-04")
    assert kinds(cleared) == [("payment_overdue", "info"), ("payments_unconfirmed", "info")]


def test_a_debt_with_no_limits_warns():
    assert kinds(Market().owe(5, "NEWCOMER")) == [("unassessed_debt", "warning")]


def test_what_opened_and_closed_before_going_live_alerts_nobody_and_what_is_still_open_does():
    amounts = [("X", -2e6, "2024-03-03 10:00"), ("X", 2e6, "2024-03-03 11:00"), ("Y", -5, "2024-03-03 10:00")]
    market = Market(*(OtherAmount(company_id=who, description="fees", amount=sum_, at=at) for who, sum_, at in amounts))
    assert [notice.state for notice in market.chain.call_notices] == ["lapsed"]
    assert [(alert.company_id, alert.cause) for alert in market.news()] == [("Y", "unassessed_debt")]


def test_a_warning_given_on_going_live_has_the_margin_of_that_moment():
    debts = (("2024-03-03 10:00", -850_000), ("2024-03-04 10:00", -100_000))
    market = Market(*(OtherAmount(company_id="X", description="fees", amount=sum_, at=at) for at, sum_ in debts))
    [warning] = market.news()
    assert "a margin of $50,000.00" in warning.message


def test_the_first_acknowledgement_stands_and_is_in_the_audit_trail(open_market):
    market = open_market()
    [breach] = market.owe(1_050_000)
    assert list(market.record.awaiting()) == [breach.id]
    market.act(Acknowledge, alert_ids=[breach.id], reason="Ringing them")
    market.act(Acknowledge, alert_ids=[breach.id], by="officer-2")
    [first] = market.record.acknowledgements([breach.id])
    assert (first.by, first.reason, market.record.awaiting()) == ("officer-1", "Ringing them", {})
    assert market.record.times_of_critical() == []
    assert "already been acknowledged by officer-1" in market.said
    assert [entry.action.by for entry in market.chain.audit.entries()] == ["officer-2", "officer-1"]
    assert market.chain.call_notices[0].state == "raised"


def test_old_alerts_and_alarms_leave_redis_unless_they_await_a_person():
    market = Market()
    [ended], [standing] = market.owe(5, "Y"), market.owe(5, "Z")
    market.owe(-5, "Y"), market.until("2024-03-05")
    trim = Trim(at=NOON, restate_from="2024-03-03", readings_from="2024-03-03", closed_before="2024-03-06")
    for name in ("calls", "alerts"):
        market.chain.services[name].trim(trim)
    assert market.record.newest_first() == market.record.ids() == [standing.id]
    assert [alarm.id for alarm in stored_alarms(market.chain.states["calls"]).every()] == [standing.id]
    assert ended.id in market.chain.states["alerts"].table("alerts").retired


def test_a_flood_of_alerts_is_bounded(monkeypatch):
    monkeypatch.setattr(alert_records, "MOST_ALERTS", 3)
    market = Market()
    ids = [alert.id for number in range(5) for alert in market.owe(5, f"C{number}")]
    assert market.record.ids() == list(market.record.awaiting()) == ids[2:] and len(ids) == 5
