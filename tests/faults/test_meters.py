"""On Kafka, the meters' workers are killed, added and frozen during a load. The totals are an undisturbed run's."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import pytest

from prudentials.events.control import Trim, Void
from prudentials.events.meters.blocks import unpack
from prudentials.events.topics import CHAIN
from prudentials.market_time import Span, date_of, midnight, period_of
from prudentials.record.meter_archive import MeterArchive
from prudentials.record.meter_blocks import BlockFolder
from prudentials.rules.energy import series
from prudentials.runtime.process.partitions import AGGREGATOR, METERS, read_partitions
from prudentials.runtime.process.programs import running
from prudentials.runtime.process.threads import in_threads
from prudentials.runtime.transport.kafka_topics import kafka_topics
from prudentials.runtime.transport.meter_topics import FILES, READINGS, TABLE, MeterTopics, TopicPlace
from prudentials.state.energy.readings import StoredReadings
from prudentials.state.meters.questions import MeterQuestions
from prudentials_services.app.running import system
from prudentials_services.app.running.meter_processes import serving
from prudentials_services.bench import meters as bench
from prudentials_services.bench import scene
from prudentials_services.bench.meters import DAY
from tests.faults.cluster import until

COUNT = 60_000 if os.environ.get("FAULT_SEEDS") else 4000
LONG_AGO = DAY - 120
MARKET, INVENTED = bench.market_for(COUNT, seed=1)
POINTS = sorted(MARKET.loads.ids)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, every = tmp_path_factory.mktemp("files"), np.arange(COUNT)
    INVENTED.write_table(folder / "meters.csv")
    moves = "".join(f"{nmi.decode()},{POINTS[0]},{date_of(DAY)} 13:00\n" for nmi in INVENTED.nmis[::9])
    (folder / "moves.csv").write_text(f"meter_id,point_id,from\n{moves}")
    return {
        "table": [folder / "meters.csv"],
        "long ago": INVENTED.write_day(folder, LONG_AGO, every[:100]),
        "most": [path for part in range(4) for path in INVENTED.write_day(folder / str(part), DAY, every[part::5])],
        "revisions": INVENTED.write_day(folder, DAY, every[::3], version=1),
        "moves": [folder / "moves.csv"],
        "slip": INVENTED.write_day(folder, DAY, every[::7], version=2),
        "last week": INVENTED.write_day(folder, DAY - 7, every[::2]),
    }


def publish_all(running, files):
    """Nothing waits for the step before, so revisions and moves come while a round is open."""
    loads = {name: bench.publish(running, files[name]) for name in ("most", "revisions", "slip", "moves", "last week")}
    until(lambda: all(running.views.loads.get(load) for load in loads["last week"]))
    for load in loads["slip"]:
        running.publisher.publish(Void(id=f"void-{load}", load=load, by="kim", reason="A slip"))
        until(lambda: running.views.audit.outcome(f"void-{load}"))  # noqa: B023
    until(lambda: running.views.meter_rounds.progress().is_settled)
    running.wait_drained()


def outcome(running):
    views = running.views
    metered = series.metering(StoredReadings(views.estimator), POINTS, Span.of_day(DAY))
    owed = {each.company_id: each.outstandings for each in views.positions.snapshot().positions}
    return [matrix.tolist() for matrix in metered], owed, views.meter_counts.points(DAY)


class Workers:
    """Each has a disk of its own, as on another machine."""

    def __init__(self, running, folder, stack):
        self.running, self.folder, self._stack, self.processes = running, folder, stack, []

    def start(self, name):
        command = serving(name, self.folder / f"disk-{len(self.processes)}")
        self.processes.append(self._stack.enter_context(running(command, system._environment(self.running.settings))))
        return self.processes[-1]

    def shares(self, service):
        """How many partitions each process has."""
        statuses = read_partitions(self.running.redis, self.running.settings.namespace)
        owners = [int(each.worker.rpartition("/")[2]) for each in statuses if each.service == service and each.worker]
        return {pid: owners.count(pid) for pid in owners}


@pytest.fixture(scope="module")
def workers(kafka, redis_url, tmp_path_factory):
    folder = tmp_path_factory.mktemp("system")
    own = {"namespace": f"meters-{os.getpid()}", "record": folder / "record"}
    with ExitStack() as stack:
        running = system.System(scene.settings(redis_url, kafka).model_copy(update=own), stack)
        stack.callback(running.topics.erase)
        running.run_archive()
        running.wait_rebuilt()
        running.run_services(CHAIN, lambda: scene.LATER)
        yield Workers(running, folder, stack)


def test_the_totals_are_those_of_an_undisturbed_run(workers, files, redis_url):
    running = workers.running
    killed, frozen, lost_aggregator = workers.start(METERS), workers.start(METERS), workers.start(AGGREGATOR)
    with bench.live_system(MARKET, redis_url, None) as undisturbed:
        bench.load(undisturbed, files["table"])
        publish_all(undisturbed, files)
        expected = outcome(undisturbed)
    bench.go_live(running, MARKET)
    until(lambda: workers.shares(METERS) == {killed.pid: 8, frozen.pid: 8})
    bench.load(running, [*files["table"], *files["long ago"]])
    added = workers.start(METERS)

    with ThreadPoolExecutor(1) as thread:
        loading = thread.submit(publish_all, running, files)
        until(lambda: running.views.meter_rounds.progress().open or loading.done())
        frozen.send_signal(signal.SIGSTOP)
        try:
            killed.kill()
            lost_aggregator.kill()
            assert not running.views.meter_rounds.progress().is_settled
            workers.start(AGGREGATOR)
            until(lambda: workers.shares(METERS) == {added.pid: 16})
        finally:
            frozen.send_signal(signal.SIGCONT)
        loading.result()

    assert outcome(running) == expected
    assert sum(each.expected - each.received for each in expected[2]) > 0
    until(lambda: workers.shares(METERS) == {added.pid: 8, frozen.pid: 8})
    topics = MeterTopics(running.topics)
    assert (
        sum(topics.ends([TopicPlace(FILES, number) for number in range(16)]).values()) >= 5
    )  # the workers read the files


def test_a_question_is_answered_from_whichever_disk_has_the_meter(workers):
    ask = MeterQuestions(workers.running.redis, workers.running.settings.namespace)
    day = until(lambda: ask.versions(INVENTED.nmis[63].decode(), DAY))
    assert [each.state for each in day.versions] == ["replaced", "counts", "voided"]
    assert day.places[-1].point_id == POINTS[0]


def test_a_trim_frees_the_topic_and_the_disks(workers, files, tmp_path):
    running, restate_from = workers.running, period_of(DAY - 40)
    times = {"restate_from": restate_from, "readings_from": restate_from - 56, "closed_before": DAY - 70}
    running.publisher.publish(Trim(at=scene.GO_LIVE, **{name: midnight(day) for name, day in times.items()}))
    running.wait_drained()
    bench.load(running, INVENTED.write_day(tmp_path, DAY, np.arange(10), version=3))
    assert running.views.meter_counts.days() == [DAY - 7, DAY]
    topics = MeterTopics(running.topics)
    until(lambda: sum(topics.starts([TopicPlace(READINGS, number) for number in range(16)]).values()) == 16)
    until(lambda: len(list(workers.folder.glob(f"disk-3/meters-*/{date_of(LONG_AGO)}"))) <= 8)


def test_the_record_has_every_block_and_fills_new_topics_with_the_days_that_are_kept(workers, kafka, namespace):
    running = workers.running
    record = BlockFolder.in_record(running.settings.record)
    record.wait_for(running.views.meter_rounds.facts_now())
    copy = BlockFolder(workers.folder / "restored", is_a_copy=False)
    for day in record.days():
        copy.put([block.whole() for block in record.listed(day)])
    kept = {(each.key, each.partition) for day in record.days() if day != LONG_AGO for each in record.listed(day)}
    with (
        kafka_topics(kafka, namespace) as new,
        in_threads({"": MeterArchive(copy, new, running.views, lambda: True).run}),
    ):
        until((copy.path / "offsets.json").exists)
        topics, found = MeterTopics(new), set()
        offsets = {TopicPlace(topic, number): 0 for topic in (TABLE, READINGS) for number in range(16)}
        while offsets != topics.ends(offsets):
            for arrival in topics.fetch(offsets):
                found |= {(block.key, block.partition) for block in unpack(arrival.payload)}
                offsets[arrival.place] = arrival.offset + 1
    assert found == kept
