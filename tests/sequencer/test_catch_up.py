"""After downtime, a live system ends where a replay of the same files does."""

import numpy as np
import pytest

from prudentials.events.actions.call_actions import IssueNotice
from prudentials.events.control import Intake, Void
from prudentials.events.inputs.facts import Facts, Guarantee, Limits
from prudentials.market_time import DAY, MINUTE, instant, iso
from prudentials.runtime.service import TopicLag
from prudentials.state.loads.loads import CatchingUp, StoredCatchUp
from prudentials.state.notices.notices import stored_call_notices
from prudentials_services.ingest.reporting import Backlog, IntakeReplies
from prudentials_services.sequencer.catch_up import LONGEST_SECONDS, SILENCE_SECONDS
from tests.chain import Chain
from tests.ledger.scenario import messages, metering, point, prices

OPENED, STOPPED, STARTED = "2024-02-11", instant("2024-03-05 12:00"), instant("2024-03-09")
SLOTS = np.arange(288)
TUESDAY = np.where(SLOTS == 143, 17_000, 100)


def company(name, region, support):
    return [
        point(point_id=name, company_id=name, region=region),
        Limits(company_id=name, osl=support, pm=0),
        Guarantee(company_id=name, guarantee_id=f"G-{name}", amount=support),
    ]


def before_the_stop():
    """Each owes $31,680 a day, and $744,480 at noon on Tuesday, when CALM's region has one interval at $17,000."""
    morning = np.where(SLOTS < 144, 1, np.nan)
    return messages(
        *company("CALM", "NSW1", 900_000),
        *company("HIT", "VIC1", 1_000_000),
        *(metering(1, OPENED, days=23, point=name) for name in ("CALM", "HIT")),
        *(prices(100, OPENED, days=23, region=region) for region in ("NSW1", "VIC1")),
        prices(TUESDAY * morning, "2024-03-05"),
        prices(100 * morning, "2024-03-05", region="VIC1"),
    )


def while_stopped(calm=100, spike_lasts=1):
    """On Wednesday HIT's region is at the cap for two hours, and then at the floor until the breach has gone."""
    afternoon = np.where(SLOTS < 144, np.nan, 100)
    wednesday = np.where(SLOTS < 24, 16_600, -1000)
    return messages(
        prices(np.where(143 + spike_lasts > SLOTS, 17_000, calm) * afternoon / 100, "2024-03-05"),
        prices(calm, "2024-03-06", days=3),
        prices(afternoon, "2024-03-05", region="VIC1"),
        prices(wednesday, "2024-03-06", region="VIC1"),
        prices(0, "2024-03-07", days=2, region="VIC1"),
    )


def outcome(chain):
    notices = [each.model_dump(include={"id", "state", "call_amount", "closed_at"}) for each in chain.call_notices]
    return notices, chain.reviews, {name: row.outstandings for name, row in chain.positions.items()}


def progress(chain):
    return StoredCatchUp(chain.states["sequencer"]).get()


@pytest.fixture
def restarted():
    chain = Chain(now=STOPPED).send(Intake()).load(before_the_stop())
    chain.now = STARTED
    return chain.restart().send()


def test_the_clock_waits_for_ingest_and_then_assesses_what_a_replay_does(restarted):
    assert restarted.ticks[-1].end == STOPPED
    assert [problem.message[:33] for problem in restarted.problems] == ["Catching up from 2024-03-05 12:00"]
    restarted.send(Intake(since=STARTED, waiting=True)).load(while_stopped()).restart().send()
    assert restarted.ticks[-1].end == STOPPED
    restarted.send(Intake(since=STARTED))
    assert outcome(restarted) == outcome(Chain().replay([*before_the_stop(), *while_stopped()]))
    assert [(each.company_id, iso(each.raised_at)[:10]) for each in restarted.call_notices] == [("HIT", "2024-03-06")]
    assert not restarted.problems and progress(restarted).since is None


def test_an_explain_an_earlier_catch_up_does_not_free_the_clock(restarted):
    assert restarted.send(Intake(since=STARTED - DAY)).ticks[-1].end == STOPPED


def test_a_second_stop_while_catching_up_asks_ingest_again(restarted):
    restarted.send(Intake(since=STARTED), flow=TopicLag(drained=False)).now = STARTED + DAY
    assert restarted.restart().send().ticks[-1].end == STOPPED
    assert progress(restarted).since == STARTED + DAY


def test_an_ingest_that_never_answers_holds_the_clock_for_five_minutes(restarted):
    assert restarted.wait_until(STARTED + SILENCE_SECONDS).ticks[-1].end == STOPPED
    assert restarted.wait_until(STARTED + SILENCE_SECONDS + 1).ticks[-1].end == STARTED
    assert not progress(restarted).has_ingest


def test_an_ingest_that_is_never_done_holds_the_clock_for_half_an_hour(restarted):
    for waited in range(MINUTE, LONGEST_SECONDS + 1, MINUTE):
        restarted.now = STARTED + waited
        assert restarted.send(Intake(since=STARTED, waiting=True)).ticks[-1].end == STOPPED
    assert restarted.wait_until(restarted.now + 1).ticks[-1].end > STARTED


def test_without_ingest_the_clock_waits_for_every_topic_although_the_prices_are_in():
    chain = Chain(now=STOPPED).load(before_the_stop())
    chain.now = STARTED
    assert chain.restart().send(*while_stopped(), flow=TopicLag(drained=False)).ticks[-1].end == STOPPED
    assert chain.send().ticks[-1].end == STARTED


def test_ingest_answers_only_for_a_look_that_began_after_it_was_asked():
    now, (folder, poller) = 100, (backlogs := (Backlog(), Backlog()))
    answers, asked = IntakeReplies(backlogs, lambda: now), CatchingUp(has_ingest=True, since=STARTED)
    assert answers.to(CatchingUp()) == Intake()
    assert answers.to(CatchingUp(has_ingest=True)) is None
    folder.clear_at = poller.clear_at = 99
    assert answers.to(asked) == Intake(since=STARTED, waiting=True)
    now = folder.clear_at = 101
    assert answers.to(asked) is None
    now = 125
    assert answers.to(asked) == Intake(since=STARTED, waiting=True)
    poller.clear_at = 124
    assert answers.to(asked) == Intake(since=STARTED, waiting=False)


def standing_notices(chain):
    figures = {"id", "state", "call_amount", "closed_at"}
    return [
        each.model_dump(include=figures)
        for each in stored_call_notices(chain.states["calls"]).every()
        if not each.cancellation
    ]


def records(chain):
    return chain.states["reviews"].table("accrued-cents").everything()


def through_an_outage(*before, until=STARTED + 2 * MINUTE):
    """The system runs on while no price comes."""
    return Chain(now=STOPPED).load([*before_the_stop(), *before]).wait_until(until)


@pytest.mark.parametrize("restart", [False, True])
def test_real_prices_withdraw_what_assumed_ones_raised_and_raise_what_they_hid(restart):
    expected = Chain().replay([*before_the_stop(), *while_stopped(calm=-200)])
    chain = through_an_outage()
    assert [(each.company_id, each.state) for each in chain.call_notices] == [("CALM", "raised")]
    assert records(chain) != records(expected)
    (chain.restart() if restart else chain).load(while_stopped(calm=-200))
    assert chain.call_notices[0].cancellation.reason.startswith("It rested on assumed prices")
    assert standing_notices(chain) == standing_notices(expected) != []
    assert records(chain) == records(expected)
    assert not [alarm for alarm in chain.alarms if alarm.is_open and alarm.company_id in ("CALM", None)]


def test_a_notice_that_the_real_prices_bear_out_keeps_its_figures():
    chain = through_an_outage()
    (raised,) = chain.call_notices
    chain.load(while_stopped(calm=100, spike_lasts=7))
    assert chain.call_notices[0].model_dump(exclude={"revisions"}) == raised.model_dump(exclude={"revisions"})


def test_a_notice_that_was_issued_is_left_to_its_officer():
    chain = through_an_outage()
    (raised,) = chain.call_notices
    chain.act(IssueNotice(id="issue", by="officer", reason="Breach", company_id="CALM", notice_id=raised.id))
    notice = stored_call_notices(chain.load(while_stopped(calm=-200)).states["calls"]).get(raised.id)
    assert (notice.state, notice.revised_inputs) == ("issued", ["trading"])


def test_real_prices_withdraw_a_review_that_assumed_ones_triggered():
    support = Facts(facts=[Guarantee(company_id="CALM", guarantee_id="G-CALM", amount=540_000, known_at=STOPPED)])
    chain = through_an_outage(support)
    assert [review.state for review in chain.reviews] == ["open"]
    (review,) = chain.load(while_stopped(calm=-200)).reviews
    assert review.state == "lapsed" and review.withdrawn.startswith("It rested on assumed prices")
    assert not Chain().replay([*before_the_stop(), support, *while_stopped(calm=-200)]).reviews


def test_late_metering_alone_restates_no_record():
    chain = through_an_outage()
    before = records(chain)
    assert records(chain.load(metering(2, "2024-03-06", point="CALM"))) == before


def test_a_void_puts_the_record_right_and_withdraws_the_notice_and_review_that_its_load_raised():
    chain, expected = (Chain(now=STOPPED).load(before_the_stop()) for _ in range(2))
    chain.load(prices(15_000, "2024-03-04", load="slip"))
    for each in (chain, expected):
        each.now = STARTED
        each.load(while_stopped(calm=0))
    assert [each.company_id for each in chain.reviews] == ["CALM"] and not expected.reviews
    chain.act(Void(id="void", load="slip", by="officer", reason="Mistyped"))
    assert records(chain) == records(expected)
    assert [each.state for each in chain.reviews] == ["lapsed"]
    assert standing_notices(chain) == standing_notices(expected)


def test_voiding_the_only_prices_of_a_new_system_lets_it_open_again_with_the_right_ones():
    wrong_year = [*before_the_stop()[:6], *prices(100, "2023-02-12", days=25, load="slip")]
    chain = Chain(now=STOPPED).load(wrong_year)
    chain.act(Void(id="void", load="slip", by="officer", reason="Last year's file"))
    expected = Chain(now=STOPPED).load(before_the_stop())
    assert chain.restart().load(before_the_stop()[6:]).positions == expected.positions
    assert (records(chain), chain.problems) == (records(expected), expected.problems)
