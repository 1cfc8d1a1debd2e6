"""One company's billing period: what it amounts to, and what has been paid of it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from typing import Literal, NamedTuple

from prudentials.events.control import LeftOut, Tick
from prudentials.events.inputs.entries import OpeningBalance
from prudentials.events.inputs.facts import Fact, OtherAmount, Payment, Statement
from prudentials.market_time import DAY, NEVER, Day, Instant, day_ended, midnight, period_of
from prudentials.money import Micro, to_dollars, total_micro
from prudentials.rules.aemo.rows import AemoAmount
from prudentials.rules.billing.calendar import BillingCalendar
from prudentials.rules.parameters import Parameters


class Traded(NamedTuple):
    """These are the totals of one participant's energy and reallocations over some days."""

    energy: Micro = Micro(0)
    reallocations: Micro = Micro(0)
    dated_reallocations: tuple[tuple[Instant, Micro], ...] = ()  # the parts of them that were not always known
    intervals: int = 0  # of points
    estimated: int = 0  # those not from actual metering
    gaps: tuple[str, ...] = ()

    def plus(self, other: "Traded") -> "Traded":
        return Traded._make(mine + theirs for mine, theirs in zip(self, other, strict=True))  # type: ignore[operator]

    def known_after(self, time: Instant) -> Micro:
        """Give the change in the reallocations that became known after a time."""
        return sum((amount for known, amount in self.dated_reallocations if known > time), Micro(0))

    def as_known_at(self, time: Instant) -> "Traded":
        earlier = tuple(each for each in self.dated_reallocations if each[0] <= time)
        return self._replace(reallocations=self.reallocations - self.known_after(time), dated_reallocations=earlier)

    @staticmethod
    def total(parts: Iterable["Traded"]) -> "Traded":
        return reduce(Traded.plus, list(parts) or [NOTHING])


NOTHING = Traded()


@dataclass(frozen=True)
class Moment:
    """A moment says when positions are taken, and under what calendar and parameters."""

    opened: Instant
    end: Instant  # of the latest interval
    at: Instant  # for security and payments; never before `end`
    calendar: BillingCalendar
    parameters: Parameters
    confirm_after: Instant = NEVER  # a debt that falls due after this stays until its payment is confirmed
    expected_after: Instant = NEVER  # in a forecast, what falls due after this is expected to be paid
    left_out: tuple[LeftOut, ...] = ()  # the quarantined rows that positions lack

    @classmethod
    def of(cls, tick: Tick, calendar: BillingCalendar, parameters: Parameters) -> "Moment":
        confirm_after, left_out = tick.confirm_after or NEVER, tuple(tick.left_out)
        return cls(tick.opened, tick.end, tick.at, calendar, parameters, confirm_after, left_out=left_out)

    @property
    def current(self) -> Day:
        """Give the billing period that holds the latest interval."""
        return period_of(day_ended(self.end))


class Doubt(NamedTuple):
    """A doubt names a row that does not count as it stands, with the cause and the remedy."""

    kind: str
    row: Fact
    why: str
    deposit: Micro = Micro(0)  # that a statement seems to credit

    @property
    def message(self) -> str:
        return f"{self.row.place}: {self.why}"


class Period(NamedTuple):
    start: Day
    due: Instant
    statements: tuple[Statement, ...]  # those in use
    billed_ids: frozenset[str]  # the participant ids that they cover
    traded: Traded  # only what no statement covers
    other_amounts: tuple[OtherAmount, ...]  # likewise
    doubts: tuple[Doubt, ...] = ()
    payments: tuple[Payment, ...] = ()  # those that count, with what confirmations and drawings pay
    assumed_paid: bool = False
    unconfirmed: bool = False  # it has fallen due, and nothing says whether it was paid
    opening: OpeningBalance | None = None  # its amount is among the other amounts

    @property
    def has_whole_opening(self) -> bool:
        return self.opening is not None and self.opening.is_whole

    @property
    def estimated_charges(self) -> Micro:
        """Give the fees and ancillary services in its amount that are only estimated."""
        return total_micro(row.amount for row in self.other_amounts if isinstance(row, AemoAmount) and row.is_estimate)

    @property
    def basis(self) -> Literal["estimate", "preliminary", "final"]:
        if not self.statements:
            return "estimate"
        return "final" if all(row.statement == "final" for row in self.statements) else "preliminary"

    @property
    def stated(self) -> Micro:
        return total_micro(row.amount for row in self.statements)

    @property
    def amount(self) -> Micro:
        others = total_micro(row.amount for row in self.other_amounts)
        return self.stated + self.traded.energy + self.traded.reallocations + others

    @property
    def paid(self) -> Micro:
        return self.amount if self.assumed_paid else total_micro(row.amount for row in self.payments)

    @property
    def is_paid(self) -> bool:
        return self.assumed_paid or (bool(self.payments) and not to_dollars(self.amount - self.paid))

    @property
    def unpaid(self) -> Micro:
        return Micro(0) if self.is_paid else self.amount - self.paid

    @property
    def unrecorded(self) -> Micro:
        """Give the amount that no payment row accounts for, whether or not the period is taken as paid."""
        return self.amount if self.assumed_paid else self.unpaid

    @property
    def deposit_applied(self) -> Micro:
        """Once a period is paid, the deposit that a held statement seems to credit has gone to pay it too."""
        doubtful = max((doubt.deposit for doubt in self.doubts), default=Micro(0)) if self.is_paid else Micro(0)
        return total_micro(row.deposit_applied or 0 for row in self.statements) + doubtful

    def is_known_in_full(self, moment: Moment) -> bool:
        is_covered = bool(self.statements) or (midnight(self.start) >= moment.opened and not self.opening)
        return not self.traded.gaps and is_covered

    def counts_from(self, moment: Moment) -> Instant:
        """Time before the ledger opened counts toward T only in a period that has a statement or an opening."""
        return midnight(self.start) if self.statements or self.opening else max(midnight(self.start), moment.opened)

    def days(self, moment: Moment) -> float:
        """Give the days that the period adds to T, the typical accrual's count of days."""
        return max(0, min(midnight(self.start + 7), moment.end) - self.counts_from(moment)) / DAY
