"""The facts of each company, gathered from all of its participant ids, and its security at a time."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from prudentials.events.facts import Deposit, Guarantee, Limits, OtherAmount, Participant, Payment, Statement
from prudentials.market_time import ALWAYS, Instant
from prudentials.money import Micro, to_micro
from prudentials.rules.versions import FactBook, grouped


@dataclass
class Company:
    id: str
    participant: Participant | None = None
    ids: set[str] = field(default_factory=set)  # its own, and its participant ids
    limits: list[Limits] = field(default_factory=list)
    guarantees: list[Guarantee] = field(default_factory=list)
    deposits: list[Deposit] = field(default_factory=list)
    statements: list[Statement] = field(default_factory=list)
    payments: list[Payment] = field(default_factory=list)
    other_amounts: list[OtherAmount] = field(default_factory=list)

    @property
    def name(self) -> str | None:
        return self.participant.name if self.participant else None

    def limits_at(self, time: Instant) -> Limits | None:
        """The latest row in force."""
        started = [row for row in self.limits if (row.valid_from or ALWAYS) <= time]
        return max(started, key=lambda row: (row.valid_from or ALWAYS, row.known, row.company_id), default=None)

    def guarantees_at(self, time: Instant) -> list[Guarantee]:
        """Those in force. A guarantee counts once, and a row known later amends any that it overlaps."""
        in_force = []
        for rows in grouped((row for row in self.guarantees if row.start <= time), _guarantee_key).values():
            current = [
                row
                for row in rows
                if time < row.end
                and not any(new.known > row.known and new.overlaps(row.start, row.end) for new in rows)
            ]
            in_force += sorted(current, key=lambda row: row.start)[-1:]
        return in_force

    def credit_support(self, time: Instant) -> Micro:
        return sum(to_micro(row.amount) for row in self.guarantees_at(time))

    def deposited(self, time: Instant) -> Micro:
        return sum(to_micro(row.deposit) for row in self.deposits if row.at <= time)

    def is_assessed(self, time: Instant) -> bool:
        """Whether it has ever had limits or credit support."""
        return self.limits_at(time) is not None or any(row.start <= time for row in self.guarantees)

    def moments(self) -> list[Instant]:
        """The times, in order, at which one of its facts starts or stops counting."""
        return sorted(
            {row.valid_from or ALWAYS for row in self.limits}
            | {time for row in self.guarantees for time in (row.start, row.end)}
            | {row.at for row in self.deposits}
            | {row.at for row in self.other_amounts}
            | {row.issued_at for row in self.statements}
            | {row.paid_at for row in self.payments}
        )


def _guarantee_key(row: Guarantee) -> str:
    return f"{row.company_id}\n{row.guarantee_id}"


def company_of_alias(participants: Iterable[Participant]) -> dict[str, str]:
    """A company's own id is never another's alias. An id claimed twice goes to the claim known later."""
    rows = sorted(participants, key=lambda row: (row.known, row.company_id))
    aliases = {row.participant_id: row.company_id for row in rows if row.participant_id}
    return aliases | {row.company_id: row.company_id for row in rows}


def gather_companies(book: FactBook, owners: Iterable[str] = ()) -> dict[str, Company]:
    """Those that are listed, have money facts or own points, by id. A reallocation's counterparty is none of these."""
    participants = book.rows(Participant)
    aliases = company_of_alias(participants)
    companies: dict[str, Company] = {}

    def company(name: str) -> Company:
        own = aliases.get(name, name)
        if own not in companies:
            companies[own] = Company(own, ids={own})
        companies[own].ids.add(name)
        return companies[own]

    for name in (*aliases, *owners):
        company(name)
    for row in sorted(participants, key=lambda row: (bool(row.name), row.known, row.participant_id or "")):
        company(row.company_id).participant = row
    for limits in book.rows(Limits):
        company(limits.company_id).limits.append(limits)
    for guarantee in book.rows(Guarantee):
        company(guarantee.company_id).guarantees.append(guarantee)
    for deposit in book.rows(Deposit):
        company(deposit.company_id).deposits.append(deposit)
    for statement in book.rows(Statement):
        company(statement.company_id).statements.append(statement)
    for payment in book.rows(Payment):
        company(payment.company_id).payments.append(payment)
    for amount in book.rows(OtherAmount):
        company(amount.company_id).other_amounts.append(amount)
    return dict(sorted(companies.items()))
