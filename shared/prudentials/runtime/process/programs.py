"""Finding, installing and running the other programs that the product needs."""

import asyncio
import fcntl
import os
import socket
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import platformdirs

from prudentials.errors import RefusedError, UnavailableError

# A child asks Linux to stop it when its parent ends, and then becomes the program. Popen's `preexec_fn` could do the
# same, but it forks this process, and a fork deadlocks with a matrix product that another thread has under way.
_END_WITH_PARENT = """
import ctypes, os, signal, sys
PR_SET_PDEATHSIG = 1
ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGTERM)
for ignored_by_python in (signal.SIGPIPE, signal.SIGXFSZ):
    signal.signal(ignored_by_python, signal.SIG_DFL)
if os.getppid() == int(sys.argv[1]):
    os.execvp(sys.argv[2], sys.argv[2:])
"""
_STOP_SECONDS = 20


def cache_folder() -> Path:
    return platformdirs.user_cache_path("nem-prudentials", ensure_exists=True)


async def _install(prefix: Path, packages: Sequence[str]) -> None:
    import rattler

    records = await rattler.solve(["conda-forge"], packages, virtual_packages=rattler.VirtualPackage.detect())
    await rattler.install(records, prefix, show_progress=False)


@contextmanager
def fetching(name: str) -> Iterator[None]:
    """Hold a lock, so that only one process at a time fetches a program into the cache."""
    with (cache_folder() / f"{name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def conda_prefix(name: str, packages: Sequence[str]) -> Path:
    """Return the folder in the user's cache that holds these conda-forge packages, installing them on first use."""
    prefix = cache_folder() / name
    with fetching(name):
        if not (prefix / "complete").exists():
            print(f"Installing {name} from conda-forge into {prefix} (once) ...", file=sys.stderr)
            try:
                with ThreadPoolExecutor(1) as thread:  # the caller's thread may already run an event loop
                    thread.submit(asyncio.run, _install(prefix, packages)).result()
            except Exception as error:
                raise UnavailableError(f"Could not install {name} ({error}). Put it on the PATH yourself.") from error
            (prefix / "complete").touch()
    return prefix


def listen(port: int, host: str = "127.0.0.1") -> socket.socket:
    """Open a listening socket. Port 0 takes any port that is free."""
    if not 0 <= port <= 65535:
        raise RefusedError(f"There is no port {port}. Choose one from 1 to 65535, or 0 for any that is free.")
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        why = (error.strerror or str(error)).partition(" (while")[0]
        raise RefusedError(f"Cannot listen on port {port} of {host}: {why}. Choose another.") from None
    # Connections inherit this. Without it, a short answer's body waits 40 ms for its headers to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def free_port(port: int = 0) -> int:
    with listen(port) as probe:
        return int(probe.getsockname()[1])


@contextmanager
def running(
    command: Sequence[str],
    environment: Mapping[str, str] | None = None,
    output: IO[bytes] | None = None,
    inherits: Sequence[int] = (),
) -> Iterator["subprocess.Popen[bytes]"]:
    """Run a child process, which is stopped on leaving and, on Linux, even if this process is killed.

    It has a session of its own, so that Ctrl-C reaches only this process, which then stops things in order.
    Linux ties it to the thread that starts it, so start it from one that outlives it.
    """
    if sys.platform == "linux":
        command = [sys.executable, "-I", "-S", "-c", _END_WITH_PARENT, str(os.getpid()), *command]
    process = subprocess.Popen(
        command,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=output or 2,
        stderr=output,
        pass_fds=inherits,
        start_new_session=True,
    )
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
