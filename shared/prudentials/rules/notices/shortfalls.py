"""What a company in default would leave unpaid once its security is used, and which creditors would bear it."""

from collections.abc import Callable, Iterable
from datetime import date

from pydantic import Field

from prudentials.events.fields import Model, Time
from prudentials.events.positions.published import Position
from prudentials.market_time import Day, Instant, date_of
from prudentials.money import Cents, Dollars, cents_to_dollars, dollars_to_cents, to_cent, to_dollars
from prudentials.rules.billing.period import Period
from prudentials.rules.notices.defaults import debts_in_cents, oldest_first, share_shortfall

PeriodsOf = Callable[[str], list[Period]]  # a company's billing periods, by its id


class Share(Model):
    period_start: date
    company_id: str
    owed: Dollars = Field(description="Its amount for the period.")
    reduction: Dollars
    paid: Dollars


class Shortfall(Model):
    period_start: date
    payment_due: Time
    is_due: bool = Field(description="False while it is only what would happen if nothing more were paid.")
    debt: Dollars
    covered: Dollars = Field(description="By the deposit, undrawn credit support and periods in credit.")
    shortfall: Dollars
    unshared: Dollars = Field(description="Beyond all that the companies in this ledger are owed for the period.")
    shares: list[Share]


def shortfalls(position: Position, companies: Iterable[str], periods_of: PeriodsOf, now: Instant) -> list[Shortfall]:
    """Work out the shortfall of each billing period that a company owes, oldest first."""
    balances = debts_in_cents(periods := periods_of(position.company_id))
    debts = {start: cents for start, cents in sorted(balances.items()) if cents > 0}
    in_credit = -sum((cents for cents in balances.values() if cents < 0), Cents(0))
    covered = oldest_first(dollars_to_cents(position.security) + in_credit, debts)
    short = {start: cents_to_dollars(cents - covered.get(start, Cents(0))) for start, cents in debts.items()}
    others = [name for name in companies if name != position.company_id] if any(short.values()) else []
    owed = _creditors(others, periods_of)
    due = {period.start: period.due for period in periods}
    return [
        Shortfall(
            period_start=date_of(start),
            payment_due=due[start],
            is_due=due[start] <= now,
            debt=cents_to_dollars(cents),
            covered=cents_to_dollars(covered.get(start, Cents(0))),
            shortfall=short[start],
            shares=(shares := _shares(start, short[start], owed.get(start, {}))),
            unshared=to_cent(short[start] - sum(share.reduction for share in shares)),
        )
        for start, cents in debts.items()
    ]


def _creditors(companies: list[str], periods_of: PeriodsOf) -> dict[Day, dict[str, Dollars]]:
    owed: dict[Day, dict[str, Dollars]] = {}
    for name in companies:
        for period in periods_of(name):
            if (amount := to_dollars(period.amount)) > 0:
                owed.setdefault(period.start, {})[name] = amount
    return owed


def _shares(start: Day, shortfall: Dollars, owed: dict[str, Dollars]) -> list[Share]:
    cuts = share_shortfall(shortfall, owed) if shortfall else {}
    return [
        Share(
            period_start=date_of(start), company_id=name, owed=owed[name], reduction=cut, paid=to_cent(owed[name] - cut)
        )
        for name, cut in sorted(cuts.items(), key=lambda item: (-item[1], item[0]))
    ]
