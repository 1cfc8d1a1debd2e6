"""Outstandings by billing period, a billing period by day, and the trading limit. Only the ledger's books are read."""

from prudentials.explain import clauses, entries
from prudentials.explain.company_books import CompanyBooks
from prudentials.explain.lines import Figure, Mark, Place, UnroundedLine, group, part, total
from prudentials.market_time import Day, date_of, show_time
from prudentials.money import Micro, show, to_dollars, to_micro
from prudentials.rules.billing.periods import Period, Traded

# A paid period adds nothing, but the latest are listed so that an assumed payment is seen.
_PAID_SHOWN = 4


def outstandings(books: CompanyBooks) -> Figure:
    *earlier, current = books.periods.values()
    paid = {period.start for period in earlier if period.is_paid and to_dollars(period.amount)}
    shown = [p for p in earlier if not p.is_paid or p.start in sorted(paid)[-_PAID_SHOWN:]]
    parts = [
        group("a", "Earlier billing periods (A)", [_period_line(books, period) for period in shown]),
        group("b", "Current billing period (B)", [_period_line(books, current)]),
        group("sda", "Security deposits (SDA)", _deposits(books)),
    ]
    notes = books.position.caveats
    return Figure.of("Outstandings", books.outstandings, parts, clause=clauses.OUTSTANDINGS, notes=notes)


def _deposits(books: CompanyBooks) -> list[UnroundedLine]:
    rows = sorted(books.company.deposits, key=lambda row: (row.at, row.deposit))
    return [
        *(entries.deposit(row) for row in rows if row.at <= books.now.at),
        *(entries.deposit_applied(period) for period in books.periods.values() if period.deposit_applied),
    ]


def _period_line(books: CompanyBooks, period: Period) -> UnroundedLine:
    marks = [] if period.is_paid else trading_marks(period.traded)
    marks += [mark for row in period.statements for mark in entries.statement_marks(row)]
    marks += [mark for row in period.other_amounts for mark in entries.other_amount_marks(row)]
    return part(
        "period",
        entries.week_of(period.start),
        books.owed(period),
        detail=_state_of(books, period),
        marks=[*dict.fromkeys(marks), *["assumed"] * period.assumed_paid],
        opens=Place(period=date_of(period.start)),
    )


def _state_of(books: CompanyBooks, period: Period) -> str:
    basis = " and ".join(sorted(set(map(entries.statement_name, period.statements)))).capitalize() or "No statement yet"
    due, paid = books.now.calendar.dates(period.start), show(abs(to_dollars(period.paid)))
    if period.is_paid:
        return f"{paid} taken as paid on {date_of(due.payment)}" if period.assumed_paid else f"{paid} paid"
    when = f"{'overdue since' if due.payment_time <= books.now.at else 'due'} {date_of(due.payment)}"
    return f"{basis}; {paid} paid, the rest {when}" if period.paid else f"{basis}; {when}"


def trading_marks(traded: Traded) -> list[Mark]:
    flags: dict[Mark, object] = {"estimated": traded.estimated, "missing": traded.gaps}
    return [mark for mark, applies in flags.items() if applies]


def owed_for(traded: Traded) -> Micro:
    return -(traded.energy + traded.reallocations)


def period(books: CompanyBooks, period: Period) -> Figure:
    ours = [
        *(_day_line(books, day) for day in books.days(period.start)),
        *map(entries.other_amount, books.other_amounts(period)),
    ]
    parts = [*ours, *_billing(books, period, total(ours)), *entries.payments(period, books.now)]
    notes = [f"{_state_of(books, period)}.", *(() if period.is_paid else period.traded.gaps)]
    if date_of(period.start) in books.position.unknown_periods:
        notes.append(f"May be far too low: it lacks trading before {show_time(books.now.opened)}. Load its statement.")
    return Figure.of(entries.week_of(period.start), books.owed(period), parts, clause=clauses.OUTSTANDINGS, notes=notes)


def _day_line(books: CompanyBooks, day: Day) -> UnroundedLine:
    traded = books.traded(day)
    said = [f"{_share(traded.intervals - traded.estimated, traded.intervals)} metered"] if traded.intervals else []
    said += [f"{show(to_dollars(-traded.reallocations))} of it is reallocations"] if traded.reallocations else []
    return part(
        "day",
        books.name_of(day),
        owed_for(traded),
        detail="; ".join(said) or None,
        marks=trading_marks(traded),
        opens=None if books.is_folded(day) else Place(day=date_of(day)),
    )


def _share(some: int, every: int) -> str:
    """Write a share as a percentage, rounded down so that only the whole is 100%."""
    return f"{100 * some // every}%"


def _unbilled(books: CompanyBooks, period: Period) -> Micro:
    ids = books.company.ids - period.billed_ids
    return owed_for(Traded.total(books.traded(day, ids) for day in books.days(period.start)))


def late_reallocations(books: CompanyBooks, period: Period) -> Micro:
    """Give what is owed on top of a statement, for reallocations that it could not have known of."""
    return owed_for(period.traded) - _unbilled(books, period)


def _billing(books: CompanyBooks, period: Period, ours: Micro) -> list[UnroundedLine]:
    """Give the lines for a period's statements, and lines that undo the figures which they replace."""
    if not period.statements:
        return []
    unbilled = books.company.ids - period.billed_ids
    stands, late = _unbilled(books, period), late_reallocations(books, period)
    replaced = ours - stands - total(map(entries.other_amount, period.other_amounts))
    but = f", but for {', '.join(sorted(unbilled))}, which has none yet" if unbilled else ""
    lacking = "that AEMO's billing run lacks" if any(row.is_aemos for row in period.statements) else None
    reallocations = f"Reallocations {lacking or 'known after the statement'}"
    adjustments = [
        part("replaced", "Less our own figures", -replaced, detail=f"The statement replaces what it covers{but}"),
        part("late_reallocations", reallocations, late, clause=clauses.REALLOCATION),
    ]
    return [*(each for each in adjustments if each.micro), *map(entries.statement, period.statements)]


def limit_parts(books: CompanyBooks) -> list[UnroundedLine]:
    company, at = books.company, books.now.at
    parts = [entries.guarantee(row) for row in company.guarantees_at(at)]
    if limits := company.limits_at(at):
        since = f"From {show_time(limits.valid_from)}" if limits.valid_from else None
        more = {"detail": since, "clause": clauses.PRUDENTIAL_MARGIN, "origin": entries.origin_of(limits)}
        parts.append(part("prudential_margin", "Prudential margin", -to_micro(limits.pm), **more))
    return parts


def trading_limit(books: CompanyBooks) -> Figure | None:
    if (limit := books.position.trading_limit) is None:
        return None
    return Figure.of("Trading limit", to_micro(limit), limit_parts(books), clause=clauses.TRADING_LIMIT)
