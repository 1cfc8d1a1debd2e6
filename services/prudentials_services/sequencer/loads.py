"""Gives each input its load, lets it count once, and keeps what has been voided out of the journal."""

from collections import defaultdict
from collections.abc import Collection

from cachetools import LRUCache

from prudentials.errors import RefusedError
from prudentials.events import codec
from prudentials.events.actions.action import Action
from prudentials.events.control import Receipt, Void
from prudentials.events.inputs.facts import Facts
from prudentials.events.inputs.readings import Readings
from prudentials.events.message import Input
from prudentials.events.meters.messages import STANDING, MeterDelivery
from prudentials.market_time import NEVER, Day, Instant, day_at
from prudentials.rules.energy.voided_lines import without_lines
from prudentials.runtime.state import State
from prudentials.state.loads.loads import Load, StoredLoads
from prudentials.state.loads.problems import problem_table

# Leaves room for the stamps in a message that cannot be split.
_MAX_RECEIPT_BYTES = codec.MAX_MESSAGE_BYTES - 1024
_MOST_CHANGES = 100


class ReceivedMessages:
    """The messages received, listed by day so that they can be forgotten along with their readings."""

    def __init__(self, state: State) -> None:
        self._state, self._seen = state, state.table("seen")
        self._days = state.table("arrival_days")
        self._last_days = state.table("load_days")  # the last day of each load's readings; facts never run out
        self._latest: tuple[str, Day] | None = None

    def has(self, digest: str) -> bool:
        return self._seen.get(digest) is not None

    def note(self, digest: str, load_id: str, message: Input, now: Instant | None) -> None:
        self._seen.put(digest, b"1")
        day = max(day_at(now or 0), message.day if isinstance(message, Readings) else 0)
        if isinstance(message, MeterDelivery):
            day = NEVER if STANDING in message.blocks else max([day, *message.blocks])
        if isinstance(message, Facts) or day == NEVER:
            day = NEVER
        else:
            self._days.put(str(day), b"")
            self._state.table(f"arrivals:{day}").put(digest, load_id.encode())
        # A message with no load of its own is one that nothing came before.
        if self._latest != (load_id, day) and (not message.load or day > self._last_days.get_json(load_id, 0)):
            self._last_days.put_json(load_id, day)
        self._latest = load_id, day

    def forget(self, digest: str) -> None:
        self._seen.delete(digest)

    def forget_before(self, first: Day) -> set[str]:
        """Forget the messages of earlier days, and return the loads that have nothing left."""
        loads: set[str] = set()
        for day in [day for day in self._days.fields() if int(day) < first]:
            for digest, load in self._state.table(f"arrivals:{day}").everything().items():
                loads.add(load.decode())
                self._seen.delete(digest)
            self._state.drop(f"arrivals:{day}")
            self._days.delete(day)
        last_days = zip(loads, self._last_days.get_many(loads), strict=True)
        spent = {load_id for load_id, day in last_days if int(day or 0) < first}
        for load_id in spent:
            self._last_days.delete(load_id)
        return spent


class Loads:
    def __init__(self, state: State) -> None:
        self._stored = StoredLoads(state)
        self._stored.index()
        self._arrivals = ReceivedMessages(state)
        self._problems = problem_table(state)
        self._cache: LRUCache[str, Load] = LRUCache(1024)

    def receive(self, message: Input, received_at: Instant | None, clock_at: Instant | None, by: str) -> Input | None:
        """Return the message with its load and time of receipt, or None if it has been received before."""
        content = _content(message)
        if isinstance(message, Receipt) and len(content) > _MAX_RECEIPT_BYTES:
            raise RefusedError(f"A receipt may be {_MAX_RECEIPT_BYTES:,} bytes at most. Shorten its problems.")
        digest = codec.digest(content)
        load_id = message.load or digest
        load = self._get(load_id)
        if load and load.contents is not None and isinstance(message, Receipt) and received_at != load.received_at:
            load = self._put(load.model_copy(update={"repeated_at": received_at}))
        if (load or message.load) and self._arrivals.has(digest):
            return None
        is_new = load is None
        self._arrivals.note(digest, load_id, message, received_at or clock_at)
        if not load:
            load = self._put(
                Load(id=load_id, source=message.source, by=by, received_at=received_at, clock_at=clock_at, voids=[])
            )
        if isinstance(message, Receipt):
            self._describe(load, message)
        else:
            self._stored.note_source(load_id, message.source, _last_line(message), is_first=is_new)
        # The rest of a file that came before is no newer than its beginning.
        received_at = load.received_at if load.contents is not None else received_at
        return message.model_copy(update={"load": load_id, "received_at": received_at})

    def forget(self, stamped: Input) -> None:
        """Forget a message, so that it counts if it comes again. A message with no load was named after its digest."""
        self._arrivals.forget(codec.digest(_content(stamped)))
        self._arrivals.forget(stamped.load or "")

    def note_void(self, void: Void) -> None:
        load = self._stored.to_void(void)
        self._put(load.model_copy(update={"voids": [*(each for each in load.voids if each.id != void.id), void]}))
        if not void.lines:
            prefix = _problem_prefix(void.load, void.source)
            for key in self._problems.fields():
                if key.startswith(prefix):
                    self._problems.delete(key)

    def note_declined(self, load_id: str, answer: Action) -> None:
        if load := self._get(load_id):
            self._put(load.model_copy(update={"declined_by": answer.by}))

    def note_changes(self, load_id: str, lines: list[str]) -> None:
        """Keep what a file adds, changes and drops in the register."""
        if (load := self._get(load_id)) and lines:
            more = [f"And {len(lines) - _MOST_CHANGES:,} more"] if lines[_MOST_CHANGES:] else []
            self._put(load.model_copy(update={"changes": [*lines[:_MOST_CHANGES], *more]}))

    def forget_before(self, first: Day, but_for: Collection[str]) -> None:
        """Retire the loads that brought only readings, all for earlier days."""
        retired = self._stored.retire(self._arrivals.forget_before(first).difference(but_for))
        self._cache.clear()
        for key in self._problems.fields():
            if key.startswith("load\t") and key.split("\t")[1] in retired:
                self._problems.retire(key)

    def without_voided(self, message: Input) -> Input | None:
        load = self._get(message.load or "")
        voids = [void for void in load.voids if void.covers(message.load, message.source)] if load else []
        if not voids:
            return message
        if any(not void.lines for void in voids):
            return None
        return without_lines(message, {line for void in voids for line in void.lines})

    def _describe(self, load: Load, receipt: Receipt) -> None:
        if load.contents is None:
            load = self._put(load.model_copy(update=receipt.model_dump(include={"source", "contents", "mappings"})))
        if not load.whole_void:
            for number, problem in enumerate(receipt.problems):
                self._problems.put_model(f"{_problem_prefix(load.id, receipt.source)}{number:03}", problem)

    def _get(self, load_id: str) -> Load | None:
        if load_id not in self._cache and (load := self._stored.get(load_id)):
            self._cache[load_id] = load
        return self._cache.get(load_id)

    def _put(self, load: Load) -> Load:
        self._cache[load.id] = load
        self._stored.put(load)
        return load


def _content(message: Input) -> bytes:
    """Return what identifies a message. Within a named load that omits the source, since a renamed file is the same."""
    source = "" if message.load and not isinstance(message, Receipt) else message.source
    is_bare = message.received_at is None and message.source == source
    return codec.dump(message if is_bare else message.model_copy(update={"received_at": None, "source": source}))


def _problem_prefix(load_id: str, source: str | None) -> str:
    return f"load\t{load_id}\t" + ("" if source is None else f"{source}\t")


def _last_line(message: Input) -> int:
    if isinstance(message, MeterDelivery):
        return message.last_line
    if isinstance(message, Facts):
        return max(fact.line or 0 for fact in message.facts)
    return int(message.lines.max()) if isinstance(message, Readings) and message.lines is not None else 0


def by_known_time(message: Input) -> dict[Instant, Input]:
    """Split a message by the time from which each part is known, which is 0 for the parts that always were."""
    if not isinstance(message, Facts):
        return {(message.known_at if isinstance(message, Readings | MeterDelivery) else None) or 0: message}
    groups = defaultdict(list)
    for fact in message.facts:
        groups[fact.known_at or 0].append(fact)
    return {known: message.model_copy(update={"facts": facts}) for known, facts in sorted(groups.items())}
