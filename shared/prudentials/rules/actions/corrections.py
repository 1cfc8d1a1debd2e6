"""The decision on a correction, which takes the place of the entry that it corrects."""

from typing import Any

from prudentials.errors import RefusedError
from prudentials.events.actions.corrections import CorrectEntry
from prudentials.events.inputs.entries import Reduction, SubstitutedOsl
from prudentials.events.inputs.facts import Deposit, Fact, Guarantee, Limits, OtherAmount, Payment, Statement
from prudentials.money import Micro, show, to_dollars, unrounded_dollars
from prudentials.rules.actions.decision import ActionSubject, Decision, as_booked
from prudentials.rules.actions.deposits_and_guarantees import check_release, refuse_excess_cash
from prudentials.rules.actions.repeats import refuse_a_repeat
from prudentials.rules.actions.voids import entry_named, refuse_what_would_not_stand
from prudentials.rules.register.companies import Company
from prudentials.rules.register.wording import describe, entry_id

# For each kind of entry, its own name for each field of a correction that applies to it.
CORRECTABLE: dict[type[Fact], dict[str, str]] = {
    Guarantee: {"amount": "amount", "dated": "valid_from", "valid_to": "valid_to", "never_expires": "valid_to"},
    Reduction: {"amount": "amount"},
    Deposit: {"amount": "deposit", "dated": "at", "reference": "reference"},
    Payment: {"amount": "amount", "dated": "paid_at", "reference": "reference"},
    Statement: {"amount": "amount", "deposit_applied": "deposit_applied", "checked": "checked"},
    OtherAmount: {"amount": "amount", "dated": "at", "reference": "reference"},
    Limits: {"osl": "osl", "pm": "pm", "mcl": "mcl", "dated": "valid_from"},
    SubstitutedOsl: {"dated": "valid_from"},
}
_FIELDS = sorted({name for fields in CORRECTABLE.values() for name in fields})


def correct(action: CorrectEntry, subject: ActionSubject) -> Decision:
    old = entry_named(action, subject)
    if _is_half_a_conversion(old, subject.company):
        raise RefusedError(f"A conversion made {describe(old)}. Void it, which voids both halves, and convert again.")
    origin = {"corrects": entry_id(old), "first_known": old.place_in_history, "live": bool(old.late_since)}
    (new,) = as_booked([type(old).model_validate(old.content | _changes(action, old) | origin)], action)
    if new.says == old.says:
        raise RefusedError(f"That changes nothing in {describe(old)}. Give the figure that is wrong.")
    entries = [new]
    if new.key != old.key:
        if any(type(each) is type(new) and each.key == new.key for each in _standing(subject)):
            raise RefusedError(f"{subject.id} already has {describe(new)}. Void this entry instead.")
        entries += as_booked([type(old).model_validate(old.content | origin | {"dropped": True})], action)
    after = subject.after(*entries)
    if isinstance(new, Deposit | Payment):
        _check_transfer(new, old, subject, after)
    if isinstance(new, Reduction) and new.kind == "drawn" and isinstance(old, Reduction):
        owed = to_dollars(sum((-each.unpaid for each in subject.periods if each.unpaid < 0), Micro(0))) + (
            old.amount or 0
        )
        if (new.amount or 0) > owed:
            raise RefusedError(f"Without this drawing, {subject.id} owes {show(owed)} in all. Give no more than that.")
    refuse_what_would_not_stand(subject.company, after)
    refuse_excess_cash(subject, after)
    if (isinstance(new, Reduction) and new.kind == "returned") or (isinstance(new, Deposit) and new.deposit < 0):
        check_release(subject, after)
    return Decision(entries, corrected=[old], summary=f"Correct {describe(old)} to {describe(new)}")


def _is_half_a_conversion(entry: Fact, company: Company) -> bool:
    made_with = {type(each) for each in company.entries if entry.is_entered and each.action_id == entry.action_id}
    return Deposit in made_with and not made_with.isdisjoint((Guarantee, Reduction))


def _standing(subject: ActionSubject) -> list[Fact]:
    return list(filter(None, map(subject.records.book.standing, subject.company.entries)))


def _changes(action: CorrectEntry, old: Fact) -> dict[str, Any]:
    names = CORRECTABLE.get(type(old), {})
    given = {name: value for name in _FIELDS if (value := getattr(action, name)) is not None and value is not False}
    if wrong := sorted(given.keys() - names.keys()):
        remedy = f"Give {', '.join(names)}" if names else "Void it, and enter it again"
        raise RefusedError(f'"{wrong[0]}" cannot be corrected in {describe(old)}. {remedy}.')
    changes = {names[name]: None if name == "never_expires" else value for name, value in given.items()}
    if "valid_to" in changes:
        changes["keeps_expiry"] = False
    if (
        isinstance(old, Limits)
        and "mcl" not in changes
        and (changes.get("osl", old.osl), changes.get("pm", old.pm)) != (old.osl, old.pm)
    ):
        changes["mcl"] = None
    return changes


def _check_transfer(new: Deposit | Payment, old: Fact, subject: ActionSubject, after: Company) -> None:
    assert isinstance(old, Deposit | Payment)
    if new.at != old.at:
        subject.refuse_the_future(new.at)
    held = subject.company.deposits if isinstance(new, Deposit) else subject.company.payments
    if new.reference != old.reference:
        refuse_a_repeat(new, (row for row in held if row.key != old.key))
    if isinstance(new, Payment) and new.amount != old.amount:
        for period in (each for each in subject.records.periods(after) if each.start == new.period):
            is_held = any(doubt.row.key == new.key for doubt in period.doubts)
            if is_held or to_dollars(period.unpaid) * unrounded_dollars(period.amount) < 0:
                raise RefusedError(
                    f"That week is for {show(to_dollars(period.amount))}. Its payments must have that sign, and add "
                    "up to no more."
                )
