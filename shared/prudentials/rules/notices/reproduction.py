"""Works out a call notice's figures again from its export, with the rules that the ledger uses."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from prudentials.arrays import Floats
from prudentials.events.inputs.facts import BillingDates, Parameter
from prudentials.events.notices.exports import DayInputs, Export, Inputs
from prudentials.events.notices.notice import Figures
from prudentials.events.positions.energy import NANO
from prudentials.events.positions.published import Position
from prudentials.market_time import NEVER, Day, Span, day_at, period_of
from prudentials.money import Micro, to_cent
from prudentials.parameter_list import PARAMETERS
from prudentials.regions import REGION_ROW, REGIONS
from prudentials.rules.billing.calendar import BillingCalendar
from prudentials.rules.billing.periods import NOTHING, Moment, Traded
from prudentials.rules.billing.reallocations import Reallocations
from prudentials.rules.energy.amounts import energy_amounts
from prudentials.rules.notices import calls
from prudentials.rules.parameters import Parameters
from prudentials.rules.position import Account, outstandings, trading_limit, typical_accrual
from prudentials.rules.register.companies import company_named, gather_companies
from prudentials.rules.register.versions import FactBook


class Transactions(NamedTuple):
    """These are one participant id's energy in a region, or one of its reallocations, in each interval of a day."""

    span: Span
    participant_id: str
    region: str
    reallocation_id: str | None
    mwh: Floats | None
    micro: Floats


class Reworking:
    """This rebuilds a company's books from the inputs of an export."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs, book = inputs, FactBook.of(inputs.facts)
        parameters = Parameters(book.rows(Parameter))
        calendar = BillingCalendar(parameters, book.rows(BillingDates))
        self.moment = Moment(inputs.opened, inputs.end, inputs.at, calendar, parameters, inputs.confirm_after or NEVER)
        traders = {row.participant_id for row in inputs.given}
        traders |= {row.participant_id for day in inputs.days for row in day.energy}
        company = company_named(gather_companies(book, {inputs.company_id, *traders}), inputs.company_id)
        assert company
        self.company, self._reallocations = company, Reallocations.in_book(book)
        self._given = {(day_at(row.period_start), row.participant_id): row for row in inputs.given}

    @cached_property
    def transactions(self) -> list[Transactions]:
        every = (row for day in self._inputs.days for row in self._value(day))
        return [row for row in every if (period_of(row.span.day), row.participant_id) not in self._given]

    def _value(self, day: DayInputs) -> Iterator[Transactions]:
        span = Span(day.start, day.end)
        rrp = np.array([day.rrp.get(region, [None] * span.count) for region in REGIONS], np.float64)
        gst = self.moment.parameters.over("gst", span)
        for row in day.energy:
            nano_mwh, region = np.array(row.nano_mwh, np.int64), REGION_ROW[row.region]
            micro = energy_amounts(nano_mwh, np.nan_to_num(rrp[region]), gst[region])
            yield Transactions(span, row.participant_id, row.region, None, nano_mwh / NANO, micro)
        for fact, paid in zip(self._reallocations.rows, self._reallocations.amounts(span, rrp), strict=True):
            for name, sign in ((fact.credit_company_id, 1), (fact.debit_company_id, -1)):
                if name in self.company.ids and paid.any():
                    yield Transactions(span, name, fact.region, fact.reallocation_id, None, sign * paid)

    @cached_property
    def _traded(self) -> dict[Day, dict[str, Traded]]:
        traded: dict[Day, dict[str, Traded]] = defaultdict(lambda: defaultdict(lambda: NOTHING))
        for (period, name), total in self._given.items():
            dated = tuple((known, Micro(amount)) for known, amount in total.dated_reallocations)
            traded[period][name] = Traded(
                Micro(total.energy), Micro(total.reallocations), dated, gaps=tuple(total.gaps)
            )
        for row in self.transactions:
            micro, totals = Micro(row.micro.sum()), traded[period_of(row.span.day)]
            part = Traded(reallocations=micro) if row.reallocation_id else Traded(energy=micro)
            totals[row.participant_id] = totals[row.participant_id].plus(part)
        return traded

    @cached_property
    def account(self) -> Account:
        return Account(self.company, self._traded, self.moment)

    @property
    def position(self) -> Position:
        current = self._traded[self.moment.current]
        return self.account.position(Traded.total(current[name] for name in self.account.trading_ids), self.moment)


def reproduce(export: Export) -> Figures | None:
    """Work out an export's figures again. There are none if its inputs give the company no trading limit."""
    if export.inputs is None:
        return _from_totals(export.figures)
    position = Reworking(export.inputs).position
    return None if position.trading_limit is None else calls.figures_of(position, export.inputs.end, export.inputs.at)


def changed_parameters(export: Export) -> list[str]:
    """List the parameters to which this release gives another value than the release that made the export."""
    ours, at = Parameters(export.overrides), export.figures.at
    return [name for name, value in export.parameters.items() if name in PARAMETERS and ours.at(name, at) != value]


def _from_totals(stated: Figures) -> Figures:
    """A notice that was only raised keeps A, B and SDA, and not the intervals behind them."""
    owed = to_cent(outstandings(stated.a, stated.b, stated.sda))
    limit = to_cent(trading_limit(stated.credit_support, stated.pm))
    typical = typical_accrual(stated.daily_typical_accrual, stated.accrual_days)
    again = {"outstandings": owed, "trading_limit": limit, "typical_accrual": typical}
    return stated.model_copy(update=again | {"call_amount": calls.call_amount(owed, limit, typical)})
