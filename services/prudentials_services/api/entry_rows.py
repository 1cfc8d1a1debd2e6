"""A company's entries as the console and the API list them: the history of each thing in its register."""

from collections.abc import Iterator, Mapping
from typing import Literal

from pydantic import Field

from prudentials.events.fields import Model, Time
from prudentials.events.inputs.entries import Confirmation, DefaultStep, Reduction, ReviewDeclined, SubstitutedOsl
from prudentials.events.inputs.facts import Deposit, Fact, Guarantee, Limits, OtherAmount, Payment, Statement, folded
from prudentials.market_time import date_of
from prudentials.money import Dollars
from prudentials.rules.actions.corrections import CORRECTABLE
from prudentials.rules.billing.period import Period
from prudentials.rules.register.companies import Company
from prudentials.rules.register.versions import FactBook
from prudentials.rules.register.wording import describe, entry_id
from prudentials.state.ledger.voided import VoidedEntry

Kind = Literal["guarantee", "deposit", "payment", "statement", "other_amount", "limits", "default"]
State = Literal["stands", "held", "repeat", "corrected", "replaced", "dropped", "voided"]

_KINDS: dict[type[Fact], Kind] = {
    Guarantee: "guarantee",
    Reduction: "guarantee",
    Deposit: "deposit",
    Payment: "payment",
    Confirmation: "payment",
    Statement: "statement",
    OtherAmount: "other_amount",
    Limits: "limits",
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
    """Newest first. A row that a later file only repeats is listed once."""
    book = FactBook.of(company.entries)
    held = {entry_id(doubt.row): doubt.why for period in periods for doubt in period.doubts}
    firsts = {entry_id(entry): entry for entry in company.entries}.values()
    rows = [row for entry in firsts for row in _versions(book.versions(entry), company, held)]
    for each in voided:
        reason = f": {each.reason}" if with_reasons else "."
        rows.append(_row(each.entry, "voided", f"Voided by {each.by}{reason}"))
    return sorted(rows, key=lambda row: (row.recorded_at or 0, row.dated or 0, row.id), reverse=True)


def _versions(versions: list[Fact], company: Company, held: Mapping[str, str]) -> Iterator[EntryRow]:
    for entry, later in zip(versions, [*versions[1:], None], strict=True):
        if entry.dropped:
            continue
        if later:
            state: State = "corrected" if later.corrects else "dropped" if later.dropped else "replaced"
            yield _row(entry, state, f"{state.capitalize()}: {later.place}.")
        elif entry in company.repeats:
            yield _row(entry, "repeat", "Another entry has its reference and amount.")
        else:
            why = held.get(entry_id(entry), "")
            yield _row(entry, "held" if why else "stands", why[:1].upper() + why[1:])


def _row(entry: Fact, state: State, note: str) -> EntryRow:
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


def _thing(entry: Fact) -> str:
    if isinstance(entry, Guarantee | Reduction):
        return folded(entry.guarantee_id)
    if isinstance(entry, Payment | Confirmation | Statement):
        return str(date_of(entry.period))
    return getattr(entry, "review_id", None) or ""
