"""Starting a Redis of the product's own, and checking that any Redis can be trusted with the state."""

import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import quote

from redis import Redis, RedisError
from redis.backoff import NoBackoff
from redis.retry import Retry

from prudentials.errors import UnavailableError
from prudentials.runtime.process.disks import fault_of_disk
from prudentials.runtime.process.programs import conda_prefix, running

_LONGEST_SOCKET_PATH = 100  # bytes; the operating systems allow 104 to 108
_DURABLE = ("--appendonly", "yes", "--appendfsync", "always")


def redis_program() -> str:
    return shutil.which("redis-server") or str(conda_prefix("redis", ["redis-server >=7"]) / "bin" / "redis-server")


def _answers(socket: Path) -> bool:
    with suppress(RedisError), Redis(unix_socket_path=str(socket), retry=Retry(NoBackoff(), 0)) as redis:
        return bool(redis.ping())
    return False


def _await_start(process: "subprocess.Popen[bytes]", socket: Path, log: Path) -> None:
    """Wait for Redis with no time limit, since reading a large append-only file back takes minutes."""
    while not _answers(socket):
        if process.poll() is not None:
            said = "\n".join(log.read_text(errors="replace").splitlines()[-5:])
            cause = fault_of_disk(log.parent) or f"It said:\n{said}"
            raise UnavailableError(f"Redis did not start. {cause}")
        time.sleep(0.01)


@contextmanager
def local_redis(keep_in: Path | None = None, locks: Sequence[int] = ()) -> Iterator[str]:
    """Run a Redis and yield its URL. With `keep_in`, each write is on that folder's disk before it is acknowledged.

    The server holds the open files in `locks` until it has stopped.
    """
    with tempfile.TemporaryDirectory(prefix="prudentials-") as scratch:
        folder = (keep_in or Path(scratch)).resolve()
        folder.mkdir(mode=0o700, exist_ok=True)
        socket, log = folder / "redis.sock", folder / "redis.log"
        if len(os.fsencode(socket)) > _LONGEST_SOCKET_PATH:
            socket = Path(scratch, socket.name)
        command = [redis_program(), "--port", "0", "--unixsocket", str(socket), "--unixsocketperm", "700"]
        command += ["--dir", str(folder), "--save", "", *(_DURABLE if keep_in else ())]
        command += ["--hz", "100"]  # a blocking read can only time out on one of these beats
        # Redis refuses to start under a locale that is not installed.
        environment = {**os.environ, "LC_ALL": "C"}
        with log.open("ab") as output, running(command, environment, output, locks) as process:
            _await_start(process, socket, log)
            yield f"unix://{quote(str(socket))}"


def redis_faults(redis: Redis, *, lasting: bool = True) -> Iterator[str]:
    """Say how this Redis could lose state. A temporary system's Redis need not persist."""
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
