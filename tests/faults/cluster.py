"""A system on loopback: a durable Redis, and either Kafka with a process for each service, or one scheduler."""

import os
import signal
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import httpx
from redis import Redis, RedisError

import local_kafka
from prudentials.errors import UnavailableError
from prudentials.events.topics import CHAIN
from prudentials.runtime.process.programs import free_port, running
from prudentials.runtime.process.redis_server import local_redis
from prudentials.runtime.settings import Settings
from prudentials_services.app.running import system
from prudentials_services.demo.timeline import GO_LIVE
from tests.faults.worker import SCHEDULER
from tests.runtime.failover import fail_over, point, replica_of
from tests.web import PATIENT

BESIDE = ("archive", "ingest", "api")
SERVICES = (*CHAIN, *BESIDE)
DEADLINE_SECONDS = 180


def until(condition):
    """A server that is down only means "not yet"."""
    deadline = time.monotonic() + DEADLINE_SECONDS
    while True:
        with suppress(RedisError, UnavailableError, httpx.TransportError):
            if found := condition():
                return found
        assert time.monotonic() < deadline, "The system did not recover."
        time.sleep(0.03)


class Cluster:
    def __init__(self, folder, stack, on_kafka):
        self.folder, self._stack, self._port, self.api_port = folder, stack, free_port(), free_port()
        self._ports = {"api": self.api_port, "archive": free_port(), "ingest": free_port()}
        self._kafka_stack, self._redis_stack = stack.enter_context(ExitStack()), stack.enter_context(ExitStack())
        self.redis_folder = folder / "redis"
        for name in ("kafka", "drop"):
            (folder / name).mkdir()
        self.set_clock(GO_LIVE)
        where = {"redis_url": self.start_redis(), "record": folder / "record"}
        if on_kafka:
            self.start_kafka()
            where["kafka"] = f"127.0.0.1:{self._port}"
        self.settings = Settings(**where, go_live=GO_LIVE, topic_hours=0)
        self.system = system.System(self.settings, stack)
        self.workers = {name: [] for name in (SERVICES if on_kafka else (SCHEDULER, *BESIDE))}
        for name in self.workers:
            self.start(name)

    def set_clock(self, now):
        (self.folder / "clock.new").write_text(str(now))
        (self.folder / "clock.new").replace(self.folder / "clock")

    def start_kafka(self):
        self._kafka = self._kafka_stack.enter_context(local_kafka.broker(self._port, self.folder / "kafka"))

    def kill_kafka(self):
        self._kafka.kill()
        self._kafka_stack.close()

    def start_redis(self):
        """Its address stays the same, whichever server it leads to."""
        self._primary = self._redis_stack.enter_context(local_redis(self.redis_folder))
        return point(self.folder / "redis.sock", self._primary)

    def kill_redis(self):
        with Redis.from_url(self._primary) as primary:
            os.kill(primary.info("server")["process_id"], signal.SIGKILL)
        self._redis_stack.close()

    @contextmanager
    def failing_over(self):
        """The old primary lasts as a replica until the end of the block."""
        old, self.redis_folder = self._primary, self.redis_folder.with_name(f"{self.redis_folder.name}2")
        with self._redis_stack.pop_all():
            self._primary = self._redis_stack.enter_context(replica_of(old, self.redis_folder))
            fail_over(self.folder / "redis.sock", old, self._primary)
            self.system.redis.connection_pool.disconnect()  # the test's own reads must not lag
            yield

    def start(self, name):
        serve = ["prudentials_services.cli", "serve", name, "--quiet"]
        more = ["--port", self._ports.get(name), *(["--folder", self.folder / "drop"] if name == "ingest" else [])]
        arguments = [*serve, *more] if name in BESIDE else ["tests.faults.worker", name, self.folder]
        paths = filter(None, [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH")])
        environment = system._environment(self.settings) | {"PYTHONPATH": os.pathsep.join(paths)}
        process = self._stack.enter_context(running([sys.executable, "-m", *map(str, arguments)], environment))
        self.workers[name].append(process)
        return process

    def kill(self, name):
        while self.workers[name]:
            (process := self.workers[name].pop()).kill()
            assert process.wait() == -signal.SIGKILL, f"{name} had stopped by itself"

    def has_started(self, name):
        if name not in BESIDE:
            return self.role(self.workers[name][-1])
        return httpx.get(f"http://127.0.0.1:{self._ports[name]}/healthz", **PATIENT).status_code

    def role(self, process):
        with suppress(FileNotFoundError):
            return (self.folder / f"role-{process.pid}").read_text()
        return None

    def stop(self):
        """Each worker's exit status after SIGTERM."""
        every = [process for processes in self.workers.values() for process in processes]
        for process in every:
            process.terminate()
        return [process.wait(60) for process in every]
