"""What a workbook holds besides its values means the same in xlsx, xls and ods."""

from datetime import date, datetime

import pytest

from prudentials.formats.loading import read_paths
from prudentials.market_time import NEVER, instant
from prudentials.rules.polr.tables import InterestRate
from tests.formats.reading import Read, refusal
from tests.formats.workbooks import Tab, ods, xls, xlsx

HEADER = ["Company ID", "Guarantee ID", "Amount", "To"]
ROWS = [["A", "G1", 800_000, date(2025, 4, 30)], ["A", "G2", 300_000, None]]
MAY = instant("2025-05-01")
MEANING = [("A", "G1", 800_000, MAY), ("A", "G2", 300_000, NEVER)]

every_format = pytest.mark.parametrize("save", [xlsx, xls, ods])
excel = pytest.mark.parametrize("save", [xlsx, xls])


def guarantees(read):
    return [(row.company_id, row.guarantee_id, row.amount, row.end) for row in read.facts]


@every_format
def test_a_workbook_that_ends_with_an_empty_cell_has_no_problem(tmp_path, save):
    read = Read(tmp_path, save(Tab([HEADER, *ROWS]), Tab([], "Sheet2")))
    assert (guarantees(read), read.problems) == (MEANING, [])


@every_format
def test_a_table_keeps_its_line_numbers_away_from_the_corner(tmp_path, save):
    read = Read(tmp_path, save(Tab([[], [], *([None, None, *row] for row in (HEADER, *ROWS))])))
    assert (guarantees(read), [row.line for row in read.facts]) == (MEANING, [4, 5])


@every_format
def test_a_hidden_sheet_is_left_out_and_listed(tmp_path, save):
    read = Read(tmp_path, save(Tab([HEADER, *ROWS]), Tab([HEADER, ["A", "G0", 5]], "Last year", hidden=True)))
    assert (guarantees(read), read.problems) == (MEANING, ["input.csv/Last year is a hidden sheet, so it is left out."])


@every_format
def test_a_hidden_row_counts_and_is_listed(tmp_path, save):
    read = Read(tmp_path, save(Tab([HEADER, *ROWS], hidden_rows=[2])))
    assert guarantees(read) == MEANING
    assert "line 3: the row is hidden" in read.problems[0]


@every_format
def test_a_merged_cell_applies_to_every_row_that_it_spans(tmp_path, save):
    tab = Tab([HEADER, ROWS[0], [None, "G2", 300_000, None], ["B", "G3", 5]], merges=[(1, 2, 0, 0), (1, 2, 3, 3)])
    assert guarantees(Read(tmp_path, save(tab))) == [MEANING[0], ("A", "G2", 300_000, MAY), ("B", "G3", 5, NEVER)]


@every_format
def test_a_row_that_is_merged_throughout_counts_once(tmp_path, save):
    tab = Tab([HEADER, ROWS[0], [], ROWS[1]], merges=[(1, 2, column, column) for column in range(4)])
    assert guarantees(Read(tmp_path, save(tab))) == MEANING


@every_format
def test_an_amount_merged_over_two_rows_is_refused(tmp_path, save):
    tab = Tab([HEADER, ROWS[0], ["A", "G2", None, None]], merges=[(1, 2, 2, 2)])
    assert 'line 3: "amount" is merged with the row above' in refusal(tmp_path, save(tab))


@every_format
def test_a_header_may_be_merged_over_two_rows(tmp_path, save):
    header = [[*HEADER[:3], "Term", None], [None, None, None, "From", "To"]]
    rows = [[*row[:3], None, row[3]] for row in ROWS]
    tab = Tab([*header, *rows], merges=[(0, 1, 0, 0), (0, 1, 1, 1), (0, 1, 2, 2), (0, 0, 3, 4)])
    assert guarantees(Read(tmp_path, save(tab))) == MEANING


@every_format
def test_an_error_is_not_an_empty_expiry(tmp_path, save):
    content = save(Tab([HEADER, ROWS[0], ["A", "G2", 5, "#N/A"]]))
    assert 'line 3: "to" is "#N/A", which is a spreadsheet\'s error' in refusal(tmp_path, content)


def test_a_formula_with_no_result_matters_only_in_the_data(tmp_path):
    total = ["Total", "All", "=SUM(C2:C3)"]
    assert guarantees(Read(tmp_path, xlsx(Tab([HEADER, *ROWS, total])))) == MEANING
    assert "a formula has no saved result" in refusal(tmp_path, xlsx(Tab([HEADER, ["A", "G", 5, "=TODAY()"]])))


@excel
def test_midnight_shown_as_a_time_is_the_start_of_its_day(tmp_path, save):
    tab = Tab([HEADER, ["A", "G1", 800_000, datetime(2025, 5, 1)]], formats={(1, 3): "dd/mm/yyyy hh:mm"})
    assert guarantees(Read(tmp_path, save(tab))) == MEANING[:1]


@excel
def test_an_id_keeps_the_leading_zeros_that_it_is_shown_with(tmp_path, save):
    tab = Tab([HEADER, ["A", 123, 5]], formats={(1, 1): "00000"})
    assert Read(tmp_path, save(tab)).facts[0].guarantee_id == "00123"


@excel
def test_thousands_that_are_only_a_number_format_are_not_scaled_again(tmp_path, save):
    formats = {(2, 2): '#,##0,;(#,##0,);"-"'}
    assert "a number format scales them" in refusal(tmp_path, save(Tab([["$'000"], HEADER, *ROWS], formats=formats)))
    assert guarantees(Read(tmp_path, save(Tab([HEADER, *ROWS], formats=formats)))) == MEANING


def test_a_stray_cell_far_away_is_refused_before_memory_is_taken(tmp_path):
    content = xlsx(Tab([HEADER, *ROWS, *[[]] * 5000, [*[None] * 5000, "x"]]))
    assert "runs to row 5,004 and column 5,001" in refusal(tmp_path, content)


@every_format
def test_a_workbook_cut_short_is_refused(tmp_path, save):
    assert "damaged" in refusal(tmp_path, save(Tab([HEADER, *ROWS]))[:700], "register")


@pytest.mark.parametrize(
    "content",
    [
        b"From,Annual Interest Percent\n2025-07-01,4.5\n",
        b"From,Annual interest (%)\n2025-07-01,4.5%\n",
        *(
            save(Tab([["from", "annual_interest_percent"], [date(2025, 7, 1), 0.045]], formats={(1, 1): "0.0%"}))
            for save in (xlsx, xls)
        ),
    ],
    ids=["in words", "with signs", "xlsx", "xls"],
)
def test_a_percentage_is_as_it_is_shown(tmp_path, content):
    (tmp_path / "rates").write_bytes(content)
    with read_paths([tmp_path], tables={"interest_rates": InterestRate}) as batch:
        assert batch.rows(InterestRate)[0].annual_interest_percent == 4.5


@every_format
def test_a_name_beside_a_merged_cell_is_no_note(tmp_path, save):
    tab = Tab([["company_id", "category"], ["A", "customer"], ["Acme Energy", None]], merges=[(1, 2, 1, 1)])
    assert [row.company_id for row in Read(tmp_path, save(tab)).facts] == ["A", "Acme Energy"]
