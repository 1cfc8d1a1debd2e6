"""The `prudentials` command. A process takes over a second to start, so it is only for tests of a process."""

import io
import json
import sys
from subprocess import CompletedProcess
from unittest.mock import patch

import pytest

from prudentials_services.cli.main import main

COMMAND = [sys.executable, "-m", "prudentials_services.cli"]


def finished(*arguments, stdin=""):
    """Run in this process, from its arguments to its exit status."""
    words = ["prudentials", *map(str, arguments)]
    out, errors = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    streams = patch.multiple(sys, argv=words, stdin=io.StringIO(stdin), stdout=out, stderr=errors)
    with streams, pytest.raises(SystemExit) as stopped:
        main()
    return CompletedProcess(
        words, stopped.value.code, out.buffer.getvalue().decode(), errors.buffer.getvalue().decode()
    )


def prudentials(*arguments, status=0):
    """Its answer or, for a status other than 0, its error."""
    done = finished(*arguments)
    assert done.returncode == status and "Traceback" not in done.stderr, done.stderr
    return done.stderr if status else json.loads(done.stdout) if "--json" in arguments else done.stdout
