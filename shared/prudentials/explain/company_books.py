"""One company in the ledger's books at one moment: what every explanation starts from."""

from prudentials.errors import RefusedError
from prudentials.events.inputs.facts import OtherAmount
from prudentials.explain.entries import day_name, week_of
from prudentials.market_time import Day, Span, day_ended, period_of
from prudentials.money import Micro
from prudentials.rules.aemo.rows import opening_amount
from prudentials.rules.billing.periods import NOTHING, Period, Traded, period_of_amount
from prudentials.rules.position import Account
from prudentials.rules.register import companies
from prudentials.rules.register.companies import Company
from prudentials.state.ledger.books import Books
from prudentials.wording import some_of


class UnknownCompanyError(RefusedError):
    pass


def company_named(books: Books, name: str) -> Company:
    """Find a company by its own id, or by one of its participant ids."""
    if company := companies.company_named(books.companies, name):
        return company
    alike = [each for each in books.companies if name.casefold() in each.casefold()] or list(books.companies)
    raise UnknownCompanyError(f"There is no company {name!r}. Choose from: {some_of(alike, 10) or 'none yet'}.")


class CompanyBooks:
    def __init__(self, books: Books, company: Company) -> None:
        self.company, self.now, self._totals = company, books.now, books.totals
        self._trim = books.trim
        self.periods = {period.start: period for period in books.periods(company)}
        account = Account(company, books.totals.periods_before(self.now.current), self.now)
        to_date = books.totals.period_to(day_ended(self.now.end))
        current = Traded.total(to_date[name] for name in account.trading_ids)
        self.position = account.position(current, self.now)
        self.outstandings: Micro = account.outstandings_micro(current.energy + current.reallocations)

    def span(self, day: Day) -> Span:
        """Give the part of the day that the ledger covers."""
        return Span.of_day(day).within(self.now.opened, self.now.end)

    def days(self, period: Day) -> list[Day]:
        """List a period's days that have a total. A folded week's total is held as its Saturday's."""
        return [day for day in range(period + 6 * self.is_folded(period), period + 7) if self.span(day).count]

    def is_folded(self, day: Day) -> bool:
        """Say whether a day is so old that the ledger has only one total for its week."""
        return day < self._trim.first_day_of_totals

    def has_detail(self, day: Day) -> bool:
        """Say whether a day's intervals are still held in Redis, and not only in the record."""
        return day >= self._trim.first_day

    def name_of(self, day: Day) -> str:
        return week_of(period_of(day)) if self.is_folded(day) else day_name(day)

    def traded(self, day: Day, ids: set[str] | None = None) -> Traded:
        """Give a day's trading, whether or not a statement has since replaced it."""
        totals = self._totals.days.get(day, {})
        return Traded.total(totals.get(name, NOTHING) for name in sorted(self.company.ids if ids is None else ids))

    def owed(self, period: Period) -> Micro:
        return period.paid - period.amount if period.start == self.now.current else -period.unpaid

    def other_amounts(self, period: Period) -> list[OtherAmount]:
        """List a period's other amounts: those that count, and those that a statement has taken in."""
        opening = [opening_amount(period.opening)] if period.opening else []
        return [
            row
            for row in sorted(
                [*opening, *self.company.other_amounts], key=lambda row: (row.at, row.description, row.amount)
            )
            if row in period.other_amounts
            or (
                row.company_id in period.billed_ids
                and self.now.opened < row.at <= self.now.at
                and period_of_amount(row) == period.start
            )
        ]

    def period_holding(self, day: Day) -> Period | None:
        return self.periods.get(period_of(day))
