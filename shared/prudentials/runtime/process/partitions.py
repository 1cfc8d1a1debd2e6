"""Which worker has each partition of the services for single meters, and how far behind it is."""

import os
import socket
from collections.abc import Iterable
from typing import cast

from pydantic import Field
from redis import Redis

from prudentials.events.fields import Model
from prudentials.events.meters.messages import METER_PARTITIONS, POINT_PARTITIONS

METERS, AGGREGATOR = "meters", "aggregator"
PARTITIONS = {METERS: METER_PARTITIONS, AGGREGATOR: POINT_PARTITIONS}
_SILENT_SECONDS = 30


class PartitionStatus(Model):
    service: str
    partition: int
    worker: str | None = Field(None, description="Its host and process. Null while no worker has the partition.")
    lag: int = Field(0, description="The messages waiting, and one more while it has a round to sum.")
    error: str | None = None


def has_meters(redis: Redis, namespace: str) -> bool:
    """Say whether these services are needed, which they are once the sequencer keeps rounds."""
    return bool(redis.exists(f"{namespace}:sequencer:meter_rounds"))


def this_worker() -> str:
    return f"{socket.gethostname()}/{os.getpid()}"


def _key(namespace: str, service: str, partition: int) -> str:
    return f"{namespace}:runtime:partition:{service}:{partition}"


def write_partitions(redis: Redis, namespace: str, statuses: Iterable[PartitionStatus]) -> None:
    with redis.pipeline(transaction=False) as pipeline:
        for status in statuses:
            pipeline.set(_key(namespace, status.service, status.partition), status.to_json(), ex=_SILENT_SECONDS)
        pipeline.execute()


def clear_partitions(redis: Redis, namespace: str) -> None:
    """Give up this worker's partitions, so that nobody waits for it."""
    for status in read_partitions(redis, namespace):
        if status.worker == this_worker():
            redis.delete(_key(namespace, status.service, status.partition))


def read_partitions(redis: Redis, namespace: str) -> list[PartitionStatus]:
    """List every partition of the meters service, and then of the aggregator."""
    every = [(service, partition) for service, count in PARTITIONS.items() for partition in range(count)]
    beats = cast("list[bytes | None]", redis.mget([_key(namespace, *each) for each in every]))
    return [
        PartitionStatus.model_validate_json(beat) if beat else PartitionStatus(service=service, partition=partition)
        for (service, partition), beat in zip(every, beats, strict=True)
    ]
