"""The ledger's facts about money, kept at hand by a reader that is asked for them again and again."""

import threading
from dataclasses import dataclass

from pydantic import TypeAdapter

from prudentials.events.control import Tick
from prudentials.events.facts import AnyFact, BillingDates, Fact, Parameter
from prudentials.records.totals import Totals
from prudentials.rules.calendar import BillingCalendar
from prudentials.rules.companies import Company, gather_companies
from prudentials.rules.parameters import Parameters
from prudentials.rules.periods import Moment, Period, periods_of
from prudentials.rules.versions import FactBook
from prudentials.runtime.state import State

_FACT: TypeAdapter[AnyFact] = TypeAdapter(AnyFact)
# Points outnumber all other facts many times over. Inside a JSON string these quotes would be escaped.
_POINT = b'"table":"points"'


@dataclass(frozen=True)
class Credit:
    book: FactBook
    companies: dict[str, Company]
    parameters: Parameters
    calendar: BillingCalendar

    def company(self, company_id: str) -> Company:
        return self.companies.get(company_id) or Company(company_id, ids={company_id})

    def periods(self, company: Company, totals: Totals, tick: Tick) -> list[Period]:
        moment = Moment(tick.opened, tick.end, tick.at, self.calendar, self.parameters)
        return periods_of(company, totals.periods_before(moment.current + 7), moment)


class CreditFacts:
    """A fact is stored under a digest of itself, so only new names need reading. Any thread may use it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._facts: dict[str, Fact | None] = {}
        self._credit: Credit | None = None

    def read(self, ledger: State) -> Credit:
        table = ledger.table("facts")
        with self._lock:
            names = table.fields()
            new = [name for name in names if name not in self._facts]
            if self._credit is None or new or len(names) != len(self._facts):
                for name, stored in zip(new, table.get_many(new), strict=True):
                    if stored:  # a void may just have removed it
                        self._facts[name] = None if _POINT in stored else _FACT.validate_json(stored)
                self._facts = {name: self._facts[name] for name in names if name in self._facts}
                self._credit = self._gather()
            return self._credit

    def _gather(self) -> Credit:
        book = FactBook()
        for name, fact in self._facts.items():
            if fact:
                book.add(name, fact)
        parameters = Parameters(book.rows(Parameter))
        return Credit(book, gather_companies(book), parameters, BillingCalendar(parameters, book.rows(BillingDates)))
