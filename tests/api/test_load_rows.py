"""A load shows its rows, so that a line can be voided by sight."""

import pytest

from prudentials.events.actions.load_actions import Sender
from prudentials.formats.loading import read_paths
from tests.api.console import Console
from tests.api.market import live_chain
from tests.formats.test_nem12 import channel, day, nem12

DEPOSITS = "company_id,deposit,at\nACME,500,2026-09-01\nACME,70,2026-09-02\n"
LIMITS = "company_id,osl,pm,from\nACME,{},100000,2026-09-01\n"


@pytest.fixture
def load(tmp_path):
    def send(console, content):
        (tmp_path / "file.csv").write_text(content)
        with read_paths([tmp_path]) as batch:
            console.chain.load(list(batch.messages()), sender=Sender(by="officer-1"))
        console.sync()
        return f"/loads/{batch.loads[0].load}"

    return send


def rows(client, path, **chosen):
    items = client.get(f"/api/v1{path}/rows", params=chosen).json()["items"]
    return [(row["line"], row["state"], *row["cells"].values()) for row in items]


def void(client, path, **scope):
    return client.post(f"/api/v1{path}/void", json={"reason": "A slip", **scope}).json()["message"]


def test_rows_are_listed_by_line_with_their_sender_and_a_voided_one_is_marked(console, client, load):
    path = load(console, DEPOSITS)
    assert "no position changes" not in void(client, path, lines="3")
    assert rows(client, path) == [
        (2, "counts", "ACME", "$500.00", "2026-09-01 00:00"),
        (3, "voided", "ACME", "$70.00", "2026-09-02 00:00"),
    ]
    assert [line for line, *_ in rows(client, path, search="$70")] == [3]
    assert all(text in client.get(path).text for text in ("officer-1", "$500.00"))


def test_a_void_that_withdraws_nothing_that_counts_says_so(console, client, load):
    deposits, old = load(console, DEPOSITS), load(console, LIMITS.format(1))
    console.chain.now += 60
    new, copy = load(console, LIMITS.format(2)), load(console, LIMITS.format(2) + "\n")
    assert [rows(client, path)[0][1] for path in (old, new, copy)] == ["replaced", "repeated", "repeated"]
    assert all("no position changes" in said for said in (void(client, deposits, lines="1"), void(client, old)))
    assert "no position changes" in void(client, copy)
    assert "no position changes" not in void(client, new)


def test_readings_are_listed_a_day_at_a_time(console, client, load):
    lines = "P-ACME,2026-09-01 00:05,1.5\nP-IDLE,2026-09-01 00:05,1.2\nP-ACME,2026-09-02 00:05,1.1\n"
    path = load(console, f"point_id,interval_end,consumed_mwh\n{lines}")
    assert [row[0] for row in rows(client, path)] == [2, 3]
    assert rows(client, path, day="2026-09-02", search="acme") == [(4, "counts", "P-ACME", "2026-09-02 00:05", "1.1")]
    assert "no position changes" not in void(client, path, lines="3")
    assert [row[0] for row in rows(client, path)] == [2]
    assert "no position changes" in void(client, path, lines="3")


def test_a_day_of_nem12_is_one_row_and_points_are_listed_too(console, client, load):
    path = load(console, nem12(channel(), day(500).replace("20220613", "20260901")))
    assert rows(client, path) == [(3, "counts", "NMI0000001", "2026-09-01", "24")]
    points = load(console, "point_id,company_id,region,kind\nNEW,ACME,NSW1,customer\n")
    assert rows(client, points) == [(2, "counts", "NEW", "ACME", "NSW1", "customer")]


def test_rows_that_wait_for_a_second_officer_are_shown_as_held(redis, namespace, load):
    console = Console(redis, namespace, live_chain(second_officer=True))
    assert [row[:2] for row in rows(console.client(), load(console, DEPOSITS))] == [(2, "held"), (3, "held")]
