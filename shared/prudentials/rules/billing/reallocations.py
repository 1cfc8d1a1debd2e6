"""Reallocation amounts (NER 3.15.11): to the credit party, and their negative to the debit party, with no GST."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Set
from itertools import compress, pairwise
from typing import get_args

import numpy as np

from prudentials.arrays import Flags, Floats, Ints, or_zero
from prudentials.events.inputs.facts import Deregistration, Reallocation, ReallocationPeriod, folded
from prudentials.events.series_ids import SeriesIds
from prudentials.market_time import DAY, MINUTE, NEVER, SLOT, Day, Instant, Span, midnight, next_interval_end
from prudentials.money import Micro, to_micro_array
from prudentials.regions import REGION_ROW
from prudentials.rules.billing.calendar import is_business_day
from prudentials.rules.register.versions import FactBook, grouped, in_turn

_TYPES = get_args(Reallocation.model_fields["type"].annotation)
_HALF_HOURS = 48
Row = Reallocation | ReallocationPeriod | Deregistration
_KINDS = (Reallocation, ReallocationPeriod, Deregistration)


def unit_value(kind: str, rrp: Floats, strike: Floats) -> Floats:
    """Give the dollars that each reallocated MWh, or each reallocated dollar, is worth.

    >>> [unit_value(kind, np.array([80.0, 500.0]), np.array(300.0)).tolist() for kind in _TYPES]
    [[1.0, 1.0], [80.0, 500.0], [-220.0, 200.0], [0.0, 200.0], [220.0, 0.0]]
    """
    match kind:
        case "dollar":
            return np.ones_like(rrp)
        case "energy":
            return rrp
        case "swap":
            return rrp - strike
        case "cap":
            return np.maximum(rrp - strike, 0)
        case _:
            return np.maximum(strike - rrp, 0)


def applies_on(reallocation: Reallocation, day: Day) -> bool:
    if reallocation.days == "all":
        return True
    region = reallocation.region if reallocation.holidays == "region" else None
    return is_business_day(day, region) == (reallocation.days == "business")


def _profile(row: Reallocation, periods: list[ReallocationPeriod]) -> tuple[Floats, Floats]:
    """Give the quantity (MWh or dollars) and the strike in each five minutes of a day."""
    quantity = np.full(DAY // SLOT, (row.quantity or 0) / 12)
    strike = np.full(DAY // SLOT, row.strike or 0.0)
    if row.quantity is None:
        minutes = 5 if any(period.period > _HALF_HOURS for period in periods) else 30
        for period in sorted(periods, key=lambda period: period.period):
            slots = (period.minutes or minutes) * MINUTE // SLOT
            within = slice((period.period - 1) * slots, period.period * slots)
            quantity[within] = period.value / slots
            if period.strike is not None:
                strike[within] = period.strike
    return quantity, strike


class Reallocations:
    """The arrays have a row for each stretch of time in which a reallocation keeps its terms.

    Where rows with one id overlap, the one known later prevails, and then the one that starts later.
    """

    @classmethod
    def in_book(cls, book: FactBook) -> "Reallocations":
        return cls(book.rows(Reallocation), book.rows(ReallocationPeriod), book.rows(Deregistration))

    def __init__(
        self,
        rows: Iterable[Reallocation] = (),
        periods: Iterable[ReallocationPeriod] = (),
        deregistrations: Iterable[Deregistration] = (),
    ) -> None:
        by_id = grouped(rows, lambda row: folded(row.reallocation_id))
        periods_of = grouped(periods, lambda row: folded(row.reallocation_id))
        ended = {folded(row.reallocation_id): row.deregistered_at for row in deregistrations}
        turns = [turn for group in by_id.values() for turn in in_turn(group, lambda row: (row.known, row.start))]
        self.rows = [row for row, _, _ in turns]
        # Each row's credit party, then each row's debit party.
        self.parties = SeriesIds(
            [*(row.credit_company_id for row in self.rows), *(row.debit_company_id for row in self.rows)]
        )
        self.start = np.array([start for _, start, _ in turns], np.int64)
        self.ids = [folded(row.reallocation_id) for row in self.rows]
        ends = (min(end, ended.get(name, NEVER)) for name, (_, _, end) in zip(self.ids, turns, strict=True))
        self.end = np.fromiter(ends, np.int64)
        self.region = np.array([REGION_ROW[row.region] for row in self.rows], np.int64)
        self.unregistered = (periods_of.keys() | ended.keys()) - by_id.keys()
        self.without_terms = {row.reallocation_id for row in self.rows if not _has_terms(row, periods_of)}
        profiles = np.array([_profile(row, periods_of.get(folded(row.reallocation_id), [])) for row in self.rows])
        self._quantity, self._strike = profiles.reshape(len(turns), 2, DAY // SLOT).transpose(1, 0, 2)
        self._types = np.array([_TYPES.index(row.type) for row in self.rows], np.int64)
        self._rows_of = {_TYPES[each]: np.flatnonzero(self._types == each) for each in set(self._types.tolist())}
        self._applying: tuple[Day, Flags] | None = None

    def running(self, ids: Set[str], after: Instant) -> list[Reallocation]:
        """List the rows to which one of these ids is a party, and which cover an interval from this time on."""
        rows = compress(self.rows, (self.end > next_interval_end(after - 1)).tolist())
        return [row for row in rows if not ids.isdisjoint((row.credit_company_id, row.debit_company_id))]

    def covered(self, span: Span) -> Flags:
        if (applying := self._applying) is None or applying[0] != span.day:
            applying = self._applying = span.day, np.array([applies_on(row, span.day) for row in self.rows], np.bool_)
        return span.between(self.start, self.end) & applying[1][:, np.newaxis]

    def terms(self, day: Day, rows: list[int]) -> tuple[Floats, Floats]:
        """Give some rows' quantity (MWh or dollars, 0 where it does not apply) and strike, in each five minutes."""
        span = Span.of_day(day)
        applies = np.array([applies_on(self.rows[row], day) for row in rows], np.bool_)
        covered = span.between(self.start[rows], self.end[rows]) & applies[:, np.newaxis]
        return self._quantity[rows] * np.repeat(covered, span.step // SLOT, axis=1), self._strike[rows]

    def needs_price(self, span: Span) -> Flags:
        priced: Flags = self._types != _TYPES.index("dollar")
        return self.covered(span) & priced[:, np.newaxis]

    def terms_in(self, row: int, span: Span) -> tuple[float, list[float]]:
        """Give one row's quantity over the span (MWh or dollars), and its strikes."""
        slots = slice((span.start - midnight(span.day)) // SLOT, (span.end - midnight(span.day)) // SLOT)
        return float(self._quantity[row, slots].sum()), np.unique(self._strike[row, slots]).tolist()

    def amounts(self, span: Span, rrp: Floats) -> Floats:
        """Give the micro-dollars due to each credit party in each interval. `rrp` is by region, or NaN."""
        slots = slice((span.start - midnight(span.day)) // SLOT, (span.end - midnight(span.day)) // SLOT)
        each = span.step // SLOT
        prices = np.repeat(rrp, each, axis=1)
        dollars = np.zeros((len(self.rows), span.count * each))
        for kind, rows in self._rows_of.items():
            value = unit_value(kind, prices[self.region[rows]], self._strike[rows, slots])
            dollars[rows] = self._quantity[rows, slots] * or_zero(value)
        return to_micro_array(dollars.reshape(len(self.rows), span.count, each).sum(axis=2)) * self.covered(span)


def _has_terms(row: Reallocation, periods_of: dict[str, list[ReallocationPeriod]]) -> bool:
    if row.quantity is not None:
        return True
    periods = periods_of.get(folded(row.reallocation_id), [])
    struck = row.type in ("dollar", "energy") or row.strike is not None or all(p.strike is not None for p in periods)
    return bool(periods) and struck


class ReallocationChanges:
    """This says when each part of an amount became known, so that only later changes add to a statement.

    A reallocation that has been revised is valued as it stood each time. The change is the difference.
    """

    def __init__(self, book: FactBook, standing: Reallocations) -> None:
        self._standing = standing
        self.last_changed: dict[str, Instant] = {}  # by folded id
        self._stood: dict[str, tuple[Instant, Instant]] = {}  # from and until when, by the name of each earlier state
        every: list[Row] = [row for kind in _KINDS for row in book.all_of(kind)]  # type: ignore[misc]
        earlier = FactBook.of(
            row
            for name, rows in grouped(every, lambda row: folded(row.reallocation_id)).items()
            for row in self._earlier_states(name, rows, book)
        )
        self._earlier = Reallocations.in_book(earlier)
        self.earlier_parties = self._earlier.parties

    def _earlier_states(self, name: str, rows: list[Row], book: FactBook) -> Iterator[Row]:
        """Give the rows of each earlier state of a reallocation, under a name of that state's own."""
        versions = [each for row in {(type(row), row.key): row for row in rows}.values() for each in book.versions(row)]
        times = sorted({row.late_since for row in versions})
        self.last_changed[name] = times[-1]
        for since, until in pairwise(times):
            self._stood[state := f"{name}\n{since}"] = since, until
            yield from (
                row.model_copy(update={"reallocation_id": state}) for row in versions if row.late_since <= since
            )

    def by_party(self, span: Span, rrp: Floats, amounts: Ints) -> dict[str, dict[Instant, Micro]]:
        """Give each party's changes over a span, by when they became known. `amounts` is by standing row."""
        changes: dict[str, dict[Instant, Micro]] = defaultdict(lambda: defaultdict(Micro))

        def add(row: Reallocation, known: Instant, amount: Micro) -> None:
            if amount and known:
                changes[row.credit_company_id][known] += amount
                changes[row.debit_company_id][known] -= amount

        for row, name, amount in zip(self._standing.rows, self._standing.ids, amounts.tolist(), strict=True):
            add(row, self.last_changed[name], amount)
        if self._earlier.rows:
            for row, amount in zip(self._earlier.rows, self._earlier.amounts(span, rrp).sum(axis=1), strict=True):
                since, until = self._stood[row.reallocation_id]
                add(row, since, Micro(amount))
                add(row, until, -Micro(amount))
        return changes
