"""A workbook as a treasurer keeps one: own headings, $'000, no company column, and payables as positive amounts."""

from datetime import date

from tests.formats.workbooks import Tab, xlsx

GUARANTEES = [
    ["BG-1041", "First Bank", 750, date(2026, 1, 15), date(2027, 1, 31), "Current", "Renew in December"],
    ["BG-0977", "Second Bank", 400, date(2025, 3, 1), date(2027, 2, 28), "Released", None],
    ["BG-1102", "Second Bank", 125.5, date(2026, 7, 1), None, "Current", "Evergreen"],
]
CASH = [
    [date(2026, 8, 17), "Top-up", 200, None, 200],
    [date(2026, 8, 31), "Partly released by AEMO", None, 50, 150],
]
INVOICES = [
    [date(2026, 8, 15), date(2026, 8, 25), 221.76, date(2026, 8, 27)],
    [date(2026, 8, 29), date(2026, 9, 8), 230.5, None],
]


def workbook(owner="Acme Energy Pty Ltd", as_at="8 Sep 2026", unit="$'000", guarantees=GUARANTEES, cash=CASH):
    def tab(name, title, *rows):
        return Tab([[owner], [f"{title} as at {as_at}"], [f"All amounts in {unit}"], [], *rows], name)

    return xlsx(
        Tab([["Treasury dashboard"], ["Facility", "Limit", "Drawn"], ["Overdraft", 500, 20]], "Summary"),
        tab(
            "Bank guarantees",
            "Guarantees lodged with AEMO",
            ["BG No.", "Issuing bank", "Face value", "Issued", "Expires", "Status", "Comments"],
            *guarantees,
            ["Total", None, sum(row[2] for row in guarantees if row[5] == "Current")],
        ),
        tab("Cash at AEMO", "Security deposits", ["Date", "Details", "Lodged", "Returned", "Balance"], *cash),
        tab("Invoices", "AEMO invoices", ["Week ending", "Invoice date", "Amount payable", "Date paid"], *INVOICES),
    )
