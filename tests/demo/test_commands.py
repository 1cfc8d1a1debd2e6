import json
import os
import signal
import subprocess

import httpx
import pytest

from prudentials.runtime.process.programs import listen
from tests.cli import COMMAND, finished
from tests.web import PATIENT


def test_the_example_market_replays_with_no_problem_and_ends_in_calls_and_a_review(tmp_path):
    folder = tmp_path / "my inputs" / "market"
    assert finished("example", "market", folder).stdout.endswith(f"Next: prudentials replay '{folder}'\n")
    answer = json.loads(finished("replay", folder, "--json").stdout)
    assert answer["problems"] == []
    assert [row["complete"] and row["opening_known"] for row in answer["positions"]] == [True] * 4
    states = {notice["company_id"]: notice["state"] for notice in answer["call_notices"]}
    assert states == {"PRETEND": "met", "MAKEBELIEVE": "raised"}
    assert [review["company_id"] for review in answer["reviews"]] == ["MAKEBELIEVE"]


def test_an_example_overwrites_nothing(tmp_path):
    (tmp_path / "points.csv").write_text("mine")
    result = finished("example", "market", tmp_path)
    assert (result.returncode, "points.csv already exists" in result.stderr) == (2, True)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"points.csv": "mine"}


@pytest.mark.parametrize(
    ("name", "folder", "cause"),
    [("markit", "new", "Choose from: market"), ("market", "file", "is a file"), ("market", "file/in", "Cannot write")],
)
def test_a_wrong_example_or_folder_is_refused_with_its_cause(tmp_path, name, folder, cause):
    (tmp_path / "file").touch()
    result = finished("example", name, tmp_path / folder)
    assert (result.returncode, cause in result.stderr) == (2, True)


def test_the_demo_refuses_a_port_that_is_taken():
    with listen(0) as taken:
        port = taken.getsockname()[1]
        result = finished("demo", "--port", port)
    assert (result.returncode, str(port) in result.stderr) == (2, True)


def children_of(pid):
    listing = subprocess.run(["ps", "-A", "-o", "pid=,ppid="], capture_output=True, text=True, check=True).stdout
    return [int(child) for child, parent in map(str.split, listing.splitlines()) if int(parent) == pid]


def test_the_demo_serves_positions_alerts_a_breach_and_leaves_nothing_after_ctrl_c():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*COMMAND, "demo", "--port", "0"], **pipes) as demo:
        try:
            address = demo.stdout.readline().removeprefix("Console: ").strip()
            alert = next(line for line in demo.stderr if "Call notice on" in line)
            with httpx.Client(base_url=address, **PATIENT) as web:
                positions = web.get("/api/v1/positions").json()["positions"]
                pages = [web.get(path) for path in ("/", "/healthz", "/metrics", "/openapi.json")]
            children = children_of(demo.pid)
        finally:
            demo.send_signal(signal.SIGINT)
        _, errors = demo.communicate()
    assert address.startswith("http://127.0.0.1:")
    assert any(f"on {row['company_id']} " in alert for row in positions if row["status"] == "breach")
    assert [page.status_code for page in pages] == [200] * 4
    assert (demo.returncode, "Traceback" in errors) == (0, False)
    assert children
    for child in children:
        with pytest.raises(ProcessLookupError):
            os.kill(child, 0)
