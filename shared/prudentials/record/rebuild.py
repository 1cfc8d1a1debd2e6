"""Putting Redis and the topics back to what the record says. Services may be running: they wait, then carry on."""

import secrets
import time
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import Any, cast

from redis import Redis

from prudentials.errors import RefusedError, UnavailableError
from prudentials.events.codec import digest
from prudentials.events.topics import CARRIES, CHAIN, COMMITS, PUBLIC_TOPICS
from prudentials.market_time import day_at
from prudentials.record.commit_log import CommitLogWriter
from prudentials.record.folder import RecordFolder
from prudentials.record.image import Factories, Image
from prudentials.record.snapshots import RETIRED, Snapshots
from prudentials.runtime import versions
from prudentials.runtime.commits import Commit, RowChange, from_pieces, head_of
from prudentials.runtime.process.health import LAST_SEEN
from prudentials.runtime.progress import Chain, progress_key
from prudentials.runtime.recording import RecordMark, commits_key, mark_key
from prudentials.runtime.store import outbox_key
from prudentials.runtime.transport.topics import Topics, read_topic
from prudentials.state.views import Views

_HEAD = "sequencer"
_BYTES_AT_ONCE = 4 * 1024 * 1024
# Whose hashes are state. Any other key in the namespace is a cache, or is the runtime's own.
_OWNERS = (*CHAIN, "access", "deliveries", "officers", "nemweb", LAST_SEEN)


def hold(redis: Redis, namespace: str) -> None:
    """Stop every service from committing, and have the API say that Redis is being rebuilt."""
    redis.hset(mark_key(namespace), "generation", 0)


def rebuild(redis: Redis, namespace: str, topics: Topics, folder: RecordFolder, factories: Factories) -> Image:
    """Rebuild Redis and the topics. The caller holds the record's lock. A rebuild that is cut short can be repeated."""
    hold(redis, namespace)
    mark, writer = RecordMark.read(redis, namespace), CommitLogWriter(folder.commit_log)
    image = Image(folder.path, factories)
    if image.commits >= writer.number:  # a file of the commit log follows every snapshot
        raise RefusedError(
            f"{folder.commit_log.folder} has lost its latest files. Put them back, or restore a backup. "
            f"To carry on without what followed commit {writer.number:,}, delete the snapshots folder."
        )
    image.catch_up()
    for packed in () if topics.in_redis else from_pieces(read_topic(topics, COMMITS)):
        if head_of(packed)["parent"] == digest(image.stored.get(_HEAD, "").encode()):  # Redis was lost with it
            writer.append([packed])
            image.apply(Commit.unpack(packed))
    restart = {
        # By the clock, so that it also rises past the generations that a restored backup never saw.
        "generation": max(image.generation + 1, time.time_ns() // 1_000_000),
        "in_redis": topics.in_redis,
        "format": versions.FORMAT,
        "offsets": _offsets(image, topics, wiped=not (mark and mark.record)),
    }
    writer.append([(commit := Commit("archive", restart=restart)).pack()])
    image.apply(commit)
    _replace_state(redis, namespace, image)
    topics.send(image.unsent())
    opened: dict[Any, Any] = {"record": writer.record_id, "format": versions.FORMAT, "generation": image.generation}
    with redis.pipeline() as transaction:
        transaction.watch(mark_key(namespace))  # type: ignore[no-untyped-call]
        if not transaction.exists(mark_key(namespace)):
            raise UnavailableError("Redis was wiped while it was being rebuilt. Rebuild it again.")
        transaction.multi()
        transaction.unlink(mark_key(namespace), commits_key(namespace))
        transaction.hset(progress_key(namespace), mapping=cast("Any", image.stored))
        transaction.hset(mark_key(namespace), mapping={**opened, "commits": image.commits, "archived": image.commits})
        transaction.execute()
    return image


def _offsets(image: Image, topics: Topics, wiped: bool) -> dict[str, int]:
    """Inputs are read on from where the record stops. If the topics are new, all are read: a repeat counts once."""
    offsets, head = dict(topics.end_offsets(list(CARRIES))), image.progress(_HEAD)
    same_topics = head.in_redis == topics.in_redis and not (wiped and topics.in_redis)
    read = {topic: head.offsets.get(topic, 0) for topic in PUBLIC_TOPICS}
    same_topics = same_topics and all(read[topic] <= offsets[topic] for topic in PUBLIC_TOPICS)
    starts = topics.start_offsets(PUBLIC_TOPICS)
    return offsets | {topic: max(start, read[topic] if same_topics else 0) for topic, start in starts.items()}


def _state_keys(redis: Redis, namespace: str, owners: Iterable[str]) -> Iterator[bytes]:
    return (key for owner in owners for key in redis.scan_iter(f"{namespace}:{owner}:*", 1000, _type="hash"))


def _replace_state(redis: Redis, namespace: str, image: Image) -> None:
    # Alerts go first and come back last, so that a sender that has not yet seen the hold never finds one unreceipted.
    tables = [name for name in image.tables.names() if not name.startswith(f"{RETIRED}:")]
    tables.sort(key=lambda name: name.partition(":")[0] in CHAIN)
    owners = dict.fromkeys([*_OWNERS, *(name.partition(":")[0] for name in tables)])
    redis.unlink(progress_key(namespace), *(outbox_key(namespace, name) for name in CHAIN))
    for key in _state_keys(redis, namespace, owners):
        redis.unlink(key)
    for table in tables:
        for rows in _in_groups(image.tables.rows(table)):
            redis.hset(f"{namespace}:{table}", mapping=cast("Any", rows))


def _in_groups(rows: Mapping[bytes, bytes]) -> Iterator[dict[bytes, bytes]]:
    group, size = {}, 0
    for field, value in rows.items():
        group[field] = value
        if (size := size + len(field) + len(value)) >= _BYTES_AT_ONCE:
            yield group
            group, size = {}, 0
    if group:
        yield group


def begin_record(redis: Redis, namespace: str, folder: RecordFolder) -> None:
    """Begin a new record, which opens with whatever state Redis holds. A rebuild must follow."""
    if Snapshots(folder.path).numbers():  # a rebuild would start from them, and they may hold what was trimmed
        raise RefusedError(
            f"{folder.path} holds the snapshots of a commit log that has gone. Put it back, or move the folder aside."
        )
    before = redis.hget(mark_key(namespace), "generation")
    hold(redis, namespace)
    progress = Chain.read(redis, namespace)
    if any(progress.waiting_for(name) for name in CHAIN):
        if before:
            redis.hset(mark_key(namespace), "generation", cast("bytes", before))
        else:
            redis.unlink(mark_key(namespace))
        raise UnavailableError("A record can only begin while the services have nothing waiting. Let them catch up.")
    at, record_id = Views(redis, namespace).loads.clock().at, secrets.token_hex(8)
    commits = chain(
        [Commit("archive", at=at)],
        (Commit(name, each.model_dump_json()) for name, each in progress.services.items()),
        (Commit("archive", changes=_rows_of(redis, key)) for key in _state_keys(redis, namespace, _OWNERS)),
    )
    folder.commit_log.begin(record_id, 1, at and day_at(at), (commit.pack() for commit in commits))
    redis.hset(mark_key(namespace), mapping={"record": record_id, "commits": 0, "archived": 0})


def _rows_of(redis: Redis, key: bytes) -> list[RowChange]:
    table = key.decode().partition(":")[2]
    return [RowChange(table, field.decode(), value) for field, value in redis.hscan_iter(key, count=1000)]
