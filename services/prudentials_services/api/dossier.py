"""What the ledger holds about one company, as rows to list."""

from datetime import date
from typing import Literal

from pydantic import Field

from prudentials.events.control import Tick
from prudentials.events.facts import Deposit, Deregistration, Payment, Reallocation, Statement
from prudentials.events.fields import Model, Time
from prudentials.market_time import Instant, date_of
from prudentials.money import Dollars, to_dollars
from prudentials.records.credit_facts import Credit
from prudentials.records.positions import PositionRecord
from prudentials.records.totals import Totals
from prudentials.rules.periods import Period
from prudentials.rules.register.guarantees import Cover
from prudentials_services.api.context import Context


class BillingPeriod(Model):
    """Amounts are negative when the participant owes."""

    company_id: str
    period_start: date
    basis: Literal["estimate", "preliminary", "final"]
    amount: Dollars
    paid: Dollars
    unpaid: Dollars = Field(description="Its part in A, or B itself for the current period.")
    payment_due: Time
    state: Literal["current", "not_yet_due", "overdue", "assumed_paid", "paid"]

    @classmethod
    def of(cls, company_id: str, period: Period, credit: Credit, tick: Tick, current: bool) -> "BillingPeriod":
        due = credit.calendar.dates(period.start).payment_time
        owing: Literal["overdue", "not_yet_due"] = "overdue" if tick.at >= due else "not_yet_due"
        closed: Literal["assumed_paid", "paid"] = "assumed_paid" if period.assumed_paid else "paid"
        return cls(
            company_id=company_id,
            period_start=date_of(period.start),
            basis=period.basis,
            amount=to_dollars(period.amount),
            paid=to_dollars(period.paid),
            unpaid=to_dollars(period.unpaid),
            payment_due=due,
            state="current" if current else closed if period.settled else owing,
        )


class HeldGuarantee(Cover):
    state: Literal["in_force", "not_yet_in_force", "ended", "amended"]


class HeldReallocation(Reallocation):
    side: Literal["credit", "debit"]
    deregistered_at: Time | None


class Dossier:
    """Lists are newest first."""

    def __init__(self, context: Context, company_id: str) -> None:
        self._ledger = context.state("ledger")
        self.position = context.position(company_id)
        tick = PositionRecord(self._ledger).tick()
        assert tick, "A position is written together with its tick."
        self.tick = tick
        self._credit = context.credit.read(self._ledger)
        self.company = self._credit.company(company_id)
        self.review_days = self._credit.parameters.whole("review_days", tick.end)

    def support_at(self, time: Instant) -> Dollars:
        return to_dollars(self.company.credit_support(time))

    def periods(self) -> list[BillingPeriod]:
        periods = self._credit.periods(self.company, Totals(self._ledger, self.company.ids), self.tick)
        return [BillingPeriod.of(self.company.id, p, self._credit, self.tick, p is periods[-1]) for p in periods[::-1]]

    def guarantees(self) -> list[HeldGuarantee]:
        """Those in force come first."""
        now, rows = self.tick.at, []
        in_force = self.company.guarantees_at(now)
        for row in sorted(self.company.guarantees, key=lambda row: (row not in in_force, -row.start, row.guarantee_id)):
            other = "not_yet_in_force" if now < row.start else "ended" if row.until == row.end else "amended"
            state = "ended" if not row.amount else "in_force" if row in in_force else other
            rows.append(HeldGuarantee.model_validate(dict(row) | {"state": state}))
        return rows

    def deposits(self) -> list[Deposit]:
        return sorted(self.company.deposits, key=lambda row: (-row.at, -row.known))

    def payments(self) -> list[Payment]:
        return sorted(self.company.payments, key=lambda row: (-row.paid_at, -row.known))

    def statements(self) -> list[Statement]:
        rows = sorted(self.company.statements, key=lambda row: (-row.period_start, -row.issued_at))
        return [row.model_copy(update={"deposit_applied": row.deposit_applied or 0}) for row in rows]

    def reallocations(self) -> list[HeldReallocation]:
        book, ids, rows = self._credit.book, self.company.ids, []
        ended = {row.reallocation_id: row.deregistered_at for row in book.rows(Deregistration)}
        for row in book.rows(Reallocation):
            if ids & {row.credit_company_id, row.debit_company_id}:
                side = "credit" if row.credit_company_id in ids else "debit"
                more = {"side": side, "deregistered_at": ended.get(row.reallocation_id)}
                rows.append(HeldReallocation.model_validate(dict(row) | more))
        return sorted(rows, key=lambda row: (-row.end, row.reallocation_id))
