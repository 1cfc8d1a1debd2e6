"""A thread that keeps its own connection to Redis."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from redis import ConnectionError, ResponseError

from prudentials.runtime.transport.connections import open_redis
from prudentials.runtime.transport.exchange import exchange, keeping_a_connection


@pytest.fixture
def own(redis_url):
    with open_redis(redis_url) as client:
        yield client


def client_id(redis):
    return exchange(redis, ("CLIENT", "ID"))[0]


def test_nothing_else_uses_it_until_it_is_given_back(own, redis):
    with keeping_a_connection(own), ThreadPoolExecutor(1) as pool:
        kept = client_id(own)
        assert kept not in (own.client_id(), pool.submit(client_id, own).result(), client_id(redis))
        assert client_id(own) == kept
    assert own.client_id() == kept


def test_it_fails_once_when_redis_has_hung_up_and_then_connects_again(own, redis):
    with keeping_a_connection(own):
        redis.client_kill_filter(_id=(lost := client_id(own)))
        with pytest.raises(ConnectionError):
            client_id(own)
        assert client_id(own) != lost


def test_replies_that_follow_an_error_are_not_taken_for_the_next_ones(own):
    with keeping_a_connection(own):
        with pytest.raises(ResponseError):
            exchange(own, ("NO-SUCH-COMMAND",), ("ECHO", "stale"))
        assert exchange(own, ("ECHO", "fresh")) == [b"fresh"]
