"""Opening the Redis and the topics that the settings name."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, cast

from redis import AuthenticationError, ConnectionPool, ReadOnlyError, Redis, RedisError
from redis.backoff import NoBackoff
from redis.retry import Retry

from prudentials.errors import RefusedError, UnavailableError
from prudentials.events.topics import CHAIN
from prudentials.runtime.progress import Chain
from prudentials.runtime.settings import Settings
from prudentials.runtime.transport.kafka_security import KafkaSecurity
from prudentials.runtime.transport.streams import Streams
from prudentials.runtime.transport.topics import Inbox, Topics

if TYPE_CHECKING:
    from prudentials.runtime.transport.kafka_topics import KafkaTopics

_CONNECT_SECONDS = 5
_ANSWER_SECONDS = 30
_RENEW_SECONDS = 30
_OPTIONS: dict[str, Any] = {
    "protocol": 2,
    "socket_connect_timeout": _CONNECT_SECONDS,
    "socket_timeout": _ANSWER_SECONDS,
    # Nothing is tried twice. But a connection to a primary that has become a replica is dropped.
    "retry": Retry(NoBackoff(), 0),
    "retry_on_error": [ReadOnlyError],
}


class _RenewingPool(ConnectionPool):
    """Renews connections often, since after a failover one that only reads is never told that its server is stale."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._renew_at: dict[Any, float] = {}  # a pool keeps its connections for good

    def get_connection(self, *arguments: Any, **options: Any) -> Any:
        connection: Any = super().get_connection(*arguments, **options)
        now = time.monotonic()
        if self._renew_at.setdefault(connection, now + _RENEW_SECONDS) < now:
            self._renew_at[connection] = now + _RENEW_SECONDS
            connection.disconnect()  # it connects again when it is used
        return connection

    def release(self, connection: Any) -> None:
        if connection._sock is None:  # it was dropped for an error, which the others would each meet in turn
            self._renew_at = dict.fromkeys(self._renew_at, 0)
        super().release(connection)


@contextmanager
def open_redis(url: str) -> Iterator[Redis]:
    """Connect to Redis. No error repeats the URL, which may hold a password."""
    try:
        redis = Redis.from_pool(_RenewingPool.from_url(url, **_OPTIONS))
        redis.connection_pool.connection_class(**redis.connection_pool.connection_kwargs)  # tries the URL's options
    except (ValueError, TypeError, RedisError):
        raise RefusedError(
            "The Redis URL cannot be read. Write it as redis://HOST:PORT or unix:///PATH, "
            "or with TLS as rediss://USER:PASSWORD@HOST:PORT?ssl_ca_certs=FILE."
        ) from None
    with redis:
        try:
            redis.ping()
            yield redis
        except RedisError as error:
            raise UnavailableError(f"Redis failed: {str(error).rstrip('.')}. {_remedy(url, error)}.") from error


def _remedy(url: str, error: RedisError) -> str:
    if isinstance(error, AuthenticationError):
        return "Check the user and password in its URL"
    if "No space left on device" in str(error):
        return "Its disk is full. Free some space on it"
    return "Check that it is running" + (" with TLS, and the certificates" if url.startswith("rediss:") else "")


@contextmanager
def open_topics(redis: Redis, settings: Settings) -> Iterator[Topics]:
    if settings.kafka is None:
        yield Streams(redis, settings.namespace)
        return
    from prudentials.runtime.transport.kafka_topics import (
        kafka_topics,  # slow to import, and only this transport needs it
    )

    with kafka_topics(settings.kafka, settings.namespace, KafkaSecurity.of(settings)) as topics:
        yield topics


@contextmanager
def open_inbox(redis: Redis, settings: Settings, topics: Topics, service: str) -> Iterator[Inbox]:
    if isinstance(topics, Streams):
        yield topics
        return
    from prudentials.runtime.transport.faust_inbox import FaustInbox

    def committed() -> dict[str, int]:
        chain = Chain.read(redis, settings.namespace)
        return {topic: chain.offset(service, topic) for topic in CHAIN[service].reads}

    with FaustInbox(service, cast("KafkaTopics", topics), committed) as inbox:
        yield inbox
