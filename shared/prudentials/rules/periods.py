"""A company's billing periods: what each amounts to, and what has been paid of it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import chain
from typing import Literal, NamedTuple

from prudentials.events.facts import OtherAmount, Payment, Statement
from prudentials.market_time import DAY, Day, Instant, day_at, day_ended, midnight, period_of
from prudentials.money import Micro, to_dollars, to_micro
from prudentials.rules.calendar import BillingCalendar
from prudentials.rules.companies import Company
from prudentials.rules.parameters import Parameters


class Traded(NamedTuple):
    """One participant's energy and reallocations over some days."""

    energy: Micro = 0
    reallocations: Micro = 0
    dated_reallocations: tuple[tuple[Instant, Micro], ...] = ()  # the parts of them that have their own `known_at`
    intervals: int = 0  # of points
    estimated: int = 0  # those not from actual metering
    gaps: tuple[str, ...] = ()

    def plus(self, other: "Traded") -> "Traded":
        return Traded._make(mine + theirs for mine, theirs in zip(self, other, strict=True))  # type: ignore[operator]

    @staticmethod
    def total(parts: Iterable["Traded"]) -> "Traded":
        return reduce(Traded.plus, list(parts) or [NOTHING])


NOTHING = Traded()


@dataclass(frozen=True)
class Moment:
    """When positions are taken, and under what calendar and parameters."""

    opened: Instant
    end: Instant  # of the latest interval
    at: Instant  # for security and payments; never before `end`
    calendar: BillingCalendar
    parameters: Parameters

    @property
    def current(self) -> Day:
        """The billing period that holds the latest interval."""
        return period_of(day_ended(self.end))


class Period(NamedTuple):
    start: Day
    statements: tuple[Statement, ...]  # those in use
    billed_ids: frozenset[str]  # the participant ids that they cover
    basis: Literal["estimate", "preliminary", "final"]
    stated: Micro
    traded: Traded  # only what no statement covers
    other_amounts: tuple[OtherAmount, ...]  # likewise
    payments: tuple[Payment, ...]
    assumed_paid: bool

    @property
    def amount(self) -> Micro:
        others = sum(to_micro(row.amount) for row in self.other_amounts)
        return self.stated + self.traded.energy + self.traded.reallocations + others

    @property
    def paid(self) -> Micro:
        return self.amount if self.assumed_paid else sum(to_micro(row.amount) for row in self.payments)

    @property
    def settled(self) -> bool:
        return self.assumed_paid or (bool(self.payments) and not to_dollars(self.amount - self.paid))

    @property
    def unpaid(self) -> Micro:
        return 0 if self.settled else self.amount - self.paid

    @property
    def deposit_applied(self) -> Micro:
        return sum(to_micro(row.deposit_applied) for row in self.statements)

    def counts_from(self, moment: Moment) -> Instant:
        """Time before the ledger opened counts toward T only in a period that has a statement."""
        return midnight(self.start) if self.statements else max(midnight(self.start), moment.opened)

    def days(self, moment: Moment) -> float:
        """Its part in T."""
        return max(0, min(midnight(self.start + 7), moment.end) - self.counts_from(moment)) / DAY


def period_of_amount(row: OtherAmount) -> Day:
    """One at Sunday 00:00 belongs to the period just ended."""
    return period_of(day_ended(row.at))


def _precedence(row: Statement) -> tuple[bool, bool, Instant]:
    """A statement from the normal systems replaces one estimated in an outage, whenever each was issued."""
    return row.statement == "final", row.estimated_from is None, row.issued_at


def is_billed_apart(issued: Iterable[Statement]) -> bool:
    """Whether two of a company's ids have each had a statement of one kind for one period (a choice)."""
    first_to: dict[tuple[Day, str], str] = {}
    return any(first_to.setdefault((row.period, row.statement), row.company_id) != row.company_id for row in issued)


def statements_in_use(company: Company, issued: Iterable[Statement], *, billed_apart: bool) -> dict[str, Statement]:
    """Of one period, by the participant id that each covers: the latest final statement, else the latest preliminary.

    A participant id is an alias, so a statement to any of them is the company's, unless they are billed apart. Then
    each id's statements add up, and an id that has none yet takes the company's, or else stays on its estimate.
    """
    ordered = sorted(issued, key=_precedence)
    if ordered and not billed_apart:
        return dict.fromkeys(company.ids, ordered[-1])
    latest = {row.company_id: row for row in ordered}
    if not (own := latest.get(company.id)):
        return latest
    if all(row.statement == "final" for row in ordered if row.company_id == company.id):
        # The company's own id had no preliminary statement, so its final one replaces those of the other ids.
        latest = {name: row for name, row in latest.items() if row.statement == "final"}
    return dict.fromkeys(company.ids, own) | latest


def _period(
    start: Day,
    company: Company,
    traded: Mapping[str, Traded],
    covering: dict[str, Statement],
    other_amounts: list[OtherAmount],
    payments: list[Payment],
    moment: Moment,
) -> Period:
    in_use = tuple(row for name, row in sorted(covering.items()) if row.company_id == name)
    if in_use and company.id not in covering:
        # What was booked to the company itself is on its participants' statements.
        covering[company.id] = max(in_use, key=lambda row: row.issued_at)
    unbilled = NOTHING
    for name in sorted(company.ids):
        part = traded.get(name, NOTHING)
        if statement := covering.get(name):
            late = sum(amount for known_at, amount in part.dated_reallocations if known_at > statement.covers_until)
            part = Traded(reallocations=late)
        unbilled = part if unbilled is NOTHING else unbilled.plus(part)
    others = tuple(
        row
        for row in other_amounts
        if (not covering[row.company_id].includes(row) if row.company_id in covering else row.at > moment.opened)
    )
    due = moment.calendar.dates(start).payment_time
    return Period(
        start,
        in_use,
        frozenset(covering),
        "estimate" if not in_use else "final" if all(row.statement == "final" for row in in_use) else "preliminary",
        sum(to_micro(row.amount) for row in in_use),
        unbilled,
        others,
        # Without its statement, a payment for time before the ledger opened would look like a credit.
        tuple(payments) if in_use or midnight(start + 7) > moment.opened else (),
        not payments and moment.at >= due and bool(moment.parameters.at("assume_paid", due)),
    )


def periods_of(company: Company, traded: Mapping[Day, Mapping[str, Traded]], moment: Moment) -> list[Period]:
    """Each period since the ledger opened, and each earlier one with a statement. The last is the current one.

    `traded` is by period and participant id.
    """
    current = moment.current
    statements: dict[Day, list[Statement]] = defaultdict(list)
    others: dict[Day, list[OtherAmount]] = defaultdict(list)
    payments: dict[Day, list[Payment]] = defaultdict(list)
    for statement in company.statements:
        if statement.issued_at <= moment.at and statement.period <= current:
            statements[statement.period].append(statement)
    for other in company.other_amounts:
        if other.at <= moment.at:
            others[min(period_of_amount(other), current)].append(other)
    for payment in company.payments:
        if payment.paid_at <= moment.at:
            payments[payment.period].append(payment)
    starts = sorted({*range(period_of(day_at(moment.opened)), current, 7), *statements, current})
    apart = len(company.ids) > 1 and is_billed_apart(chain.from_iterable(statements.values()))
    covering = {start: statements_in_use(company, statements[start], billed_apart=apart) for start in starts}
    return [
        _period(start, company, traded.get(start, {}), covering[start], others[start], payments[start], moment)
        for start in starts
    ]


def unknown_periods(periods: Iterable[Period], moment: Moment) -> list[Day]:
    """Those that began before the ledger opened, have no statement and have not reached their payment time."""
    stated = {period.start for period in periods if period.statements}
    last = period_of(day_ended(moment.opened))
    return [start for start in moment.calendar.periods_not_due(last, moment.at) if start not in stated]
