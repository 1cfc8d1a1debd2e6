"""The acceptance cases, through the installed command."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

CASES = ["crisis-2022", "estimates", "forecast", "units-2017"]


def check(shared, case, *options):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    command = [sys.executable, shared / "cases" / "check", case, "--", *options]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("case", [*CASES, "limits"])
def test_a_case_passes_embedded(shared, case):
    done = check(shared, case)
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize("case", CASES)
def test_a_case_passes_on_kafka(shared, kafka, case):
    done = check(shared, case, "--kafka", kafka)
    assert done.returncode == 0, done.stdout
