"""Real processes on real servers, killed and fed rubbish in the middle of a run."""

import time
from contextlib import ExitStack
from functools import cache

from prudentials.events import codec
from prudentials.events.topics import CHAIN, MARKET_TOPICS, PUBLIC_TOPICS, public_topic_for
from prudentials.runtime.dead_letters.letters import read_dead_letters
from prudentials.runtime.process.health import read_health
from prudentials.runtime.process.programs import running
from prudentials.runtime.progress import Chain as Progress
from prudentials.runtime.settings import Settings
from prudentials.state.views import Views
from prudentials_services.app.running import system
from prudentials_services.ingest.publishing import publish_batch
from tests.chain import Chain
from tests.cli import COMMAND
from tests.system import market


def payloads():
    encoded = [(public_topic_for(message), codec.dump(message)) for message in market.messages()]
    return sorted(encoded, key=lambda payload: MARKET_TOPICS.index(payload[0]))


@cache
def undisturbed():
    return Chain().replay(market.messages())


def assert_undisturbed(running_system):
    where, expected = (running_system.redis, running_system.settings.namespace), undisturbed()
    assert {row.company_id: row for row in Views(*where).positions.snapshot().positions} == expected.positions
    assert {n.id: n for n in Views(*where).call_notices.every()} == {n.id: n for n in expected.call_notices}
    assert {r.id: r for r in Views(*where).reviews.every()} == {r.id: r for r in expected.reviews}
    # Numbered messages that were sent and applied: no notice was sent twice, and none was lost.
    progress = Progress.read(*where).services
    sent = progress["calls"].sent + progress["reviews"].sent
    assert sent == len(expected.topics["notices"]) == sum(number for _, number in progress["alerts"].seen.values())


class Workers:
    def __init__(self, settings, stack):
        self._stack, self._environment = stack, system._environment(settings)
        self.processes = {}

    def start(self, name):
        command = [*COMMAND, "serve", name, "--quiet"]
        self.processes[name] = self._stack.enter_context(running(command, self._environment))

    def kill(self, name):
        self.processes[name].kill()
        assert self.processes[name].wait() == -9


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def test_killing_every_service_in_mid_run_gives_the_same_positions_and_each_notice_once(redis_url, namespace):
    """On Redis Streams. tests/faults does it on Kafka."""
    settings = Settings(redis_url=redis_url, namespace=namespace, replay=True)
    with ExitStack() as stack:
        deployed, workers = system.System(settings, stack), Workers(settings, stack)

        def progress():
            return Progress.read(deployed.redis, namespace)

        for name in CHAIN:
            workers.start(name)
        wait_for(lambda: progress().services.keys() == CHAIN.keys())
        publish_batch(deployed.publisher, payloads())
        # The first notice has been raised, with two weeks still to run.
        wait_for(lambda: progress().services["calls"].sent > 0)
        for name in reversed(CHAIN):
            workers.kill(name)
        ends = deployed.topics.end_offsets(PUBLIC_TOPICS)
        assert progress().services["calls"].sent + 1 < len(undisturbed().topics["notices"])
        for name in CHAIN:
            workers.start(name)
        wait_for(lambda: progress().drained(ends))
        assert_undisturbed(deployed)
        for process in workers.processes.values():
            process.terminate()


RUBBISH = [
    ("market.credit", b"\xff\xfe not JSON", "not JSON"),
    ("market.credit", b'{"type": "facts", "facts": [{"table": "deposits", "company_id": "SHOPS"}]}', "deposit"),
    ("market.prices", b'{"type": "scada"}', "one of prices, demand, price_forecast, barrier"),
    ("market.prices", b'{"type":"prices","ids":["WA1"],"first_interval":"2025-03-03","minutes":5,"rrp":[[1]]}', "WA1"),
    ("market.scada", b'{"type": "barrier", "batch": "b", "topic": "journal", "edge": "begin"}', "topic"),
    ("desk.actions", b'{"type": "void", "id": "v", "load": "none", "by": "b"}', "reason"),
]


def test_malformed_messages_become_dead_letters_with_reasons_and_stop_nothing(redis_url):
    with system.started(Settings(redis_url=redis_url, replay=True)) as deployed:
        publish_batch(deployed.publisher, [*((topic, payload) for topic, payload, _ in RUBBISH), *payloads()])
        deployed.wait_drained(timeout=60)
        assert_undisturbed(deployed)
        where = deployed.redis, deployed.settings.namespace
        letters = sorted(read_dead_letters(*where), key=lambda letter: PUBLIC_TOPICS.index(letter.topic))
        for letter, (topic, payload, reason) in zip(letters, RUBBISH, strict=True):
            assert (letter.topic, letter.size) == (topic, len(payload)) and reason in letter.reason
        assert deployed.topics.end_offsets(["dead-letters"]) == {"dead-letters": len(RUBBISH)}
        wait_for(lambda: sum(health.dead_letters for health in read_health(*where)) == len(RUBBISH))
