"""Gathers from the ledger's state all that a company's position rests on at one moment."""

from collections.abc import Iterator, Mapping

import numpy as np

from prudentials.events.inputs.facts import (
    BillingDates,
    Deregistration,
    Fact,
    Parameter,
    Participant,
    Reallocation,
    ReallocationPeriod,
    folded,
)
from prudentials.events.notices.exports import DayInputs, EnergyRow, GivenTotal, Inputs
from prudentials.market_time import NEVER, Day, Span, midnight, spans_between
from prudentials.regions import REGION_ROW
from prudentials.rules.billing.periods import NOTHING, Moment, Period, Traded, periods_of
from prudentials.rules.register.companies import Company
from prudentials.rules.register.versions import FactBook
from prudentials.state.ledger.totals import Totals
from prudentials.state.ledger.trading import Trading


def reallocations_of(book: FactBook, company: Company) -> list[Reallocation]:
    """Every row of each reallocation to which it is, or was, a party."""
    rows = book.rows(Reallocation)
    own = {folded(row.reallocation_id) for row in rows if {row.credit_company_id, row.debit_company_id} & company.ids}
    return [row for row in rows if folded(row.reallocation_id) in own]


def gather_inputs(trading: Trading, totals: Totals, company: Company, moment: Moment, first_day: Day) -> Inputs:
    """Days before `first_day` have been trimmed, and have only their totals."""
    book, traded = trading.facts.book, totals.periods_before(moment.current)
    reallocations = reallocations_of(book, company)
    days: list[DayInputs] = []
    given: list[GivenTotal] = []
    for period in periods_of(company, {**traded, moment.current: {}}, moment):
        spans = list(spans_between(max(moment.opened, midnight(period.start)), _end_of(period, moment)))
        is_open = period.start == moment.current or not (period.settled or period.start < first_day)
        itemised = company.ids - period.billed_ids if is_open else set()
        days += [_day(trading, span, itemised, reallocations) for span in spans if itemised]
        given += _given(period.start, company.ids - itemised, traded.get(period.start, {}))
    facts = sorted(
        _facts(book, company, reallocations),
        key=lambda fact: (type(fact).__name__, repr(fact.key), fact.known, fact.place),
    )
    times = {"opened": moment.opened, "end": moment.end, "at": moment.at}
    times |= {"confirm_after": moment.confirm_after} if moment.confirm_after < NEVER else {}
    return Inputs.model_validate({"company_id": company.id, **times, "facts": facts, "days": days, "given": given})


def _end_of(period: Period, moment: Moment) -> int:
    return min(moment.end, midnight(period.start + 7))


def _day(trading: Trading, span: Span, ids: set[str], reallocations: list[Reallocation]) -> DayInputs:
    day, prices = trading.energy.of(span.day), trading.rrp(span).used
    energy = [
        EnergyRow(participant_id=name, region=region, nano_mwh=values.tolist())
        for name, region in sorted(account for account in day.rows if account[0] in ids)
        if (values := day.nano_mwh[day.rows[name, region], span.columns_in(day.span)]).any()
    ]
    regions = {row.region for row in energy} | {row.region for row in reallocations}
    rrp = {
        region: [None if np.isnan(price) else price for price in prices[REGION_ROW[region]].tolist()]
        for region in sorted(regions)
    }
    return DayInputs(start=span.start, end=span.end, rrp=rrp, energy=energy)


def _given(period: Day, ids: set[str], traded: Mapping[str, Traded]) -> Iterator[GivenTotal]:
    for name in sorted(ids):
        total = traded.get(name, NOTHING)
        yield GivenTotal(
            period_start=midnight(period),
            participant_id=name,
            energy=total.energy,
            reallocations=total.reallocations,
            dated_reallocations=list(total.dated_reallocations),
            gaps=list(total.gaps[:1]),
        )


def _facts(book: FactBook, company: Company, reallocations: list[Reallocation]) -> list[Fact]:
    own = {folded(row.reallocation_id) for row in reallocations}
    return [
        *(row for row in book.rows(Participant) if company.answers_to(row.company_id)),
        *company.entries,
        *reallocations,
        *(row for row in book.rows(ReallocationPeriod) if folded(row.reallocation_id) in own),
        *(row for row in book.rows(Deregistration) if folded(row.reallocation_id) in own),
        *book.rows(Parameter),
        *book.rows(BillingDates),
    ]
