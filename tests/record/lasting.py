"""A lasting system in this process, with its record, on a clock that the test moves."""

from contextlib import ExitStack

from prudentials.events.topics import CHAIN
from prudentials.market_time import spans_between
from prudentials.record.folder import RecordFolder
from prudentials.runtime.process.health import read_health
from prudentials.runtime.process.logs import log_to_stderr
from prudentials.runtime.recording import is_rebuilding
from prudentials.runtime.settings import Settings
from prudentials.runtime.state import State
from prudentials.state.views import Views
from prudentials_services.app.running.system import System
from tests.runtime.toys import eventually


class Lasting(ExitStack):
    def __init__(self, redis_url, namespace, record, now, **settings):
        super().__init__()
        log_to_stderr()
        self.now, self.namespace = now, namespace
        self.settings = Settings(redis_url=redis_url, namespace=namespace, record=record, go_live=now, **settings)
        with ExitStack() as unless_started:
            unless_started.push(self)
            self.system = System(self.settings, self)
            self.redis = self.system.redis
            self.archive_health = self.system.run_archive()
            self.system.run_services(CHAIN, lambda: self.now)
            self.rebuilt()
            unless_started.pop_all()

    def state(self, service):
        return State(self.redis, self.namespace, service)

    def rebuilt(self):
        eventually(lambda: not is_rebuilding(self.redis, self.settings))
        eventually(lambda: all(health.ok for health in read_health(self.redis, self.namespace)))
        return self.send()

    def send(self, *messages):
        self.system.publisher.publish(*messages)
        self.system.wait_drained(timeout=120)
        return self

    def trade(self, market, until):
        """A day at a time, since readings from further ahead are held."""
        for span in spans_between(self.now, until):
            self.send(*market.feeds(span))
            self.now = span.end
            eventually(lambda: Views(self.redis, self.namespace).loads.clock().end == self.now)
        return self.send()

    def archived(self):
        return RecordFolder.behind(self.redis, self.settings)

    def wipe(self):
        """At one stroke, as FLUSHALL would, but sparing other tests' keys."""
        self.redis.eval("redis.call('UNLINK', unpack(redis.call('KEYS', ARGV[1])))", 0, f"{self.namespace}:*")


def everything(redis, namespace, owners=(*CHAIN, "access", "deliveries")):
    """Every byte of state, by table."""
    keys = (key for owner in owners for key in redis.scan_iter(f"{namespace}:{owner}:*", 1000, _type="hash"))
    return {key.decode().partition(":")[2]: redis.hgetall(key) for key in keys}
