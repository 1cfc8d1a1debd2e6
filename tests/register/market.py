"""The market of tests/desk/market.py, with files and entries at hand.

X owes $110 an interval and $221,760 a week. The first week is due on Friday 2024-07-05 at 10:30.
"""

from itertools import count

from prudentials.events.actions import corrections, money_actions
from prudentials.events.actions.load_actions import Sender
from prudentials.events.control import Receipt
from prudentials.events.inputs.facts import Deposit, Facts, Guarantee, Limits
from prudentials.market_time import instant
from prudentials.state.ledger.books import Books
from prudentials.state.ledger.facts import VoidedEntries
from prudentials_services.api.routes.register.rows import entry_rows
from tests.desk import market as desk

OPENED, WEEK, DAY_OWED = desk.OPENED, 221_760, 31_680
MONDAY, BEFORE_DUE, AFTER_DUE = "2024-06-03 12:00", "2024-07-05 10:00", "2024-07-05 12:00"
NO_MCL = Limits(company_id="X", osl=-10_000, pm=10_000, daily_typical_accrual=10_000, valid_from=OPENED)
_numbers = count(1)


def guarantee(name, amount, **more):
    return Guarantee(**{"company_id": "X", "guarantee_id": name, "amount": amount} | more)


def deposit(amount, at=OPENED, **more):
    return Deposit(**{"company_id": "X", "deposit": amount, "at": at} | more)


class Market(desk.Market):
    def __init__(self, *more, now=MONDAY, restarts=True, **named):
        super().__init__(*more, now=now, restarts=restarts, **named)

    def upload(self, name, *rows, by="officer-1", **sender):
        """Load a file whose first row is on line 2. Gives its load's id."""
        load, numbered = f"file{next(_numbers)}", [row.model_copy(update={"line": n}) for n, row in enumerate(rows, 2)]
        sent = [Receipt(load=load, source=name, contents="rows"), Facts(facts=numbered, load=load, source=name)]
        self.load(sent, sender=Sender(by=by, **sender))
        return load

    def accepted(self, kind, **fields):
        """Gives the load of the action's entries."""
        outcome = self.do(kind, **fields)
        assert outcome.state == "accepted", outcome.message
        return self.last.own_load

    def lodge(self, name, amount, **fields):
        return self.accepted(money_actions.LodgeGuarantee, guarantee_id=name, amount=amount, **fields)

    def give_back(self, name, amount=None):
        return self.accepted(money_actions.ReturnGuarantee, guarantee_id=name, amount=amount)

    def pay(self, amount, week=OPENED, **fields):
        return self.do(money_actions.RecordPayment, period_start=week, amount=-amount, **fields)

    def entries(self, kind=None):
        """Newest first."""
        books = Books(self.states["ledger"])
        company = books.companies["X"]
        voided = VoidedEntries(self.states["ledger"]).of(company)
        rows = entry_rows(company, books.periods(company), voided, with_reasons=True)
        return [row for row in rows if kind in (None, row.kind)]

    def latest(self, kind):
        return next(row for row in self.entries(kind) if row.is_current)

    def correct(self, kind, **fields):
        return self.do(corrections.CorrectEntry, entry=self.latest(kind).id, **fields)

    def void_entry(self, kind):
        return self.do(corrections.VoidEntry, entry=self.latest(kind).id)

    def support_at(self, time):
        return Books(self.states["ledger"]).companies["X"].credit_support(instant(time)) / 1e6

    def problem(self, kind):
        return next((problem.message for problem in self.problems if problem.kind == kind), None)


def past_due(*more, **settings):
    """It went live half an hour before the first week fell due, and is now an hour and a half past that."""
    return Market(*more, now=BEFORE_DUE, days=42, **{"restarts": False} | settings).wait_until(AFTER_DUE)
