import pytest

from prudentials.events.actions.call_actions import CancelNotice, IssueNotice
from prudentials.events.actions.money_actions import LodgeGuarantee
from prudentials.events.inputs.facts import Deposit, Guarantee, Parameter, Participant, Statement
from prudentials.market_time import instant, iso
from prudentials.rules.notices.calls import call_deadline
from prudentials.rules.parameters import Parameters
from prudentials.state.reports.notice_evidence import as_known_now
from tests.desk.market import NOON, OPENED, Market, at, reallocation
from tests.ledger.scenario import metering, prices


@pytest.fixture(params=[False, True], ids=["running", "restarting"])
def market(request):
    return Market(restarts=request.param)


@pytest.fixture
def issued(market):
    assert market.issue().state == "accepted"
    return market


@pytest.mark.parametrize(
    ("issued_at", "deadline"),
    [
        ("2024-06-04 14:00:00", "2024-06-05T11:00"),
        ("2024-06-04 14:00:01", "2024-06-06T11:00"),
        ("2024-06-07 10:00", "2024-06-10T11:00"),  # the King's Birthday, on which Queensland works
        ("2024-06-07 15:00", "2024-06-11T11:00"),
        ("2024-06-08 09:00", "2024-06-11T11:00"),  # a Saturday counts as Monday
        ("2024-01-16 13:00", "2024-01-17T10:00"),  # 14:00 and 11:00 in Sydney's summer
        ("2024-01-16 13:01", "2024-01-18T10:00"),
        ("2024-01-16 23:30", "2024-01-18T10:00"),  # already Wednesday in Sydney
        ("2024-03-28 12:00", "2024-04-02T10:00"),  # over Easter
        ("2024-04-05 12:00", "2024-04-08T11:00"),  # daylight saving ends in between
    ],
)
def test_the_deadline_follows_business_days_and_sydney_time(issued_at, deadline):
    assert iso(call_deadline(instant(issued_at), Parameters()))[:16] == deadline


def test_issuing_takes_the_current_figures_and_keeps_the_raised_ones(market):
    assert market.issue().message == "Issued for $54,200.00, due by 11:00 AEST on Wednesday 5 June 2024."
    notice, figures = market.notice, market.notice.issue.figures
    # 637 intervals are 2.2118 days: $70,070 − $22,118.06
    assert (notice.raised_at, notice.outstandings, notice.call_amount) == (at("05:05"), 70_070, 47_951.94)
    assert (figures.outstandings, figures.trading_limit, figures.typical_accrual) == (79_200, 70_000, 25_000)
    assert (figures.mcl, notice.amount, notice.state) == (80_000, 54_200, "issued")


def test_the_deadline_is_a_parameter():
    market = Market(Parameter(parameter="call_deadline_hour", value=13))
    market.issue()
    assert market.notice.deadline == at("2024-06-05 13:00")


def test_a_notice_is_issued_once_and_only_to_its_own_company_in_breach(market):
    assert "has no call notice nonsense" in market.do(IssueNotice, notice_id="nonsense").message
    market.deposit(10_000)
    assert "is not in breach now" in market.issue().message
    market.void(market.audit.entries()[1].action.own_load)
    market.issue()
    first = market.wait_until("2024-06-04 13:00").notice
    assert "is issued" in market.issue().message
    assert market.notice == first
    market.deposit(54_200)
    assert market.notices[0].state == "met"


def test_responses_of_every_kind_add_up_to_meet_it(issued):
    issued.deposit(20_000, reference="T1")
    issued.add(Guarantee(company_id="X", guarantee_id="G2", amount=30_000))
    issued.do(LodgeGuarantee, guarantee_id="G1", amount=81_800)
    assert (issued.notice.state, issued.notice.amount_due) == ("issued", 2_400)
    issued.add(reallocation(valid_from=NOON)).wait_until("2024-06-04 13:55")
    assert (issued.notice.state, issued.notice.amount_due) == ("issued", 100)  # $100 an interval
    notice = issued.wait_until("2024-06-04 14:00").wait_until("2024-06-04 15:00").notice
    assert (notice.state, notice.closed_at) == ("met", at("14:00"))
    assert [(each.kind, each.amount) for each in notice.responses] == [
        ("guarantee", 1_800),
        ("guarantee", 30_000),
        ("deposit", 20_000),
        ("reallocation", 2_400),
    ]


def test_a_cent_short_is_not_met_and_an_issued_notice_never_lapses(issued):
    issued.deposit(54_199.99)
    issued.wait_until("2024-06-05 00:10")
    assert (issued.x.status, issued.notice.state, issued.notice.amount_due) == ("ok", "issued", 0.01)
    issued.deposit(0.01)
    assert issued.notice.state == "met"


def test_what_was_held_before_issue_is_no_response():
    market = Market(reallocation(quantity=12), Deposit(company_id="X", deposit=500, at=OPENED))
    market.deposit(1_000)
    market.issue()
    assert market.wait_until("2024-06-04 18:00").notice.responses == []


def test_a_debit_reallocation_is_no_response_and_one_for_the_past_counts_at_once(issued):
    issued.add(reallocation(reallocation_id="R0", credit_company_id="Y", debit_company_id="X"))
    issued.add(reallocation(valid_from="2024-06-03", valid_to="2024-06-04"))
    assert [(each.reference, each.amount) for each in issued.notice.responses] == [("R1", 24 * 1200)]


def test_a_guarantee_that_expires_takes_nothing_from_the_responses():
    market = Market(Guarantee(company_id="X", guarantee_id="OLD", amount=5_000, valid_to="2024-06-04 13:00"))
    market.issue()
    market.deposit(700)
    assert market.wait_until("2024-06-04 14:00").notice.received == 700


def test_entering_earlier_security_again_after_voiding_it_is_no_response(market):
    market.deposit(3_000)
    mistyped = market.last.own_load
    market.issue()
    market.void(mistyped)
    market.deposit(3_000, reference="T9")
    assert market.notice.received == 0


def test_voiding_a_response_reopens_the_notice_with_its_deadline(issued):
    issued.deposit(4_200)
    issued.deposit(50_000)
    issued.void(issued.last.own_load)
    (notice,) = issued.notices
    assert (notice.state, notice.amount_due, notice.deadline) == ("issued", 50_000, at("2024-06-05 11:00"))
    assert [each.was for each in notice.reopenings] == ["met"]


def test_voiding_a_response_that_was_not_needed_leaves_it_met(issued):
    issued.deposit(100)
    spare = issued.last.own_load
    issued.deposit(54_200)
    issued.void(spare)
    assert issued.notice.state == "met"


def test_a_cancelled_notice_is_not_raised_again_until_the_stated_time(market):
    market.do(CancelNotice, notice_id=market.notice.id, until=at("15:02"))
    assert [notice.state for notice in market.wait_until("2024-06-04 15:04").notices] == ["cancelled"]
    assert market.wait_until("2024-06-04 16:00").notice.raised_at == at("15:05")


def test_a_material_worsening_ends_the_quiet(market):
    market.do(CancelNotice, notice_id=market.notice.id, until=at("2024-06-07 00:00"))
    # The step is $10,000, which is more than a tenth of the limit: 91 intervals add $10,010.
    assert market.wait_until("2024-06-04 23:00").notice.raised_at == at("19:35")


def test_a_mistyped_year_cannot_silence_a_company(market):
    outcome = market.do(CancelNotice, notice_id=market.notice.id, until=at("2025-06-05 00:00"))
    assert (outcome.state, market.notice.state) == ("refused", "raised")


@pytest.mark.parametrize("issue", [False, True])
def test_a_notice_closes_when_a_void_removes_its_company(market, issue):
    if issue:
        market.issue()
    market.void("company")
    assert (market.positions, market.notice.state, market.notice.cancellation.by) == ({}, "cancelled", "officer-1")


def test_a_notice_closes_when_its_company_becomes_part_of_another():
    market = Market(Guarantee(company_id="Z", guarantee_id="G", amount=0), reallocation(debit_company_id="Z"))
    market.add(Participant(company_id="X", category="customer", participant_id="Z"))
    assert [notice.state for notice in market.notices if notice.company_id == "Z"] == ["cancelled"]


def test_revised_metering_flags_the_notice_and_leaves_its_figures(issued):
    issued.wait_until("2024-06-04 12:30").send(*metering(2, "2024-06-03"))
    notice = issued.notice
    assert (notice.revised_inputs, notice.amount) == (["trading"], 54_200)
    assert as_known_now(issued.states["ledger"], "X", notice.issue.figures).call_amount == 54_200 + 31_680
    issued.send(*prices(50, "2024-06-03"))
    assert [each.cause for each in issued.bulletins] == ["inputs_revised"]


def test_a_backdated_fact_flags_it(issued):
    issued.wait_until("2024-06-04 12:30").deposit(900, lodged_at=at("09:00"))
    assert [(each.of, each.input) for each in issued.notice.revisions] == [("issued", "deposits")]


def test_what_happens_after_a_notice_is_no_revision_of_it(issued):
    issued.wait_until("2024-06-04 14:00").deposit(900)
    issued.do(LodgeGuarantee, guarantee_id="G1", amount=90_000)
    issued.send(*metering([1] * 150 + [3] * 138, "2024-06-04"))  # from 12:30
    issued.add(Guarantee(company_id="X", guarantee_id="G1", amount=80_000), load="the same again")
    issued.add(Statement(company_id="X", period_start=OPENED, statement="final", amount=-1, issued_at="2024-07-03"))
    assert issued.x.outstandings == 744 * 110 + 18 * 220 - 900
    assert issued.notice.revisions == []
