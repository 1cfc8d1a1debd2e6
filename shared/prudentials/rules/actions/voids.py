"""Decisions on voids. A void is as if the entries had never been made, so nothing may be left that rests on them."""

from collections.abc import Iterable, Iterator, Sequence

from prudentials.errors import RefusedError
from prudentials.events.actions.corrections import EntryAction, VoidEntry
from prudentials.events.control import Void
from prudentials.events.inputs.entries import PointsReceived, SubstitutedOsl
from prudentials.events.inputs.facts import (
    Deposit,
    Deregistration,
    Fact,
    Guarantee,
    Participant,
    Payment,
    Reallocation,
    folded,
)
from prudentials.money import Micro, to_micro
from prudentials.rules.actions.decision import ActionSubject, CurrentState, Decision
from prudentials.rules.actions.transfers import resting_on
from prudentials.rules.register.companies import Company
from prudentials.rules.register.movements import transfer_of
from prudentials.rules.register.versions import FactBook
from prudentials.rules.register.wording import describe, describe_some, entry_id
from prudentials.wording import count_of

_MONEY = (Guarantee, Deposit, Payment)


def void_load(void: Void, name: str, records: CurrentState) -> Decision:
    """Voiding a whole file brings back what it replaced. Voiding one entry of money takes it out of every load."""
    named = [entry for _, entry in records.book.every_version() if void.withdraws(entry)]
    touched = [each for each in records.companies.values() if any(map(void.withdraws, each.entries))]
    transfers = [entry for entry in named if isinstance(entry, PointsReceived)]
    if later := list(dict.fromkeys(resting_on(transfers, records.book.rows(PointsReceived)))):
        raise RefusedError(f"A later transfer could not stand without it: {describe_some([*later])}. Void that first.")
    if later_entries := [*_deregistrations_of(named, void, records.book), *_entered_for(named, void, records)]:
        raise RefusedError(
            f"A later entry could not stand without it: {describe_some(later_entries)}. Void that first."
        )
    _refuse_losing_ids(named, void, records)
    others: list[Fact] = []
    for company in touched:
        own = [entry for entry in company.entries if void.withdraws(entry)]
        singled_out = [e for e in own if isinstance(e, _MONEY) and (void.lines or e.is_entered) and not e.corrects]
        more = [entry for entry in _with_copies(singled_out, company) if not void.withdraws(entry)]
        if any(isinstance(entry, Guarantee) and entry.is_entered for entry in own):
            # Another row with the same start is the terms that it amended, or an amendment of it.
            more = [entry for entry in more if entry.corrects]
        refuse_what_would_not_stand(company, without(company, [*own, *more], records))
        others += more
    stated = [entry for entry in named if not entry.dropped]
    part = f"{count_of(len(void.lines), 'line')} of " if void.lines else ""
    what = f"{describe(stated[0])} ({stated[0].place})" if len(stated) == 1 else f"{part}{void.source or name}"
    return Decision(
        withdrawn=others,
        message=f"The same entry is withdrawn from other loads too: {describe_some(others)}." if others else "",
        summary=f"Void {what}",
        company_id=touched[0].id if len(touched) == 1 else None,
    )


def _deregistrations_of(named: Sequence[Fact], void: Void, book: FactBook) -> list[Fact]:
    """List the officers' deregistrations that would be left without their reallocation."""
    gone = {folded(row.reallocation_id) for row in named if isinstance(row, Reallocation)}
    gone -= {folded(row.reallocation_id) for row in book.all_of(Reallocation) if not void.withdraws(row)}
    return [row for row in book.rows(Deregistration) if row.is_entered and folded(row.reallocation_id) in gone]


def _entered_for(named: Sequence[Fact], void: Void, records: CurrentState) -> list[Fact]:
    """List what officers have entered for a company that would not be there without the voided addition of it."""
    if not (added := next((row for row in named if isinstance(row, Participant) and row.is_entered), None)):
        return []
    rest = [
        row
        for _, row in records.book.every_version()
        if folded(getattr(row, "company_id", None) or getattr(row, "credit_company_id", "")) == folded(added.company_id)
        and not void.withdraws(row)
    ]
    company, was_given_points = records.companies.get(added.company_id), PointsReceived in map(type, rest)
    has_own_points = company and company.has_points and not was_given_points
    if has_own_points or any(not row.is_entered or row.known < added.known for row in rest):
        return []
    return [row for row in rest if records.book.standing(row) is row]


def _refuse_losing_ids(named: Sequence[Fact], void: Void, records: CurrentState) -> None:
    """The entries under a participant id leave its company with it, so nothing of the company's may rest on them."""
    lost = {folded(row.participant_id) for row in named if isinstance(row, Participant) and row.participant_id}
    kept = [row for row in records.book.all_of(Participant) if not void.withdraws(row)]
    lost -= {folded(name) for row in kept for name in (row.company_id, row.participant_id) if name}
    for company in records.companies.values():
        if ids := (lost & company.participant_ids) - {folded(company.id)}:
            gone = [each for each in company.entries if folded(each.content["company_id"]) in ids]
            gone += filter(void.withdraws, company.entries)
            refuse_what_would_not_stand(company, without(company, gone, records))


def void_entry(action: VoidEntry, subject: ActionSubject) -> Decision:
    company, entry = subject.company, entry_named(action, subject)
    made_with = [each for each in company.entries if entry.is_entered and each.action_id == entry.action_id]
    gone = _with_copies([entry, *made_with], company)
    refuse_what_would_not_stand(company, without(company, gone, subject.records))
    return Decision(withdrawn=gone, summary=f"Void {describe(entry)}")


def entry_named(action: EntryAction, subject: ActionSubject) -> Fact:
    book = FactBook.of(each for each in subject.company.entries if entry_id(each) == action.entry)
    if entry := next((book.standing(each) for _, each in book.every_version()), None):
        return entry
    raise RefusedError(f"{subject.id} has no entry {action.entry} that stands. It may have been corrected or voided.")


def _with_copies(entries: Sequence[Fact], company: Company) -> list[Fact]:
    """List some entries, with every other report and correction of them."""
    ids, count = set(map(entry_id, entries)), 0
    named = [(entry_id(each), each) for each in company.entries] if entries else []
    while count < len(ids):
        count = len(ids)
        transfers = {_transfer(each) for name, each in named if name in ids} - {None}
        for name, each in named:
            if name in ids or each.corrects in ids or _transfer(each) in transfers:
                ids |= {name, each.corrects or name}
    return [each for name, each in named if name in ids]


def _transfer(entry: Fact) -> object:
    return transfer_of(entry) if isinstance(entry, Deposit | Payment) else None


def without(company: Company, gone: Iterable[Fact], records: CurrentState) -> Company:
    left_out = set(gone)
    return company.from_entries((each for each in company.entries if each not in left_out), records.parameters)


def refuse_what_would_not_stand(before: Company, after: Company) -> None:
    already = set(map(entry_id, _cannot_stand(before)))
    if resting := [entry for entry in _cannot_stand(after) if entry_id(entry) not in already]:
        raise RefusedError(
            f"A later entry of {before.id} could not stand without it: {describe_some(resting)}. "
            "Correct the figure that is wrong, or void that entry too."
        )


def _cannot_stand(company: Company) -> Iterator[Fact]:
    yield from company.unsupported
    yield from overdrawn(company)
    originals = {entry_id(entry) for entry in company.entries if not entry.corrects}
    originals |= {entry_id(each) for each in company.entries if each.corrects and each.corrects != entry_id(each)}
    yield from (
        each for each in company.entries if each.corrects and each.corrects not in originals and not each.dropped
    )
    steps = company.default_steps
    for entry in (*company.drawings, *(step for step in steps if step.kind in ("suspension", "cure"))):
        earlier = [step.kind for step in steps if step.place_in_history < entry.place_in_history]
        if not earlier or earlier[-1] == "cure":
            yield entry
    substitutions = sorted(FactBook.of(company.entries).rows(SubstitutedOsl), key=lambda each: each.place_in_history)
    yield from (each for each in substitutions[:1] if not each.review_id)


def overdrawn(company: Company) -> Iterator[Fact]:
    """Find the returns, and the statements' credits, that take more than was then on deposit."""
    applied = {(row.company_id, row.period): row for row in sorted(company.statements, key=lambda row: row.issued_at)}
    moves: list[tuple[int, Micro, Fact]] = [(row.at, to_micro(row.deposit), row) for row in company.deposits]
    moves += [(row.issued_at, -to_micro(row.deposit_applied), row) for row in applied.values() if row.deposit_applied]
    balance = Micro(0)
    for _, amount, entry in sorted(moves, key=lambda move: (move[0], -move[1])):
        if (balance := balance + amount) < 0 and amount < 0:
            yield entry
