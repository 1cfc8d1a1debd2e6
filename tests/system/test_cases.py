"""The acceptance cases and traps, through the installed command."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

# Each run on Kafka starts six workers, so one of each case is made there: this one, by its place in expected.json.
RUN_ON_KAFKA = {"crisis-2022": -1, "estimates": 1, "forecast": -1, "units-2017": 0}


def check(shared, case, *options, kind="cases"):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    command = [sys.executable, shared / kind / "check", case, *(("--", *options) if options else ())]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("case", [*RUN_ON_KAFKA, "limits"])
def test_a_case_passes_embedded(shared, case):
    done = check(shared, case)
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize("area", ["money", "feeds", "files", "aemo", "forecast"])
def test_the_traps_are_avoided(shared, area):
    done = check(shared, area, kind="traps")
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize(("case", "run"), RUN_ON_KAFKA.items())
def test_a_case_passes_on_kafka(shared, kafka, tmp_path, case, run):
    folder = shared / "cases" / case
    (tmp_path / "inputs").symlink_to(folder / "inputs")
    (tmp_path / "expected.json").write_text(json.dumps([json.loads((folder / "expected.json").read_text())[run]]))
    done = check(shared, tmp_path, "--kafka", kafka)
    assert done.returncode == 0, done.stdout
