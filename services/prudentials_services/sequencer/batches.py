"""The sets of files that are being published, each between its barriers on the four market topics."""

from collections.abc import Collection
from functools import cache

from prudentials.errors import RefusedError
from prudentials.events.actions.load_actions import Sender
from prudentials.events.control import Barrier, Problem
from prudentials.events.fields import Model
from prudentials.events.topics import MARKET_TOPICS
from prudentials.market_time import Instant, show_time
from prudentials.runtime.state import State
from prudentials.state.loads.problems import problem_table

# A publisher that has been silent for this long has died.
SILENCE_SECONDS = 60


@cache
def _producer_on(topic: str) -> Sender:
    return Sender(by=f"a producer on {topic}")


class OpenBatch(Model):
    received_at: Instant
    sender: Sender | None = None
    begun: frozenset[str] = frozenset()
    ended: frozenset[str] = frozenset()


class Batches:
    def __init__(self, state: State, now: Instant) -> None:
        self._table = state.table("batches")
        self._finished = state.table("finished_batches")
        self._clock = state.table("clock")
        self._problems = problem_table(state)
        self._open = {name: OpenBatch.model_validate_json(value) for name, value in self._table.everything().items()}
        self._heard = dict.fromkeys(self._open, now)
        self._last_receipt: Instant = self._clock.get_json("last_receipt", 0)
        # In a replay: whether a batch has ended, and the time that it asked to run to.
        self.any_ended: bool = self._clock.get_json("any_ended", False)
        self.until: Instant | None = self._clock.get_json("until")

    def note(self, barrier: Barrier, now: Instant) -> None:
        if barrier.topic not in MARKET_TOPICS:
            raise RefusedError(f'A barrier\'s "topic" must be the one it is sent on: {", ".join(MARKET_TOPICS)}.')
        name = barrier.batch
        if self._finished.get(name):
            return
        batch = self._open.get(name) or OpenBatch(received_at=self.next_receipt(now), sender=barrier.sender)
        edge = "begun" if barrier.edge == "begin" else "ended"
        batch = batch.model_copy(update={edge: getattr(batch, edge) | {barrier.topic}})
        self._open[name], self._heard[name] = batch, now
        self._table.put_model(name, batch)
        if len(batch.ended) == len(MARKET_TOPICS):
            self._finish(name, barrier.until)

    def receipt_time(self, topic: str, now: Instant) -> Instant | None:
        """Return the open batch's time of receipt, which its files share so that their order cannot matter."""
        self._heard.update(dict.fromkeys(self._around(topic), now))
        return self._open[name].received_at if (name := self.current(topic)) else None

    def _around(self, topic: str) -> list[str]:
        return [name for name, batch in self._open.items() if topic in batch.begun - batch.ended]

    def current(self, topic: str) -> str | None:
        """Return the batch that a message on this topic belongs to, if any."""
        return max(self._around(topic), key=lambda name: self._open[name].received_at, default=None)

    def sender(self, topic: str) -> Sender:
        sender = self._open[name].sender if (name := self.current(topic)) else None
        return sender or _producer_on(topic)

    def is_arriving(self, name: str, topic: str) -> bool:
        return name in self._open and topic not in self._open[name].ended

    def was_cut_short(self, name: str) -> bool:
        return name not in self._open and not self._finished.get(name)

    def after_all(self, now: Instant) -> Instant:
        """Return a time of receipt that is later than every batch's, even within the same second."""
        return max(now, self._last_receipt + 1)

    def awaited(self, topics: Collection[str], since: Instant = 0) -> bool:
        """Say whether a batch that began after `since` has more to come on these topics."""
        return any(batch.received_at > since and not batch.ended >= set(topics) for batch in self._open.values())

    def give_up_on_silent(self, now: Instant) -> None:
        for name in [name for name, heard in self._heard.items() if now - heard > SILENCE_SECONDS]:
            began = show_time(self._open[name].received_at)
            message = f"The load that began at {began} stopped part of the way through. Load its files again."
            self._problems.put_model(f"batch:{_files_of(name)}", Problem(kind="unfinished_load", message=message))
            self._close(name)

    def next_receipt(self, now: Instant) -> Instant:
        self._last_receipt = self.after_all(now)
        self._clock.put_json("last_receipt", self._last_receipt)
        return self._last_receipt

    def _finish(self, name: str, until: Instant | None) -> None:
        if self._open[name].begun == self._open[name].ended:
            self._problems.delete(f"batch:{_files_of(name)}")
        self._close(name)
        self._finished.put(name, b"1")
        self.any_ended, self.until = True, until
        self._clock.put_json("any_ended", True)
        self._clock.put_json("until", until)

    def _close(self, name: str) -> None:
        del self._open[name], self._heard[name]
        self._table.delete(name)


def _files_of(batch: str) -> str:
    """Return the part of a batch's name that identifies its files. What follows a slash tells attempts apart."""
    return batch.partition("/")[0]
