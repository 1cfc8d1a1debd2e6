"""The ledger's facts about money, kept at hand by a reader that is asked for them again and again."""

import threading
from dataclasses import dataclass

from prudentials.events.control import Tick
from prudentials.events.facts import BillingDates, Fact, Parameter
from prudentials.records.facts import ENTRY
from prudentials.records.totals import Totals
from prudentials.rules.calendar import BillingCalendar
from prudentials.rules.companies import Company, company_named, gather_companies
from prudentials.rules.parameters import Parameters
from prudentials.rules.periods import Moment, Period, periods_of
from prudentials.rules.versions import FactBook
from prudentials.runtime.state import State


@dataclass(frozen=True)
class Credit:
    book: FactBook
    companies: dict[str, Company]
    parameters: Parameters
    calendar: BillingCalendar

    def company(self, company_id: str) -> Company:
        return company_named(self.companies, company_id) or Company(company_id, ids={company_id})

    def periods(self, company: Company, totals: Totals, tick: Tick) -> list[Period]:
        moment = Moment.of(tick, self.calendar, self.parameters)
        return periods_of(company, totals.periods_before(moment.current + 7), moment)


class CreditFacts:
    """A fact is stored under a digest of itself, so only new names need reading. Any thread may use it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._facts: dict[str, Fact] = {}
        self._owners: list[str] = []
        self._credit: Credit | None = None

    def read(self, ledger: State) -> Credit:
        table, owners = ledger.table("facts"), ledger.table("roll").get_json("owners", [])
        with self._lock:
            names = table.fields()
            new = [name for name in names if name not in self._facts]
            if self._credit is None or new or len(names) != len(self._facts) or owners != self._owners:
                for name, stored in zip(new, table.get_many(new), strict=True):
                    if stored:  # a void may just have removed it
                        self._facts[name] = ENTRY.validate_json(stored)
                self._facts = {name: self._facts[name] for name in names if name in self._facts}
                self._owners = owners
                self._credit = self._gather()
            return self._credit

    def _gather(self) -> Credit:
        book = FactBook.of(self._facts.values())
        parameters = Parameters(book.rows(Parameter))
        calendar = BillingCalendar(parameters, book.rows(BillingDates))
        return Credit(book, gather_companies(book, self._owners), parameters, calendar)
