"""Positions, notices, reviews and problems as tables for a terminal."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from prudentials.events.control import Problem
from prudentials.events.notices.notice import CallNotice, Review
from prudentials.events.positions.published import Position
from prudentials.market_time import show_time
from prudentials.money import Dollars, payable, show, spare
from prudentials.wording import some_of

Rows = Iterable[Sequence[str | Text]]

_STYLES = {"breach": "bold red", "warning": "yellow", "ok": "green", "unassessed": "dim"}
_MAX_NOTES = 20


def dollars(amount: Dollars | None) -> str:
    return show(amount, cents=False)


def status(position: Position) -> Text:
    return Text(position.status + ("*" if position.caveats else ""), _STYLES[position.status])


def print_table(out: Console, title: str, headings: Sequence[str], rows: Rows) -> None:
    """Print a table. A heading that starts with > is over figures, which are set to the right and never cut."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in headings:
        figures = heading.startswith(">")
        table.add_column(heading.removeprefix(">"), justify="right" if figures else "left", overflow="fold")
    cells = [list(row) for row in rows]
    for row in cells:
        table.add_row(*row)
    for number, column in enumerate(table.columns):
        words = [word for text in (column.header, *(row[number] for row in cells)) for word in str(text).split()]
        column.min_width = min(max(map(len, words), default=0), 24)
    out.print()
    out.print(title if cells else f"{title}: none", style="bold")
    if cells:
        out.print(table, crop=False)


def print_positions(out: Console, title: str, positions: Sequence[Position]) -> None:
    """Print the positions, with the least margin first."""
    ordered = sorted(positions, key=lambda p: (p.trading_margin is None, p.trading_margin or 0, -p.outstandings))
    headings = ["Company", "Status", ">Outstandings", ">Trading limit", ">Margin", ">Typical accrual"]
    rows: Rows = (
        [
            p.company_id,
            status(p),
            *map(dollars, (p.outstandings, p.trading_limit, spare(p.trading_margin), p.typical_accrual)),
        ]
        for p in ordered
    )
    print_table(out, title, headings, rows)
    print_caveats(out, ((p.company_id, p.caveats) for p in ordered))


def print_caveats(out: Console, caveats: Iterable[tuple[str, list[str]]]) -> None:
    """Print each caveat once, with the companies that it applies to."""
    companies: dict[str, set[str]] = defaultdict(set)
    for company, notes in caveats:
        for note in notes:
            companies[note].add(company)
    _print_notes(out, "*", [f"{some_of(names)}: {note}" for note, names in companies.items()])


def print_call_notices(out: Console, notices: Sequence[CallNotice], title: str = "Call notices") -> None:
    headings = ["Company", "Raised", "State", ">Outstandings", ">Trading limit", ">Call amount"]
    rows: Rows = (
        [
            n.company_id,
            show_time(n.raised_at),
            _state(n),
            *map(dollars, (n.outstandings, n.trading_limit, payable(n.call_amount))),
        ]
        for n in notices
    )
    print_table(out, title, headings, rows)
    print_caveats(out, ((n.company_id, n.caveats) for n in notices))


def print_reviews(out: Console, reviews: Sequence[Review], title: str = "Reviews") -> None:
    headings = ["Company", "Triggered", "State", ">Mean liabilities", ">Credit support", ">Proposed MCL"]
    rows: Rows = (
        [
            r.company_id,
            show_time(r.triggered_at),
            _state(r),
            *map(dollars, (r.average_accrued_liabilities, r.credit_support, r.proposed_mcl)),
        ]
        for r in reviews
    )
    print_table(out, title, headings, rows)
    print_caveats(out, ((r.company_id, r.caveats) for r in reviews))


def print_problems(out: Console, problems: Sequence[Problem], title: str = "Problems") -> None:
    out.print()
    out.print(f"{title}: {len(problems) or 'none'}", style="bold")
    _print_notes(out, "-", [problem.message for problem in problems])


def _state(subject: CallNotice | Review) -> Text:
    return Text(subject.state + ("*" if subject.caveats else ""), "bold red" if subject.is_open else "")


def _print_notes(out: Console, bullet: str, notes: list[str]) -> None:
    for note in notes[:_MAX_NOTES]:
        out.print(f"{bullet} {note}", soft_wrap=True)
    if notes[_MAX_NOTES:]:
        out.print(f"{bullet} and {len(notes) - _MAX_NOTES:,} more, which --json lists.")
