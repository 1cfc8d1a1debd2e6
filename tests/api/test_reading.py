"""What the pages and lists show. The figures are worked in tests/api/market.py."""

import csv
import io
import re

import pytest

from prudentials.events.inputs.facts import Facts, Reallocation
from prudentials.events.inputs.readings import Prices
from prudentials.market_time import SLOT
from prudentials_services.api.app import FEATURES
from prudentials_services.api.console.filters import company_path
from tests.api.console import Console
from tests.api.market import AWKWARD, MARKUP, NOW, OPENED
from tests.chain import Chain
from tests.ledger.scenario import metering, point, prices

PLAIN_GETS = [r.path for each in FEATURES for r in each.router.routes if "GET" in r.methods and "{" not in r.path]


def items(client, path, *fields):
    return [tuple(item[field] for field in fields) for item in client.get(f"/api/v1/{path}").json()["items"]]


def companies(client, query):
    return [row["company_id"] for row in client.get(f"/api/v1/positions?{query}").json()["positions"]]


def test_before_the_ledger_opens_every_page_answers_and_the_overview_says_what_to_do(redis, namespace):
    client = Console(redis, namespace, Chain(now=NOW)).client()
    answer = client.get("/api/v1/positions").json()
    assert (answer["as_at"], answer["positions"]) == (None, [])
    assert "prudentials load" in client.get("/").text
    assert [path for path in PLAIN_GETS if client.get(path).status_code >= 500] == []


def test_positions_come_with_market_time_and_money_as_numbers(client):
    answer = client.get("/api/v1/positions?search=broke").json()
    assert answer["as_at"] == "2026-09-09T00:00:00+10:00"
    fields = ("a", "b", "outstandings", "trading_limit", "trading_margin", "status")
    assert [[row[field] for field in fields] for row in answer["positions"]] == [
        [-443_520, -95_040, 538_560, 500_000, -38_560, "breach"]
    ]


def test_the_riskiest_come_first_and_a_debt_with_no_limits_comes_before_the_safe(client):
    by_risk = ["BROKE", "CLOSE", "IDLE", "ACME", AWKWARD]
    assert companies(client, "order=risk") == by_risk
    assert re.findall(r'<tr id="company-([^"]*)"', client.get("/").text) == by_risk
    assert companies(client, "status=warning") == ["CLOSE"]


def test_following_next_gives_each_item_once(client):
    path, seen = "/api/v1/positions?limit=2&order=trading_margin", []
    while path:
        page = client.get(path).json()
        path, seen = page["next"], [*seen, [row["company_id"] for row in page["positions"]]]
    assert seen == [["BROKE", "CLOSE"], ["ACME", AWKWARD], ["IDLE"]]
    assert client.get("/api/v1/positions?limit=0").json()["fields"].keys() == {"limit"}


def test_csv_holds_every_row_and_no_formula(client):
    answer = client.get("/api/v1/positions?format=csv")
    rows = {row["company_id"]: row for row in csv.DictReader(io.StringIO(answer.content.decode("utf-8-sig")))}
    assert set(rows) == {"ACME", "BROKE", "CLOSE", "IDLE", f"'{AWKWARD}"}
    assert (rows["BROKE"]["trading_margin"], rows["IDLE"]["trading_margin"]) == ("-38560", "")
    assert answer.headers["content-disposition"] == 'attachment; filename="positions.csv"'


def test_periods_add_up_to_a_and_b(client):
    assert items(client, "companies/ACME/periods", "period_start", "state", "amount", "unpaid") == [
        ("2026-09-06", "current", -95_040, -95_040),
        ("2026-08-30", "not_yet_due", -221_760, -221_760),
        ("2026-08-23", "not_yet_due", -221_760, -221_760),
        ("2026-08-16", "assumed_paid", -221_760, 0),
        ("2026-08-09", "assumed_paid", -221_760, 0),
    ]


def test_the_average_is_that_of_the_last_21_midnights(client):
    # Days 11 to 31 have accrued, less 7 from day 19 (27 August) and another 7 from day 26 (3 September).
    days_owed = sum(range(11, 32)) - 7 * 13 - 7 * 6
    records = items(client, "companies/ACME/accruals", "day", "accrued_liabilities", "average")
    assert records[0] == (OPENED, 31_680, None)
    assert records[-1] == ("2026-09-08", 538_560, round(31_680 * days_owed / 21, 2))
    assert "$464,640" in client.get("/companies/ACME").text


def test_a_reallocation_is_listed_for_both_parties_as_soon_as_it_is_known(console, client):
    assert items(client, "companies/ACME/reallocations", "side") == []
    parties = {"credit_company_id": "ACME", "debit_company_id": "CLOSE"}
    terms = {"region": "NSW1", "type": "cap", "quantity": 2.5, "strike": 300}
    console.publish(Facts(facts=[Reallocation(reallocation_id="R1", **parties, **terms)]))
    assert [items(client, f"companies/{name}/reallocations", "side") for name in ("ACME", "CLOSE")] == [
        [("credit",)],
        [("debit",)],
    ]
    assert "2.5 MW at $300.00" in client.get("/companies/ACME").text


def test_a_company_page_lists_its_own_notices_and_no_others(client):
    # $500,000 is passed in interval 4,546 (18:50 on the 16th day), and again a week later after each payment.
    listed = set(re.findall(r'href="/notices/([^"/]+)"', client.get("/companies/BROKE").text))
    assert listed == {f"call-2026{day}T185000-BROKE" for day in ("0824", "0831", "0907")}


def test_names_stay_text_and_any_id_has_a_page(client):
    page = client.get(company_path(AWKWARD))
    assert page.status_code == 200
    for text in (page.text, client.get("/").text):
        assert MARKUP not in text
        assert "&lt;b&gt;Tom &amp; Co&lt;/b&gt;" in text
    assert "default-src 'self'" in page.headers["content-security-policy"]
    assert client.get(f"/api/v1{company_path(AWKWARD)}").json()["name"] == MARKUP


def test_every_link_leads_somewhere_and_none_leaves_the_console(client):
    pages = "".join(client.get(path).text for path in ("/", "/queue", "/companies/BROKE", "/loads", "/payments"))
    links = {link.replace("&amp;", "&") for link in re.findall(r'(?:href|src)="([^"#]+)', pages)}
    assert len(links) > 30
    assert [link for link in links if not re.match("/[^/]|/$", link)] == []
    assert [link for link in links if client.get(link).status_code not in (200, 503)] == []  # 503: needs a worker


def test_what_puts_a_figure_in_doubt_is_said_beside_it(redis, namespace):
    day = "2026-09-08"
    chain = Chain(now=NOW, go_live=NOW).load(
        [Facts(facts=[point(), point(point_id="Q", company_id="Y")]), *prices(100, day)]
    )
    client = Console(redis, namespace, chain).client()
    assert "may be far too low for 2 companies" in client.get("/").text
    assert "2 incomplete" in client.get("/").text
    assert all(
        caveat.replace("'", "&#39;") in client.get("/companies/X").text for caveat in chain.position("X").caveats
    )


def test_the_queue_puts_the_gravest_first_and_holds_assumed_payments(client):
    queue = items(client, "queue", "id", "severity")
    grades = [severity for _, severity in queue]
    assert grades == sorted(grades, key=["critical", "warning", "info"].index)
    assert {("unassessed-IDLE", "warning"), ("assumed-2026-08-09", "info"), ("assumed-2026-08-16", "info")} <= set(
        queue
    )


def test_a_late_feed_and_parked_readings_are_shown(console, client):
    assert items(client, "feeds", "feed", "state", "latest") == [
        ("prices NSW1", "current", "2026-09-09T00:00:00+10:00"),
        ("metering", "in_arrears", "2026-09-09T00:00:00+10:00"),
    ]
    console.chain.wait_until(NOW + SLOT + 121)
    later = Facts(facts=[point(point_id="LATER", known_at=NOW + 10 * SLOT)])
    console.publish(*metering(1, "2026-09-08", point="STRANGER"), later)
    assert items(client, "feeds", "feed", "state")[0] == ("prices NSW1", "late")
    assert items(client, "parked", "kind", "messages") == [("unknown_point", None), ("not_yet_known", 1)]
    assert "STRANGER" in client.get("/feeds").text
    assert "Late: prices NSW1" in client.get("/").text
    assert client.get("/api/v1/prices").json()[0]["recent"][-2:] == [100, None]


def test_history_that_stops_short_of_the_present_never_looks_live(redis, namespace, client):
    assert "Not live" not in client.get("/").text
    stopped = Chain(now=NOW, go_live=NOW).load([Facts(facts=[point()]), *prices(100, OPENED)])
    client = Console(redis, f"{namespace}-2", stopped).client()
    assert all("Not live: the figures stop at 2026-08-10" in client.get(path).text for path in ("/", "/companies/X"))
    assert items(client, "feeds", "state")[0] == ("not_live",)


def test_prices_are_those_of_the_latest_interval(console, client):
    console.chain.now += SLOT
    console.publish(Prices(ids=["NSW1"], first_interval=NOW + SLOT, minutes=5, rrp=[[17_500.0]]))
    assert [(row["region"], row["rrp"]) for row in client.get("/api/v1/prices").json()] == [("NSW1", 17_500)]
    assert "$17,500" in client.get("/").text


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("/companies/NOBODY", 404, "There is no company NOBODY"),
        ("/companies/ACME?days=soon", 422, "should be a valid integer"),
        ("/nowhere", 404, "nothing at this address"),
    ],
)
def test_a_bad_address_gets_a_page_that_says_why(client, path, status, words):
    page = client.get(path)
    assert (page.status_code, page.headers["content-type"][:9], words in page.text) == (status, "text/html", True)
