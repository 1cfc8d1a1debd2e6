"""Trading between two moments: the intervals that are new, and the earlier ones that are now valued differently."""

from collections.abc import Iterator, Set

import numpy as np

from prudentials.explain import clauses
from prudentials.explain.balances import owed_for, trading_marks
from prudentials.explain.company_books import CompanyBooks
from prudentials.explain.lines import By, Place, UnroundedLine, part
from prudentials.explain.trading import interval_name
from prudentials.market_time import Day, Span, date_of
from prudentials.money import Micro
from prudentials.rules.billing.periods import NOTHING, Traded
from prudentials.rules.energy.amounts import energy_amounts
from prudentials.state.ledger.trading import Trading

_REVISED = "From new or revised readings, like-days or registrations"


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
