"""Decisions on guarantees and deposits."""

from prudentials.errors import RefusedError
from prudentials.events.actions import money_actions as money
from prudentials.events.inputs.entries import Reduction
from prudentials.events.inputs.facts import Deposit, Guarantee, folded
from prudentials.market_time import ALWAYS, Instant, show_expiry, show_time
from prudentials.money import Cents, Dollars, Micro, cents_to_dollars, show, to_cent, to_dollars
from prudentials.rules.actions.decision import ActionSubject, Decision, as_booked
from prudentials.rules.actions.repeats import refuse_a_repeat
from prudentials.rules.limits.mcl import maximum_credit_limit
from prudentials.rules.notices.defaults import debts_in_cents
from prudentials.rules.register.companies import Company
from prudentials.rules.register.guarantees import Cover
from prudentials.rules.register.returns import returnable, spare_support
from prudentials.wording import some_of


def lodge_guarantee(action: money.LodgeGuarantee, subject: ActionSubject) -> Decision:
    start = action.valid_from or subject.now
    if action.valid_to is not None and action.valid_to <= max(start, subject.now):
        raise RefusedError(
            f"It would expire at {show_expiry(action.valid_to)}, before it could count. Check the dates."
        )
    held = [row for row in subject.company.guarantees if folded(row.guarantee_id) == folded(action.guarantee_id)]
    if held:
        _refuse_aemos(held[-1])
    if held and action.valid_to is None and all(row.end <= start for row in held):
        raise RefusedError(
            f"Guarantee {held[-1].guarantee_id} expires at {show_expiry(held[-1].end)}. "
            "To renew it, give its new expiry."
        )
    row = Guarantee(
        company_id=subject.id,
        guarantee_id=held[-1].guarantee_id if held else action.guarantee_id,
        amount=action.amount,
        valid_from=start,
        valid_to=action.valid_to,
        keeps_expiry=action.valid_to is None,
        issuer=action.issuer or (held[-1].issuer if held else None),
        form=held[-1].form if held else "guarantee",
    )
    check_release(subject, after := subject.after(row))
    refuse_excess_cash(subject, after)
    expiry = next((each.valid_to for each in after.guarantees_at(start) if each.load == action.own_load), None)
    return Decision([row], f"It still expires at {show_expiry(expiry)}." if expiry and row.keeps_expiry else "")


def return_guarantee(action: money.ReturnGuarantee, subject: ActionSubject) -> Decision:
    entry = _reduction(action, subject)
    check_release(subject, subject.after(entry))
    return Decision([entry])


def draw_guarantee(action: money.DrawGuarantee, subject: ActionSubject) -> Decision:
    subject.default()
    entry = _reduction(action, subject)
    owed = cents_to_dollars(sum((debt for debt in debts_in_cents(subject.periods).values() if debt > 0), Cents(0)))
    if to_cent(action.amount) > owed:
        raise RefusedError(f"{subject.id} owes {show(owed)} in all. Draw no more than that.")
    return Decision([entry])


def _reduction(action: money.ReturnGuarantee | money.DrawGuarantee, subject: ActionSubject) -> Reduction:
    held = _in_force(action.guarantee_id, subject)
    if to_cent(action.amount or 0) > held.amount:
        raise RefusedError(f"Guarantee {held.guarantee_id} is for {show(held.amount)}. Give no more than that.")
    return Reduction(
        company_id=subject.id,
        guarantee_id=held.guarantee_id,
        kind="drawn" if isinstance(action, money.DrawGuarantee) else "returned",
        amount=action.amount,
        at=subject.now,
        reference=action.own_reference,
    )


def _in_force(guarantee_id: str, subject: ActionSubject) -> Cover:
    held = {folded(row.guarantee_id): row for row in subject.company.guarantees_at(subject.now) if row.amount}
    if folded(guarantee_id) not in held:
        names = some_of(row.guarantee_id for row in held.values())
        raise RefusedError(f"{subject.id} has no guarantee {guarantee_id} in force. It has: {names or 'none'}.")
    _refuse_aemos(held[folded(guarantee_id)])
    return held[folded(guarantee_id)]


def _refuse_aemos(row: Cover) -> None:
    if row.is_aemos:
        raise RefusedError(
            "That is the total in AEMO's position, and its next position will show the change. To keep track of each "
            "guarantee, load a credit support table."
        )


def refuse_excess_cash(subject: ActionSubject, after: Company) -> None:
    """Refuse to take cash as credit support beyond the limit on cash, or before there was one."""
    before = subject.company.excess_cash
    for excess in after.excess_cash:
        if any(each.start <= excess.start < each.end and excess.amount <= each.amount for each in before):
            continue
        if not (limit := subject.moment.parameters.at("cash_limit", excess.start)):
            raise RefusedError(f"Cash is not credit support at {show_time(excess.start)}. Record it as a deposit.")
        raise RefusedError(
            f"That would take {subject.id}'s cash {show(excess.amount)} past the limit of {show(limit)}. "
            "Keep the rest as a deposit."
        )


def lodge_deposit(action: money.LodgeDeposit, subject: ActionSubject) -> Decision:
    subject.refuse_the_future(action.lodged_at)
    reference = action.reference or (None if action.lodged_at else action.own_reference)
    row = Deposit(company_id=subject.id, deposit=action.amount, at=action.lodged_at or subject.now, reference=reference)
    return _new_deposit(row, action, subject)


def return_deposit(action: money.ReturnDeposit, subject: ActionSubject) -> Decision:
    if to_cent(action.amount) > (held := subject.position.sda):
        raise RefusedError(f"{subject.id} has {show(held)} on deposit. Return no more than that.")
    reference = action.reference or action.own_reference
    row = Deposit(company_id=subject.id, deposit=-action.amount, at=subject.now, reference=reference)
    decision = _new_deposit(row, action, subject)
    check_release(subject, subject.after(row))
    return decision


def _new_deposit(row: Deposit, action: money.MoneyAction, subject: ActionSubject) -> Decision:
    (booked,) = as_booked([row], action)
    refuse_a_repeat(booked, subject.company.deposits)
    return Decision([booked])


def check_release(subject: ActionSubject, after: Company) -> None:
    """Refuse to let security go if that would cause a breach (9.4.11), or leave credit support below the MCL.

    An amendment that lowers or shortens a guarantee lets it go too, from the time at which it does.
    """
    before, position = subject.company, subject.position
    times = sorted({subject.now, *(time for time in (*before.moments(), *after.moments()) if time > subject.now)})
    lost = to_dollars(max(_security(before, time) - _security(after, time) for time in times))
    if lost > (most := returnable(position.trading_limit, position.outstandings)):
        raise RefusedError(
            f"Returning {show(lost)} would leave {subject.id} in breach (Credit Limit Procedures 9.4.11): its "
            f"outstandings are {show(position.outstandings)} and its trading limit is "
            f"{show(position.trading_limit or 0)}. {_remedy(most)}"
        )
    released = Micro(0)
    for time in times:
        was, left = before.credit_support(time), after.credit_support(time)
        if was - left > released and to_dollars(left) < (mcl := mcl_from(before, time)):
            raise RefusedError(
                f"Returning {show(to_dollars(was - left))} would leave {subject.id} with credit support of "
                f"{show(to_dollars(left))}{f' from {show_time(time)}' * (time > subject.now)}, below its MCL of "
                f"{show(mcl)}. {_remedy(min(most, spare_support(to_dollars(was), mcl)))}"
            )
        released = max(released, was - left)


def _security(company: Company, time: Instant) -> Micro:
    return company.credit_support(time) + company.deposited(time)


def mcl_from(company: Company, time: Instant) -> Dollars:
    """Give the greatest MCL in force at a time, or already set for later."""
    starts = {time, *(start for row in company.limits if (start := row.valid_from or ALWAYS) > time)}
    rows = filter(None, map(company.limits_at, starts))
    return max((maximum_credit_limit(row.osl, row.pm, row.mcl) for row in rows), default=0)


def _remedy(most: Dollars) -> str:
    now = f"At most {show(most)} can be returned now" if most else "Nothing can be returned now"
    return f"{now}. If an entry is a mistake, correct or void it."
