"""Whether a change in what is known revises the inputs to figures that were frozen earlier."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from prudentials.events.inputs.facts import Fact
from prudentials.events.notices.notice import Figures, RevisedInput
from prudentials.events.positions.news import Restatement
from prudentials.market_time import ALWAYS, NEVER, Day, Instant, day_at
from prudentials.money import Dollars, to_dollars
from prudentials.rules.billing.period import Period
from prudentials.rules.register.companies import Company


def _terms(company: Company, time: Instant) -> object:
    limits = company.limits_at(time)
    return limits and (limits.osl, limits.pm, limits.mcl, limits.daily_typical_accrual)


_BALANCES: dict[RevisedInput, Callable[[Company, Instant], object]] = {
    "credit support": Company.credit_support,
    "deposits": Company.deposited,
    "limits": _terms,
}


def first_differences(
    before: Company, after: Company, periods: Callable[[Company], list[Period]]
) -> Iterator[tuple[RevisedInput, Instant]]:
    """Give each input in which two versions of a company differ, with the first time at which it does."""
    same = (before.guarantees, before.deposits, before.limits) == (after.guarantees, after.deposits, after.limits)
    times = [] if same else sorted({*before.moments(), *after.moments()})
    for what, balance in _BALANCES.items():
        if (first := next((t for t in times if balance(before, t) != balance(after, t)), None)) is not None:
            yield what, first
    yield from _rows("statements", before.statements, after.statements, "issued_at")
    yield from _rows("other amounts", before.other_amounts, after.other_amounts, "at")
    if any(getattr(before, name) != getattr(after, name) for name in ("payments", "confirmations", "drawings")):
        old, new = (_paid(periods(company)) for company in (before, after))
        if changed := (old - new) + (new - old):
            yield "payments", min(time for time, *_ in changed)


def _paid(periods: list[Period]) -> Counter[tuple[Instant, Day, Dollars]]:
    """Give each payment as it counts, so that confirming what was taken as paid is no change."""
    paid: Counter[tuple[Instant, Day, Dollars]] = Counter()
    for period in periods:
        if period.assumed_paid:
            paid[period.due, period.start, to_dollars(period.amount)] += 1
        for row in period.payments:
            is_when_due = day_at(row.paid_at) == day_at(period.due)
            paid[period.due if is_when_due else row.paid_at, period.start, row.amount] += bool(row.amount)
    return paid


def _rows(
    what: RevisedInput, before: Sequence[Fact], after: Sequence[Fact], time: str
) -> Iterator[tuple[RevisedInput, Instant]]:
    if before != after:
        old, new = ({(getattr(row, time), *row.says.values()) for row in rows} for rows in (before, after))
        if changed := old ^ new:
            yield what, min(row[0] for row in changed)


def revises(change: Restatement, figures: Figures) -> bool:
    """Trading matters only where the figures had no statement or payment for it."""
    if change.input == "trading":
        return (change.start or ALWAYS) < figures.trading_to and figures.unbilled_from < (change.end or NEVER)
    return (change.start or ALWAYS) < figures.at
