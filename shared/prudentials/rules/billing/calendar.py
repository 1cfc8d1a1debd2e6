"""Business days, and the dates on which a billing period is stated and paid."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

import holidays

from prudentials.events.inputs.facts import BillingDates
from prudentials.market_time import Day, Instant, date_of, day_at, instant, midnight, period_of
from prudentials.regions import STATE_OF
from prudentials.rules.parameters import Parameters

SYDNEY = ZoneInfo("Australia/Sydney")
_JURISDICTIONS = ("NSW", "QLD", "SA", "TAS", "VIC", "ACT")
_LONGEST_CYCLE_WEEKS = 18  # an imported calendar may allow 120 days


@cache
def _holidays(state: str, year: int) -> frozenset[date]:
    return frozenset(holidays.country_holidays("AU", subdiv=state, years=year))


@cache
def is_business_day(day: Day, region: str | None = None) -> bool:
    """A business day is a weekday that is no public holiday in the region or, with no region, in all six jurisdictions
    at once.

    >>> kings_birthday = day_at(instant("2023-06-12"))  # Queensland works
    >>> is_business_day(kings_birthday), is_business_day(kings_birthday, "NSW1")
    (True, False)
    """
    on = date_of(day)
    states = (STATE_OF[region],) if region else _JURISDICTIONS
    return on.weekday() < 5 and not all(on in _holidays(state, on.year) for state in states)


def business_days_after(day: Day, count: int) -> Day:
    """
    >>> date_of(business_days_after(day_at(instant("2022-04-14")), 1))  # over Easter
    datetime.date(2022, 4, 19)
    """
    while count:
        day += 1
        count -= is_business_day(day)
    return day


def sydney_time(day: Day, hour: float) -> Instant:
    """Sydney is an hour ahead of market time in summer."""
    return instant(datetime.combine(date_of(day), time(), SYDNEY) + timedelta(hours=hour))


@dataclass(frozen=True)
class PeriodDates:
    preliminary: Day
    final: Day
    payment: Day
    payment_time: Instant


class BillingCalendar:
    """A billing period's dates are imported, or else counted in business days from its Saturday.

    >>> dates = BillingCalendar().dates(day_at(instant("2022-06-12")))
    >>> [str(date_of(day)) for day in (dates.preliminary, dates.final, dates.payment)]
    ['2022-06-24', '2022-07-13', '2022-07-15']
    """

    def __init__(self, parameters: Parameters | None = None, imported: Iterable[BillingDates] = ()) -> None:
        self._parameters = parameters or Parameters()
        self._imported = {row.period: row for row in imported}
        self._dates: dict[Day, PeriodDates] = {}

    def dates(self, period: Day) -> PeriodDates:
        if period not in self._dates:
            start = midnight(period)
            if row := self._imported.get(period):
                days = [day_at(when) for when in (row.preliminary_date, row.final_date, row.payment_date)]
            else:
                counts = [self._parameters.whole(f"{step}_days", start) for step in ("preliminary", "final", "payment")]
                days = [business_days_after(period + 6, count) for count in counts]
            paid = sydney_time(days[2], self._parameters.at("payment_hour", start))
            self._dates[period] = PeriodDates(days[0], days[1], days[2], paid)
        return self._dates[period]

    def periods_not_due(self, last: Day, time: Instant) -> list[Day]:
        """List the billing periods, up to `last`, whose payment time is still to come."""
        first = period_of(day_at(time)) - 7 * _LONGEST_CYCLE_WEEKS
        return [period for period in range(first, last + 1, 7) if self.dates(period).payment_time > time]
