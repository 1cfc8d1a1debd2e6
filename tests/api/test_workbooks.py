"""Every list as a workbook, and workbooks as LibreOffice reads them."""

import csv
import io
import os
import re
import subprocess
from datetime import date, datetime
from typing import get_origin

import openpyxl
import pytest

import libreoffice
from prudentials.events.fields import Model, Time
from prudentials.formats.flattening import sheet_of, sheets_of
from prudentials.formats.workbook_writing import workbook_bytes
from prudentials.formats.writing import OutputSheet
from prudentials_services.api.http.queries import parameters_of
from tests.api.recorded import ROUTES, filled, recorded_market
from tests.cli import prudentials

NOT_FLAT = re.compile(r'[\[{]["{\[\]}].*|\d{4}-\d\d-\d\d(T[\d:]+\+10:00)?')
TEXTS = ["=1+1", "+1", "-1", "@SUM(A1)", "{=A1}", "007", "1e5", "2026-01-02", "TRUE", "<r><t>x</t></r>", " a & b\nc "]


@pytest.fixture(scope="module")
def market(redis_url, tmp_path_factory):
    with recorded_market(redis_url, "workbooks", tmp_path_factory.mktemp("workbooks")) as running:
        yield running


def cells(content):
    book = openpyxl.load_workbook(io.BytesIO(content))
    return {page.title: [[(cell.value, cell.data_type) for cell in row] for row in page] for page in book}


def records(content, name=None):
    book = openpyxl.load_workbook(io.BytesIO(content))
    headings, *rows = (book[name] if name else book.worksheets[0]).values
    return [dict(zip(headings, row, strict=True)) for row in rows]


def is_list(route):
    kind = getattr(route, "response_model", None)
    return "GET" in route.methods and (get_origin(kind) is list or getattr(kind, "__name__", "").startswith("Page["))


def test_every_list_is_a_workbook_with_no_formula_no_json_and_no_time_as_text(market):
    [notice] = market.first.get("/api/v1/notices").json()["items"]
    ids = {"company_id": "ACME", "notice_id": notice["id"], "day": "2026-08-31", "month": "2026-08"}
    exports = [route for route in ROUTES if "GET" in route.methods and "format" in set(parameters_of(route.dependant))]
    assert [route.path for route in ROUTES if is_list(route) and route not in exports] == []
    opened, faults = 0, set()
    for route in (route for route in exports if route.path.startswith("/api/")):
        answer = market.first.get(filled(route.path, ids), params={"format": "xlsx"})
        assert answer.status_code in (200, 404, 422), route.path
        opened += answer.is_success
        found = cells(answer.content).values() if answer.is_success else ()
        for value, kind in (cell for page in found for row in page for cell in row):
            if kind == "f" or (kind == "s" and NOT_FLAT.fullmatch(value)):
                faults.add((route.path, value))
    assert faults == set()
    assert opened > 30


def test_libreoffice_reads_text_as_text_and_figures_and_dates_as_such(market, tmp_path):
    if not (program := libreoffice.find_libreoffice()):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("There is no LibreOffice. `make test` installs one.")
    rows = [[text, 1234567.89, datetime.fromisoformat("2026-01-01T14:05:00Z"), date(2026, 1, 2)] for text in TEXTS]
    (tmp_path / "texts.xlsx").write_bytes(workbook_bytes([OutputSheet("=a/b", ["=text", "amount", "at", "day"], rows)]))
    (tmp_path / "pack.xlsx").write_bytes(market.first.get("/api/v1/reports/monthly/2026-08?format=xlsx").content)
    options = [f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", "--headless", "--convert-to", "xlsx"]
    subprocess.run([program, *options, "--outdir", "saved", "texts.xlsx", "pack.xlsx"], cwd=tmp_path, check=True)

    headings, *saved = cells((tmp_path / "saved/texts.xlsx").read_bytes())["=a_b"]
    assert headings[0] == ("=text", "s")
    figures = [(1234567.89, "n"), (datetime(2026, 1, 2, 0, 5), "d"), (datetime(2026, 1, 2), "d")]
    assert saved == [[(text, "s"), *figures] for text in TEXTS]
    pack = (tmp_path / "saved/pack.xlsx").read_bytes()
    acme, _ = records(pack, "Positions")
    assert (acme["name"], acme["outstandings"]) == ("=1+1", 62_371.79)
    assert "=SUM(1,2)" in [row["reason"] for row in records(pack, "Actions")]
    formulas = {value for page in cells(pack).values() for row in page for value, kind in row if kind == "f"}
    assert formulas <= {"=TRUE()", "=FALSE()"}  # which is how LibreOffice saves yes and no


class Step(Model):
    id: str
    at: Time


class Case(Model):
    id: str
    due: str = "2026-01-02"
    first: Step | None = None
    steps: list[Step] = []  # noqa: RUF012


def test_nested_figures_get_columns_and_sheets_of_their_own():
    step, at = Step(id="s", at="2026-01-02"), datetime.fromisoformat("2026-01-02T00:00+10:00")
    cases = [Case(id="a"), Case(id="b", first=step, steps=[step])]
    assert sheets_of("cases", cases, Case) == [
        OutputSheet(
            "cases",
            ["id", "due", "first.id", "first.at", "steps"],
            [["a", "2026-01-02", None, None, None], ["b", "2026-01-02", "s", at, 1]],
        ),
        OutputSheet("steps", ["of.id", "id", "at"], [["b", "s", at]]),
    ]
    assert sheet_of("cases", cases, Case).columns[-2:] == ["steps.1.id", "steps.1.at"]
    assert sheets_of("cases", [], Case) == [OutputSheet("cases", ["id", "due", "first", "steps"], [])]


def test_a_list_of_dates_keeps_its_column_in_csv_whether_or_not_it_is_empty():
    rows = [{"overdue_periods": []}, {"overdue_periods": [date(2026, 1, 4), date(2026, 1, 11)]}]
    assert sheet_of("a", rows) == OutputSheet("a", ["overdue_periods"], [[None], ["2026-01-04; 2026-01-11"]])
    assert sheets_of("a", rows)[0].columns == ["overdue_periods.1", "overdue_periods.2"]


def test_a_command_writes_a_workbook_or_csv_and_replaces_no_file(market, tmp_path):
    asked = "positions", *market.where, "--as-at", "2026-09-01", "--out"
    prudentials(*asked, tmp_path / "a.xlsx")
    prudentials(*asked, tmp_path / "a.csv")
    assert records((tmp_path / "a.xlsx").read_bytes())[0]["outstandings"] == 62_371.79
    acme, _ = csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines())
    assert (acme["name"], acme["outstandings"], acme["periods.1.period_start"]) == ("'=1+1", "62371.79", "2026-08-30")
    assert "already exists" in prudentials(*asked, tmp_path / "a.csv", status=2)
    assert "End it with .xlsx or .csv" in prudentials(*asked, tmp_path / "a.xls", status=2)


@pytest.mark.parametrize(
    ("command", "column", "value"),
    [
        ("stress --price 300 --days 1", "company_id", "BROKE"),
        ("forecast --days 1", "company_id", "ACME"),
        ("explain --company BROKE", "amount", 95_040),
        ("parameters", "parameter", "gst"),
        ("users list", "name", "member"),
        ("alerts list", "company_id", "BROKE"),
    ],
)
def test_the_commands_take_out(market, tmp_path, command, column, value):
    prudentials(*command.split(), *market.where[:4], "--out", tmp_path / "a.xlsx")
    columns = openpyxl.load_workbook(tmp_path / "a.xlsx").worksheets[0].iter_cols(values_only=True)
    assert any(column in each and value in each for each in columns)


def test_a_nested_row_says_which_season_it_is_of():
    seasons = [{"region": "TAS1", "season": name, "price": [price]} for name, price in (("summer", 1), ("winter", 2))]
    assert sheets_of("parameters", seasons)[1].rows == [["TAS1", "summer", 1, 1], ["TAS1", "winter", 1, 2]]


def test_a_command_with_nothing_to_list_still_writes_its_headings(market, tmp_path):
    prudentials("dead-letters", "list", *market.where[:4], "--out", tmp_path / "a.csv")
    [headings] = csv.reader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines())
    assert {"id", "state"} <= set(headings)
