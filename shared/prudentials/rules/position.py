"""A company's position: outstandings against its trading limit (NER 3.3.9, 3.3.10)."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from prudentials.arrays import Floats, Ints, or_zero
from prudentials.events.positions.position import PeriodBalance, Position
from prudentials.events.positions.published import Expiry
from prudentials.events.positions.table import AT_REST, NO_CENTS, PER_MILLION, STATUSES, Moving, fields_of, moved
from prudentials.market_time import DAY, Day, Instant, date_of, day_at, midnight
from prudentials.money import (
    Cents,
    Dollars,
    Micro,
    cents_to_dollars,
    micro_to_cents_array,
    to_dollars,
    to_micro,
    to_micro_array,
)
from prudentials.rules.billing.periods import Moment, Period, Traded, periods_of, unknown_periods
from prudentials.rules.breach import in_breach, margin_cents
from prudentials.rules.energy.gaps import told_once
from prudentials.rules.register.companies import Company
from prudentials.rules.register.limits import latest_in_force


def overdue_periods(periods: Iterable[Period], moment: Moment) -> list[date]:
    """List the billing periods of which the participant still owes a cent or more, at or after their payment time."""
    return [date_of(period.start) for period in periods if to_dollars(period.unpaid) < 0 and period.due <= moment.at]


def expiries(company: Company, moment: Moment) -> list[Expiry]:
    """List when credit support will fall. A guarantee that another of its size follows without a gap is no fall.

    It looks ahead from the end of the current billing period, so that the answer holds until the facts change.
    """
    horizon = midnight(moment.current + 7 + moment.parameters.whole("expiry_warning_days", moment.at))
    found = []
    for end in sorted({row.end for row in company.guarantees if moment.at < row.end <= horizon}):
        ending = sorted(row.guarantee_id for row in company.guarantees_at(end - 1) if row.end == end)
        if ending and (left := company.credit_support(end)) < company.credit_support(end - 1):
            found.append(Expiry(at=end, guarantee_ids=ending, credit_support=to_dollars(left)))
    return found


Money = TypeVar("Money", Micro, Dollars, Floats)
T = TypeVar("T")

_MOST_GAPS, _MOST_PERIODS, _MOST_ASSUMED, _MOST_HELD = 6, 60, 4, 3


def outstandings(a: Money, b: Money, sda: Money) -> Money:
    """OS = −(A + B + SDA) (NER 3.3.9). Outstandings are positive when the participant owes.

    >>> outstandings(a=-700, b=-50, sda=200)
    550
    """
    return -(a + b + sda)


def trading_limit(credit_support: Money, prudential_margin: Money) -> Money:
    """TL = CS − PM (NER 3.3.10). The limit is negative when the margin exceeds the support.

    >>> trading_limit(credit_support=50, prudential_margin=80)
    -30
    """
    return credit_support - prudential_margin


def typical_accrual_cents(daily_typical_accrual: Floats, days: Floats) -> Ints:
    """The typical accrual is the daily typical accrual × T, the days accrued (Credit Limit Procedures 7)."""
    return micro_to_cents_array(to_micro_array(daily_typical_accrual * days))


def typical_accrual(daily_typical_accrual: Dollars | None, days: float) -> Dollars | None:
    """
    >>> typical_accrual(1000, 21.5), typical_accrual(None, 21.5)
    (21500.0, None)
    """
    if daily_typical_accrual is None:
        return None
    return cents_to_dollars(Cents(typical_accrual_cents(np.array(daily_typical_accrual), np.array(days))))


def statuses(outstandings_cents: Ints, trading_limit: Floats, warning_share: Floats) -> Ints:
    """Give each company's status, as an index into `STATUSES`. An unassessed company's trading limit is NaN.

    >>> owed_cents = np.array([8_000, 8_001, 10_000, 10_001])
    >>> [STATUSES[each] for each in statuses(owed_cents, np.array(100), np.array(0.2))]
    ['ok', 'warning', 'warning', 'breach']
    """
    margin = cents_to_dollars(margin_cents(trading_limit, outstandings_cents))
    narrow = to_micro_array(margin) < to_micro_array(np.abs(trading_limit) * warning_share)
    breach, warning, ok, unassessed = map(STATUSES.index, ("breach", "warning", "ok", "unassessed"))
    status = np.where(in_breach(outstandings_cents, trading_limit), breach, np.where(narrow, warning, ok))
    return np.where(np.isnan(trading_limit), unassessed, status)


class Opening(NamedTuple, Generic[T]):
    """The current period's trading is added to these figures: numbers for one company, or columns for many."""

    a: T  # in micro-dollars, like the next three
    period_amount: T
    paid: T
    sda: T
    trading_limit: T  # in dollars, like the next; NaN for none
    daily_typical_accrual: T
    warning_share: T
    earlier_seconds: T
    counts_from: T
    intervals: T
    estimated: T


def moving_figures(
    opening: Opening[Floats], trading: Floats, intervals: Floats, estimated: Floats, end: Instant
) -> Ints:
    """Work out the figures that trading moves, with a row for each company and a column for each field of `Moving`."""
    amount = opening.period_amount + trading
    b = amount - opening.paid
    owed = micro_to_cents_array(outstandings(opening.a, b, opening.sda))
    margin = margin_cents(opening.trading_limit, owed)
    seconds = opening.earlier_seconds + np.maximum(0, end - opening.counts_from)
    typical = typical_accrual_cents(or_zero(opening.daily_typical_accrual), seconds / DAY)
    columns: Moving[Any] = Moving(
        b=micro_to_cents_array(b),
        period_amount=micro_to_cents_array(amount),
        outstandings=owed,
        accrued_liabilities=micro_to_cents_array(outstandings(opening.a, b, np.zeros(1))),
        trading_margin=np.where(np.isnan(margin), NO_CENTS, margin),
        typical_accrual=np.where(np.isnan(opening.daily_typical_accrual), NO_CENTS, typical),
        accrual_seconds=seconds,
        estimated_per_million=np.rint(
            (opening.estimated + estimated) / np.maximum(opening.intervals + intervals, 1) * PER_MILLION
        ),
        status=statuses(owed, opening.trading_limit, opening.warning_share),
    )
    return np.array(columns).T.astype(np.int64)


class Account:
    """An account holds all of a company's position except its trading in the current billing period.

    It holds until a fact or an earlier period changes, or the next of the company's or the calendar's moments, so a
    tick only has to add the current period's trading.
    """

    def __init__(self, company: Company, traded: Mapping[Day, Mapping[str, Traded]], moment: Moment) -> None:
        self.company = company
        self.periods = periods_of(company, {**traded, moment.current: {}}, moment)
        *earlier, self._current = self.periods
        # The ids whose trading moves B.
        self.trading_ids = sorted(company.ids - self._current.billed_ids)
        unpaid_periods = [period for period in earlier if not period.is_paid]
        self._a = sum((period.unpaid for period in unpaid_periods), Micro(0))
        self._sda = company.deposited(moment.at) - sum((period.deposit_applied for period in self.periods), Micro(0))
        self._unbilled = Traded.total(period.traded for period in unpaid_periods)
        self.lacks_limits = company.is_assessed(moment.at) and not latest_in_force(company.determinations, moment.at)
        self._quarantined = [rows.gap for rows in moment.left_out if rows.bears_on(company.ids)]
        self.doubts = [doubt for period in self.periods for doubt in period.doubts]
        balances = [_balance(period, moment) for period in [*unpaid_periods, self._current][-_MOST_PERIODS:]]
        self._fixed = self._terms(moment) | {"a": to_dollars(self._a), "sda": to_dollars(self._sda)}
        self._fixed |= fields_of(AT_REST) | {"periods": balances}
        self.opening = Opening[Any](
            self._a,
            self._current.amount,
            self._current.paid,
            self._sda,
            self._fixed["trading_limit"],
            self._fixed["daily_typical_accrual"],
            moment.parameters.at("warning_share", moment.at),
            round(sum(period.days(moment) for period in unpaid_periods) * DAY),
            self._current.counts_from(moment),
            self._unbilled.intervals,
            self._unbilled.estimated,
        )

    def _terms(self, moment: Moment) -> dict[str, Any]:
        company, limits = self.company, self.company.limits_at(moment.at)
        support, margin = company.credit_support(moment.at), to_micro(limits.pm if limits else 0)
        accrues = not company.participant or company.participant.category not in ("mnsp", "drsp")
        unknown = unknown_periods(self.periods, moment)
        assumed = [period.start for period in self.periods if period.assumed_paid and to_dollars(period.amount)]
        unconfirmed = [period for period in self.periods if period.unconfirmed and to_dollars(period.unpaid) < 0]
        unpaid = [period for period in self.periods if not period.is_paid]
        opening = next((period.opening for period in unpaid if period.opening), None)
        return {
            "company_id": company.id,
            "name": company.name,
            "credit_support": to_dollars(support),
            "pm": to_dollars(margin),
            "trading_limit": to_dollars(trading_limit(support, margin)) if company.is_assessed(moment.at) else None,
            "osl": limits.osl if limits else None,
            "mcl": limits.mcl if limits else None,
            "daily_typical_accrual": limits.daily_typical_accrual if limits and accrues else None,
            "overdue_periods": overdue_periods(self.periods, moment)[1 - _MOST_PERIODS :],
            "unconfirmed_periods": [date_of(period.start) for period in unconfirmed[1 - _MOST_PERIODS :]],
            "unconfirmed": to_dollars(-sum((period.unpaid for period in unconfirmed), Micro(0))),
            "held_rows": [doubt.message for doubt in self.doubts[-_MOST_HELD:]],
            "expiries": expiries(company, moment),
            "estimated_charges": to_dollars(-sum((period.estimated_charges for period in unpaid), Micro(0))),
            "opening_from": date_of(day_at(opening.prudential_date)) if opening else None,
            "opening_known": not unknown,
            "unknown_periods": [date_of(start) for start in unknown],
            "assumed_paid": [date_of(start) for start in assumed[-_MOST_ASSUMED:]],
        }

    def outstandings_micro(self, trading: Micro) -> Micro:
        """Give the company's outstandings, with this much traded in the current period."""
        return outstandings(self._a, self._current.amount + trading - self._current.paid, self._sda)

    def terms(self, current_gaps: Sequence[str]) -> Position:
        """Give the company's position without the figures that trading moves."""
        gaps = told_once([*self._unbilled.gaps, *current_gaps, *self._quarantined])
        if len(gaps) > _MOST_GAPS:
            gaps[: 1 - _MOST_GAPS] = [f"There are {len(gaps) + 1 - _MOST_GAPS:,} earlier gaps."]
        if self.lacks_limits:
            gaps.append("It has credit support but no limits, so its prudential margin is taken as 0.")
        if self.company.lacks_energy:
            gaps.append(
                "No energy is loaded, so trading since AEMO's last position is not counted. "
                "Load SETTLEMENTS,ENERGY_TRANSACTION, or list a company that has no points as a reallocator."
            )
        return Position(**self._fixed, complete=not gaps, gaps=gaps)

    def position(self, current: Traded, moment: Moment) -> Position:
        """Give the company's whole position. `current` is what `trading_ids` have traded in the current period."""
        traded = np.array([[current.energy + current.reallocations], [current.intervals], [current.estimated]], float)
        (figures,) = moving_figures(openings_of([self]), traded[0], traded[1], traded[2], moment.end).tolist()
        return moved(self.terms(current.gaps), Moving._make(figures))


def openings_of(accounts: Sequence[Account]) -> Opening[Floats]:
    matrix = np.array([account.opening for account in accounts], np.float64).reshape(-1, len(Opening._fields))
    return Opening._make(matrix.T)


def _balance(period: Period, moment: Moment) -> PeriodBalance:
    return PeriodBalance(
        period_start=date_of(period.start),
        basis=period.basis,
        amount=to_dollars(period.amount),
        paid=to_dollars(period.paid),
        payment_date=date_of(moment.calendar.dates(period.start).payment),
    )
