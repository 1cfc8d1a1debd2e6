"""E-mails the documents that have been posted to companies' contacts. A copy is logged as delivered only once sent."""

import time
from collections.abc import Callable
from threading import Event
from typing import Literal

import structlog
from redis import Redis

from prudentials.market_time import DAY, Instant
from prudentials.runtime.recording import is_rebuilding
from prudentials.runtime.settings import Settings
from prudentials.runtime.state import State
from prudentials.runtime.store import keep
from prudentials.state.ledger.books import CreditFacts
from prudentials.state.notices.deliveries import SERVICE
from prudentials.state.notices.letters import letters_of
from prudentials.state.notices.mail import Document, Mail, MailCopy, StoredMail
from prudentials.state.views import Views
from prudentials_services.alerts.channel_queue import back_off
from prudentials_services.alerts.channels import DeliveryError, MailChannel, attempt
from prudentials_services.alerts.config import Setup

_POLL_SECONDS = 0.2
_TRIM_SECONDS = 3600
_REFUSALS_TO_FAIL = 8  # a server that greylists refuses the first few

log = structlog.get_logger(service="mail")


class MailQueue:
    """A copy fails once its address has been refused several times, or after a day. An officer can send it again."""

    def __init__(self, redis: Redis, settings: Settings, setup: Setup, holds_lease: Callable[[], bool]) -> None:
        self._redis, self._settings, self._setup, self._holds_lease = redis, settings, setup, holds_lease
        self._failures: dict[str, tuple[int, float]] = {}  # by mail: how many in a row, and when to try next
        self._credit_facts = CreditFacts()
        self.waiting = 0
        self.fault: Exception | None = None  # what ended its thread

    def run(self, stop: Event) -> None:
        trim_at = time.monotonic()
        try:
            while not stop.wait(_POLL_SECONDS):
                self._send_due(stop)
                if time.monotonic() >= trim_at:
                    self._change(lambda stored: stored.trim(int(time.time()) - self._settings.closed_days * DAY))
                    trim_at = time.monotonic() + _TRIM_SECONDS
        except Exception as error:  # the alert sender starts again from what is stored
            self.fault = error

    def _change(self, change: Callable[[StoredMail], None]) -> None:
        change(StoredMail(state := State(self._redis, self._settings.namespace, SERVICE)))
        if state.changed:
            keep(self._redis, self._settings.namespace, state)

    def _send_due(self, stop: Event) -> None:
        stored = StoredMail(State(self._redis, self._settings.namespace, SERVICE))
        self.waiting = len(unsent := stored.unsent())
        for mail in unsent:
            failures, due = self._failures.get(mail.id, (0, 0))
            if due > time.monotonic():
                continue
            if self._send(mail, stored.document(mail), stop):
                self._failures.pop(mail.id, None)
            else:
                wait = back_off(self._setup.config.retry_seconds, failures + 1)
                self._failures[mail.id] = failures + 1, time.monotonic() + wait

    def _send(self, mail: Mail, document: Document, stop: Event) -> bool:
        """Try each copy that waits, and return whether none is left."""
        copies = list(mail.copies)
        for place, copy in enumerate(mail.copies):
            if copy.state == "waiting" and not stop.is_set() and self._holds_lease():
                copies[place] = self._advanced(mail, copy, document)
                if copies[place] != copy:
                    self._change(lambda stored: stored.put(mail.model_copy(update={"copies": copies})))
        return all(copy.state != "waiting" for copy in copies)

    def _advanced(self, mail: Mail, copy: MailCopy, document: Document) -> MailCopy:
        """Try a copy, unless an officer could no longer send that document to that address."""
        views = Views(self._redis, self._settings.namespace)
        if not (tick := views.tick) or is_rebuilding(self._redis, self._settings):
            return copy  # half of the state would look as if everything had been voided
        if cause := self._why_withdrawn(views, mail, copy.to, tick.at):
            return MailCopy(to=copy.to, state="withdrawn", attempts=copy.attempts, error=cause)
        return self._tried(copy, document, is_stale=time.time() > mail.posted_at + DAY)

    def _why_withdrawn(self, views: Views, mail: Mail, address: str, now: Instant) -> str | None:
        credit = self._credit_facts.read(views.ledger)
        if mail.letter_id:
            letters = letters_of(views, credit, mail.company_id, now)
            if not any(it.id == mail.letter_id and it.stands for it in letters):
                return "What it tells of was voided, replaced or ended before it went."
        wanted: Literal["letters", "reports"] = "letters" if mail.letter_id else "reports"
        if address.lower() not in map(str.lower, credit.addresses(mail.company_id, wanted)):
            return f"That address was taken off the company's {wanted} before it went."
        return None

    def _server(self) -> MailChannel:
        if not self._setup.mail_channel:
            raise DeliveryError("No e-mail channel is set up. Add one to alerts.toml.")
        return self._setup.mail_channel

    def _tried(self, copy: MailCopy, document: Document, is_stale: bool) -> MailCopy:
        """The record is kept for good, so a server that stays down is written to it once and not at each attempt."""
        failure, attempts = attempt(lambda: self._server().send_document(copy.to, document)), copy.attempts + 1
        if failure is None:
            return MailCopy(to=copy.to, state="delivered", attempts=attempts, delivered_at=int(time.time()))
        if is_stale or (not failure.channel_down and attempts >= _REFUSALS_TO_FAIL):
            log.error("Gave up e-mailing a document", subject=document.subject, cause=str(failure))
            return MailCopy(to=copy.to, state="failed", attempts=attempts, error=str(failure))
        if failure.channel_down and copy.error == str(failure):
            return copy
        return MailCopy(to=copy.to, attempts=attempts, error=str(failure))
