"""One company's register and billing periods, as the rows that the console and the API list."""

from collections.abc import Iterator, Mapping
from datetime import date
from functools import cached_property
from typing import Literal

from pydantic import Field

from prudentials.events.control import Tick
from prudentials.events.fields import Model, Time
from prudentials.events.inputs import facts
from prudentials.events.inputs.entries import Confirmation, DefaultStep, Reduction, ReviewDeclined, SubstitutedOsl
from prudentials.market_time import Instant, date_of
from prudentials.money import Dollars, to_dollars
from prudentials.rules.actions.corrections import CORRECTABLE
from prudentials.rules.billing.period import Period
from prudentials.rules.register.companies import Company
from prudentials.rules.register.guarantees import Cover
from prudentials.rules.register.versions import FactBook
from prudentials.rules.register.wording import describe, entry_id
from prudentials.state.ledger.facts import VoidedEntries, VoidedEntry
from prudentials.state.ledger.positions import StoredPositions
from prudentials.state.ledger.totals import Totals
from prudentials.users.accounts import User
from prudentials_services.api.context import Context

Kind = Literal["guarantee", "deposit", "payment", "statement", "other_amount", "limits", "default"]
State = Literal["stands", "held", "repeat", "corrected", "replaced", "dropped", "voided"]

_KINDS: dict[type[facts.Fact], Kind] = {
    facts.Guarantee: "guarantee",
    Reduction: "guarantee",
    facts.Deposit: "deposit",
    facts.Payment: "payment",
    Confirmation: "payment",
    facts.Statement: "statement",
    facts.OtherAmount: "other_amount",
    facts.Limits: "limits",
    SubstitutedOsl: "limits",
    ReviewDeclined: "limits",
    DefaultStep: "default",
}
_TIMES = ("at", "valid_from", "issued_at")


class EntryRow(Model):
    id: str = Field(description="By which it is corrected or voided. Every version of one entry has the same.")
    kind: Kind
    of: str = Field(description="The guarantee, billing period or review whose history it is part of.")
    what: str
    state: State = Field(
        description="Only one that stands counts. One that is held or a repeat can still be put right."
    )
    note: str = Field("", description="Why it does not count.")
    amount: Dollars | None
    dated: Time | None = Field(description="When it happened or takes effect.")
    reference: str | None
    recorded_at: Time | None
    source: str
    load: str | None
    is_correction: bool
    figures: dict[str, float | str | bool | None] = Field(description="The fields that a correction may give.")

    @property
    def is_current(self) -> bool:
        return self.state in ("stands", "held", "repeat")


def entry_rows(
    company: Company, periods: list[Period], voided: list[VoidedEntry], *, with_reasons: bool
) -> list[EntryRow]:
    """List a company's entries, newest first. A row that a later file only repeats is listed once."""
    book = FactBook.of(company.entries)
    held = {entry_id(doubt.row): doubt.why for period in periods for doubt in period.doubts}
    paying = {row.action_id for period in periods for row in period.payments}
    superseded = [row for row in company.confirmations if row.action_id not in paying]
    repeats = [*company.repeats, *company.superseded, *superseded]
    firsts = {entry_id(entry): entry for entry in company.entries}.values()
    rows = [row for entry in firsts for row in _versions(book.versions(entry), repeats, held)]
    for each in voided:
        reason = f": {each.reason}" if with_reasons else "."
        rows.append(_row(each.entry, "voided", f"Voided by {each.by}{reason}"))
    return sorted(rows, key=lambda row: (row.recorded_at or 0, row.dated or 0, row.id), reverse=True)


def _versions(versions: list[facts.Fact], repeats: list[facts.Fact], held: Mapping[str, str]) -> Iterator[EntryRow]:
    for entry, later in zip(versions, [*versions[1:], None], strict=True):
        if entry.dropped:
            continue
        if later:
            state: State = "corrected" if later.corrects else "dropped" if later.dropped else "replaced"
            yield _row(entry, state, f"{state.capitalize()}: {later.place}.")
        elif entry in repeats:
            yield _row(entry, "repeat", "Another entry reports the same money, and counts in its place.")
        else:
            why = held.get(entry_id(entry), "")
            yield _row(entry, "held" if why else "stands", why[:1].upper() + why[1:])


def _row(entry: facts.Fact, state: State, note: str) -> EntryRow:
    what, amount = describe(entry).removeprefix("the "), getattr(entry, "amount", None)
    names = CORRECTABLE.get(type(entry), {})
    shown = entry.model_dump(mode="json", by_alias=False)
    return EntryRow(
        id=entry_id(entry),
        kind=_KINDS[type(entry)],
        of=_thing(entry),
        what=what[0].upper() + what[1:],
        state=state,
        note=note,
        amount=-amount if amount and isinstance(entry, Reduction) else amount,
        dated=next((time for name in _TIMES if (time := getattr(entry, name, None))), None),
        reference=getattr(entry, "reference", None),
        recorded_at=entry.received_at or entry.known_at,
        source=entry.place,
        load=entry.load,
        is_correction=bool(entry.corrects),
        figures={name: False if name == "never_expires" else shown[own] for name, own in names.items()},
    )


def _thing(entry: facts.Fact) -> str:
    if isinstance(entry, facts.Guarantee | Reduction):
        return facts.folded(entry.guarantee_id)
    if isinstance(entry, facts.Payment | Confirmation | facts.Statement):
        return str(date_of(entry.period))
    return getattr(entry, "review_id", None) or ""


class BillingPeriod(Model):
    """One company's billing period. Amounts are negative when the participant owes."""

    company_id: str
    period_start: date
    basis: Literal["estimate", "preliminary", "final"]
    amount: Dollars
    paid: Dollars
    unpaid: Dollars = Field(description="Its part in A, or B itself for the current period.")
    payment_due: Time
    state: Literal["current", "not_yet_due", "overdue", "assumed_paid", "paid"]
    unconfirmed: bool = Field(description="It has fallen due with no payment recorded, and is not taken as paid.")

    @property
    def unrecorded(self) -> Dollars:
        """This is the part of the period's amount that no payment accounts for."""
        return self.amount if self.state == "assumed_paid" else self.unpaid

    @classmethod
    def of(cls, company_id: str, period: Period, tick: Tick, current: bool) -> "BillingPeriod":
        owing: Literal["overdue", "not_yet_due"] = "overdue" if tick.at >= period.due else "not_yet_due"
        closed: Literal["assumed_paid", "paid"] = "assumed_paid" if period.assumed_paid else "paid"
        return cls(
            company_id=company_id,
            period_start=date_of(period.start),
            basis=period.basis,
            amount=to_dollars(period.amount),
            paid=to_dollars(period.paid),
            unpaid=to_dollars(period.unpaid),
            payment_due=period.due,
            unconfirmed=period.unconfirmed,
            state="current" if current else closed if period.is_paid else owing,
        )


class HeldGuarantee(Cover):
    state: Literal["in_force", "not_yet_in_force", "ended", "amended"]


class HeldReallocation(facts.Reallocation):
    side: Literal["credit", "debit"]
    deregistered_at: Time | None


class CompanyRows:
    """Lists what the ledger holds about one company, newest first."""

    def __init__(self, context: Context, company_id: str) -> None:
        self._ledger = context.views.ledger
        self.position = context.position(company_id)
        tick = StoredPositions(self._ledger).tick()
        assert tick, "A position is written together with its tick."
        self.tick = tick
        self._credit = context.credit
        self.company = self._credit.company(company_id)
        self.review_days = self._credit.parameters.whole("review_days", tick.end)
        self.cash = to_dollars(self.company.cash(tick.at))
        self.cash_limit = self._credit.parameters.at("cash_limit", tick.at)

    def support_at(self, time: Instant) -> Dollars:
        return to_dollars(self.company.credit_support(time))

    @cached_property
    def _periods(self) -> list[Period]:
        return self._credit.periods(self.company, Totals(self._ledger, self.company.ids), self.tick)

    def periods(self) -> list[BillingPeriod]:
        return [BillingPeriod.of(self.company.id, p, self.tick, p == self._periods[-1]) for p in self._periods[::-1]]

    def entries(self, user: User) -> list[EntryRow]:
        """List the company's entries. A participant is not shown officers' reasons."""
        voided = VoidedEntries(self._ledger).of(self.company)
        return entry_rows(self.company, self._periods, voided, with_reasons=user.is_staff)

    def guarantees(self) -> list[HeldGuarantee]:
        """List the company's guarantees, with those in force first."""
        now, rows = self.tick.at, []
        in_force = self.company.guarantees_at(now)
        for row in sorted(self.company.guarantees, key=lambda row: (row not in in_force, -row.start, row.guarantee_id)):
            other = "not_yet_in_force" if now < row.start else "ended" if row.until == row.end else "amended"
            state = "ended" if not row.amount else "in_force" if row in in_force else other
            rows.append(HeldGuarantee.model_validate(dict(row) | {"state": state}))
        return rows

    def deposits(self) -> list[facts.Deposit]:
        moved = (row for row in self.company.deposits if not row.is_aemos or row.at <= self.tick.at)
        return sorted(moved, key=lambda row: (-row.at, -row.known))

    def from_aemo(self) -> tuple[list[facts.Deposit], list[facts.Statement]]:
        """List the deposits and statements that are worked out from AEMO's reports, and so are no entries."""
        return [row for row in self.deposits() if row.is_aemos], [row for row in self.statements() if row.is_aemos]

    def maturity_of(self, deposit: facts.Deposit) -> Instant | None:
        return next((row.matures for row in self.company.aemo.deposits if row.deposit_id == deposit.reference), None)

    def payments(self) -> list[facts.Payment]:
        """List the company's payments, including what confirmations and drawings have paid."""
        counted = (row for period in self._periods for row in period.payments)
        rows = {row.key: row for row in (*counted, *self.company.payments)}
        return sorted(rows.values(), key=lambda row: (-row.paid_at, -row.known))

    def statements(self) -> list[facts.Statement]:
        rows = sorted(self.company.statements, key=lambda row: (-row.period_start, -row.issued_at))
        return [row.model_copy(update={"deposit_applied": row.deposit_applied or 0}) for row in rows]

    def reallocations(self) -> list[HeldReallocation]:
        book, ids, rows = self._credit.book, self.company.ids, []
        ended = {facts.folded(row.reallocation_id): row.deregistered_at for row in book.rows(facts.Deregistration)}
        for row in book.rows(facts.Reallocation):
            if ids & {row.credit_company_id, row.debit_company_id}:
                side = "credit" if row.credit_company_id in ids else "debit"
                more = {"side": side, "deregistered_at": ended.get(facts.folded(row.reallocation_id))}
                rows.append(HeldReallocation.model_validate(dict(row) | more))
        return sorted(rows, key=lambda row: (-row.end, row.reallocation_id))
