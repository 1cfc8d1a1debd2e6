"""The one place where a service's state is written: its changes, progress and messages out, all or nothing."""

from collections.abc import Sequence
from typing import cast

import orjson
from redis import Redis

from prudentials.errors import UnavailableError
from prudentials.events.topics import CHAIN
from prudentials.runtime.progress import FORMAT, Progress, progress_key
from prudentials.runtime.state import State
from prudentials.runtime.streams import APPEND_FUNCTION, ends_key, stream_key
from prudentials.runtime.transport import Outgoing

# KEYS: progress, stream ends, then whatever the steps name. ARGV: service, progress expected, progress new,
# the type of each key, then steps of four: what to do, which key, and two values.
# A script that fails keeps its earlier writes, so everything that could fail is checked before the first.
_COMMIT = (
    APPEND_FUNCTION
    + """
if (redis.call('HGET', KEYS[1], ARGV[1]) or '') ~= ARGV[2] then return 0 end
for i, key in ipairs(KEYS) do
    local found = redis.call('TYPE', key).ok
    if found ~= 'none' and found ~= ARGV[3 + i] then
        return redis.error_reply(key .. ' is a ' .. found .. ', not a ' .. ARGV[3 + i] .. '. Something else wrote it.')
    end
end
redis.call('HSET', KEYS[1], ARGV[1], ARGV[3])
for i = 4 + #KEYS, #ARGV, 4 do
    local step, key = ARGV[i], KEYS[tonumber(ARGV[i + 1])]
    if step == 'put' then redis.call('HSET', key, ARGV[i + 2], ARGV[i + 3])
    elseif step == 'delete' then redis.call('HDEL', key, ARGV[i + 2])
    elseif step == 'append' then append(KEYS[2], key, ARGV[i + 2], ARGV[i + 3])
    else redis.call('RPUSH', key, ARGV[i + 2], ARGV[i + 3]) end
end
return 1
"""
)
_CLEAR_OUTBOX = "if redis.call('HGET', KEYS[1], ARGV[1]) == ARGV[2] then redis.call('UNLINK', KEYS[2]) end"


class SupersededError(Exception):
    """Another worker of the same service has committed since this one loaded its state."""


class _Steps:
    def __init__(self, namespace: str) -> None:
        self.types = {progress_key(namespace): "hash", ends_key(namespace): "hash"}
        self.arguments: list[str | bytes | int] = []
        self._places: dict[str, int] = {}

    def add(self, step: str, key: str, kind: str, first: str | bytes, second: bytes = b"") -> None:
        if key not in self.types:
            self.types[key] = kind
            self._places[key] = len(self.types)
        self.arguments += (step, self._places[key], first, second)


class Store:
    def __init__(self, redis: Redis, namespace: str, service: str, in_redis: bool) -> None:
        self._redis, self._namespace, self._service, self._in_redis = redis, namespace, service, in_redis
        self._outbox = f"{namespace}:runtime:outbox:{service}"
        self._commit = redis.register_script(_COMMIT)
        self._clear_outbox = redis.register_script(_CLEAR_OUTBOX)
        self._expected = b""

    def load(self) -> tuple[Progress, list[Outgoing]]:
        """Where the service had got to, and the messages that it committed but may not have sent."""
        with self._redis.pipeline() as transaction:
            transaction.hget(progress_key(self._namespace), self._service)
            transaction.lrange(self._outbox, 0, -1)
            stored, outbox = transaction.execute()
        self._expected = stored or b""
        unsent = []
        for label, payload in zip(outbox[::2], outbox[1::2], strict=True):
            topic, _, stamp = label.partition(b" ")
            unsent.append(Outgoing(topic.decode(), payload, stamp))
        if stored is None:
            return Progress(in_redis=self._in_redis, offsets=dict.fromkeys(CHAIN[self._service].reads, 0)), unsent
        return self._usable(stored), unsent

    def _usable(self, stored: bytes) -> Progress:
        if (found := orjson.loads(stored).get("format")) != FORMAT:
            raise UnavailableError(
                f"The state in {self._namespace} has format {found}, and this release reads format {FORMAT}. "
                "Run the release that wrote it."
            )
        progress = Progress.model_validate_json(stored)
        if progress.in_redis != self._in_redis:
            was = "without" if progress.in_redis else "with"
            raise UnavailableError(
                f"The state in {self._namespace} was built {was} Kafka. Run it {was} --kafka, or start a new namespace."
            )
        return progress

    def superseded(self) -> bool:
        stored = cast("bytes | None", self._redis.hget(progress_key(self._namespace), self._service))
        return (stored or b"") != self._expected

    def commit(self, progress: Progress, state: State, messages: Sequence[Outgoing]) -> None:
        """Redis Streams get the messages at once. For Kafka they wait in the outbox."""
        steps = _Steps(self._namespace)
        for table in state.tables.values():
            for field, value in table.pending.items():
                steps.add("delete" if value is None else "put", table.key, "hash", field, value or b"")
        for out in messages:
            if self._in_redis:
                steps.add("append", stream_key(self._namespace, out.topic), "stream", out.stamp, out.payload)
            else:
                steps.add("hold", self._outbox, "list", out.topic.encode() + b" " + out.stamp, out.payload)
        progress.version += 1
        new = progress.model_dump_json().encode()
        arguments = [self._service, self._expected, new, *steps.types.values(), *steps.arguments]
        if not self._commit(list(steps.types), arguments):
            raise SupersededError
        self._expected = new
        for table in state.tables.values():
            table.pending.clear()

    def clear_outbox(self) -> None:
        """Leaves alone an outbox that another worker has since filled."""
        self._clear_outbox([progress_key(self._namespace), self._outbox], [self._service, self._expected])
