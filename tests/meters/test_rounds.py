from prudentials.events.control import Void
from prudentials.events.meters.messages import STANDING, MeterDelivery
from prudentials.runtime.state import State
from prudentials.state.meters.facts import MeterChange
from prudentials.state.meters.rounds import StoredRounds
from prudentials_services.sequencer.meter_rounds import MeterRounds
from tests.meters.market import MONDAY


def delivery(load, day):
    return MeterDelivery(load=load, file=load, blocks={day: [1] * 16})


def test_a_day_is_silent_only_until_readings_for_it_come():
    rounds, stored = MeterRounds(state := State()), StoredRounds(state)
    rounds.deliver(delivery("first", MONDAY))
    rounds.deliver(delivery("second", MONDAY + 7))
    rounds.reach(MONDAY, MONDAY + 22)
    assert stored.silent_days() == {MONDAY + 14, MONDAY + 21}
    rounds.deliver(delivery("third", MONDAY + 14))
    assert stored.silent_days() == {MONDAY + 21}


def test_old_readings_and_their_voids_leave_redis_but_the_table_and_its_voids_stay():
    rounds, stored = MeterRounds(state := State()), StoredRounds(state)
    for number, (load, day) in enumerate([("table", STANDING), ("readings", MONDAY)], 10):
        rounds.deliver(delivery(load, day))
        stored.put(MeterChange(number=number, void=Void(id=load, load=load, by="kim", reason="A slip")))
    rounds.reach(MONDAY, MONDAY + 7)
    rounds.forget_before(MONDAY + 8)
    assert [(each.void or each.delivery).load for each in stored.changes()] == ["table", "table"]
    assert not stored.silent_days()
