"""What moved a company's outstandings and trading limit between two moments, by cause.

Each cause is worked out from its own rows and days. None is simply what the others leave over.
"""

from collections.abc import Callable, Iterable, Iterator, Set
from typing import Any, TypeVar

import numpy as np

from prudentials.errors import RefusedError
from prudentials.events.inputs.facts import Fact, OtherAmount
from prudentials.explain import balances, clauses, entries
from prudentials.explain.balances import owed_for, trading_marks
from prudentials.explain.company_books import CompanyBooks
from prudentials.explain.explainer import Explainer
from prudentials.explain.lines import By, Changes, Figure, Place, UnroundedLine, group, part, total
from prudentials.explain.trading import interval_name
from prudentials.market_time import Day, Span, date_of, show_time
from prudentials.money import Micro, show, to_dollars, to_micro
from prudentials.rules.billing.periods import NOTHING, Period, Traded
from prudentials.rules.energy.amounts import energy_amounts
from prudentials.rules.register.companies import Company
from prudentials.state.ledger.trading import Trading

_REVISED = "From new or revised readings, like-days or registrations"
F = TypeVar("F", bound=Fact)

CAUSES = {
    "new_trading": "New trading",
    "restated": "Restated estimates",
    "other_amounts": "Other amounts",
    "statements": "Statements",
    "payments": "Payments",
    "security": "Security deposits",
}


class Restating:
    def __init__(self, before: CompanyBooks, after: CompanyBooks, then: Trading, now: Trading) -> None:
        self._before, self._after, self._then, self._now = before, after, then, now

    def _since(self, day: Day) -> Span:
        span = self._after.span(day)
        return span.within(self._before.now.end, span.end)

    def _old(self, day: Day, ids: set[str]) -> Traded:
        days = range(day - 6 * self._after.is_folded(day), day + 1)
        return Traded.total(self._before.traded(each, ids) for each in days)

    def _opens(self, day: Day, by: By | None = None) -> Place | None:
        held = self._after.has_detail(day) and self._after.span(day).count
        return Place(day=date_of(day), by=by) if held else None

    def _new(self, day: Day, ids: set[str]) -> Traded:
        span = self._since(day)
        if not span.count:
            return NOTHING
        if not self._after.has_detail(day):
            whole, old = self._after.traded(day, ids), self._old(day, ids)
            return Traded(whole.energy - old.energy, whole.reallocations - old.reallocations)
        if span == self._after.span(day):
            return self._after.traded(day, ids)
        valued, terms = self._now.value(span), self._now.reallocations.rows
        signs = np.array([(row.credit_company_id in ids) - (row.debit_company_id in ids) for row in terms])
        energy = valued.energy[_accounts(self._now, day, ids)].sum()
        return Traded(Micro(energy), Micro(signs @ valued.reallocations.sum(axis=1)))

    def new_trading(self, period: Day, ids: set[str]) -> list[UnroundedLine]:
        """Give a line for each day's new trading, as it is valued now."""
        parts = []
        for day in self._after.days(period):
            if owed := owed_for(self._new(day, ids)):
                span, opens = self._since(day), self._opens(day, "interval")
                times = f"{interval_name(span.start + span.step)} to {interval_name(span.end)}"
                detail = None if span == Span.of_day(day) or self._after.is_folded(day) else f"Intervals ending {times}"
                marks = trading_marks(self._after.traded(day, ids))
                parts.append(part("day", self._after.name_of(day), owed, detail=detail, marks=marks, opens=opens))
        return parts

    def restated(self, period: Day, ids: set[str], billed: Set[str]) -> list[UnroundedLine]:
        old_ids = self._before.company.ids - billed
        days = range(period + 6 * self._after.is_folded(period), period + 7)
        return [each for day in days for each in self._day(day, old_ids, ids) if each.micro]

    def _day(self, day: Day, old_ids: set[str], ids: set[str]) -> Iterator[UnroundedLine]:
        old, whole, new = self._old(day, old_ids), self._after.traded(day, ids), self._new(day, ids)
        name, opens = self._after.name_of(day), self._opens(day)
        if energy := old.energy - (whole.energy - new.energy):
            repriced = self._repriced(day, old_ids)
            detail = _REVISED if self._since(day).count else _metered(old, whole)
            yield part("energy", f"{name}: energy", energy - repriced, detail=detail, opens=opens)
            yield part(
                "price", f"{name}: prices", repriced, detail="The earlier energy, at revised prices or GST", opens=opens
            )
        reallocated = old.reallocations - (whole.reallocations - new.reallocations)
        yield part("reallocation", f"{name}: reallocations", reallocated, clause=clauses.REALLOCATION, opens=opens)

    def _repriced(self, day: Day, ids: set[str]) -> Micro:
        """Give how much more is owed for the energy known then, at today's prices and GST."""
        span = self._before.span(day)
        if not (span.count and self._after.has_detail(day)):
            return Micro(0)
        rates = [
            (np.nan_to_num(at.rrp(span).used), at.facts.parameters.over("gst", span)) for at in (self._then, self._now)
        ]
        if np.array_equal(rates[0], rates[1]):
            return Micro(0)
        held, rows = self._then.energy.of(day), _accounts(self._then, day, ids)
        nano_mwh, regions = held.nano_mwh[rows, span.columns_in(held.span)], held.region[rows]
        old, new = (energy_amounts(nano_mwh, rrp[regions], gst[regions]).sum() for rrp, gst in rates)
        return Micro(old - new)


def _accounts(trading: Trading, day: Day, ids: set[str]) -> list[int]:
    return [row for (owner, _), row in trading.energy.of(day).rows.items() if owner in ids]


def _metered(old: Traded, new: Traded) -> str:
    if old.intervals != new.intervals:
        return f"The company now has {new.intervals:,} point-intervals that day, and had {old.intervals:,}"
    if new.estimated < old.estimated:
        return f"Actual metering has replaced {old.estimated - new.estimated:,} estimates"
    return _REVISED


def changes(then: Explainer, now: Explainer, company_id: str) -> Changes:
    after = now.standing(company_id)
    known = then.books.companies.get(after.company.id)
    before = CompanyBooks(then.books, known or Company(after.company.id))
    if before.now.at > after.now.at:
        raise RefusedError(f"{show_time(before.now.at)} is after {show_time(after.now.at)}. Give an earlier time.")
    causes: dict[str, list[UnroundedLine]] = {cause: [] for cause in CAUSES}
    restating = Restating(before, after, then.trading, now.trading)
    for start in sorted(before.periods.keys() | after.periods.keys()):
        for cause, each in _period_changes(before, after, restating, start):
            causes[cause].append(each)
    deposits = ([row for row in each.company.deposits if row.at <= each.now.at] for each in (before, after))
    causes["security"] = _added_and_withdrawn(next(deposits), next(deposits), entries.deposit)
    parts = [group(cause, label, causes[cause]) for cause, label in CAUSES.items()]
    return Changes(
        company_id=after.company.id,
        since=before.now.at,
        as_at=after.now.at,
        before=before.position if known else None,
        after=after.position,
        outstandings=Figure.of(
            "Change in outstandings",
            after.outstandings - before.outstandings,
            parts,
            clause=clauses.OUTSTANDINGS,
            notes=after.position.caveats,
        ).shown_as(after.position.outstandings - before.position.outstandings),
        trading_limit=_limit_changes(before, after),
    )


def _with(each: UnroundedLine, **fields: Any) -> UnroundedLine:
    return each._replace(line=each.line.model_copy(update=fields))


def _undone(each: UnroundedLine, why: str) -> UnroundedLine:
    return _with(
        UnroundedLine(-each.micro, each.line), amount=to_dollars(-each.micro), label=f"{each.line.label} ({why})"
    )


def _not_in(rows: Iterable[F], others: Iterable[F]) -> list[F]:
    known = [row.content for row in others]
    return [row for row in rows if row.content not in known]


def _added_and_withdrawn(
    before: Iterable[F], after: Iterable[F], line: Callable[[F], UnroundedLine]
) -> list[UnroundedLine]:
    before, after = list(before), list(after)
    withdrawn = [_undone(line(row), "withdrawn") for row in _not_in(before, after)]
    return sorted([*map(line, _not_in(after, before)), *withdrawn], key=lambda each: each.line.detail or "")


def _period_changes(
    before: CompanyBooks, after: CompanyBooks, restating: Restating, start: Day
) -> Iterator[tuple[str, UnroundedLine]]:
    nothing = Period(start, 0, (), frozenset(), NOTHING, ())
    old, new = before.periods.get(start, nothing), after.periods.get(start, nothing)
    opens = Place(period=date_of(start)) if start in after.periods else None
    if applied := new.deposit_applied - old.deposit_applied:
        detail = "It leaves SDA, because the statement now credits it" if applied > 0 else "It returns to SDA"
        yield (
            "statements",
            part("deposit_applied", f"{entries.week_of(start)}: deposit applied", applied, detail=detail),
        )
    if old.is_paid and new.is_paid:
        return
    yield "payments", part("rounding", "Under a cent", _written_off(before, old) - _written_off(after, new))
    # Our own figures are brought up to date first, for the ids that were on them. A statement then replaces them.
    ids = after.company.ids - old.billed_ids
    traded, restated = restating.new_trading(start, ids), restating.restated(start, ids, old.billed_ids)
    rebilled = _billing(old) != _billing(new)
    counted = _before_statement(before, after, old, new) if rebilled else new.other_amounts
    others = _added_and_withdrawn(old.other_amounts, counted, entries.other_amount)
    yield from (("new_trading", each) for each in traded)
    yield from (("restated", each) for each in restated)
    yield from (("other_amounts", _with(each, opens=opens)) for each in others)
    ours = -old.amount + total([*traded, *restated, *others])
    if rebilled:
        yield "statements", _with(_statement(old, new, ours), opens=opens)
    elif late := _late(before, old) - _late(after, new):
        label = f"{entries.week_of(start)}: reallocations known after the statement"
        yield "restated", part("late_reallocations", label, -late, clause=clauses.REALLOCATION, opens=opens)
    for each in _payments(before, after, old, new):
        yield "payments", _with(each, label=f"{entries.week_of(start)}: {each.line.label.lower()}", opens=opens)


def _written_off(books: CompanyBooks, period: Period) -> Micro:
    """A payment to the cent clears an amount that has a fraction of a cent, and the fraction is written off."""
    return period.paid - period.amount - books.owed(period)


def _late(books: CompanyBooks, period: Period) -> Micro:
    return balances.late_reallocations(books, period) if period.statements else Micro(0)


def _billing(period: Period) -> object:
    return [row.content for row in period.statements], period.billed_ids


def _before_statement(before: CompanyBooks, after: CompanyBooks, old: Period, new: Period) -> list[OtherAmount]:
    """Give the other amounts that count as having come first, though the new statement may have taken them in."""
    within_old = _not_in(before.other_amounts(old), old.other_amounts)
    return [
        row
        for row in _not_in(after.other_amounts(new), within_old)
        if row in new.other_amounts or row.company_id not in old.billed_ids or not _not_in([row], old.other_amounts)
    ]


def _statement(old: Period, new: Period, replaced: Micro) -> UnroundedLine:
    name, was = (" and ".join(sorted(set(map(entries.statement_name, each.statements)))) for each in (new, old))
    issued = _not_in(new.statements, old.statements)
    withdrawn = not issued and _not_in(old.statements, new.statements)
    first, second = show(to_dollars(-new.amount)), show(to_dollars(replaced))
    said = [row.marker for row in issued if row.marker]
    said.append(f"The week comes to {first}, in place of {second} from {f'the {was}' if was else 'our own figures'}")
    return part(
        "statement",
        f"{entries.week_of(new.start)}: {f'{was} withdrawn' if withdrawn else name}",
        -new.amount - replaced,
        detail=". ".join(said),
        marks=list(dict.fromkeys(mark for row in issued for mark in entries.statement_marks(row))),
        origin=entries.origin_of(issued[0]) if issued else None,
    )


def _payments(before: CompanyBooks, after: CompanyBooks, old: Period, new: Period) -> list[UnroundedLine]:
    parts = _added_and_withdrawn(old.payments, new.payments, entries.payment)
    if old.assumed_paid and old.paid:
        parts.insert(0, _undone(entries.assumed_payment(old, before.now), "no longer assumed"))
    if new.assumed_paid and new.paid:
        parts.append(entries.assumed_payment(new, after.now))
    return parts


def _limit_changes(before: CompanyBooks, after: CompanyBooks) -> Figure:
    old, new = (balances.limit_parts(each) for each in (before, after))
    was, is_now = ({(each.line.label, each.micro) for each in parts} for parts in (old, new))
    parts = [
        *(_undone(each, "no longer in force") for each in old if (each.line.label, each.micro) not in is_now),
        *(each for each in new if (each.line.label, each.micro) not in was),
    ]
    change = to_micro(after.position.trading_limit or 0) - to_micro(before.position.trading_limit or 0)
    return Figure.of("Change in trading limit", change, parts, clause=clauses.TRADING_LIMIT)
