"""Services that share a thread and a commit keep the promises of services apart."""

from threading import Event

import pytest

from prudentials.events.control import Trim
from prudentials.events.topics import ENERGY, JOURNAL, NOTICES, POSITIONS
from prudentials.runtime import runner as runner_module
from prudentials.runtime import turns
from prudentials.runtime.dead_letters.letters import read_dead_letters
from prudentials.runtime.process.health import clear_health, read_health
from prudentials.runtime.process.threads import in_threads
from prudentials.runtime.progress import Chain, progress_key
from prudentials.runtime.scheduler import InProcessScheduler
from prudentials.runtime.store import Transaction
from prudentials.runtime.transport.topics import Outgoing
from tests.runtime.toys import Relay, Tally, eventually, note, seen_by

SUNDAY = "2025-03-02"
THREE = {"sequencer": Relay, "estimator": Relay, "ledger": Tally}


@pytest.fixture
def rig(streams_rig, monkeypatch):
    monkeypatch.setattr(runner_module, "_RETRY_SECONDS", (0.01,))
    return streams_rig


class Passing(Tally):
    """Sends a trim for each message, which is the one kind that every topic carries."""

    def take(self, message):
        super().handle(message)
        return [Trim(at=SUNDAY, restate_from=SUNDAY, readings_from=SUNDAY, closed_before=SUNDAY)]


def scheduler_of(rig, **others):
    return InProcessScheduler([rig.runner(*each) for each in (THREE | others).items()], rig.redis, rig.namespace)


def seen(rig, *services):
    return [seen_by(rig.redis, rig.namespace, service) for service in services or THREE]


def step_until(scheduler, look):
    eventually(lambda: scheduler.step() or look(), seconds=20)


def errors(rig):
    return {each.service: each.error for each in read_health(rig.redis, rig.namespace) if each.running and each.error}


def test_one_commit_takes_a_message_down_the_whole_chain_and_leaves_it_on_each_topic(rig, monkeypatch):
    scheduler, commits, run = scheduler_of(rig), [], Transaction.run
    scheduler.step()
    monkeypatch.setattr(Transaction, "run", lambda transaction: commits.append(run(transaction)))
    rig.publish(note("a"), note("b"))
    scheduler.step()

    assert (seen(rig), len(commits)) == ([["a", "b"]] * 3, 1)
    assert rig.topics.end_offsets([JOURNAL, ENERGY]) == {JOURNAL: 2, ENERGY: 2}
    progress = Chain.read(rig.redis, rig.namespace)
    assert (progress.offset("estimator", JOURNAL), progress.offset("ledger", ENERGY)) == (2, 2)


def test_services_apart_carry_on_from_a_scheduler_and_a_scheduler_from_them(rig):
    rig.publish(note("a"))
    scheduler = scheduler_of(rig)
    scheduler.step()
    rig.publish(note("b"))
    for name, kind in THREE.items():
        rig.runner(name, kind).step()
    rig.publish(note("c"))
    step_until(scheduler, lambda: len(seen(rig)[-1]) >= 3)

    assert (seen(rig), errors(rig)) == ([["a", "b", "c"]] * 3, {})


def test_a_service_that_fails_holds_up_nothing_upstream_and_passes_on_nothing_of_the_failed_batch(rig):
    faults = ["b"]

    class Faulty(Relay):
        def forward(self, name):
            return 1 / 0 if name in faults else super().forward(name)

    scheduler = scheduler_of(rig, estimator=Faulty)
    rig.publish(note("a"), note("b"))
    scheduler.step()
    assert seen(rig) == [["a", "b"], [], []]
    rig.publish(note("c"))
    step_until(scheduler, lambda: seen(rig) == [["a", "b", "c"], ["a"], ["a"]])
    assert errors(rig) == {"estimator": "ZeroDivisionError: division by zero"}

    faults.clear()
    step_until(scheduler, lambda: not errors(rig) and len(seen(rig)[-1]) >= 3)
    assert seen(rig) == [["a", "b", "c"]] * 3


def test_a_service_whose_state_cannot_be_written_stops_no_other(rig):
    scheduler = scheduler_of(rig)
    scheduler.step()
    rig.redis.set(key := f"{rig.namespace}:ledger:seen", "not a hash")
    rig.publish(note("a"))
    scheduler.step()
    assert seen(rig, "sequencer", "estimator") == [[], []]
    step_until(scheduler, lambda: seen(rig, "estimator") == [["a"]] and list(errors(rig)) == ["ledger"])

    rig.redis.delete(key)
    step_until(scheduler, lambda: seen(rig) == [["a"]] * 3)


def test_what_is_handed_over_takes_no_offset_that_a_stranger_has_just_taken(rig):
    unregistered = [Outgoing(JOURNAL, b"from elsewhere")]

    class Interrupted(Relay):
        def forward(self, name):
            rig.topics.send([unregistered.pop()] if unregistered else [])
            return super().forward(name)

    scheduler = scheduler_of(rig, sequencer=Interrupted)
    rig.publish(note("a"))
    step_until(scheduler, lambda: seen(rig)[-1])

    assert (seen(rig), errors(rig)) == ([["a"]] * 3, {})
    assert [(each.topic, each.offset) for each in read_dead_letters(rig.redis, rig.namespace)] == [(JOURNAL, 0)]
    assert Chain.read(rig.redis, rig.namespace).offset("estimator", JOURNAL) == 2


def test_the_head_takes_in_a_long_load_before_the_estimator_starts_on_it(rig, monkeypatch):
    monkeypatch.setattr(runner_module, "_HEARTBEAT_SECONDS", 3600)
    scheduler = scheduler_of(rig)
    scheduler.step()
    rig.publish(*map(note, range(100)))
    step_until(scheduler, lambda: seen(rig)[1])
    assert len(seen(rig)[0]) == 100
    step_until(scheduler, lambda: seen(rig)[2] == list(map(str, range(100))))


def test_two_readers_of_one_topic_each_get_all_of_it_from_wherever_they_were(rig):
    services = {"ledger": Passing, "calls": Passing, "alerts": Passing}
    rig.publish(note("a"))
    step_until(scheduler_of(rig, **services), lambda: seen(rig, "alerts") == [["trim"]])
    rig.publish(note("b"))
    step_until(scheduler_of(rig, **services, reviews=Passing), lambda: len(seen(rig, "alerts")[0]) >= 4)

    assert seen(rig, "calls", "reviews", "alerts") == [["trim"] * 2, ["trim"] * 2, ["trim"] * 4]
    assert rig.topics.end_offsets([POSITIONS, NOTICES]) == {POSITIONS: 2, NOTICES: 4}


def stuck_on(stuck_at, until, fails=False):
    tries = []

    class Stuck(Relay):
        def forward(self, name):
            if name == stuck_at and not tries:
                tries.append(until.wait(60))
                assert not fails
            return super().forward(name)

    return Stuck


@pytest.mark.parametrize("fails", [False, True], ids=["and then succeeds", "and then fails"])
def test_the_others_go_on_and_stay_healthy_while_one_service_is_slow(rig, fails):
    scheduler = scheduler_of(rig, estimator=stuck_on("b", freed := Event(), fails))
    with in_threads({"scheduler": scheduler.run}):
        for name, service in (("a", "ledger"), ("b", "sequencer"), ("c", "sequencer")):
            rig.publish(note(name))
            eventually(lambda: name in seen(rig, service)[0])  # noqa: B023
        for name in THREE:
            clear_health(rig.redis, rig.namespace, name)
        eventually(lambda: [each.ok for each in read_health(rig.redis, rig.namespace)[:3]] == [True, False, True])
        assert seen(rig) == [["a", "b", "c"], ["a"], ["a"]]
        freed.set()
        rig.publish(note("d"))
        eventually(lambda: len(seen(rig)[-1]) >= 4)
    assert seen(rig) == [["a", "b", "c", "d"]] * 3


def test_a_slow_service_commits_nothing_that_it_was_handed_if_that_was_never_committed(rig):
    scheduler = scheduler_of(rig, estimator=stuck_on("a", freed := Event()))
    scheduler.step()
    rig.redis.set(key := f"{rig.namespace}:sequencer:seen", "not a hash")
    rig.publish(note("a"))
    with in_threads({"scheduler": scheduler.run}):
        eventually(lambda: "sequencer" in errors(rig))
        clear_health(rig.redis, rig.namespace, "estimator")
        freed.set()
        eventually(lambda: read_health(rig.redis, rig.namespace)[1].ok)
        assert seen(rig, "estimator", "ledger") == [[], []]
        rig.redis.delete(key)
        eventually(lambda: seen(rig) == [["a"]] * 3)


@pytest.mark.parametrize("method", ["__init__", "end_batch"])
def test_the_others_go_on_while_one_service_is_slow_to_load_or_to_end_a_batch(rig, method):
    freed = Event()

    def slowly(*arguments):
        freed.wait(60)
        return getattr(Relay, method)(*arguments)

    scheduler = scheduler_of(rig, estimator=type("Slow", (Relay,), {method: slowly}))
    rig.publish(note("a"))
    with in_threads({"scheduler": scheduler.run}):
        eventually(lambda: seen(rig, "sequencer") == [["a"]], 20)
        rig.publish(note("b"))
        eventually(lambda: seen(rig) == [["a", "b"], [], []], 20)
        freed.set()
        eventually(lambda: len(seen(rig)[-1]) >= 2)
    assert seen(rig) == [["a", "b"]] * 3


def test_two_slow_services_do_not_take_every_turn_from_those_after_them(rig, monkeypatch):
    monkeypatch.setattr(turns, "SLOW_SECONDS", 0.05)
    freed = Event()

    class Slow(Passing):
        def take(self, message):
            freed.wait(0.08)  # it ends during the other's turn, and so is always ready for its next
            return super().take(message)

    rig.publish(*map(note, range(400)))
    ahead = [rig.runner("sequencer", Relay), rig.runner("estimator", Passing)]
    eventually(lambda: [runner.step() for runner in ahead] and len(seen(rig)[1]) == 400)
    rig.publish(*map(note, range(400, 800)))
    scheduler = scheduler_of(rig, estimator=Slow, ledger=Slow, calls=Passing)
    with in_threads({"scheduler": scheduler.run}):
        try:
            while len((now := seen(rig, "ledger", "calls"))[0]) < 30:
                assert len(now[0]) - len(now[1]) <= 10
                freed.wait(0.02)
        finally:
            freed.set()


def test_progress_that_cannot_be_read_is_reported_by_each_service_until_it_is_mended(rig):
    rig.publish(note("a"))
    with in_threads({"scheduler": scheduler_of(rig).run}):
        eventually(lambda: seen(rig)[-1])
        stored = rig.redis.hget(key := progress_key(rig.namespace), "ledger")
        rig.redis.hset(key, "ledger", stored.replace(b'"format":', b'"format":999'))
        eventually(lambda: ["999" in error for error in errors(rig).values()] == [True] * 3, 20)
        rig.redis.hset(key, "ledger", stored)
        rig.publish(note("b"))
        eventually(lambda: seen(rig) == [["a", "b"]] * 3)


def test_a_fault_that_is_no_services_ends_the_scheduler(rig, monkeypatch):
    raised, scheduler = [], scheduler_of(rig)
    monkeypatch.setattr("threading.excepthook", lambda crash: raised.append(crash.exc_type))
    monkeypatch.setattr(scheduler, "step", lambda: 1 / 0)
    with in_threads({"scheduler": scheduler.run}) as [thread]:
        thread.join(20)
        assert (thread.is_alive(), raised) == (False, [ZeroDivisionError])


def test_redis_may_forget_its_scripts(rig):
    scheduler = scheduler_of(rig)
    scheduler.step()
    rig.redis.script_flush()
    rig.publish(note("a"))
    scheduler.step()
    assert seen(rig) == [["a"]] * 3
