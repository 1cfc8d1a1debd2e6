"""A company's position: outstandings against its trading limit (NER 3.3.9, 3.3.10)."""

from collections.abc import Mapping
from typing import Any, TypeVar

from prudentials.events.positions import PeriodBalance, Position, Status
from prudentials.market_time import Day, date_of
from prudentials.money import Dollars, to_cent, to_dollars, to_micro
from prudentials.rules.companies import Company
from prudentials.rules.lookout import expiries, overdue_periods
from prudentials.rules.periods import Moment, Period, Traded, periods_of, unknown_periods

Money = TypeVar("Money", int, float)

_MOST_GAPS, _MOST_PERIODS, _MOST_ASSUMED = 6, 60, 4


def outstandings(a: Money, b: Money, sda: Money) -> Money:
    """OS = −(A + B + SDA) (NER 3.3.9). Positive when the participant owes.

    >>> outstandings(a=-700, b=-50, sda=200)
    550
    """
    return -(a + b + sda)


def trading_limit(credit_support: Money, prudential_margin: Money) -> Money:
    """TL = CS − PM (NER 3.3.10). Negative when the margin exceeds the support.

    >>> trading_limit(credit_support=50, prudential_margin=80)
    -30
    """
    return credit_support - prudential_margin


def typical_accrual(daily_typical_accrual: Dollars | None, days: float) -> Dollars | None:
    """Daily typical accrual × T (Credit Limit Procedures 7).

    >>> typical_accrual(1000, 21.5), typical_accrual(None, 21.5)
    (21500.0, None)
    """
    return None if daily_typical_accrual is None else to_cent(daily_typical_accrual * days)


def status(outstandings: Dollars, trading_limit: Dollars | None, warning_share: float) -> Status:
    """
    >>> [status(owed, 100, 0.2) for owed in (80, 80.01, 100, 100.01)]
    ['ok', 'warning', 'warning', 'breach']
    """
    if trading_limit is None:
        return "unassessed"
    if outstandings > trading_limit:
        return "breach"
    return "warning" if to_micro(trading_limit - outstandings) < to_micro(abs(trading_limit) * warning_share) else "ok"


class Account:
    """A company's position, but for trading in the current period.

    It holds until a fact or an earlier period changes, or the next of the company's or the calendar's moments, so a
    tick only has to add the current period's trading.
    """

    def __init__(self, company: Company, traded: Mapping[Day, Mapping[str, Traded]], moment: Moment) -> None:
        self.company = company
        self.periods = periods_of(company, {**traded, moment.current: {}}, moment)
        *earlier, self._current = self.periods
        # The ids whose trading moves B.
        self.trading_ids = sorted(company.ids - self._current.billed_ids)
        unsettled = [period for period in earlier if not period.settled]
        self._a = sum(period.unpaid for period in unsettled)
        self._b, self._paid = self._current.amount, self._current.paid
        self._sda = company.deposited(moment.at) - sum(period.deposit_applied for period in self.periods)
        self._days = sum(period.days(moment) for period in unsettled)
        self._balances = [_balance(period, moment) for period in unsettled[1 - _MOST_PERIODS :]]
        self._current_balance = dict(_balance(self._current, moment))
        self._unbilled = Traded.total(period.traded for period in unsettled)
        self._warning_share = moment.parameters.at("warning_share", moment.at)
        self._fixed = self._terms(moment) | {"a": to_dollars(self._a), "sda": to_dollars(self._sda)}

    def _terms(self, moment: Moment) -> dict[str, Any]:
        company, limits = self.company, self.company.limits_at(moment.at)
        support, margin = company.credit_support(moment.at), to_micro(limits.pm) if limits else 0
        accrues = not company.participant or company.participant.category not in ("mnsp", "drsp")
        unknown = unknown_periods(self.periods, moment)
        assumed = [period.start for period in self.periods if period.assumed_paid and to_dollars(period.amount)]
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
            "expiries": expiries(company, moment),
            "opening_known": not unknown,
            "unknown_periods": [date_of(start) for start in unknown],
            "assumed_paid": [date_of(start) for start in assumed[-_MOST_ASSUMED:]],
        }

    def outstandings_micro(self, trading: int) -> int:
        """With this much traded in the current period."""
        return outstandings(self._a, self._b + trading - self._paid, self._sda)

    def position(self, current: Traded, moment: Moment) -> Position:
        """`current` is what `trading_ids` have traded in the current period."""
        trading = current.energy + current.reallocations
        b = self._b + trading - self._paid
        owed, limit = to_dollars(self.outstandings_micro(trading)), self._fixed["trading_limit"]
        days = self._days + self._current.days(moment)
        gaps = [*self._unbilled.gaps, *current.gaps]
        if len(gaps) > _MOST_GAPS:
            gaps[: 1 - _MOST_GAPS] = [f"There are {len(gaps) + 1 - _MOST_GAPS:,} earlier gaps."]
        intervals = self._unbilled.intervals + current.intervals
        return Position(
            **self._fixed,
            b=to_dollars(b),
            outstandings=owed,
            accrued_liabilities=to_dollars(outstandings(self._a, b, 0)),
            trading_margin=None if limit is None else to_cent(limit - owed),
            typical_accrual=typical_accrual(self._fixed["daily_typical_accrual"], days),
            accrual_days=days,
            status=status(owed, limit, self._warning_share),
            complete=not gaps,
            gaps=gaps,
            estimated_share=round((self._unbilled.estimated + current.estimated) / (intervals or 1), 6),
            periods=[*self._balances, self._current_balance | {"amount": to_dollars(self._b + trading)}],
        )


def _balance(period: Period, moment: Moment) -> PeriodBalance:
    return PeriodBalance(
        period_start=date_of(period.start),
        basis=period.basis,
        amount=to_dollars(period.amount),
        paid=to_dollars(period.paid),
        payment_date=date_of(moment.calendar.dates(period.start).payment),
    )
