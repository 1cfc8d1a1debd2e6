"""Keeps each day's totals in step with its energy, prices and reallocations."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from prudentials.arrays import Floats
from prudentials.events.control import Problem
from prudentials.events.series_ids import SeriesIds
from prudentials.market_time import Day, Instant, Span, date_of, day_ended
from prudentials.regions import REGION_ROW, REGIONS
from prudentials.rules.energy.used_prices import USUAL_DAYS
from prudentials.runtime.state import State
from prudentials.state.ledger.totals import ENERGY, ESTIMATED, INTERVALS, REALLOCATIONS, DayColumns, DayTotals, Totals
from prudentials.state.ledger.trading import Trading, Valuation
from prudentials.state.loads.problems import problem_table
from prudentials.state.trims import last_trim
from prudentials.wording import count_of, some_of


class Valuer:
    """Keeps the daily totals.

    A tick's intervals are added to their day, and any other change revalues the whole day.
    """

    def __init__(self, state: State, trading: Trading) -> None:
        self._trading, self._problems, self._work = trading, problem_table(state), state.table("work")
        self.totals = Totals(state)
        self._stale: set[Day] = set(self._work.get_json("stale_days", []))
        self.first_day = last_trim(state).first_day  # earlier days keep the totals that they have
        self._last_unpriced: dict[str, dict[str, int]] = {}  # as stored, to spare each tick a read

    def mark(self, days: Iterable[Day]) -> None:
        if new := set(days) - self._stale:
            self._stale |= new
            self._work.put_json("stale_days", sorted(self._stale))

    def mark_prices(self, day: Day, regions: Iterable[str], end: Instant) -> None:
        """Mark a day for revaluing, with the later days that may have assumed a price from it."""
        rows, days = [row for row, region in enumerate(REGIONS) if region in regions], [day]
        while days[-1] < day_ended(end):
            start = Span.of_day(days[-1] + 1)
            if not self._trading.rrp(Span(start.start, start.start + start.step)).missing[rows].any():
                break
            days.append(start.day)
        following = range(day + 1, min(day + USUAL_DAYS, day_ended(end)) + 1)
        self.mark([*days, *(each for each in following if self._lacked_a_price(each, regions))])

    def _lacked_a_price(self, day: Day, regions: Iterable[str]) -> bool:
        return not self._work.get_json(f"unpriced/{day}", {}).keys().isdisjoint(regions)

    def revalue(self, opened: Instant, end: Instant) -> dict[Day, set[str]]:
        """Value the marked days up to `end`, and return the ids whose totals changed on each."""
        changed = {}
        for day in sorted(day for day in self._stale if day >= self.first_day):
            span = Span.of_day(day).within(opened, end)
            if span.count:
                old = self.totals.days.get(day, {})
                new = self._store(span, self._trading.value(span), afresh=True)
                changed[day] = {name for name in old.keys() | new.keys() if old.get(name) != new.get(name)}
            elif day in self.totals.days:  # the ledger now opens after it
                changed[day] = set(self.totals.days[day])
                self._forget(day)
        if self._stale:
            self._stale.clear()
            self._work.delete("stale_days")
        return changed

    def _forget(self, day: Day) -> None:
        self.totals.drop(day)
        self._problems.delete(f"gap/{date_of(day)}")
        self._work.delete(f"unpriced/{day}")
        self._last_unpriced = {}

    def extend(self, span: Span) -> dict[str, Floats]:
        """Add new intervals to their day. If there are several, return each id's amount in each of them."""
        valuation = self._trading.value(span)
        self._store(span, valuation, afresh=False)
        return self._by_id(span, valuation)

    def amounts_in(self, span: Span) -> dict[str, Floats]:
        """Return each id's amount in each interval of a span that has already been added."""
        return self._by_id(span, self._trading.value(span)) if span.count > 1 else {}

    def _by_id(self, span: Span, valuation: Valuation) -> dict[str, Floats]:
        if span.count == 1:
            return {}
        day, reallocations = self._trading.energy.of(span.day), self._trading.reallocations
        by_owner = np.zeros((len(day.owners), span.count))
        np.add.at(by_owner, day.owner, valuation.energy)
        amounts = dict(zip(day.owners, by_owner, strict=True))
        for row in np.flatnonzero(valuation.reallocations.any(axis=1)).tolist():
            fact, paid = reallocations.rows[row], valuation.reallocations[row]
            amounts[fact.credit_company_id] = amounts.get(fact.credit_company_id, 0) + paid
            amounts[fact.debit_company_id] = amounts.get(fact.debit_company_id, 0) - paid
        return amounts

    def _store(self, span: Span, valuation: Valuation, *, afresh: bool) -> DayTotals:
        day, gaps = self._trading.energy.of(span.day), self._gaps(span, valuation, afresh)
        so_far = DayColumns.of({} if afresh else self.totals.days.get(span.day, {}))
        parties = self._trading.reallocations.parties, self._trading.reallocation_changes.earlier_parties
        totals = so_far.carried_on(day.owner_ids, *parties, SeriesIds(gaps))
        places, count = totals.places_of(day.owner_ids)[day.owner], len(totals.ids)
        totals.figures[ENERGY] += np.bincount(places, valuation.energy.sum(axis=1), count).astype(np.int64)
        totals.figures[INTERVALS] = np.bincount(places, day.counts[:, 0], count)
        totals.figures[ESTIMATED] = np.bincount(places, day.counts[:, 1], count)
        self._reallocate(totals, span, valuation)
        totals.gaps.update({name: tuple(said) for name, said in gaps.items()})
        self.totals.put(span.day, totals)
        return totals

    def _reallocate(self, totals: DayColumns, span: Span, valuation: Valuation) -> None:
        """Add reallocations to the totals. An amount that became known late is also kept apart, by when it did."""
        every, amounts = self._trading.reallocations, valuation.reallocations.sum(axis=1).astype(np.int64)
        np.add.at(totals.figures[REALLOCATIONS], totals.places_of(every.parties), np.concatenate([amounts, -amounts]))
        dated = self._trading.reallocation_changes.by_party(span, valuation.rrp.used, amounts)
        for name, by_known in dated.items():
            for known, amount in totals.dated.get(name, ()):
                by_known[known] += amount
            totals.dated[name] = tuple(sorted(item for item in by_known.items() if all(item)))

    def _gaps(self, span: Span, valuation: Valuation, afresh: bool) -> dict[str, list[str]]:
        """Describe what each id lacks on the day so far, and list the same as a problem for the whole market."""
        on, gaps = date_of(span.day), defaultdict(list)
        points: dict[str, dict[str, int]] = defaultdict(dict)
        for (owner, point), intervals in self._trading.energy.of(span.day).gaps.items():
            points[owner][point] = intervals

        def no_energy(missing: dict[str, int]) -> str:
            return f"No energy for {some_of(missing)} in up to {count_of(max(missing.values()), 'interval')} on {on}."

        def no_price(region: str) -> str:
            intervals = count_of(unpriced[region][0], "interval")
            return f"No {region} price for {intervals} on {on}; one is assumed from earlier prices, if any."

        unpriced = self._unpriced(span, valuation, afresh)
        for owner, missing in points.items():
            gaps[owner].append(no_energy(missing))
        for region, (_, names) in sorted(unpriced.items()):
            for name in names:
                gaps[name].append(no_price(region))
        everyone = {point: intervals for missing in points.values() for point, intervals in missing.items()}
        said = [no_energy(everyone)] if everyone else []
        said += [no_price(region) for region, (_, names) in sorted(unpriced.items()) if names]
        if said:
            self._problems.put_model(f"gap/{on}", Problem(kind="gap", message=" ".join(said)))
        else:
            self._problems.delete(f"gap/{on}")
        return gaps

    def _unpriced(self, span: Span, valuation: Valuation, afresh: bool) -> dict[str, tuple[int, list[str]]]:
        """Return, by region, how many of the day's intervals have no price, and who traded there that day."""
        field = f"unpriced/{span.day}"
        if not (afresh or field in self._last_unpriced):
            self._last_unpriced = {field: self._work.get_json(field, {})}
        before = {} if afresh else self._last_unpriced[field]
        unpriced: dict[str, tuple[int, list[str]]] = {}
        for region, missing in zip(REGIONS, valuation.rrp.missing.tolist(), strict=True):
            if count := before.get(region, 0) + sum(missing):
                unpriced[region] = (count, sorted(self.traders_in(REGION_ROW[region], span)))
        self._last_unpriced = {field: {region: count for region, (count, _) in unpriced.items()}}
        self._work.put_json(field, self._last_unpriced[field])
        return unpriced

    def traders_in(self, region: int, span: Span) -> set[str]:
        """Return the ids that have needed a region's price, from the start of the day to the end of the span."""
        day, reallocations = self._trading.energy.of(span.day), self._trading.reallocations
        names: set[str] = set()
        if np.count_nonzero(here := day.region == region):
            names |= {day.owner_ids[each] for each in day.owner[here & (day.counts[:, 0] > 0)].tolist()}
        if np.count_nonzero(here := reallocations.region == region):
            today = Span(day.span.start, span.end)
            for each in np.flatnonzero(here & reallocations.needs_price(today).any(axis=1)).tolist():
                names |= {reallocations.rows[each].credit_company_id, reallocations.rows[each].debit_company_id}
        return names
