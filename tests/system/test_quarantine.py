"""The real services, with a defect put into one, in a lasting system with its record."""

import shutil

import pytest

from prudentials.events.actions.money_actions import LodgeDeposit
from prudentials.events.control import Trim, Void
from prudentials.events.dead_letters import LetterDecision
from prudentials.events.inputs.facts import Facts, OtherAmount, Parameter, Point
from prudentials.events.inputs.readings import Metering
from prudentials.events.topics import ACTIONS
from prudentials.explain.questions import Question
from prudentials.market_time import HOUR, SLOT
from prudentials.rules.position import Account
from prudentials.runtime.dead_letters.letters import read_dead_letters
from prudentials.runtime.process.health import read_health
from prudentials.runtime.transport.topics import Outgoing
from prudentials.state.ledger.facts import StoredFacts
from prudentials.state.ledger.positions import StoredPositions
from prudentials.state.status import read_status
from prudentials.state.trims import last_trim
from prudentials.state.views import Views
from prudentials_services.app.positions.explain import explain, states_at
from prudentials_services.calls.notices import CallNotices
from prudentials_services.demo import timeline
from prudentials_services.demo.credit import facts
from prudentials_services.demo.market import InventedMarket
from prudentials_services.estimator.service import Estimator
from prudentials_services.sequencer.decider import Decider
from tests.record.lasting import Lasting, everything
from tests.runtime.toys import eventually

MARKET, START = InventedMarket(3, 2, 4), timeline.GO_LIVE - 12 * HOUR
WHO = {"by": "officer-1", "reason": "A test"}
LONG_AGO = {"restate_from": "2024-01-07", "readings_from": "2023-01-01", "closed_before": "2023-01-01"}


@pytest.fixture
def live(redis_url, namespace, tmp_path):
    with Lasting(redis_url, namespace, tmp_path / "record", START) as system:
        system.send(Facts(facts=facts(MARKET, timeline.OPENING + 28))).trade(MARKET, START + HOUR)
        yield system


@pytest.fixture
def defect():
    with pytest.MonkeyPatch.context() as patch:

        def put(owner, method, when):
            sound = getattr(owner, method)

            def faulty(*arguments):
                return 1 / 0 if when(*arguments) else sound(*arguments)

            patch.setattr(owner, method, faulty)

        put.mend = patch.undo
        yield put


def fees(live, bad_line=4):
    """Eight companies that owe $100, $200 and so on."""
    rows = [
        OtherAmount(company_id=f"C{n}", description="bad" * (n == bad_line), amount=-100 * n, at=live.now, line=n)
        for n in range(1, 9)
    ]
    return Facts(facts=rows, load="fees", source="fees.csv")


def on_arrival(defect):
    defect(StoredFacts, "_note_tie", lambda _, fact, __: getattr(fact, "description", "") == "bad")


def at_the_next_tick(defect):
    defect(Account, "__init__", lambda _, company, *__: any(row.description == "bad" for row in company.other_amounts))


def owed(live):
    positions = Views(live.redis, live.namespace).positions.snapshot().positions
    return {each.company_id: each.outstandings for each in positions if each.company_id[1:].isdigit()}


EVERY = {f"C{n}": 100 * n for n in range(1, 9)}
BUT_THE_BAD = {name: amount for name, amount in EVERY.items() if name != "C4"}


def letters(live):
    return read_dead_letters(live.redis, live.namespace)


def told(live):
    alerts = Views(live.redis, live.namespace).alerts.every()
    return [(alert.severity, alert.message) for alert in alerts if alert.cause == "quarantined"]


def faults(live):
    return " ".join(read_status(live.redis, live.settings, live.now).faults)


def decide(live, letter, decision, decision_id="d"):
    return live.send(LetterDecision(id=decision_id, letter=letter.id, decision=decision, **WHO))


def check_a_rebuild_agrees(live):
    folder = live.archived()
    before = everything(live.redis, live.namespace)
    shutil.rmtree(folder.path / "snapshots", ignore_errors=True)
    live.wipe()
    live.rebuilt()
    assert everything(live.redis, live.namespace) == before


@pytest.mark.parametrize("strikes", [on_arrival, at_the_next_tick])
def test_only_the_row_at_fault_is_left_out_until_it_is_retried_and_a_rebuild_agrees(live, defect, strikes):
    strikes(defect)
    live.send(fees(live)).trade(MARKET, live.now + SLOT)

    assert owed(live) == BUT_THE_BAD
    assert Views(live.redis, live.namespace).positions.snapshot().tick.end == live.now
    [letter] = letters(live)
    assert (letter.id, letter.kind, letter.holds) == ("ledger-1", "quarantined", "fees.csv line 4 (of C4)")
    [(severity, message)] = told(live)
    assert severity == "critical" and "fees.csv line 4" in message and "ZeroDivisionError" in message
    assert "fees.csv line 4" in faults(live)
    check_a_rebuild_agrees(live)

    defect.mend()  # a later release would have taken the row, and must still agree with what happened
    check_a_rebuild_agrees(live)
    with states_at(live.redis, live.settings, live.now) as then:
        assert then.positions.position("C4") is None

    decide(live, letter, "retry").trade(MARKET, live.now + SLOT)
    assert owed(live) == EVERY
    assert [letter.state for letter in letters(live)] == ["retried"]
    assert [severity for severity, _ in told(live)] == ["critical", "info"]
    assert "fees.csv" not in faults(live)
    check_a_rebuild_agrees(live)


def test_a_retry_that_fails_again_leaves_the_letter_open_and_a_void_closes_it(live, defect):
    on_arrival(defect)
    live.send(fees(live))
    decide(live, letters(live)[0], "retry")
    assert [(letter.state, letter.decision.id) for letter in letters(live)] == [("open", "d")]

    live.send(Void(id="other line", load="fees", lines=[5], **WHO))
    assert [letter.state for letter in letters(live)] == ["open"]
    live.send(Void(id="its line", load="fees", lines=[4], **WHO))
    assert [letter.state for letter in letters(live)] == ["voided"]
    assert [severity for severity, _ in told(live)] == ["critical", "info"]

    defect.mend()
    decide(live, letters(live)[0], "retry", "too late").trade(MARKET, live.now + SLOT)
    assert owed(live).keys() == BUT_THE_BAD.keys() - {"C5"}
    assert "already been voided" in letters(live)[1].reason
    check_a_rebuild_agrees(live)


def test_a_point_that_stops_the_estimator_s_ticks_is_set_aside_and_its_energy_comes_with_the_retry(live, defect):
    def has_it(estimator, _):
        return any(row.point_id == "BAD" for row in estimator._estimates.facts.book.rows(Point))

    defect(Estimator, "_close", has_it)
    live.send(Facts(facts=[Point(point_id="BAD", company_id="C1", region="NSW1", kind="customer")], source="p.csv"))
    live.trade(MARKET, live.now + SLOT)
    assert (owed(live), [letter.id for letter in letters(live)]) == ({}, ["estimator-1"])
    assert Views(live.redis, live.namespace).positions.snapshot().tick.end == live.now

    defect.mend()
    decide(live, letters(live)[0], "retry").trade(MARKET, live.now + SLOT)
    assert owed(live).keys() == {"C1"}
    check_a_rebuild_agrees(live)


def quarantine_gaps(live):
    positions = Views(live.redis, live.namespace).positions.snapshot().positions
    gaps = {each.company_id: gap for each in positions for gap in each.gaps if "quarantined" in gap}
    assert not any(each.complete for each in positions if each.company_id in gaps)
    return gaps


@pytest.mark.parametrize("strikes", [on_arrival, at_the_next_tick])
@pytest.mark.parametrize("ending", ["retry", "dismiss", "void"])
def test_a_position_that_lacks_a_quarantined_row_is_incomplete_until_the_letter_closes(live, defect, strikes, ending):
    live.send(Facts(facts=[OtherAmount(company_id="C4", description="good", amount=-1, at=live.now)]))
    strikes(defect)
    live.send(fees(live)).trade(MARKET, live.now + SLOT)
    gap = "It leaves out fees.csv line 4 (of C4), quarantined in the dead letter ledger-1."
    assert quarantine_gaps(live) == {"C4": gap}
    assert gap in explain(live.settings, Question(company_id="C4")).model_dump_json()
    check_a_rebuild_agrees(live)
    assert quarantine_gaps(live.trade(MARKET, live.now + SLOT)) == {"C4": gap}

    defect.mend()
    if ending == "void":
        live.send(Void(id="its line", load="fees", lines=[4], **WHO))
    else:
        decide(live, letters(live)[0], ending)
    eventually(lambda: Views(live.redis, live.namespace).positions.position("C4").complete)
    assert owed(live)["C4"] == (401 if ending == "retry" else 1)
    check_a_rebuild_agrees(live)


@pytest.mark.parametrize(("point", "is_registered"), [("P1", True), ("NOBODYS", False)])
def test_quarantined_metering_marks_its_point_s_owner_or_else_everyone(live, defect, point, is_registered):
    live.send(Facts(facts=[Point(point_id="p1", company_id="C1", region="NSW1", kind="customer")]))
    defect(Estimator, "_add_readings", lambda _, block: point in block.ids)
    block = Metering(ids=[point], first_interval=live.now, minutes=5, consumed_mwh=[[1.0]])
    live.send(block).trade(MARKET, live.now + SLOT)

    everyone = {"C1", *(company.company_id for company in MARKET.companies)}
    assert quarantine_gaps(live).keys() == ({"C1"} if is_registered else everyone)
    check_a_rebuild_agrees(live)


def test_a_quarantined_parameter_leaves_every_position_incomplete(live, defect):
    defect(StoredFacts, "_note_tie", lambda _, fact, __: isinstance(fact, Parameter))
    live.send(Facts(facts=[Parameter(parameter="warning_share", value=0.3)])).trade(MARKET, live.now + SLOT)
    assert quarantine_gaps(live).keys() == {company.company_id for company in MARKET.companies}


def deposit(live, action_id, amount):
    company_id = MARKET.companies[0].company_id
    live.send(LodgeDeposit(id=action_id, company_id=company_id, amount=amount, **WHO))
    return lambda: StoredPositions(live.state("ledger")).position(company_id).sda


@pytest.mark.parametrize("service", ["sequencer", "ledger"])
def test_an_action_that_stops_a_service_waits_in_a_letter_while_the_next_is_carried_out(live, defect, service):
    if service == "sequencer":
        defect(Decider, "_check", lambda _, action, __: action.id == "bad")
    else:
        defect(Account, "__init__", lambda _, company, *__: any(row.action_id == "bad" for row in company.deposits))
    held = deposit(live, "first", 1)
    before = held()
    deposit(live, "bad", 20)
    deposit(live, "next", 300)

    [letter] = letters(live)
    assert (held() - before, letter.service, "officer-1" in letter.holds) == (300, service, True)
    check_a_rebuild_agrees(live)
    defect.mend()
    decide(live, letter, "retry")
    assert held() - before == 320
    check_a_rebuild_agrees(live)


def test_tables_that_cannot_be_decided_hold_up_no_tick_and_count_when_they_are_loaded_again(live, defect):
    defect(Decider, "_not_voided", lambda _, messages: messages[0].load == "fees")
    message = fees(live, None)
    live.send(message).trade(MARKET, live.now + SLOT)
    [letter] = letters(live)
    assert (owed(live), letter.service, letter.can_retry) == ({}, "sequencer", False)

    defect.mend()
    assert owed(live.send(message)) == EVERY


def test_a_company_that_stops_the_calls_service_does_not_hide_another_s_breach(live, defect):
    defect(CallNotices, "raise_", lambda _, run, row, __: run.positions[row].company_id == "C4")
    support = [{"table": "credit_support", "company_id": name, "guarantee_id": name, "amount": 1} for name in EVERY]
    live.send(fees(live, None), Facts(facts=support))
    for _ in range(3):
        live.trade(MARKET, live.now + SLOT)

    called = {notice.company_id for notice in Views(live.redis, live.namespace).call_notices.every()}
    assert called & EVERY.keys() == BUT_THE_BAD.keys()
    [letter] = letters(live)
    assert (letter.holds, letter.repeats, letter.can_retry) == ("the assessment of C4", 2, False)
    assert len(told(live)) == 1

    defect.mend()
    decide(live, letter, "dismiss").trade(MARKET, live.now + SLOT)
    assert "C4" in {notice.company_id for notice in Views(live.redis, live.namespace).call_notices.every()}


def test_a_defect_that_no_input_causes_skips_nothing_and_is_reported(live, defect):
    defect(CallNotices, "assess", lambda *_: True)
    live.system.publisher.publish(fees(live, None))
    live.now += HOUR

    eventually(lambda: any("ZeroDivision" in (each.error or "") for each in read_health(live.redis, live.namespace)))
    assert letters(live) == []
    defect.mend()
    assert owed(live.rebuilt()) == EVERY


def test_a_refused_message_is_retried_once_its_cause_has_gone_or_is_dismissed(live):
    live.system.topics.send([Outgoing(ACTIONS, b"{")])
    live.send(Trim(at=live.now + HOUR, **LONG_AGO))
    rubbish, early = letters(live)
    decide(live, early, "retry", "too soon")
    assert [letter.state for letter in letters(live)] == ["open", "open"]

    live.trade(MARKET, live.now + HOUR)
    decide(decide(live, early, "retry"), rubbish, "dismiss", "e")
    decide(live, early, "retry")  # a repeat
    assert [(letter.state, letter.decision.by) for letter in letters(live)] == [
        ("dismissed", "officer-1"),
        ("retried", "officer-1"),
    ]
    assert last_trim(live.state("ledger")).at == live.now
    assert told(live) == []
