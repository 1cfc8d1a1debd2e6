"""What a drawing pays off, what a company in default would leave unpaid, and who bears it."""

from collections.abc import Callable, Iterable, Mapping
from datetime import date

from pydantic import Field

from prudentials import money
from prudentials.events.fields import Model, Time
from prudentials.events.positions.published import Position
from prudentials.market_time import Day, Instant, date_of
from prudentials.rules.billing.period import Period

PeriodsOf = Callable[[str], list[Period]]  # a company's billing periods, by its id


def debts_in_cents(periods: Iterable[Period]) -> dict[Day, money.Cents]:
    """Give what a company has yet to pay for each billing period. The debt is negative where the company is owed."""
    return {period.start: -money.micro_to_cents(period.unpaid) for period in periods}


def oldest_first(amount: money.Whole, debts: Mapping[Day, money.Whole]) -> dict[Day, money.Whole]:
    """Apply an amount to the debts of billing periods, oldest first (a choice), and give what it pays of each.

    >>> oldest_first(100, {14: 70, 7: 60, 21: 50})
    {7: 60, 14: 40}
    """
    paid = {}
    for period, debt in sorted(debts.items()):
        if (part := min(amount, debt)) > 0:
            paid[period], amount = part, amount - part
    return paid


def share_shortfall(shortfall: money.Dollars, owed: Mapping[str, money.Dollars]) -> dict[str, money.Dollars]:
    """Each creditor's payment for the period falls in proportion to what it is owed, and never below nothing.

    >>> share_shortfall(100, {"A": 100, "B": 100, "C": 100}), share_shortfall(900, {"A": 100, "B": 300})
    ({'A': 33.34, 'B': 33.33, 'C': 33.33}, {'A': 100.0, 'B': 300.0})
    """
    total = sum(owed.values())
    return money.round_together({name: min(shortfall, total) * amount / total for name, amount in owed.items()})


class Share(Model):
    period_start: date
    company_id: str
    owed: money.Dollars = Field(description="Its amount for the period.")
    reduction: money.Dollars
    paid: money.Dollars


class Shortfall(Model):
    period_start: date
    payment_due: Time
    is_due: bool = Field(description="False while it is only what would happen if nothing more were paid.")
    debt: money.Dollars
    covered: money.Dollars = Field(description="By the deposit, undrawn credit support and periods in credit.")
    shortfall: money.Dollars
    unshared: money.Dollars = Field(description="Beyond all that the companies in this ledger are owed for the period.")
    shares: list[Share]


def shortfalls(position: Position, companies: Iterable[str], periods_of: PeriodsOf, now: Instant) -> list[Shortfall]:
    """Work out the shortfall of each billing period that a company owes, oldest first."""
    balances = debts_in_cents(periods := periods_of(position.company_id))
    debts = {start: cents for start, cents in sorted(balances.items()) if cents > 0}
    in_credit = -sum((cents for cents in balances.values() if cents < 0), money.Cents(0))
    covered = oldest_first(money.dollars_to_cents(position.security) + in_credit, debts)
    short = {
        start: money.cents_to_dollars(cents - covered.get(start, money.Cents(0))) for start, cents in debts.items()
    }
    others = [name for name in companies if name != position.company_id] if any(short.values()) else []
    owed = _creditors(others, periods_of)
    due = {period.start: period.due for period in periods}
    return [
        Shortfall(
            period_start=date_of(start),
            payment_due=due[start],
            is_due=due[start] <= now,
            debt=money.cents_to_dollars(cents),
            covered=money.cents_to_dollars(covered.get(start, money.Cents(0))),
            shortfall=short[start],
            shares=(shares := _shares(start, short[start], owed.get(start, {}))),
            unshared=money.to_cent(short[start] - sum(share.reduction for share in shares)),
        )
        for start, cents in debts.items()
    ]


def _creditors(companies: list[str], periods_of: PeriodsOf) -> dict[Day, dict[str, money.Dollars]]:
    owed: dict[Day, dict[str, money.Dollars]] = {}
    for name in companies:
        for period in periods_of(name):
            if (amount := money.to_dollars(period.amount)) > 0:
                owed.setdefault(period.start, {})[name] = amount
    return owed


def _shares(start: Day, shortfall: money.Dollars, owed: dict[str, money.Dollars]) -> list[Share]:
    cuts = share_shortfall(shortfall, owed) if shortfall else {}
    return [
        Share(
            period_start=date_of(start),
            company_id=name,
            owed=owed[name],
            reduction=cut,
            paid=money.to_cent(owed[name] - cut),
        )
        for name, cut in sorted(cuts.items(), key=lambda item: (-item[1], item[0]))
    ]
