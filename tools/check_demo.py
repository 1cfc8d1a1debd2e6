"""Check that the installed `prudentials demo` serves its pages, so that a file left out of the wheel is noticed."""

import html
import re
import sys
import time
from contextlib import suppress
from urllib.request import ProxyHandler, build_opener

import orjson

from prudentials.runtime.process.programs import free_port, running

START_SECONDS = 90


def fetch(port: int, path: str) -> bytes:
    with build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}{path}", timeout=60) as response:
        return bytes(response.read())


def has_positions(port: int) -> bool:
    with suppress(OSError):
        return bool(orjson.loads(fetch(port, "/api/v1/positions"))["positions"])
    return False


def main() -> None:
    port = free_port()
    with running(["prudentials", "demo", "--port", str(port)]) as demo:
        deadline = time.monotonic() + START_SECONDS
        while not has_positions(port):
            if demo.poll() is not None or time.monotonic() > deadline:
                sys.exit("The demo showed no positions.")
            time.sleep(0.5)
        linked = re.findall(r'(?:src|href)="(/[^"]*)"', fetch(port, "/").decode())
        for path in ["/healthz", "/metrics", "/openapi.json", *map(html.unescape, linked)]:
            fetch(port, path)
    if demo.returncode:
        sys.exit(f"The demo stopped with status {demo.returncode}.")


if __name__ == "__main__":
    main()
