"""The settings that a topic needs so that Kafka neither drops nor refuses one of its messages."""

from collections.abc import Mapping

from prudentials.events.codec import MAX_MESSAGE_BYTES
from prudentials.events.topics import ENERGY, NOTICES, POSITIONS

# What passes between services can be worked out again. The rest stays until it has been archived.
_RETENTION_MS = dict.fromkeys((ENERGY, POSITIONS, NOTICES), 14 * 24 * 3600 * 1000)
_UNLIMITED = "-1"
_FLOORS = ("retention.ms", "min.insync.replicas", "max.message.bytes")  # of these, more will do as well


def needed_settings(topic: str, replicas: int) -> dict[str, str]:
    """With one replica in sync, `acks=all` would acknowledge a message that a single broker's failure can lose."""
    return {
        "cleanup.policy": "delete",
        "retention.ms": str(_RETENTION_MS.get(topic, _UNLIMITED)),
        "retention.bytes": _UNLIMITED,
        "min.insync.replicas": str(min(2, replicas)),
        "unclean.leader.election.enable": "false",
        "max.message.bytes": str(MAX_MESSAGE_BYTES + 64 * 1024),
    }


def settings_for_a_new(topic: str, replicas: int) -> dict[str, str]:
    """Other producers' batches may be as large as Kafka's own default allows."""
    return needed_settings(topic, replicas) | {"max.message.bytes": "1048588"}


def settings_to_change(topic: str, replicas: int, found: Mapping[str, str | None]) -> dict[str, str]:
    """Return the value that each unsafe setting needs. One that the broker does not report is passed over.

    >>> settings_to_change("journal", 3, {"retention.ms": "604800000", "min.insync.replicas": "1"})
    {'retention.ms': '-1', 'min.insync.replicas': '2'}
    >>> settings_to_change("positions", 3, {"retention.ms": "-1", "min.insync.replicas": "3"})
    {}
    """
    return {
        name: needed
        for name, needed in needed_settings(topic, replicas).items()
        if (value := found.get(name)) not in (None, needed) and not (name in _FLOORS and _size(value) >= _size(needed))
    }


def _size(value: str | None) -> float:
    return float("inf") if value == _UNLIMITED else float(value or 0)
