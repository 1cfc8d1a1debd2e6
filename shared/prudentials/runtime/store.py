"""The one place where a service's state is written: its changes, progress and messages out, all or nothing."""

from collections.abc import Sequence
from typing import cast

from redis import Redis
from redis.commands.core import Script

from prudentials.errors import UnavailableError
from prudentials.events.codec import digest
from prudentials.events.topics import CHAIN, DEAD_LETTERS
from prudentials.market_time import Instant
from prudentials.runtime import versions
from prudentials.runtime.commits import AS_WRITTEN, RECOMPUTED, Commit, changes_in, in_pieces
from prudentials.runtime.progress import Progress, is_head, progress_key
from prudentials.runtime.recording import RECORD_FUNCTION, RebuildingError, commits_key, mark_key
from prudentials.runtime.state import State
from prudentials.runtime.streams import APPEND_FUNCTION, ends_key, stream_key
from prudentials.runtime.transport import Outgoing

# KEYS: progress, stream ends, the record's mark, then whatever the steps name. ARGV: service, progress expected,
# progress new, generation expected, the type of each key, then steps of four: what to do, which key, and two values.
# A script that fails keeps its earlier writes, so everything that could fail is checked before the first.
_COMMIT = (
    APPEND_FUNCTION
    + RECORD_FUNCTION
    + """
if (redis.call('HGET', KEYS[1], ARGV[1]) or '') ~= ARGV[2] then return 0 end
if (redis.call('HGET', KEYS[3], 'generation') or '') ~= ARGV[4] then return 0 end
for i, key in ipairs(KEYS) do
    local found = redis.call('TYPE', key).ok
    if found ~= 'none' and found ~= ARGV[4 + i] then
        return redis.error_reply(key .. ' is a ' .. found .. ', not a ' .. ARGV[4 + i] .. '. Something else wrote it.')
    end
end
if ARGV[3] ~= '' then redis.call('HSET', KEYS[1], ARGV[1], ARGV[3]) end
for i = 5 + #KEYS, #ARGV, 4 do
    local step, key = ARGV[i], KEYS[tonumber(ARGV[i + 1])]
    if step == 'put' then redis.call('HSET', key, ARGV[i + 2], ARGV[i + 3])
    elseif step == 'delete' then redis.call('HDEL', key, ARGV[i + 2])
    elseif step == 'append' then append(KEYS[2], key, ARGV[i + 2], ARGV[i + 3])
    elseif step == 'record' then record(KEYS[3], key, ARGV[i + 2])
    else redis.call('RPUSH', key, ARGV[i + 2], ARGV[i + 3]) end
end
return 1
"""
)
_CLEAR_OUTBOX = "if redis.call('HGET', KEYS[1], ARGV[1]) == ARGV[2] then redis.call('UNLINK', KEYS[2]) end"


class SupersededError(Exception):
    """Another worker of the same service has committed since this one loaded its state."""


class _Steps:
    """A state's changes, and whatever else is to be written with them."""

    def __init__(self, namespace: str, state: State) -> None:
        self._types = dict.fromkeys((progress_key(namespace), ends_key(namespace), mark_key(namespace)), "hash")
        self._arguments: list[str | bytes | int] = []
        self._places: dict[str, int] = {}
        for table in state.tables.values():
            for field, value in table.pending.items():
                self.add("delete" if value is None else "put", table.key, "hash", field, value or b"")

    def add(self, step: str, key: str, kind: str, first: str | bytes, second: bytes = b"") -> None:
        if key not in self._types:
            self._types[key] = kind
            self._places[key] = len(self._types)
        self._arguments += (step, self._places[key], first, second)

    def run(self, script: Script, *guards: str | bytes) -> bool:
        return bool(script(list(self._types), [*guards, *self._types.values(), *self._arguments]))


def keep(redis: Redis, namespace: str, state: State) -> None:
    """Commit state that belongs to no service of the chain, so that it too is recorded, backed up and rebuilt."""
    generation = cast("bytes | None", redis.hget(mark_key(namespace), "generation")) or b""
    steps = _Steps(namespace, state)
    if generation:
        packed = Commit(state.service, changes=list(changes_in(state))).pack()
        steps.add("record", commits_key(namespace), "stream", packed)
    if generation == b"0" or not steps.run(redis.register_script(_COMMIT), "", "", "", generation):
        raise RebuildingError
    state.committed()


def outbox_key(namespace: str, service: str) -> str:
    return f"{namespace}:runtime:outbox:{service}"


class Store:
    def __init__(self, redis: Redis, namespace: str, service: str, in_redis: bool, recorded: bool = False) -> None:
        """With `recorded`, an empty Redis has been wiped, and the service waits for it to be rebuilt."""
        self._redis, self._namespace, self._service, self._in_redis = redis, namespace, service, in_redis
        self.recorded = recorded
        self._outbox = outbox_key(namespace, service)
        self._commit = redis.register_script(_COMMIT)
        self._clear_outbox = redis.register_script(_CLEAR_OUTBOX)
        self._expected = self._generation = b""

    def load(self) -> tuple[Progress, list[Outgoing]]:
        """Where the service had got to, and the messages that it committed but may not have sent."""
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
        """Redis Streams get the messages at once. For Kafka they wait in the outbox, which is returned.

        `at` is the time of the latest tick among them.
        """
        steps = _Steps(self._namespace, state)
        progress.version += 1
        new, messages = progress.model_dump_json().encode(), list(messages)
        if self.recorded:
            packed = self._for_the_record(new, state, messages, at).pack()
            steps.add("record", commits_key(self._namespace), "stream", packed)
            # The sequencer reads the wall clock, so nothing could work its commit out again if Redis were lost.
            if is_head(self._service) and not self._in_redis:
                messages = [*in_pieces(packed), *messages]
        for out in messages:
            if self._in_redis:
                steps.add("append", stream_key(self._namespace, out.topic), "stream", out.stamp, out.payload)
            else:
                steps.add("hold", self._outbox, "list", out.topic.encode() + b" " + out.stamp, out.payload)
        if not steps.run(self._commit, self._service, self._expected, new, self._generation):
            raise SupersededError
        self._expected = new
        state.committed()
        return [] if self._in_redis else messages

    def _for_the_record(self, new: bytes, state: State, messages: list[Outgoing], at: Instant | None) -> Commit:
        recomputed = self._service in RECOMPUTED
        changes = list(changes_in(state, AS_WRITTEN if recomputed else None))
        sent = [(out.topic, out.payload) for out in messages if not recomputed or out.topic == DEAD_LETTERS]
        return Commit(self._service, new.decode(), digest(self._expected), at, changes, sent)

    def clear_outbox(self) -> None:
        """Leaves alone an outbox that another worker has since filled."""
        self._clear_outbox([progress_key(self._namespace), self._outbox], [self._service, self._expected])
