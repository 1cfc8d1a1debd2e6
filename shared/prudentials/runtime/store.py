"""The one place where a service's state is written: its changes, progress and messages out, all or nothing."""

import secrets
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TypeVar, cast

import orjson
from redis import Redis

from prudentials.errors import UnavailableError
from prudentials.events.codec import digest
from prudentials.events.topics import CHAIN, DEAD_LETTERS
from prudentials.market_time import Instant
from prudentials.runtime import versions
from prudentials.runtime.commits import AS_WRITTEN, RECOMPUTED, Commit, changes_in, in_pieces
from prudentials.runtime.dead_letters.substitutions import LABELS
from prudentials.runtime.progress import Progress, is_head, progress_key
from prudentials.runtime.recording import RECORD_FUNCTION, RebuildingError, commits_key, generation_of, mark_key
from prudentials.runtime.state import State
from prudentials.runtime.transport.streams import APPEND_FUNCTION, ends_key, stream_key
from prudentials.runtime.transport.topics import Outgoing

R = TypeVar("R")
_Step = tuple[str, int, str]

# KEYS: stream ends, the record's mark, then whatever the steps name. ARGV: the plan as JSON, then each step's value.
# The plan has the type of each key, and each step's kind, key and field. A script that fails keeps its earlier writes,
# so everything that could fail is checked before the first: the steps begin with what is expected.
_COMMIT = (
    APPEND_FUNCTION
    + RECORD_FUNCTION
    + """
local types, steps = unpack(cjson.decode(ARGV[1]))
for i, key in ipairs(KEYS) do
    local found = redis.call('TYPE', key).ok
    if found ~= 'none' and found ~= types[i] then
        return redis.error_reply(key .. ' is a ' .. found .. ', not a ' .. types[i] .. '. Something else wrote it.')
    end
end
for i, step in ipairs(steps) do
    local kind, key, field, value = step[1], KEYS[step[2]], step[3], ARGV[i + 1]
    if kind == 'put' then redis.call('HSET', key, field, value)
    elseif kind == 'expect' then if (redis.call('HGET', key, field) or '') ~= value then return 0 end
    elseif kind == 'delete' then redis.call('HDEL', key, field)
    elseif kind == 'append' then append(KEYS[1], key, field, value)
    elseif kind == 'record' then record(KEYS[2], key, value)
    else redis.call('RPUSH', key, field, value) end
end
return 1
"""
)
_CLEAR_OUTBOX = "if redis.call('HGET', KEYS[1], ARGV[1]) == ARGV[2] then redis.call('UNLINK', KEYS[2]) end"


class SupersededError(Exception):
    """Another worker of the same service has committed since this one loaded its state."""


class Transaction:
    """Collects writes that take effect together, and only if Redis still holds what was expected."""

    def __init__(self, redis: Redis, namespace: str) -> None:
        self._redis = redis
        self._types = dict.fromkeys((ends_key(namespace), mark_key(namespace)), "hash")
        self._places = {key: place for place, key in enumerate(self._types, 1)}
        self._expectations: dict[tuple[_Step, bytes], None] = {}  # services that share it repeat some
        self._writes: list[tuple[_Step, bytes]] = []
        self._states: list[State] = []

    def _place(self, key: str, key_type: str) -> int:
        if key not in self._places:
            self._types[key] = key_type
            self._places[key] = len(self._types)
        return self._places[key]

    def expect(self, key: str, field: str, value: bytes) -> None:
        """Require a field to have this value. An empty value stands for no such field."""
        self._expectations[("expect", self._place(key, "hash"), field), value] = None

    def add(self, kind: str, key: str, key_type: str, field: str, value: bytes) -> None:
        self._writes.append(((kind, self._place(key, key_type), field), value))

    def change(self, state: State) -> None:
        self._states.append(state)
        for table in state.changed:
            place = self._place(table.key, "hash")
            for field, value in table.pending.items():
                self._writes.append((("delete" if value is None else "put", place, field), value or b""))

    def run(self) -> None:
        steps, values = zip(*self._expectations, *self._writes, strict=True)
        plan = orjson.dumps([list(self._types.values()), steps])
        if not self._redis.register_script(_COMMIT)(list(self._types), [plan, *values]):
            raise SupersededError
        for state in self._states:
            state.committed()


def keep(redis: Redis, namespace: str, state: State, expected: Sequence[tuple[str, str, bytes]] = ()) -> None:
    """Commit state that belongs to no service of the chain, so that it too is recorded, backed up and rebuilt.

    Raises `SupersededError` unless each key and field in `expected` still has its value.
    """
    generation = generation_of(redis, namespace)
    if generation == b"0":
        raise RebuildingError
    transaction = Transaction(redis, namespace)
    transaction.expect(mark_key(namespace), "generation", generation)
    for key, field, value in expected:
        transaction.expect(key, field, value)
    transaction.change(state)
    if generation:
        packed = Commit(state.service, changes=list(changes_in(state))).pack()
        transaction.add("record", commits_key(namespace), "stream", "", packed)
    try:
        transaction.run()
    except SupersededError:
        if expected:
            raise
        raise RebuildingError from None


def keep_change(redis: Redis, namespace: str, service: str, change: Callable[[State], R]) -> R:
    """Make a change and `keep` it. It is made again if another came meanwhile, so that neither undoes the other."""
    while True:
        state = State(redis, namespace, service)
        seen, latest = latest_change(state), state.table("latest")
        result = change(state)
        latest.put("change", secrets.token_hex(8).encode())
        with suppress(SupersededError):
            keep(redis, namespace, state, expected=[(latest.key, "change", seen)])
            return result


def latest_change(state: State) -> bytes:
    """Return a value that each `keep_change` of this state replaces."""
    return state.table("latest").get("change") or b""


def outbox_key(namespace: str, service: str) -> str:
    return f"{namespace}:runtime:outbox:{service}"


class Store:
    def __init__(self, redis: Redis, namespace: str, service: str, in_redis: bool, recorded: bool = False) -> None:
        """With `recorded`, an empty Redis has been wiped, and the service waits for it to be rebuilt."""
        self._redis, self._namespace, self._service, self._in_redis = redis, namespace, service, in_redis
        self.recorded = recorded
        self._outbox = outbox_key(namespace, service)
        self._expected = self._staged = self._generation = b""

    def load(self) -> tuple[Progress, list[Outgoing]]:
        """Return the service's progress, and the messages that it committed but may not have sent."""
        with self._redis.pipeline() as transaction:
            transaction.hget(progress_key(self._namespace), self._service)
            transaction.hget(mark_key(self._namespace), "generation")
            transaction.lrange(self._outbox, 0, -1)
            stored, generation, outbox = transaction.execute()
        self._expected, self._generation = stored or b"", generation or b""
        self.recorded = self.recorded or generation is not None
        if self.recorded and not int(generation or 0):
            raise RebuildingError
        unsent = []
        for label, payload in zip(outbox[::2], outbox[1::2], strict=True):
            topic, _, stamp = label.partition(b" ")
            unsent.append(Outgoing(topic.decode(), payload, stamp))
        if stored is None:
            return Progress(in_redis=self._in_redis, offsets=dict.fromkeys(CHAIN[self._service].reads, 0)), unsent
        return self._usable(stored), unsent

    def _usable(self, stored: bytes) -> Progress:
        progress = Progress.stored(stored, self._namespace)
        if progress.format != versions.FORMAT:
            raise RebuildingError  # the archive service brings older state up to date
        if progress.in_redis != self._in_redis:
            was = "without" if progress.in_redis else "with"
            raise UnavailableError(
                f"The state in {self._namespace} was built {was} Kafka. Run it {was} --kafka, or start a new namespace."
            )
        return progress

    def superseded(self) -> bool:
        stored = cast("bytes | None", self._redis.hget(progress_key(self._namespace), self._service))
        return (stored or b"") != self._expected

    def commit(
        self, progress: Progress, state: State, messages: Sequence[Outgoing], at: Instant | None = None
    ) -> list[Outgoing]:
        """Commit a batch. Redis Streams get its messages at once; for Kafka they wait in the outbox, which is returned.

        `at` is the time of the latest tick among them.
        """
        outbox = self.stage(transaction := Transaction(self._redis, self._namespace), progress, state, messages, at)
        transaction.run()
        self.committed()
        return outbox

    def stage(
        self,
        transaction: Transaction,
        progress: Progress,
        state: State,
        messages: Sequence[Outgoing],
        at: Instant | None,
    ) -> list[Outgoing]:
        """Add a commit to a transaction that other services may share. Once that has run, call `committed`."""
        progress.version += 1
        self._staged, messages = progress.model_dump_json().encode(), list(messages)
        transaction.expect(progress_key(self._namespace), self._service, self._expected)
        transaction.expect(mark_key(self._namespace), "generation", self._generation)
        transaction.add("put", progress_key(self._namespace), "hash", self._service, self._staged)
        transaction.change(state)
        if self.recorded:
            packed = self._for_the_record(self._staged, state, messages, at).pack()
            transaction.add("record", commits_key(self._namespace), "stream", "", packed)
            # The sequencer reads the wall clock, so nothing could work its commit out again if Redis were lost.
            if is_head(self._service) and not self._in_redis:
                messages = [*in_pieces(packed), *messages]
        messages = [out for out in messages if out.topic not in LABELS]
        for out in messages:
            stamp = out.stamp.decode()
            if self._in_redis:
                transaction.add("append", stream_key(self._namespace, out.topic), "stream", stamp, out.payload)
            else:
                transaction.add("hold", self._outbox, "list", f"{out.topic} {stamp}", out.payload)
        return [] if self._in_redis else messages

    def committed(self) -> None:
        self._expected = self._staged

    def _for_the_record(self, new: bytes, state: State, messages: list[Outgoing], at: Instant | None) -> Commit:
        recomputed = self._service in RECOMPUTED
        changes = list(changes_in(state, AS_WRITTEN if recomputed else None))
        sent = [(out.topic, out.payload) for out in messages if not recomputed or out.topic in (DEAD_LETTERS, *LABELS)]
        return Commit(self._service, new.decode(), digest(self._expected), at, changes, sent)

    def clear_outbox(self) -> None:
        """Empty the outbox, unless another worker has since filled it."""
        clear = self._redis.register_script(_CLEAR_OUTBOX)
        clear(keys=[progress_key(self._namespace), self._outbox], args=[self._service, self._expected])
