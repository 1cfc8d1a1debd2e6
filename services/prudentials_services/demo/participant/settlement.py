"""AEMO's side of an invented retailer with a solar farm and a battery.

This is plain arithmetic that uses none of the monitor's rules, so that reconciling the two is a real check. Amounts are
negative when the participant owes.
"""

from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from prudentials.arrays import Floats
from prudentials.market_time import HOUR, MINUTE, SLOT, Day, Instant, day_number, midnight, period_of
from prudentials.money import Dollars
from prudentials.regions import Region
from prudentials.rules.billing.calendar import BillingCalendar, sydney_time
from prudentials_services.demo.conditions import INTERVALS, REGIONS, Conditions, conditions

COMPANY, COUNTERPARTY = "MADEUP", "IMAGINARY"
REGION: Region = "SA1"
SEED = 7
GST = 0.1
MCL, CREDIT_SUPPORT, PRUDENTIAL_MARGIN, DAILY_TYPICAL_ACCRUAL = 3_200_000, 3_200_000, 800_000, 105_000
FEE_PER_MWH, FCAS_PER_MWH = 1.08, 0.42
ESTIMATE, ACTUAL = 1, 2  # the numbers of a day's settlement runs
PRELIMINARY, FINAL = 1, 2  # and of a week's billing runs
_HOURS = SLOT / HOUR
_LOAD_MW, _ROW = 60, REGIONS.index(REGION)
_CALENDAR = BillingCalendar()


class ConnectionPoint(NamedTuple):
    id: str
    meter_type: Literal["CUSTOMER", "GENERATOR", "BDU"]
    tlf: float
    duid: str | None = None
    capacity_mw: float = 0


class LodgedDeposit(NamedTuple):
    id: str
    amount: Dollars
    lodged: Day
    matures: Day  # the week whose final statement credits it


class PriorAdjustment(NamedTuple):
    revises: Day
    billed: Day  # the week whose final statement carries it
    before: Dollars
    after: Dollars


LOAD = ConnectionPoint("SMUP1", "CUSTOMER", 1.0021)
POINTS = (
    LOAD,
    ConnectionPoint("SMUP2S", "GENERATOR", 0.9712, "MADEUPSF1", 40),
    ConnectionPoint("SMUP3B", "BDU", 0.9893, "MADEUPBA1", 10),
)
# An energy reallocation that credits the company in every interval.
REALLOCATION_ID, REALLOCATION_MW = "20260901.RS0001", 6


@dataclass(frozen=True)
class SettledDay:
    """One settlement run of a day, for each interval and without GST."""

    energy: dict[ConnectionPoint, Floats]
    fees: Floats
    fcas: Floats
    reallocation: Floats

    @property
    def total(self) -> Dollars:
        taxed = sum(each.sum() for each in (*self.energy.values(), self.fees, self.fcas))
        return float(taxed * (1 + GST) + self.reallocation.sum())


def settled_at(day: Day, run: int) -> Instant:
    """An estimate runs at 01:10 the next morning, and the run on meter data just before the week's first statement."""
    return midnight(day + 1) + 70 * MINUTE if run == ESTIMATE else billed_at(period_of(day), PRELIMINARY) - HOUR


def billed_at(week: Day, run: int) -> Instant:
    dates = _CALENDAR.dates(week)
    return midnight(dates.preliminary) + 8 * HOUR if run == PRELIMINARY else midnight(dates.final) + 9 * HOUR


def paid_at(week: Day) -> Instant:
    return _CALENDAR.dates(week).payment_time


def assessed_at(day: Day) -> Instant:
    return sydney_time(day, 11.5)


class AemoAssessment(NamedTuple):
    balance: Dollars  # of the unpaid weeks
    deposits: Dollars
    typical_accrual: Dollars

    @property
    def outstandings(self) -> Dollars:
        return -(self.balance + self.deposits)


class InventedRetailer:
    """Its month is the demo's, of October and November 2026, moved by a whole number of weeks."""

    def __init__(self, weeks_later: int = 0) -> None:
        self.later_by = 7 * weeks_later
        on = self._day
        self.deposits = (
            LodgedDeposit("SD0001", 150_000, on(10, 28), on(10, 25)),
            LodgedDeposit("SD0002", 250_000, on(11, 12), on(11, 15)),
        )
        self.revision = PriorAdjustment(on(6, 7), on(11, 1), before=-1_214_380.55, after=-1_252_911.2)
        self.reallocation_days = range(on(9, 1), on(12, 1))
        self.settled = cache(self._settled)

    def _day(self, month: int, day: int) -> Day:
        return day_number(date(2026, month, day)) + self.later_by

    def _conditions(self, day: Day) -> Conditions:
        return conditions(SEED, day - self.later_by)

    def prices(self, day: Day) -> Floats:
        return np.asarray(self._conditions(day).rrp[_ROW])

    def demand_mw(self, day: Day) -> Floats:
        return np.asarray(self._conditions(day).demand_mw[_ROW])

    def scada_mw(self, point: ConnectionPoint, day: Day) -> Floats:
        share: Floats = self._conditions(day).output("solar" if point.meter_type == "GENERATOR" else "battery")[_ROW]
        return np.round(point.capacity_mw * share, 3)

    def net_mwh(self, point: ConnectionPoint, day: Day, run: int) -> Floats:
        """Give the energy sent out, less that consumed. An estimate run has units' SCADA, and a guess at the load."""
        if point.duid:
            return np.round(self.scada_mw(point, day) * _HOURS * (0.99 if run == ACTUAL else 1), 5)
        random = np.random.default_rng([SEED, day - self.later_by, 4])
        usual: Floats = _LOAD_MW * _HOURS * self._conditions(day).load_shape[_ROW]
        error = random.normal(1, 0.015) + random.uniform(-0.02, 0.02, INTERVALS)
        return -np.round(usual * error if run == ACTUAL else usual, 5)

    def _settled(self, day: Day, run: int) -> SettledDay:
        load = self.net_mwh(LOAD, day, run)
        return SettledDay(
            energy={
                point: np.round(self.net_mwh(point, day, run) * point.tlf * self.prices(day), 8) for point in POINTS
            },
            fees=np.round(load * FEE_PER_MWH, 5),
            fcas=np.round(load * FCAS_PER_MWH, 5),
            reallocation=np.round(REALLOCATION_MW * _HOURS * self.prices(day) * (day in self.reallocation_days), 5),
        )

    def deposit_applied(self, week: Day) -> Dollars:
        return sum(deposit.amount for deposit in self.deposits if deposit.matures == week)

    def week_amount(self, week: Day, day: Day) -> Dollars:
        """Give a week's amount as AEMO has it at its assessment on a day."""
        now, days = assessed_at(day), range(week, min(week + 7, day))
        amount = sum(self.settled(each, ACTUAL if settled_at(each, ACTUAL) <= now else ESTIMATE).total for each in days)
        if billed_at(week, FINAL) <= now:
            amount += self.deposit_applied(week) + (self.revision.after - self.revision.before) * (
                week == self.revision.billed
            )
        return amount

    def assessment(self, day: Day) -> AemoAssessment:
        now = assessed_at(day)
        unpaid = [week for week in range(period_of(day) - 35, day, 7) if paid_at(week) > now]
        held = [each for each in self.deposits if each.lodged <= day and billed_at(each.matures, FINAL) > now]
        return AemoAssessment(
            balance=round(sum(self.week_amount(week, day) for week in unpaid), 2),
            deposits=sum(deposit.amount for deposit in held),
            typical_accrual=DAILY_TYPICAL_ACCRUAL * (day - unpaid[0]),
        )
