"""One company's position at every assessment ahead, from the same `Account` that the ledger keeps."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import count, pairwise, takewhile
from typing import NamedTuple

import numpy as np

from prudentials.arrays import Floats, Ints
from prudentials.events.positions.published import Position
from prudentials.market_time import DAY, Day, Instant, day_at, day_ended, midnight, period_of
from prudentials.money import Cents, Dollars, Micro, cents_to_dollars, dollars_to_cents_array, micro_to_cents_array
from prudentials.rules.billing.calendar import is_business_day, sydney_time
from prudentials.rules.billing.periods import NOTHING, Moment, Traded
from prudentials.rules.breach import in_breach, margin_cents
from prudentials.rules.forecast.horizon import Horizon
from prudentials.rules.forecast.trades import Trades
from prudentials.rules.notices.calls import call_amount
from prudentials.rules.parameters import Parameters
from prudentials.rules.position import Account
from prudentials.rules.register.companies import Company

_LANDMARK_DAYS = 14

PeriodTotals = Mapping[Day, Mapping[str, Traded]]


def assessments_from(time: Instant, parameters: Parameters) -> Iterator[Instant]:
    """AEMO assesses once on each business day."""
    hour = parameters.at("aemo_assessment_hour", time)
    return (at for day in count(day_at(time)) if is_business_day(day) and (at := sydney_time(day, hour)) >= time)


class Timeline:
    """All companies share the billing periods ahead, and the times at which payments fall due and parameters change."""

    def __init__(self, now: Moment, horizon: Horizon) -> None:
        self.now, self.horizon = now, horizon
        last = period_of(day_ended(horizon.end))
        self.periods = {
            period: slice(horizon.column_at(midnight(period) + 1), horizon.column_at(midnight(period + 7) + 1))
            for period in range(period_of(day_at(horizon.start)), last + 1, 7)
        }
        self.payments = [now.calendar.dates(each).payment_time for each in now.calendar.periods_not_due(last, now.at)]
        self._cuts = {columns.start for columns in self.periods.values()} | {horizon.count}
        self._cuts |= set(map(horizon.column_at, (*self.payments, *now.parameters.changes())))

    @cached_property
    def landmarks(self) -> list[Instant]:
        """List the times to which odds are given: AEMO's assessments and the whole days from now, for a fortnight."""
        last = min(self.horizon.end, self.now.at + _LANDMARK_DAYS * DAY)
        assessments = takewhile(lambda time: time <= last, assessments_from(self.now.at, self.now.parameters))
        return [*assessments, *range(self.now.end + DAY, last + 1, DAY)]

    def moment(self, column: int) -> Moment:
        end = int(self.horizon.ends[column])
        return replace(self.now, end=end, at=end, expected_after=self.now.at)

    def stretches(self, company: Company) -> Iterator[slice]:
        """Give the runs of assessments in which only trading moves the company's position."""
        own = np.searchsorted(self.horizon.ends, np.array(company.moments(), np.int64)).tolist()
        return (slice(*pair) for pair in pairwise(sorted({*self._cuts, *own})))


class Stretch(NamedTuple):
    columns: slice
    account: Account
    trading: Floats  # in the current period, to the end of each interval
    terms: Position  # read only for its security and limit, which hold throughout


class Projection:
    def __init__(self, company: Company, so_far: PeriodTotals, trades: Trades, timeline: Timeline) -> None:
        self.company, self.timeline = company, timeline
        totals = {period: dict(_own(traded, company)) for period, traded in so_far.items()}
        for period, columns in timeline.periods.items():
            before = totals.get(period, {})
            totals[period] = {
                name: before.get(name, NOTHING).plus(trades.traded(name, columns)) for name in company.ids
            }
        self.stretches = [self._stretch(columns, totals, so_far, trades) for columns in timeline.stretches(company)]

    def _stretch(self, columns: slice, totals: PeriodTotals, so_far: PeriodTotals, trades: Trades) -> Stretch:
        moment = self.timeline.moment(columns.start)
        account, first = Account(self.company, totals, moment), self.timeline.periods[moment.current].start
        before = Traded.total(so_far.get(moment.current, {}).get(name, NOTHING) for name in account.trading_ids)
        ahead = trades.amounts(account.trading_ids)[first : columns.stop].cumsum()[columns.start - first :]
        return Stretch(
            columns, account, ahead + int(before.energy + before.reallocations), account.position(NOTHING, moment)
        )

    def owing_more(self, micro: Floats) -> "Projection":
        """Give the same company's path with this much more owed at each assessment."""
        other = object.__new__(Projection)
        other.company, other.timeline = self.company, self.timeline
        other.stretches = [each._replace(trading=each.trading - micro[each.columns]) for each in self.stretches]
        return other

    def settled_periods(self) -> Iterator[tuple[Day, slice]]:
        """Give each billing period ahead with the assessments at which its trading no longer moves outstandings."""
        for each in self.stretches:
            for period in each.account.periods:
                if period.start in self.timeline.periods and (period.is_paid or self.company.ids <= period.billed_ids):
                    yield period.start, each.columns

    def turning_points(self) -> list[int]:
        """List the assessments on both sides of each step, at the least margin between steps, and at the breach."""
        runs = [each.columns for each in self.stretches]
        peaks = [run.start + int(self.outstandings_cents[run].argmax()) for run in runs]
        return [*(run.start for run in runs), *(run.stop - 1 for run in runs), *peaks, self.breach_column or 0]

    @cached_property
    def outstandings_micro(self) -> Floats:
        return np.concatenate(
            [int(each.account.outstandings_micro(Micro(0))) - each.trading for each in self.stretches]
        )

    @cached_property
    def outstandings_cents(self) -> Ints:
        return micro_to_cents_array(self.outstandings_micro)

    @property
    def accrued_cents(self) -> Ints:
        """Accrued liabilities are −(A + B), which is negative for a company that is owed money."""
        sda_cents = dollars_to_cents_array(self._by_interval([each.terms.sda for each in self.stretches]))
        return self.outstandings_cents + sda_cents.astype(np.int64)

    def _by_interval(self, by_stretch: list[Dollars | None]) -> Floats:
        return np.repeat(np.array(by_stretch, np.float64), [len(each.trading) for each in self.stretches])

    @cached_property
    def trading_limits(self) -> Floats:
        """Give the trading limit at each assessment in dollars, or NaN while the company is unassessed."""
        return self._by_interval([each.terms.trading_limit for each in self.stretches])

    @cached_property
    def excess_cents(self) -> Floats:
        """Give OS − TL at each assessment, or minus infinity while there is no limit to exceed."""
        excess = -margin_cents(self.trading_limits, self.outstandings_cents)
        return np.where(np.isnan(excess), -np.inf, excess)

    @cached_property
    def breach_column(self) -> int | None:
        over = in_breach(self.outstandings_cents, self.trading_limits)
        return int(over.argmax()) if over.any() else None

    @property
    def breach_at(self) -> Instant | None:
        """Give the first assessment ahead with OS > TL."""
        return None if self.breach_column is None else int(self.timeline.horizon.ends[self.breach_column])

    @property
    def peak_outstandings(self) -> Dollars:
        return cents_to_dollars(Cents(self.outstandings_cents.max()))

    def deposit_to_cure(self, columns: slice = slice(None)) -> Dollars:
        """The deposit that cures is the largest OS − TL, or 0."""
        return cents_to_dollars(Cents(self.excess_cents[columns].max(initial=0)))

    def position(self, column: int) -> Position:
        each = self.stretches[bisect_right([each.columns.start for each in self.stretches], column) - 1]
        trading = Micro(each.trading[column - each.columns.start])
        return each.account.position(Traded(energy=trading), self.timeline.moment(column))

    def call_amount(self, column: int | None) -> Dollars | None:
        """Give what a notice raised at this assessment would call for, or None if the company is then not in breach."""
        position = None if column is None else self.position(column)
        if not position or position.trading_limit is None or position.status != "breach":
            return None
        return call_amount(position.outstandings, position.trading_limit, position.typical_accrual)


def _own(traded: Mapping[str, Traded], company: Company) -> Iterator[tuple[str, Traded]]:
    return ((name, traded[name]) for name in company.ids if name in traded)
