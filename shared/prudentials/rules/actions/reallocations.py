"""Decisions on reallocations."""

from prudentials.errors import RefusedError
from prudentials.events.actions import money_actions as money
from prudentials.events.inputs.facts import Deregistration, Reallocation, folded
from prudentials.market_time import midnight, next_interval_end, show_time
from prudentials.rules.actions.decision import ActionSubject, Decision
from prudentials.rules.register.companies import company_named
from prudentials.wording import some_of


def register(action: money.RegisterReallocation, subject: ActionSubject) -> Decision:
    """A reallocation may start in the past, but not in a week that has been paid."""
    start = action.valid_from or subject.moment.end
    if action.valid_to < next_interval_end(next_interval_end(start - 1)):
        raise RefusedError(f"It would end at {show_time(action.valid_to)}, before it could count. Check the dates.")
    unpaid = [period.start for period in subject.periods if not period.is_paid]
    if start < (earliest := midnight(min(unpaid, default=subject.moment.current))):
        raise RefusedError(
            f"It would start at {show_time(start)}, but the weeks before {show_time(earliest)} are paid. "
            "Check the dates."
        )
    if action.strike is not None and action.reallocation_type in ("energy", "dollar"):
        raise RefusedError("Only a swap, cap or floor has a strike. Choose one as the type, or leave the strike out.")
    if subject.company.answers_to(action.debit_company_id):
        raise RefusedError(f"{action.debit_company_id} is the company that is credited. Name the counterparty.")
    for held in subject.records.book.rows(Reallocation):
        if folded(held.reallocation_id) == folded(action.reallocation_id):
            raise RefusedError(
                f"Reallocation {held.reallocation_id} is already recorded ({held.place}). "
                "If that is wrong, void it. If this is another, give it its own id."
            )
    for ended in subject.records.book.rows(Deregistration):
        if folded(ended.reallocation_id) == folded(action.reallocation_id):
            raise RefusedError(
                f"Reallocation {ended.reallocation_id} is deregistered ({ended.place}). Give this one its own id."
            )
    row = Reallocation(
        **action.model_dump(
            include={"reallocation_id", "debit_company_id", "region", "quantity", "strike", "valid_to"}
        ),
        credit_company_id=subject.id,
        type=action.reallocation_type,
        valid_from=start,
        live=True,  # so that it adds to a statement that has already been issued
    )
    if company_named(subject.records.companies, action.debit_company_id):
        return Decision([row])
    return Decision(
        [row], f"Recorded. {action.debit_company_id} is no company in this ledger, so nobody here is debited."
    )


def deregister(action: money.DeregisterReallocation, subject: ActionSubject) -> Decision:
    running = {row.reallocation_id for row in subject.records.running_reallocations(subject.company)}
    if not (name := next((each for each in running if folded(each) == folded(action.reallocation_id)), None)):
        raise RefusedError(
            f"{subject.id} has no reallocation {action.reallocation_id} with intervals to come. "
            f"It has: {some_of(running) or 'none'}."
        )
    # The interval under way began before the notice, and so still counts.
    return Decision([Deregistration(reallocation_id=name, deregistered_at=next_interval_end(subject.now - 1))])
