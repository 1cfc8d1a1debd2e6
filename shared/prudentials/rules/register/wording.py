"""How an entry is named to people, and the id by which they point to it."""

import hashlib

from prudentials.events.inputs import facts
from prudentials.events.inputs.entries import (
    Confirmation,
    DefaultStep,
    PointsReceived,
    Reduction,
    ReviewDeclined,
    SignOff,
    SubstitutedOsl,
)
from prudentials.market_time import Instant, date_of, show_expiry, show_time
from prudentials.money import show
from prudentials.wording import count_of, some_of

_STEPS = {
    "missed_deadline": "the default on a call notice",
    "missed_payment": "the default on a payment",
    "suspension": "the suspension",
    "cure": "the cure",
}


def entry_id(entry: facts.Fact) -> str:
    """Every version of one entry has the same id."""
    return hashlib.sha256(f"{type(entry).__name__}{entry.key!r}".encode()).hexdigest()[:12]


def describe(entry: facts.Fact) -> str:
    """
    >>> describe(facts.Deposit(company_id="A", deposit=-5, at="2025-03-01", reference="D-1"))
    'the return of $5.00 of deposit at 2025-03-01 00:00 (reference D-1)'
    """
    match entry:
        case facts.Guarantee():
            dates = _from(entry.valid_from) + (f" to {show_expiry(entry.valid_to)}" if entry.valid_to else "")
            return f"{entry.form} {entry.guarantee_id} for {show(entry.amount)}{dates}"
        case Reduction():
            part = "all" if entry.amount is None else show(entry.amount)
            if entry.kind == "converted":
                return f"the conversion of {part} of cash {entry.guarantee_id} to a deposit at {show_time(entry.at)}"
            what = f"drawing of {part} on" if entry.kind == "drawn" else f"return of {part} of"
            return f"the {what} guarantee {entry.guarantee_id} at {show_time(entry.at)}"
        case facts.Deposit():
            what = (
                f"deposit of {show(entry.deposit)}"
                if entry.deposit >= 0
                else f"return of {show(-entry.deposit)} of deposit"
            )
            return f"the {what} at {show_time(entry.at)}{_reference(entry.reference)}"
        case facts.Payment():
            what = f"payment of {show(abs(entry.amount))}" if entry.amount else "missed payment"
            return f"the {what} for the week of {date_of(entry.period)}{_reference(entry.reference)}"
        case Confirmation():
            return f"the confirmation of the week of {date_of(entry.period)}"
        case facts.Statement():
            return f"the {entry.statement} statement of {show(entry.amount)} for the week of {date_of(entry.period)}"
        case facts.OtherAmount():
            return f"the amount of {show(entry.amount)} for {entry.description} at {show_time(entry.at)}"
        case facts.Limits():
            return f"the limits of OSL {show(entry.osl)} and PM {show(entry.pm)}{_from(entry.valid_from)}"
        case SubstitutedOsl():
            return f"the OSL of {show(entry.osl)} from {entry.review_id or 'a further review'}{_from(entry.valid_from)}"
        case ReviewDeclined():
            return f"the decision to decline {entry.review_id}"
        case DefaultStep():
            return f"{_STEPS[entry.kind]} at {show_time(entry.at)}"
        case facts.Parameter():
            return f"the value of {entry.value:,.12g} for {entry.parameter}{_from(entry.valid_from)}"
        case SignOff():
            return f"the sign-off of {entry.day} by {entry.by}"
        case PointsReceived():
            what = f"{count_of(len(entry.point_ids), 'point')} of {entry.from_company_id}"
            return f"the transfer of {what} to {entry.company_id}{_from(entry.valid_from)}"
        case facts.Reallocation():
            return f"reallocation {entry.reallocation_id}{_from(entry.valid_from)}"
        case facts.Deregistration():
            return f"the deregistration of reallocation {entry.reallocation_id}"
        case facts.Participant():
            alias = f" as {entry.participant_id}" if entry.participant_id else ""
            return f"the details of {entry.company_id}{alias}"
        case facts.Contact():
            return f"the contact {entry.email} at {entry.company_id}"
    return f"a row of {str(getattr(entry, 'table', '')).replace('_', ' ')}"


def describe_some(entries: list[facts.Fact], most: int = 5) -> str:
    return some_of((f"{describe(entry)} ({entry.place})" for entry in entries), most)


def _from(start: Instant | None) -> str:
    return f" from {show_time(start)}" if start else ""


def _reference(reference: str | None) -> str:
    return f" (reference {reference})" if reference else ""
