"""Whether a Redis can be trusted with the state. Only `INFO` is asked, since a managed Redis may not allow `CONFIG`."""

from collections.abc import Iterator

from redis import Redis

from prudentials.errors import UnavailableError


def redis_faults(redis: Redis, *, lasting: bool = True) -> Iterator[str]:
    """A temporary system's Redis need not persist."""
    info = redis.info()
    if info["role"] != "master":
        yield "Redis is a replica, and takes no writes. Point its URL at the primary."
    if info["maxmemory"] and (policy := info["maxmemory_policy"]) != "noeviction":
        yield f"Redis evicts keys when it is full ({policy}), which loses state. Set `maxmemory-policy noeviction`."
    if lasting and not info["aof_enabled"]:
        yield "Redis does not keep its writes on disk. Set `appendonly yes` and `appendfsync always`."
    if info["aof_last_write_status"] != "ok":
        yield "Redis cannot write to its disk, which may be full. Free some space on it."


def check_redis(redis: Redis, *, lasting: bool) -> None:
    if faults := list(redis_faults(redis, lasting=lasting)):
        raise UnavailableError(" ".join(faults))
