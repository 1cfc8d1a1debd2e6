"""Our figures beside statements. Each difference is ours less theirs."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Protocol

from pydantic import Field

from prudentials.events.fields import Model
from prudentials.market_time import date_of, midnight
from prudentials.money import Dollars, to_dollars
from prudentials.rules.billing.period import Moment
from prudentials.rules.billing.periods import Period
from prudentials.rules.register.companies import Company


class OurBooks(Protocol):
    now: Moment

    def periods(self, company: Company) -> list[Period]: ...


class StatementDifference(Model):
    company_id: str
    period_start: date
    statement: str
    stated: Dollars = Field(description="Less any deposit that it credits.")
    ours: Dollars = Field(description="Energy, reallocations and other amounts, as if there were no statement.")
    difference: Dollars
    estimated_share: float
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
