"""Decisions on companies' details, their contacts, and the limits on guarantors."""

from collections.abc import Iterable
from typing import TypeVar

from prudentials.errors import RefusedError
from prudentials.events.actions import company_actions as acts
from prudentials.events.inputs.facts import Contact, Fact, IssuerLimit, Participant, folded
from prudentials.rules.actions.decision import ActionSubject, CurrentState, Decision
from prudentials.rules.register.companies import company_named
from prudentials.rules.register.issuers import issuer_key

F = TypeVar("F", bound=Fact)
_DETAILS = {"name", "category", "stage", "capacity_mw"}


def add_company(action: acts.AddCompany, records: CurrentState) -> Decision:
    _refuse_taken([action.company_id, *action.participant_ids], records)
    row = Participant(company_id=action.company_id, **action.model_dump(include=_DETAILS))
    message = f"{action.company_id} is added. It is unassessed until it has limits or credit support."
    return Decision([row, *_aliases(row, action.participant_ids)], message)


def change_company(action: acts.ChangeCompany, subject: ActionSubject) -> Decision:
    """The latest row gives the details. Its other ids are left to their own rows, so that those can be voided."""
    company, details = subject.company, action.model_dump(include=_DETAILS)
    _refuse_taken(new_ids := [name for name in action.participant_ids if not company.answers_to(name)], subject.records)
    row = Participant(company_id=company.id, **details)
    return Decision([row, *_aliases(row, new_ids)])


def _aliases(row: Participant, ids: Iterable[str]) -> list[Participant]:
    distinct = {folded(name): name for name in ids if folded(name) != folded(row.company_id)}
    return [row.model_copy(update={"participant_id": name}) for name in distinct.values()]


def _refuse_taken(ids: Iterable[str], records: CurrentState) -> None:
    for name in ids:
        if owner := company_named(records.companies, name):
            whose = "a company" if folded(owner.id) == folded(name) else f"a participant id of {owner.id}"
            raise RefusedError(f"{name} is already {whose}. Check the id, or change that company instead.")


def save_contact(action: acts.SaveContact, subject: ActionSubject) -> Decision:
    given = action.model_dump(include={"email", "contact_name", "job_title", "phone", "letters", "reports"})
    row = Contact(company_id=subject.id, **given)
    replaced = [each for each in _contacts(subject, action.email, action.instead_of) if each.key != row.key]
    return Decision([row, *map(_dropped, replaced)])


def remove_contact(action: acts.RemoveContact, subject: ActionSubject) -> Decision:
    if not (rows := _contacts(subject, action.email)):
        raise RefusedError(f"{subject.id} has no contact {action.email}. Check the address.")
    return Decision(list(map(_dropped, rows)))


def _contacts(subject: ActionSubject, *addresses: str | None) -> list[Contact]:
    wanted = {folded(address) for address in addresses if address}
    rows = subject.records.book.rows(Contact)
    return [row for row in rows if folded(row.email) in wanted and subject.company.answers_to(row.company_id)]


def set_issuer_limit(action: acts.SetIssuerLimit, records: CurrentState) -> Decision:
    if action.amount is not None:
        return Decision([IssuerLimit(issuer=action.issuer, issuer_limit=action.amount)])
    rows = [row for row in records.book.rows(IssuerLimit) if issuer_key(row.issuer) == issuer_key(action.issuer)]
    if not rows:
        raise RefusedError(f"{action.issuer} has no limit of its own to remove. Give an amount to set one.")
    return Decision(list(map(_dropped, rows)))


def _dropped(row: F) -> F:
    return type(row).model_validate(row.content | {"dropped": True})
