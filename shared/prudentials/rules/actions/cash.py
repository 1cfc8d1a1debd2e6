"""Decisions on cash as credit support, and on converting it to and from a security deposit."""

from prudentials.errors import RefusedError
from prudentials.events.actions import money_actions as money
from prudentials.events.inputs.entries import Reduction
from prudentials.events.inputs.facts import Deposit, Fact, Guarantee, folded
from prudentials.market_time import Instant
from prudentials.money import Dollars, show, to_cent, to_dollars
from prudentials.rules.actions.decision import ActionSubject, Decision
from prudentials.rules.actions.deposits_and_guarantees import mcl_from, refuse_excess_cash
from prudentials.rules.register.returns import spare_support


def lodge_cash(action: money.LodgeCash, subject: ActionSubject) -> Decision:
    subject.refuse_the_future(action.lodged_at)
    name = action.reference or action.own_reference
    if any(folded(row.guarantee_id) == folded(name) for row in subject.company.guarantees):
        raise RefusedError(f"{subject.id} already has credit support {name}. If this is more, give its own reference.")
    return Decision([_cash(subject, name, action.amount, action.lodged_at or subject.now)])


def convert_deposit(action: money.ConvertDeposit, subject: ActionSubject) -> Decision:
    """The trading limit and outstandings both rise by the amount, so the margin stays as it was."""
    if to_cent(action.amount) > (held := subject.position.sda):
        raise RefusedError(f"{subject.id} has {show(held)} on deposit. Convert no more than that.")
    cash = _cash(subject, action.own_reference, action.amount, subject.now)
    taken = Deposit(company_id=subject.id, deposit=-action.amount, at=subject.now, reference=action.own_reference)
    return Decision([cash, taken])


def convert_cash(action: money.ConvertCash, subject: ActionSubject) -> Decision:
    """A deposit does not count towards the MCL, so only cash above the MCL can become one. The oldest goes first."""
    company, now, left = subject.company, subject.now, to_cent(action.amount)
    if left > (held := to_dollars(company.cash(now))):
        raise RefusedError(f"{subject.id} has {show(held)} of cash as credit support. Convert no more than that.")
    mcl = mcl_from(company, now)
    if left > (most := spare_support(subject.position.credit_support, mcl)):
        raise RefusedError(
            f"A deposit is not credit support, so that would leave {subject.id} below its MCL of "
            f"{show(mcl)}. At most {show(most)} can be converted."
        )
    entries: list[Fact] = [Deposit(company_id=subject.id, deposit=left, at=now, reference=action.own_reference)]
    for row in sorted(company.guarantees_at(now), key=lambda row: (row.place_in_history, row.guarantee_id)):
        if row.form == "cash" and (amount := min(left, row.amount)):
            about = {"company_id": subject.id, "guarantee_id": row.guarantee_id, "kind": "converted", "at": now}
            reference = f"{len(entries)}-{action.own_reference}"[:100]
            entries.append(Reduction.model_validate(about | {"amount": amount, "reference": reference}))
            left = to_cent(left - amount)
    return Decision(entries)


def _cash(subject: ActionSubject, name: str, amount: Dollars, start: Instant) -> Guarantee:
    row = Guarantee(company_id=subject.id, guarantee_id=name, amount=amount, valid_from=start, form="cash")
    refuse_excess_cash(subject, subject.after(row))
    return row
