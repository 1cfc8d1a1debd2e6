"""Sends the alerts that the alerts service has stored. A lease ensures that only one process sends at a time."""

import time
from contextlib import suppress
from pathlib import Path
from threading import Event

import structlog
from redis import Redis, RedisError
from redis.exceptions import LockError

from prudentials.errors import RefusedError
from prudentials.runtime.process.logs import if_defect
from prudentials.runtime.process.threads import in_threads
from prudentials.runtime.recording import RecordMark, is_rebuilding
from prudentials.runtime.settings import Settings
from prudentials.state.notices.deliveries import SenderStatus, status_key
from prudentials.state.views import Views
from prudentials_services.alerts import metrics
from prudentials_services.alerts.channel_queue import ChannelQueue
from prudentials_services.alerts.config import Setup, read_setup
from prudentials_services.alerts.delivery_log import DeliveryLog
from prudentials_services.alerts.mail_queue import MailQueue
from prudentials_services.alerts.routing import AlertRouter

LEASE_SECONDS = 10
_POLL_SECONDS = 0.1
_RENEW_SECONDS = 0.5
_TRIM_SECONDS = 600

log = structlog.get_logger(service="alert sender")


class AlertSender:
    def __init__(
        self, redis: Redis, settings: Settings, default: Path | None, lease_seconds: float = LEASE_SECONDS
    ) -> None:
        """Refuse a set-up that cannot be used. Only the `default` file may be missing: it is read once it appears."""
        path = settings.alerts or default
        self._redis, self._settings, self._namespace, self._path = redis, settings, settings.namespace, path
        self._read_at = self._changed_at()
        self._setup = read_setup(path) if path and (settings.alerts or self._read_at) else Setup()
        self._unusable: list[str] = []
        self._lease_seconds, self._lease_until = lease_seconds, 0.0
        self._lease = redis.lock(f"{self._namespace}:runtime:courier:lease", lease_seconds, thread_local=False)
        self._delivery_log = DeliveryLog(redis, self._namespace)
        self._failure: str | None = None

    def run(self, stop: Event) -> None:
        for gap in self._setup.config.gaps():
            log.warning(gap)
        while not stop.is_set():
            try:
                if not is_rebuilding(self._redis, self._settings) and self._lease.acquire(blocking=False):
                    self._send_under_lease(stop)
            except Exception as error:
                self._report_failure(error)
            stop.wait(_RENEW_SECONDS)

    def _send_under_lease(self, stop: Event) -> None:
        """Send until the set-up changes, Redis is rebuilt or another sender takes over, then release the lease."""
        try:
            self._reread()
            self._route_and_send(stop)
        finally:
            self._lease_until = 0
            metrics.report_not_sending()
            with suppress(RedisError):
                self._lease.release()
                if stop.is_set():
                    self._redis.delete(status_key(self._namespace))

    def _route_and_send(self, stop: Event) -> None:
        alerts, generation = Views(self._redis, self._namespace).alerts, self._generation()
        channel_queues = {
            name: ChannelQueue(name, self._setup, alerts, self._delivery_log, self._holds_lease)
            for name in self._setup.channels
        }
        router = AlertRouter(
            self._setup.config.routes_in_force, channel_queues, alerts, self._delivery_log, self._name_of
        )
        renew_at = trim_at = time.monotonic()
        mail_queue = MailQueue(self._redis, self._settings, self._setup, self._holds_lease)
        threads = {f"channel {name}": channel_queue.run for name, channel_queue in channel_queues.items()}
        with in_threads(threads | {"mail": mail_queue.run}):
            while not stop.is_set() and self._generation() == generation and self._changed_at() == self._read_at:
                if time.monotonic() >= renew_at:
                    self._renew_lease_and_report(list(channel_queues.values()), mail_queue)
                    renew_at = time.monotonic() + _RENEW_SECONDS
                if time.monotonic() >= trim_at:
                    self._delivery_log.trim()
                    trim_at = time.monotonic() + _TRIM_SECONDS
                behind = router.step()
                if self._failure and not (
                    behind or any(channel_queue.status().waiting for channel_queue in channel_queues.values())
                ):
                    self._failure = None
                stop.wait(0 if behind else _POLL_SECONDS)

    def _renew_lease_and_report(self, channel_queues: list[ChannelQueue], mail_queue: MailQueue) -> None:
        asked_at = time.monotonic()
        self._lease.reacquire()
        self._lease_until = asked_at + self._lease_seconds
        for fault in (mail_queue.fault, *(channel_queue.fault for channel_queue in channel_queues)):
            if fault:
                raise fault
        config = self._setup.config
        status = SenderStatus(
            channels=[channel_queue.status() for channel_queue in channel_queues],
            routes=[str(route) for route in config.routes_in_force],
            problems=[*self._unusable, *config.gaps()],
            error=self._failure,
            mail_via=self._setup.mail_via,
            mail_waiting=mail_queue.waiting,
        )
        self._redis.set(status_key(self._namespace), status.model_dump_json(), ex=3 * LEASE_SECONDS)
        metrics.report(status)

    def _holds_lease(self) -> bool:
        """Say whether the lease is still held. It is not in a process that was frozen for longer than the lease."""
        return time.monotonic() < self._lease_until

    def _generation(self) -> int | None:
        mark = RecordMark.read(self._redis, self._namespace)
        return mark.generation if mark else None

    def _name_of(self, company_id: str) -> str | None:
        position = Views(self._redis, self._namespace).positions.position(company_id)
        return position.name if position else None

    def _changed_at(self) -> tuple[int, int] | None:
        with suppress(OSError):
            if self._path:
                status = self._path.stat()
                return status.st_ctime_ns, status.st_size
        return None

    def _reread(self) -> None:
        """Read the file again if it changed. A slip in editing must not stop alerts, so a bad file is not used."""
        if self._path is None or (changed_at := self._changed_at()) == self._read_at:
            return
        self._read_at = changed_at
        try:
            setup = read_setup(self._path)
            if self._setup.channels and not setup.channels:
                raise RefusedError(f"{self._path} has no channel. To send no more alerts, restart the monitor.")
        except RefusedError as error:
            self._unusable = [f"{error} Until then the earlier set-up stays in use."]
            log.error(self._unusable[0])
        else:
            self._setup, self._unusable = setup, []
            log.info("Read the set-up of alerts", channels=len(setup.channels))

    def _report_failure(self, error: Exception) -> None:
        cause = "Its lease ran out." if isinstance(error, LockError) else f"{type(error).__name__}: {error}"
        if cause != self._failure:
            log.error("Stopped sending alerts, and will try again", cause=cause, exc_info=if_defect(error))
        self._failure = cause
