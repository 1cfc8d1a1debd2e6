"""Explanations through the command, the API and the pages. 1 MWh an interval at $100 owes $110."""

import csv
import io
import json
import re
from contextlib import ExitStack, nullcontext
from html import unescape
from types import SimpleNamespace

import pytest
from rich.console import Console as Terminal

from prudentials.events.inputs.facts import OtherAmount
from prudentials.events.topics import CHAIN
from prudentials.explain.lines import Place
from prudentials.explain.questions import answer
from prudentials.formats.loading import read_paths
from prudentials.market_time import instant, iso
from prudentials.runtime.settings import Settings
from prudentials.state.views import Views
from prudentials_services.app.running.system import System
from prudentials_services.cli.positions.explain import print_answer
from prudentials_services.ingest.publishing import publish_batch
from tests.api.console import Console
from tests.cli import finished
from tests.explain.opening import explainer
from tests.ledger.scenario import SUNDAY, after, metering, point, prices, replay

HOSTILE = "=1+1 <script>alert(1)</script> [red]\x1b[2J"
ENDS = [after(SUNDAY, minutes=5 * n) for n in range(1, 289)]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A day's estimate of 1 MWh an interval, which actual metering doubles at 18:00."""
    folder = tmp_path_factory.mktemp("explain")
    stamps = [iso(end)[:19].replace("T", " ").replace("-", "/") for end in ENDS]
    tables = {
        "prices": ["REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE", *(f"NSW1,{at},7000,100,TRADE" for at in stamps)],
        "points": ["point_id,company_id,region,kind", "P,X,NSW1,customer"],
        "metering": [
            "point_id,interval_end,consumed_mwh,quality,known_at",
            *(f"P,{iso(end)},1,mdp_estimate," for end in ENDS),
            *(f"P,{iso(end)},2,actual,2024-03-03 18:00" for end in ENDS),
        ],
    }
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(rows))
    return folder


def explain(*arguments, status=0):
    done = finished("explain", "--company", "X", *arguments)
    assert done.returncode == status, done.stderr
    return done.stderr if status else done.stdout


def causes(text):
    return {line["kind"]: line["amount"] for line in json.loads(text)["outstandings"]["lines"] if line["amount"]}


def test_the_command_says_what_changed_over_files(files):
    found = explain(files, "--since", "2024-03-03T12:00", "--json")
    assert causes(found) == {"new_trading": 144 * 220, "restated": 144 * 110}


def test_the_command_shows_a_running_system_as_it_was_known(files, redis_url, namespace):
    with ExitStack() as stack:
        running = System(Settings(redis_url=redis_url, namespace=namespace, replay=True), stack)
        running.run_services(CHAIN)
        with read_paths([files]) as batch:
            publish_batch(running.publisher, batch.payloads(), None)
        running.wait_drained(timeout=120)
        asked = "--redis", redis_url, "--namespace", namespace, "--interval", "2024-03-03T09:00", "--point", "P"
        then = explain(*asked, "--as-at", "2024-03-03T12:00")
    assert "Level 3: MDP estimate" in then
    assert "1 MWh × 100 $/MWh × (1 + 0.1 GST) = $110.00" in then


def test_the_command_refuses_a_bad_question_before_reading_anything():
    assert "Give a day or an interval" in explain("nowhere", "--point", "P", status=2)


@pytest.fixture
def console(redis, namespace):
    fees = OtherAmount(company_id="X", description=HOSTILE, amount=-5, at="2024-03-03 15:00")
    inputs = (
        point(),
        point(point_id="Q", company_id="LATE", known_at="2024-03-03 20:00"),
        prices(100),
        metering(1),
        fees,
    )
    chain = replay(*inputs)

    def ask(_explain, _settings, question):
        return answer(
            question, Views.over(chain.states), lambda time: nullcontext(Views.over(replay(*inputs, until=time).states))
        )

    return Console(redis, namespace, chain, workers=SimpleNamespace(run=ask))


def test_following_opens_leads_from_outstandings_to_one_interval(console):
    client, query, labels = console.client("participant", "X"), {"as_known": "2024-03-03T12:00"}, []
    while query:
        figure = client.get("/api/v1/companies/X/explain", params=query).json()["figure"]
        labels.append((figure["label"], figure["amount"]))
        opens = [each["opens"] for line in figure["lines"] for each in line["parts"] or [line] if each["opens"]]
        query = opens and {name: value for name, value in opens[-1].items() if value} | {"as_known": query["as_known"]}
    assert labels == [
        *(
            (label, 144 * 110)
            for label in ("Outstandings", "Week of 2024-03-03", "Sun 2024-03-03", "P, Sun 2024-03-03")
        ),
        ("P, Sun 2024-03-03, interval ending 12:00", 110),
    ]


def test_the_pages_link_down_to_the_working_and_keep_the_time(console):
    client, path = console.client("viewer"), "/companies/X/explain?as_known=2024-03-03T12:00"
    for _ in range(4):
        path = unescape(re.findall(r'<td>\s*<a href="([^"]+)"', client.get(path).text)[-1])
    page = client.get(path).text
    assert "This is what was known at 2024-03-03 12:00" in page
    assert "= $110.00" in page


def test_changes_and_history_are_served(console):
    client = console.client("viewer")
    found = client.get("/api/v1/companies/X/changes", params={"since": "2024-03-03T12:00"})
    assert causes(found.text) == {"new_trading": 144 * 110, "other_amounts": 5}
    assert "+$31,685.00" in client.get("/companies/X/changes?since=").text
    page = client.get("/api/v1/companies/X/history", params={"from": "2024-03-03T12:00", "limit": 1}).json()
    assert (page["total"], page["items"][0]["outstandings"]) == (145, 144 * 110)
    assert instant(page["items"][0]["at"]) == instant("2024-03-03T12:00")


def test_a_description_stays_text(console):
    client, query = console.client("viewer"), {"period": SUNDAY}
    assert "<script>alert" not in client.get("/companies/X/explain", params=query).text
    table = client.get("/api/v1/companies/X/explain", params=query | {"format": "csv"}).content.decode("utf-8-sig")
    rows = list(csv.DictReader(table.splitlines()))
    assert sum(float(row["amount"]) for row in rows) == 288 * 110 + 5
    assert "=1+1" in rows[-1]["label"]
    assert not rows[-1]["label"].startswith("=")


@pytest.mark.parametrize(
    ("path", "status", "said"),
    [
        ("X/explain?as_known=2020-01-01", 422, "Choose a time from 2024-03-03 00:00"),
        ("X/explain?dya=2024-03-03", 422, "Check its spelling"),
        ("X/changes?since=2024-03-03T12:00&as_known=2024-03-03T06:00", 422, "Give an earlier time"),
        ("NOBODY/explain", 404, "There is no company NOBODY"),
        ("LATE/explain?as_known=2024-03-03T12:00", 404, "LATE was not yet known then"),
    ],
)
def test_a_bad_question_says_what_to_do(console, path, status, said):
    response = console.client("viewer").get(f"/api/v1/companies/{path}")
    assert (response.status_code, said in response.json()["detail"]) == (status, True), response.text


@pytest.mark.parametrize("width", [80, 120])
def test_the_terminal_gets_no_control_codes_and_no_line_too_long(width):
    fees = OtherAmount(company_id="X", description=HOSTILE * 9, amount=-1_234_567.89, at="2024-03-03 15:00")
    found = explainer(replay(point(), prices(100), metering(1), fees)).explain("X", Place(period=SUNDAY))
    print_answer(Terminal(file=(out := io.StringIO()), width=width), found, every_line=False)
    assert "\x1b" not in out.getvalue()
    assert "[red]" in out.getvalue()
    assert "$1,234,567.89" in out.getvalue()
    assert max(map(len, out.getvalue().splitlines())) <= width
