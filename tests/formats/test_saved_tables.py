"""A plain table means the same however it was saved, or else is refused with the cause."""

import csv
import io
from datetime import date, datetime

import openpyxl
import pytest

from prudentials.formats.writing import table_text
from prudentials.market_time import instant
from tests.formats.reading import Read, refusal, zipped

HEADER = ["company_id", "description", "amount", "at"]
ROWS = [["Énergie", "Fees; levies, June", "1200000", "2022-06-03 18:00"], ["B", "Residue", "-500", "2022-06-13"]]
MEANING = [
    ("Énergie", "Fees; levies, June", 1_200_000, instant("2022-06-03T18:00+10:00")),
    ("B", "Residue", -500, instant("2022-06-13T00:00+10:00")),
]


def saved(header=HEADER, rows=ROWS, above=(), **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n", **dialect}).writerows([*above, header, *rows])
    return text.getvalue()


def with_column(name, *cells):
    at = HEADER.index(name)
    return [[*row[:at], cell, *row[at + 1 :]] for row, cell in zip(ROWS, cells, strict=True)]


def workbook(rows, header=HEADER, above=(), formats=None):
    book = openpyxl.Workbook()
    for row in (*above, header, *rows):
        book.active.append(row)
    for cell, number_format in (formats or {}).items():
        book.active[cell].number_format = number_format
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


TYPED = [[*ROWS[0][:2], 1200000.0, datetime(2022, 6, 3, 18)], [*ROWS[1][:2], -500, date(2022, 6, 13)]]
WAYS = {
    "clean": saved(),
    "byte order mark": saved().encode("utf-8-sig"),
    "CRLF": saved(lineterminator="\r\n"),
    "CR": saved(lineterminator="\r"),
    "no last line end": saved().rstrip(),
    "UTF-16 with tabs": saved(delimiter="\t").encode("utf-16"),
    "UTF-16 with no mark": saved().encode("utf-16-le"),
    "Windows-1252": saved().encode("cp1252"),
    "UTF-16 the other way round": saved().encode("utf-16-be"),
    "Windows-1252 far down the file": saved(above=[[]] * 5000).encode("cp1252"),
    "no-break spaces": saved().replace(" ", "\xa0"),
    "semicolons": saved(delimiter=";"),
    "Excel's sep line": "sep=;\n" + saved(delimiter=";"),
    "decimal commas": saved(rows=with_column("amount", "1.200.000,00", "-500,00"), delimiter=";"),
    "tabs": saved(delimiter="\t"),
    "every cell quoted": saved(quoting=csv.QUOTE_ALL),
    "commas padding the rows": saved(lineterminator=",,,\n"),
    "spaces round the cells": saved([f" {name} " for name in HEADER], [[f" {cell} " for cell in row] for row in ROWS]),
    "header case and spaces": saved(["Company ID", "DESCRIPTION", "Amount ($)", "At"]),
    "columns in another order": saved(HEADER[::-1], [row[::-1] for row in ROWS]),
    "title rows": saved(above=[["Other amounts, June"], [], ["Prepared", "2022-07-01"]]),
    "blank rows": saved(rows=[[], ROWS[0], ["", "", "", ""], ROWS[1], []]),
    "two files joined": saved(rows=[ROWS[0], HEADER, ROWS[1]]),
    "dollars and brackets": saved(rows=with_column("amount", "$1,200,000.00", "(500)")),
    "accounting format": saved(rows=with_column("amount", " $ 1,200,000 ", "-$500.00")),
    "day-first dates": saved(rows=with_column("at", "3/06/2022 6:00 PM", "13/6/22")),
    "named months": saved(rows=with_column("at", "3-Jun-22 18:00", "Monday, 13 June 2022")),
    "Excel's serial dates": saved(rows=with_column("at", "44715.75", "44725")),
    "another time zone": saved(rows=with_column("at", "2022-06-03T08:00:00Z", "2022-06-13T01:00+11:00")),
    "xlsx": workbook(TYPED),
    "xlsx with titles": workbook(TYPED, above=[["Other amounts"], []]),
    "xlsx holding text": workbook(ROWS),
    "xlsx in a zip in a zip": zipped(inner=zipped(book=workbook(TYPED))),
}


@pytest.mark.parametrize("way", WAYS)
def test_every_way_of_saving_means_the_same(tmp_path, way):
    read = Read(tmp_path, WAYS[way])
    assert [(row.company_id, row.description, row.amount, row.at) for row in read.facts] == MEANING
    assert read.problems == []


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (saved(rows=with_column("amount", "1.2m", "5")), 'line 2: "amount" is "1.2m", which is not an amount'),
        (saved(rows=with_column("amount", "5", "")), 'line 3: "amount" is empty'),
        (saved(rows=with_column("amount", "5", "nan")), 'line 3: "amount" is "nan"'),
        (saved(rows=with_column("amount", "1e15", "5")), "is out of range"),
        (saved(rows=with_column("amount", "1,200", "5"), delimiter=";"), "could be 1200 or 1.200"),
        ("company_id;region;load_mwh\nA;NSW1;2.700\n", "could be 2700 or 2.700"),
        (saved(rows=with_column("amount", "0.5", "0,5")), "a different decimal mark"),
        (saved(rows=with_column("at", "3/6/2022", "6/13/2022")), "seems to have the month first"),
        (saved(rows=with_column("at", "31/6/2022", "13/6/2022")), "not a day of the calendar"),
        (saved(rows=with_column("at", "2022-06-03", "0222-06-13")), "Check the year"),
        (saved(rows=with_column("company_id", "4.10312E+09", "B")), "a spreadsheet has rounded"),
        (saved() + "C,Fees,1,200,2022-06-13\n", "line 4: it has more cells than the header"),
        (saved() + 'C,"Fees,1,2022-06-13\n', 'line 4: a quote (") is not closed'),
        ("company_id,osl\nA,1\n", 'it has no "pm" column'),
        (saved().encode("utf-16")[:-1], "is cut short within a character"),
        (saved().encode("mac-roman"), "an old Mac encoding"),
        ("company_id,osl,pm,pm\nA,1,2,3\n", 'two "pm" columns'),
        ("company_id,osl,pm,daily_typical_acrual\nA,1,2,3\n", 'Rename it "daily_typical_accrual"'),
        ("point_id,company_id,region,kind\nP,A,WA1,customer\n", "Use one of NSW1"),
        ("company_id,period_start,amount,paid_at\nA,2022-06-13,1,2022-07-01\n", "such as 2022-06-12"),
        ("point_id,interval_end,consumed_mwh\nP,2022-06-13 00:07,1\n", "not the end of a 5-minute interval"),
        (workbook([["A", "Fees", "=1+1", "2022-06-13"]]), "a formula has no saved result"),
    ],
)
def test_doubt_is_refused_with_its_place_and_cause(tmp_path, content, message):
    assert message in (text := refusal(tmp_path, content))
    assert text.startswith("input.csv")


def test_a_bare_date_ends_the_day_in_a_to_column_only(tmp_path):
    header = ["company_id", "guarantee_id", "amount", "from", "to"]
    for content in (
        saved(header, [["A", "G", "5", "1/6/2022", "30/6/2022"]]),
        workbook([["A", "G", 5, date(2022, 6, 1), date(2022, 6, 30)]], header),
    ):
        (guarantee,) = Read(tmp_path, content).facts
        assert (guarantee.start, guarantee.end) == (instant("2022-06-01T00:00"), instant("2022-07-01T00:00"))


def test_a_workbook_keeps_an_ids_leading_zeros(tmp_path):
    content = workbook([[123, "customer"]], ["company_id", "category"], formats={"A2": "00000"})
    assert Read(tmp_path, content).facts[0].company_id == "00123"


def test_what_is_left_out_is_listed(tmp_path):
    metering = "point_id,interval_end,consumed_mwh,colour\nP,2022-06-13 00:05,2,red\nP,2022-06-13 00:10,,red\n"
    read = Read(tmp_path, zipped(metering=metering, letter="Dear team,\nPlease find attached."), "all.zip")
    assert read.values("metering", "consumed_mwh") == {("P", "2022-06-13T00:05"): 2}
    letter, column, row = read.problems
    assert "all.zip/letter was not read" in letter
    assert 'no use for the column "colour"' in column
    assert "all.zip/metering line 3" in row


def test_one_minute_readings_add_up_to_five(tmp_path):
    rows = "".join(f"P,2022-06-13 00:0{minute},{minute},1\n" for minute in range(1, 7))
    read = Read(tmp_path, f"point_id,interval_end,consumed_mwh,minutes\n{rows}")
    assert read.values("metering", "consumed_mwh") == {("P", "2022-06-13T00:05"): 1 + 2 + 3 + 4 + 5}
    assert "line 7: the rest of its five minutes is missing" in read.problems[0]


@pytest.mark.parametrize("text", ["=1+1", "+61", "-x", "@home", "'quoted", 'a "b", c'])
def test_text_that_we_write_is_no_formula_and_reads_back_unchanged(tmp_path, text):
    content = table_text(HEADER, [["A", text, -5.0, "2022-06-13"]])
    assert not list(csv.reader(io.StringIO(content)))[1][1].startswith(("=", "+", "-", "@"))
    assert Read(tmp_path, content).facts[0].description == text
