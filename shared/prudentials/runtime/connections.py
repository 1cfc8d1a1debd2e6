"""Opening the Redis and the topics that the settings name."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, cast

from redis import AuthenticationError, Redis, RedisError

from prudentials.errors import RefusedError, UnavailableError
from prudentials.events.topics import CHAIN
from prudentials.runtime.kafka_security import KafkaSecurity
from prudentials.runtime.progress import Chain
from prudentials.runtime.settings import Settings
from prudentials.runtime.streams import Streams
from prudentials.runtime.transport import Inbox, Topics

if TYPE_CHECKING:
    from prudentials.runtime.kafka_topics import KafkaTopics

_CONNECT_SECONDS = 5
_ANSWER_SECONDS = 30


@contextmanager
def open_redis(url: str) -> Iterator[Redis]:
    """No message repeats the URL, which may hold a password."""
    try:
        redis = Redis.from_url(url, protocol=2, socket_connect_timeout=_CONNECT_SECONDS, socket_timeout=_ANSWER_SECONDS)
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
    return "Check that it is running" + (" with TLS, and the certificates" if url.startswith("rediss:") else "")


@contextmanager
def open_topics(redis: Redis, settings: Settings) -> Iterator[Topics]:
    if settings.kafka is None:
        yield Streams(redis, settings.namespace)
        return
    from prudentials.runtime.kafka_topics import kafka_topics  # slow to import, and only this transport needs it

    with kafka_topics(settings.kafka, settings.namespace, KafkaSecurity.of(settings)) as topics:
        yield topics


@contextmanager
def open_inbox(redis: Redis, settings: Settings, topics: Topics, service: str) -> Iterator[Inbox]:
    if isinstance(topics, Streams):
        yield topics
        return
    from prudentials.runtime.faust_inbox import faust_inbox

    def committed() -> dict[str, int]:
        chain = Chain.read(redis, settings.namespace)
        return {topic: chain.offset(service, topic) for topic in CHAIN[service].reads}

    with faust_inbox(service, cast("KafkaTopics", topics), committed) as inbox:
        yield inbox
