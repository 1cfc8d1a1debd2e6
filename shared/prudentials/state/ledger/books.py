"""A read-only view of the ledger: companies and their billing periods, from what is known now."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from prudentials.errors import RefusedError
from prudentials.events.control import Tick
from prudentials.events.inputs.facts import BillingDates, Contact, Limits, Parameter
from prudentials.rules.billing.calendar import BillingCalendar
from prudentials.rules.billing.periods import Moment, Period, periods_of
from prudentials.rules.parameters import Parameters
from prudentials.rules.register.companies import Company, company_named, gather_companies
from prudentials.rules.register.contacts import addresses, contacts_by_company
from prudentials.rules.register.versions import FactBook
from prudentials.runtime.state import State
from prudentials.state.ledger.facts import CachedFacts, StoredFacts
from prudentials.state.ledger.positions import StoredPositions
from prudentials.state.ledger.totals import Totals
from prudentials.state.trims import last_trim


class Books:
    def __init__(self, ledger: State) -> None:
        tick = StoredPositions(ledger).tick()
        if tick is None:
            raise RefusedError("The ledger has not opened, because no price has been loaded. Load prices first.")
        self.facts, self.totals = StoredFacts(ledger), Totals(ledger)
        self.trim = last_trim(ledger)
        self.companies = gather_companies(self.facts.book, self.totals.owners())
        self.now = Moment.of(tick, self.facts.calendar, self.facts.parameters)

    def periods(self, company: Company) -> list[Period]:
        return periods_of(company, self.totals.periods_before(self.now.current + 7), self.now)


@dataclass(frozen=True)
class Credit:
    book: FactBook
    companies: dict[str, Company]
    parameters: Parameters
    calendar: BillingCalendar

    def company(self, company_id: str) -> Company:
        return company_named(self.companies, company_id) or Company(company_id, ids={company_id})

    @cached_property
    def contacts(self) -> dict[str, list[Contact]]:
        return dict(contacts_by_company(self.book, self.companies.values()))

    @cached_property
    def limits_by_load(self) -> dict[str, Limits]:
        """Give one row of each load of limits that has not been voided."""
        return {row.load: row for row in self.book.all_of(Limits) if row.load}

    def own_id(self, company_id: str) -> str:
        """Give a company's id as it is spelt, or refuse one that is unknown. Before any is loaded, take any id."""
        if company := company_named(self.companies, company_id):
            return company.id
        if self.companies:
            raise RefusedError(f"There is no company {company_id}. Check the id, or add the company first.")
        return company_id

    def addresses(self, company_id: str, wanted: Literal["letters", "reports"]) -> list[str]:
        """List the addresses to which a company's letters, or its reports, are e-mailed."""
        return addresses(self.contacts.get(self.company(company_id).id, ()), wanted)

    def periods(self, company: Company, totals: Totals, tick: Tick) -> list[Period]:
        moment = Moment.of(tick, self.calendar, self.parameters)
        return periods_of(company, totals.periods_before(moment.current + 7), moment)

    def periods_by_id(self, totals: Totals, tick: Tick) -> Callable[[str], list[Period]]:
        return lambda company_id: self.periods(self.company(company_id), totals, tick)


class CreditFacts:
    """A thread-safe cache of the ledger's companies, which are gathered again only when their facts change."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._facts = CachedFacts()
        self._owners: list[str] = []
        self._credit: Credit | None = None

    def read(self, ledger: State) -> Credit:
        owners = ledger.table("roll").get_json("owners", [])
        with self._lock:
            if self._facts.refresh(ledger) or self._credit is None or owners != self._owners:
                self._credit, self._owners, book = None, owners, self._facts.book
                parameters = Parameters(book.rows(Parameter))
                calendar = BillingCalendar(parameters, book.rows(BillingDates))
                self._credit = Credit(book, gather_companies(book, owners), parameters, calendar)
            return self._credit
