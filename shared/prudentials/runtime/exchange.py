"""Calls to Redis on a tick's path. The client's own would take longer to prepare a commit than Redis takes to run it."""

from typing import Any

from hiredis import pack_command
from redis import Redis

Command = tuple[str | bytes | int, ...]


def exchange(redis: Redis, *commands: Command) -> list[Any]:
    """Send them together, and return the replies as Redis gave them. Nothing is tried twice."""
    connection = redis.connection_pool.get_connection()
    try:
        connection.send_packed_command([b"".join(map(pack_command, commands))])
        return [connection.read_response() for _ in commands]
    except BaseException:
        connection.disconnect()  # or its next user would be given the replies that are still to come
        raise
    finally:
        redis.connection_pool.release(connection)
