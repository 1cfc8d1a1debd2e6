"""What a company can buy, in each stage of a plan. A stage is a run of days in which the plan holds the same mix."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from prudentials.arrays import Floats
from prudentials.events.inputs.facilities import Facility, FacilityRow, Instrument
from prudentials.market_time import DAY, HOUR, NEVER, Instant, date_of, day_at, midnight, next_interval_end, period_of
from prudentials.money import Dollars, to_dollars
from prudentials.regions import Region
from prudentials.rules.billing.calendar import business_days_after, is_business_day, sydney_time
from prudentials.rules.forecast.outlook import Outlook
from prudentials.rules.forecast.own_load import OwnLoad
from prudentials.rules.limits.decisions import after_business_days
from prudentials.rules.limits.mcl import maximum_credit_limit
from prudentials.rules.limits.seasons import SeasonDays, season_of
from prudentials.rules.parameters import Parameters
from prudentials.rules.register.companies import Company
from prudentials.rules.register.versions import FactBook

_YEAR = 365 * DAY
_WEEKLY_STAGES = 5


@dataclass(frozen=True)
class InstrumentOffer:
    """An offer is one facility, laid over the stages. Its unit is a dollar, or for a reallocation a MW."""

    facility: Facility
    region: Region | None  # of a reallocation
    arrives: Instant
    cost: Floats  # dollars, to hold one unit through each stage
    most: Floats  # units that can be added in each stage

    @property
    def instrument(self) -> Instrument:
        return self.facility.instrument

    @property
    def is_credit_support(self) -> bool:
        """Only credit support counts towards the MCL (NER 3.3.5)."""
        return self.instrument in ("guarantee", "cash")


def facilities_of(company: Company, book: FactBook) -> list[Facility]:
    """Of two rows for one instrument under different ids of the company, the one known later counts."""
    rows = sorted(
        (row for row in book.rows(FacilityRow) if company.answers_to(row.company_id)), key=lambda row: row.known
    )
    latest = {(row.instrument, row.region or ""): row for row in rows}
    return [Facility(**latest[key].model_dump(include=set(Facility.model_fields))) for key in sorted(latest)]


def next_season(now: Instant) -> SeasonDays:
    return season_of(season_of(day_at(now)).end)


def arrival(facility: Facility, ordered_at: Instant, parameters: Parameters) -> Instant:
    """Give when an order is in place. With no lead days it still takes the bank's hours, on a business day."""
    if facility.lead_days:
        return after_business_days(ordered_at, facility.lead_days)
    taken_at = _on_a_business_day(ordered_at, parameters)
    lead = max(1, round(parameters.at("bank_lead_hours", taken_at) * HOUR))
    return next_interval_end(_on_a_business_day(taken_at + lead, parameters) - 1)


def _on_a_business_day(time: Instant, parameters: Parameters) -> Instant:
    """Put a time that is not on a business day off to the morning of the next."""
    if is_business_day(day := day_at(time)):
        return time
    return sydney_time(business_days_after(day, 1), parameters.at("morning_hour", time))


def order_by(facility: Facility, needed_at: Instant, now: Instant, parameters: Parameters) -> Instant:
    """Give the last noon of a business day at which an order is in time, or else now."""
    days = range(day_at(needed_at), day_at(now) - 1, -1)
    noons = (midnight(day) + 12 * HOUR for day in days if is_business_day(day))
    return max(now, next((noon for noon in noons if arrival(facility, noon, parameters) <= needed_at), now))


def stage_edges(outlook: Outlook, facilities: Sequence[Facility]) -> list[Instant]:
    """Give the times at which the mix may change, from the first arrival to the plan's end.

    These are the next few Sundays, the first of each month, and whenever an order can first arrive, a guarantee starts
    or ends, or the limits change.
    """
    (company,), now, end = outlook.companies.values(), outlook.now, outlook.horizon.end
    arrivals = [arrival(each, now.at, now.parameters) for each in facilities]
    sundays = (period_of(day_at(now.at)) + 7 * (week + 1) for week in range(_WEEKLY_STAGES))
    firsts = (day for day in range(day_at(now.at), day_at(end)) if date_of(day).day == 1)
    changes = [row.valid_from or 0 for row in company.limits]
    changes += [time for row in company.guarantees for time in (row.start, row.until or NEVER)]
    times = {*arrivals, *map(midnight, (*sundays, *firsts)), *changes}
    return sorted({end, *(next_interval_end(time - 1) for time in times if min(arrivals) <= time < end)})


def offers(outlook: Outlook, facilities: Sequence[Facility], edges: list[Instant]) -> Iterator[InstrumentOffer]:
    """A reallocation with no region is offered wherever the company has load, unless that region has its own terms."""
    now, load, starts, seconds = outlook.now, OwnLoad(outlook), np.array(edges[:-1]), np.diff(edges)
    for each in facilities:
        arrives = arrival(each, now.at, now.parameters)
        if each.instrument != "reallocation":
            cost = (each.annual_percent or 0) / 100 * seconds / _YEAR
            room = [_undrawn(each, outlook, start) for start in edges[:-1]]
            yield InstrumentOffer(each, None, arrives, cost, np.where(starts >= arrives, room, 0.0))
            continue
        others = {other.region for other in facilities}
        for region in [each.region] if each.region else [name for name in load.regions if name not in others]:
            room = [load.free_mw(region, start, end, each.facility_mw) for start, end in pairwise(edges)]
            cost = (each.premium or 0) * seconds / HOUR
            yield InstrumentOffer(each, region, arrives, cost, np.where(starts >= arrives, room, 0.0))


def _undrawn(facility: Facility, outlook: Outlook, time: Instant) -> Dollars:
    """A facility's limit counts what is already lodged. The rules limit cash too."""
    (company,) = outlook.companies.values()
    limit = math.inf if facility.facility_limit is None else facility.facility_limit
    if facility.instrument == "cash":
        limit = min(limit, outlook.now.parameters.at("cash_limit", time))
    if facility.instrument == "deposit":
        to_come = company.deposited(time) - company.deposited(outlook.now.at)
        return max(0, limit - outlook.position(company.id).sda - to_dollars(to_come))
    return max(0, limit - sum(row.amount for row in company.guarantees_at(time) if row.form == facility.instrument))


def mcl_at(company: Company, time: Instant) -> Dollars:
    limits = company.limits_at(time)
    return maximum_credit_limit(limits.osl, limits.pm, limits.mcl) if limits else 0
