"""The past of the whole market, from a running system's record. What came in September must not reach August."""

import io
from datetime import datetime
from types import SimpleNamespace

import openpyxl
import pytest

from prudentials.events.control import Trim
from tests.api.recorded import WHY, recorded_market
from tests.cli import prudentials
from tests.runtime.toys import eventually

CLOSE = "2026-09-01T00:00"
# Two days' trading, less ACME's deposit of $1,000.55, plus its fee of $12.34.
OWED_AT_CLOSE = {"ACME": 62_371.79, "BROKE": 63_360}


@pytest.fixture(scope="module")
def market(redis_url, tmp_path_factory):
    with recorded_market(redis_url, "past", tmp_path_factory.mktemp("past")) as running:
        yield running


def sheet(book, name):
    headings, *rows = book[name].values
    return [dict(zip(headings, row, strict=True)) for row in rows]


def workbook(answer):
    return openpyxl.load_workbook(io.BytesIO(answer.raise_for_status().content))


def owed(answer):
    return {each["company_id"]: each["outstandings"] for each in answer.json()["positions"]}


def test_positions_are_given_as_they_were_known(market):
    then = market.first.get("/api/v1/positions", params={"as_at": CLOSE})
    assert (then.json()["as_at"], owed(then)) == ("2026-09-01T00:00:00+10:00", OWED_AT_CLOSE)
    # Since then: a day's trading, a day restated at twice the energy, and $5,000 of deposit.
    assert owed(market.first.get("/api/v1/positions"))["ACME"] == 120_731.79
    assert owed(market.member.get("/api/v1/positions", params={"as_at": CLOSE})) == {"ACME": OWED_AT_CLOSE["ACME"]}
    assert "$62,371.79" in market.first.get("/", params={"as_at": CLOSE}).text


@pytest.mark.parametrize(
    ("path", "said"),
    [
        ("positions?as_at=2026-08-01", "Choose a time from 2026-08-30 00:00"),
        ("positions?as_at=2026-09-03", "to 2026-09-02 00:00"),
        ("positions?as_at=yesterday", "is not a time"),
        ("positions?asat=2026-09-01", '"asat" is not a parameter of this route. It takes as_at, format'),
        ("notices?as_at=2026-09-01", '"as_at" is not a parameter'),
        ("reports/daily/2026-09-02", "is not over"),
        ("reports/daily/9999-12-31", "Check the year"),
        ("reports/monthly/2026-09", "2026-09-30 is not over"),
        ("reports/monthly/08-2026", "is not a month"),
        ("audit?from=2026-09-02&to=2026-09-01", "earlier date first"),
    ],
)
def test_a_question_that_has_no_answer_is_refused(market, path, said):
    answer = market.first.get(f"/api/v1/{path}")
    assert (answer.status_code, said in answer.json()["detail"]) == (422, True), answer.text


@pytest.mark.parametrize(
    "page", ["/notices", "/guarantees", "/stress", "/companies/ACME", "/companies/ACME/what-if", "/companies/ACME/plan"]
)
def test_a_page_that_has_no_past_does_not_pass_the_present_off_as_it(market, page):
    answer = market.first.get(page, params={"as_at": CLOSE})
    assert (answer.status_code, "It shows only the present" in answer.text) == (422, True)


@pytest.mark.parametrize("path", ["/healthz", "/metrics", "/openapi.json"])
def test_a_route_that_needs_no_login_refuses_an_unknown_parameter_too(market, path):
    assert market.first.get(path, params={"as_at": CLOSE}).status_code == 422


def test_the_month_end_pack_equals_explain_to_the_cent(market, tmp_path):
    prudentials("pack", "2026-08", *market.where, "--out", tmp_path / "august.xlsx")
    served = workbook(market.first.get("/api/v1/reports/monthly/2026-08?format=xlsx"))
    for book in (openpyxl.load_workbook(tmp_path / "august.xlsx"), served):
        rows = sheet(book, "Positions")
        assert {row["company_id"]: row["outstandings"] for row in rows} == OWED_AT_CLOSE
        for row in rows:
            found = prudentials("explain", *market.where, "--company", row["company_id"], "--as-at", CLOSE, "--json")
            figures = {name: value for name, value in found["position"].items() if isinstance(value, float)}
            assert len(figures) > 10 and {name: row[name] for name in figures} == figures
            explained = found["figure"]["amount"], found["trading_limit"]["amount"]
            assert (row["outstandings"], row["trading_limit"]) == explained


def test_the_pack_has_the_months_notices_approvals_and_parameters(market):
    book = workbook(market.first.get("/api/v1/reports/monthly/2026-08?format=xlsx"))
    # $50,000 is passed in the 455th interval of $110.
    [notice] = sheet(book, "Notices")
    assert (notice["company_id"], notice["raised_at"]) == ("BROKE", datetime(2026, 8, 31, 13, 55))
    [approval] = (row for row in sheet(book, "Approvals") if row["type"] == "lodge_deposit")
    assert (approval["by"], approval["approved_by"], approval["details.amount"]) == ("officer-1", "officer-2", 1000.55)
    assert "RTGS-4712" not in [row["id"] for row in sheet(book, "Actions")]
    # The payment days were phased in from 18, by one each Sunday from 9 August.
    payment_days = [row["value"] for row in sheet(book, "Parameters") if row["parameter"] == "payment_days"]
    assert payment_days == [20, 18, 17, 16, 15]


def test_a_change_of_parameter_is_previewed_and_changes_nothing(market, monkeypatch):
    monkeypatch.setattr(market.app.state.context, "demo", SimpleNamespace(now=market.system.now))
    change = {"value": 0.15, "valid_from": CLOSE}
    effect = market.first.post("/api/v1/parameters/gst/preview", json=change).json()
    # One day of 288 MWh at $100 would bear 5% more.
    assert [each["after"]["outstandings"] for each in effect["changes"]] == [122_171.79, 95_040 + 1_440]
    assert "gst is 0.15. Without this change it is 0.1." in effect["outcome"]
    assert owed(market.first.get("/api/v1/positions"))["BROKE"] == 95_040


def test_a_day_is_signed_off_for_the_figures_that_were_seen(market):
    path, client = "/api/v1/reports/daily/2026-08-30", market.first
    seen, other = (client.get(each).json()["sha256"] for each in (path, "/api/v1/reports/daily/2026-08-31"))
    assert "not those that you reviewed" in client.post(f"{path}/sign-off", json={"sha256": other, **WHY}).text
    answers = [client.post(f"{path}/sign-off", json={"sha256": seen, **WHY}).status_code for _ in range(2)]
    assert answers == [200, 422]
    [signature] = client.get(path).json()["sign_offs"]
    assert (signature["by"], signature["sha256"]) == ("officer-1", seen)
    assert "Signed off by officer-1 at" in client.get("/reports/daily/2026-08-30").text
    assert "2 daily assessments to sign off" in client.get("/queue").text

    client.post(f"/api/v1/loads/{signature['load']}/void", json={"id": "withdraw", **WHY})
    market.second.post("/api/v1/approvals/withdraw/approve", json=WHY)
    assert (client.get("/api/v1/sign-offs").json()["total"], "to sign off" in client.get("/queue").text) == (0, False)


@pytest.mark.parametrize(
    ("query", "found"),
    [
        ("search=lodge_deposit", ["RTGS-4712", "RTGS-4711"]),
        ("search=lodge_deposit&from=2026-08-31&to=2026-08-31", ["RTGS-4711"]),
        ("search=lodge_deposit&from=2026-09-01&to=", ["RTGS-4712"]),
        ("search=lodge_deposit+rtgs-4711", ["RTGS-4711"]),
    ],
)
def test_the_audit_trail_filters_by_date_and_finds_references(market, query, found):
    assert [row["id"] for row in market.first.get(f"/api/v1/audit?{query}").json()["items"]] == found
    assert market.first.get(f"/audit?{query}").status_code == 200


def test_the_audit_trail_finds_the_upload_that_brought_a_reference(market):
    register = {"files": ("support.csv", "company_id,guarantee_id,amount\nACME,BG-77,1000\n")}
    market.first.post("/api/v1/loads", files=register, data={"id": "file", **WHY}).raise_for_status()
    market.second.post("/api/v1/approvals/file/approve", json=WHY).raise_for_status()
    assert [row["type"] for row in market.first.get("/api/v1/audit?search=bg-77").json()["items"]] == ["upload"]


def test_a_pack_has_what_redis_has_let_go(market, monkeypatch):
    monkeypatch.setattr("prudentials_services.sequencer.clock._CLOSED_DAYS", 1)
    before = market.first.get("/api/v1/reports/monthly/2026-08").json()
    market.system.send(
        Trim(at="2026-09-02", restate_from="2026-07-05", readings_from="2026-01-04", closed_before="2026-09-01")
    )
    eventually(lambda: market.first.get("/api/v1/audit/RTGS-4711").status_code == 404)
    assert market.first.get("/api/v1/reports/monthly/2026-08").json() == before
