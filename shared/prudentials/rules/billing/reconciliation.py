"""Our figures beside statements and beside AEMO's own positions. Each difference is ours less theirs."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from typing import Protocol

from pydantic import Field

from prudentials.events.control import Trim
from prudentials.events.fields import Amount, Count, Model, Name, Row, Time
from prudentials.events.inputs.facts import folded
from prudentials.events.positions.position import Position
from prudentials.market_time import Day, Instant, date_of, day_at, midnight
from prudentials.money import Dollars, to_cent, to_dollars
from prudentials.rules.billing.calendar import sydney_time
from prudentials.rules.billing.period import Moment
from prudentials.rules.billing.periods import Period
from prudentials.rules.register.companies import Company

_RUN_HOUR = 11.5  # in Sydney


class OurBooks(Protocol):
    now: Moment
    trim: Trim
    companies: dict[str, Company]

    def periods(self, company: Company) -> list[Period]: ...

    def position_after(self, company: Company, day: Day, at: Instant) -> Position: ...


class StatementDifference(Model):
    company_id: str
    period_start: date
    statement: str
    stated: Dollars = Field(description="Less any deposit that it credits.")
    ours: Dollars = Field(description="Energy, reallocations and other amounts, as if there were no statement.")
    difference: Dollars
    estimated_share: float
    notes: list[str]


class AemoPosition(Row):
    """This is a row of AEMO's table PRUDENTIAL,COMPANY_POSITION."""

    prudential_date: Time
    runno: Count = 1
    company_id: Name
    outstandings: Amount | None = None
    trading_limit: Amount | None = None
    credit_support: Amount | None = None
    security_deposit_balance: Amount | None = None
    typical_accrual: Amount | None = None
    lastchanged: Time | None = None


class Comparison(Model):
    ours: Dollars | None
    aemo: Dollars | None
    difference: Dollars | None

    @classmethod
    def of(cls, ours: Dollars | None, aemo: Dollars | None) -> "Comparison":
        return cls(ours=ours, aemo=aemo, difference=None if ours is None or aemo is None else to_cent(ours - aemo))


class PositionDifference(Model):
    company_id: str
    prudential_date: date
    outstandings: Comparison
    trading_limit: Comparison
    credit_support: Comparison
    sda: Comparison
    typical_accrual: Comparison
    notes: list[str]


def against_statements(books: OurBooks, company: Company) -> Iterator[StatementDifference]:
    """Compare our amount with each statement, except for periods that ended before the ledger opened."""
    for period in books.periods(company):
        if period.statements and midnight(period.start + 7) > books.now.opened:
            yield _against_statement(books, company, period)


def _against_statement(books: OurBooks, company: Company, period: Period) -> StatementDifference:
    others = [row for row in company.other_amounts if row.company_id in period.billed_ids]
    unbilled = replace(company, ids=set(period.billed_ids), statements=[], other_amounts=others)
    estimate = next(each for each in books.periods(unbilled) if each.start == period.start)
    # What became known after the statement is on neither side.
    later = books.periods(replace(unbilled, statements=list(period.statements)))
    added = next(each.amount - each.stated for each in later if each.start == period.start)
    stated, ours = period.stated - period.deposit_applied, estimate.amount - added
    partial = ["The ledger opened during this period."] if midnight(period.start) < books.now.opened else []
    return StatementDifference(
        company_id=company.id,
        period_start=date_of(period.start),
        statement=period.basis,
        stated=to_dollars(stated),
        ours=to_dollars(ours),
        difference=to_dollars(ours - stated),
        estimated_share=round(estimate.traded.estimated / (estimate.traded.intervals or 1), 6),
        notes=[*partial, *(f"{row.marker}." for row in period.statements if row.marker), *estimate.traded.gaps],
    )


def against_aemo(books: OurBooks, rows: Iterable[AemoPosition]) -> Iterator[PositionDifference]:
    """Compare our position with AEMO's last run of each day.

    A run covers trading to 00:00, and money to when it ran.
    """
    latest = {(row.company_id, day_at(row.prudential_date)): row for row in sorted(rows, key=lambda row: row.runno)}
    company_of = {folded(name): company for company in books.companies.values() for name in company.ids}
    for (name, day), row in sorted(latest.items()):
        ours, company = None, company_of.get(folded(name))
        if company is None:
            notes = ["We have no company with this id."]
        elif not books.now.opened < midnight(day) <= books.now.end:
            notes = ["The ledger does not reach this date."]
        elif day <= books.trim.first_day_of_totals:
            notes = ["The ledger now has only weekly totals for this date."]
        else:
            ran = row.lastchanged if row.lastchanged and day_at(row.lastchanged) == day else sydney_time(day, _RUN_HOUR)
            ours = books.position_after(company, day - 1, ran)
            notes = ours.caveats
        yield PositionDifference(
            company_id=company.id if company else name,
            prudential_date=date_of(day),
            outstandings=Comparison.of(ours.outstandings if ours else None, row.outstandings),
            trading_limit=Comparison.of(ours.trading_limit if ours else None, row.trading_limit),
            credit_support=Comparison.of(ours.credit_support if ours else None, row.credit_support),
            sda=Comparison.of(ours.sda if ours else None, row.security_deposit_balance),
            typical_accrual=Comparison.of(ours.typical_accrual if ours else None, row.typical_accrual),
            notes=notes,
        )
