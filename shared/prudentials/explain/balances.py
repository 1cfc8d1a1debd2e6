"""Outstandings by billing period, a billing period by day, and the trading limit. Only the ledger's books are read."""

from prudentials.explain import clauses, entries
from prudentials.explain.lines import Figure, Mark, Place, UnroundedLine, group, part, total
from prudentials.explain.standing import CompanyBooks
from prudentials.market_time import Day, date_of, show_time
from prudentials.money import Micro, show, to_dollars, to_micro
from prudentials.rules.billing.periods import Period, Traded

# A paid period adds nothing, but the latest are listed so that an assumed payment is seen.
_PAID_SHOWN = 4


def outstandings(standing: CompanyBooks) -> Figure:
    *earlier, current = standing.periods.values()
    paid = {period.start for period in earlier if period.settled and to_dollars(period.amount)}
    shown = [p for p in earlier if not p.settled or p.start in sorted(paid)[-_PAID_SHOWN:]]
    parts = [
        group("a", "Earlier billing periods (A)", [_period_line(standing, period) for period in shown]),
        group("b", "Current billing period (B)", [_period_line(standing, current)]),
        group("sda", "Security deposits (SDA)", _deposits(standing)),
    ]
    notes = standing.position.caveats
    return Figure.of("Outstandings", standing.outstandings, parts, clause=clauses.OUTSTANDINGS, notes=notes)


def _deposits(standing: CompanyBooks) -> list[UnroundedLine]:
    rows = sorted(standing.company.deposits, key=lambda row: (row.at, row.deposit))
    return [
        *(entries.deposit(row) for row in rows if row.at <= standing.now.at),
        *(entries.deposit_applied(period) for period in standing.periods.values() if period.deposit_applied),
    ]


def _period_line(standing: CompanyBooks, period: Period) -> UnroundedLine:
    marks = [] if period.settled else trading_marks(period.traded)
    marks += [mark for row in period.statements for mark in entries.statement_marks(row)]
    marks += [mark for row in period.other_amounts for mark in entries.other_amount_marks(row)]
    return part(
        "period",
        entries.week_of(period.start),
        standing.owed(period),
        detail=_state_of(standing, period),
        marks=[*dict.fromkeys(marks), *["assumed"] * period.assumed_paid],
        opens=Place(period=date_of(period.start)),
    )


def _state_of(standing: CompanyBooks, period: Period) -> str:
    basis = " and ".join(sorted(set(map(entries.statement_name, period.statements)))).capitalize() or "No statement yet"
    due, paid = standing.now.calendar.dates(period.start), show(abs(to_dollars(period.paid)))
    if period.settled:
        return f"{paid} taken as paid on {date_of(due.payment)}" if period.assumed_paid else f"{paid} paid"
    when = f"{'overdue since' if due.payment_time <= standing.now.at else 'due'} {date_of(due.payment)}"
    return f"{basis}; {paid} paid, the rest {when}" if period.paid else f"{basis}; {when}"


def trading_marks(traded: Traded) -> list[Mark]:
    flags: dict[Mark, object] = {"estimated": traded.estimated, "missing": traded.gaps}
    return [mark for mark, applies in flags.items() if applies]


def owed_for(traded: Traded) -> Micro:
    return -(traded.energy + traded.reallocations)


def period(standing: CompanyBooks, period: Period) -> Figure:
    ours = [
        *(_day_line(standing, day) for day in standing.days(period.start)),
        *map(entries.other_amount, standing.other_amounts(period)),
    ]
    parts = [*ours, *_billing(standing, period, total(ours)), *entries.payments(period, standing.now)]
    notes = [f"{_state_of(standing, period)}.", *(() if period.settled else period.traded.gaps)]
    if date_of(period.start) in standing.position.unknown_periods:
        notes.append(
            f"May be far too low: it lacks trading before {show_time(standing.now.opened)}. Load its statement."
        )
    return Figure.of(
        entries.week_of(period.start), standing.owed(period), parts, clause=clauses.OUTSTANDINGS, notes=notes
    )


def _day_line(standing: CompanyBooks, day: Day) -> UnroundedLine:
    traded = standing.traded(day)
    said = [f"{_share(traded.intervals - traded.estimated, traded.intervals)} metered"] if traded.intervals else []
    said += [f"{show(to_dollars(-traded.reallocations))} of it is reallocations"] if traded.reallocations else []
    return part(
        "day",
        standing.name_of(day),
        owed_for(traded),
        detail="; ".join(said) or None,
        marks=trading_marks(traded),
        opens=None if standing.is_folded(day) else Place(day=date_of(day)),
    )


def _share(some: int, every: int) -> str:
    """Write a share as a percentage, rounded down so that only the whole is 100%."""
    return f"{100 * some // every}%"


def _unbilled(standing: CompanyBooks, period: Period) -> Micro:
    ids = standing.company.ids - period.billed_ids
    return owed_for(Traded.total(standing.traded(day, ids) for day in standing.days(period.start)))


def late_reallocations(standing: CompanyBooks, period: Period) -> Micro:
    """Give what is owed on top of a statement, for reallocations that it could not have known of."""
    return owed_for(period.traded) - _unbilled(standing, period)


def _billing(standing: CompanyBooks, period: Period, ours: Micro) -> list[UnroundedLine]:
    """Give the lines for a period's statements, and lines that undo the figures which they replace."""
    if not period.statements:
        return []
    unbilled = standing.company.ids - period.billed_ids
    stands, late = _unbilled(standing, period), late_reallocations(standing, period)
    replaced = ours - stands - total(map(entries.other_amount, period.other_amounts))
    but = f", but for {', '.join(sorted(unbilled))}, which has none yet" if unbilled else ""
    adjustments = [
        part("replaced", "Less our own figures", -replaced, detail=f"The statement replaces what it covers{but}"),
        part("late_reallocations", "Reallocations known after the statement", late, clause=clauses.REALLOCATION),
    ]
    return [*(each for each in adjustments if each.micro), *map(entries.statement, period.statements)]


def limit_parts(standing: CompanyBooks) -> list[UnroundedLine]:
    company, at = standing.company, standing.now.at
    parts = [entries.guarantee(row) for row in company.guarantees_at(at)]
    if limits := company.limits_at(at):
        since = f"From {show_time(limits.valid_from)}" if limits.valid_from else None
        more = {"detail": since, "clause": clauses.PRUDENTIAL_MARGIN, "origin": entries.origin_of(limits)}
        parts.append(part("prudential_margin", "Prudential margin", -to_micro(limits.pm), **more))
    return parts


def trading_limit(standing: CompanyBooks) -> Figure | None:
    if (limit := standing.position.trading_limit) is None:
        return None
    return Figure.of("Trading limit", to_micro(limit), limit_parts(standing), clause=clauses.TRADING_LIMIT)
