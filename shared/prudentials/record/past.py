"""The past, read from the record: the state as it stood at a time, and every row that has ever been kept."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice

import orjson

from prudentials.events import codec
from prudentials.events.control import Tick
from prudentials.events.topics import JOURNAL
from prudentials.market_time import Instant, last_interval_end
from prudentials.record.image import Image
from prudentials.record.snapshots import RETIRED, Rows, Tables
from prudentials.runtime.commits import RECOMPUTED, Commit, head_of
from prudentials.runtime.progress import Progress, writers_for
from prudentials.runtime.state import State

_LONGEST_TICK_BYTES = 4096
_MESSAGES_AT_ONCE = 64


def journal_after(image: Image) -> Iterator[bytes]:
    """Yield the journal's messages that the image's estimator has not read."""
    archived = (payload for commit in image.following() for topic, payload in commit.messages if topic == JOURNAL)
    return chain(image.unread_by("estimator"), archived)


def run_to(image: Image, journal: Iterable[bytes], time: Instant, assessment: str | None = None) -> None:
    """Run the estimator and the ledger up to a time. Only their tables mean anything afterwards.

    `assessment` stops at the one after that action or, if it is empty, at the first that had this time.
    """
    for commit in _recomputed_commits(image, time):
        image.expect_substitutions(commit)
    image.recompute("ledger", image.unread_by("ledger"))
    known = _known_by(journal, time, assessment)
    while payloads := list(islice(known, _MESSAGES_AT_ONCE)):
        image.recompute("ledger", image.recompute("estimator", payloads))


def _recomputed_commits(image: Image, time: Instant) -> Iterator[Commit]:
    """Yield the estimator's and the ledger's commits, until both have read all that was known at the time."""
    sent_by_then: dict[str, int] = {}
    for _, packed in image.commit_log.after(image.commits):
        head = head_of(packed)
        if (name := head["service"]) in RECOMPUTED:
            yield Commit.unpack(packed)
        if name in sent_by_then or not head["progress"]:
            continue
        progress = Progress.model_validate_json(head["progress"])
        has_read = [
            writer in sent_by_then and progress.last_seen(writer) >= sent_by_then[writer]
            for writer in writers_for(name)
        ]
        if (head["at"] or 0) > time or any(has_read):
            if name == RECOMPUTED[-1]:
                return
            sent_by_then[name] = progress.sent


def _known_by(journal: Iterable[bytes], time: Instant, assessment: str | None) -> Iterator[bytes]:
    """Yield the journal up to the last tick by the time. A tick that covers many intervals is cut short there."""
    since_tick: list[bytes] = []
    for payload in journal:
        if len(payload) > _LONGEST_TICK_BYTES or orjson.loads(payload).get("type") != "tick":
            since_tick.append(payload)
            continue
        tick = Tick.model_validate_json(payload)
        if tick.at > time:
            if tick.start < (end := min(tick.end, last_interval_end(time))):
                yield from (*since_tick, codec.dump(tick.model_copy(update={"end": end, "at": end})))
            return
        yield from (*since_tick, payload)
        since_tick.clear()
        if tick.at == time and tick.assess and (tick.action_id or "") == assessment:
            return


class _WithRetired:
    """Answers as Redis would if nothing had been retired."""

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._months: dict[str, list[str]] = defaultdict(list)
        self._merged: dict[str, Rows] = {}
        for name in tables.names():
            if name.startswith(f"{RETIRED}:"):
                self._months[name.split(":", 2)[2]].append(name)

    def hgetall(self, name: str, /) -> Mapping[bytes, bytes]:
        if name not in self._merged:
            parts = (self._tables.rows(table) for table in (*self._months[name[1:]], name[1:]))
            self._merged[name] = {key: value for rows in parts for key, value in rows.items()}
        return self._merged[name]

    def hkeys(self, name: str, /) -> list[bytes]:
        return list(self.hgetall(name))

    def hmget(self, name: str, keys: list[str], /) -> list[bytes | None]:
        rows = self.hgetall(name)
        return [rows.get(key.encode(errors="replace")) for key in keys]


def states_ever(image: Image, services: Iterable[str]) -> dict[str, State]:
    """Return the services' states at the end of the commit log, with their retired rows. Nothing is written."""
    for commit in image.following():
        image.apply(commit)
    tables = _WithRetired(image.tables)
    return {service: State(tables, "", service) for service in services}
