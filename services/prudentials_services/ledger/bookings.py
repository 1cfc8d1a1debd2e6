"""The rows that an officer's action adds to a company's books, or why it is refused."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import singledispatch

from prudentials.errors import RefusedError
from prudentials.events import money_actions as money
from prudentials.events.actions import Action
from prudentials.events.call_actions import IssueNotice
from prudentials.events.facts import Fact, Guarantee, Payment, Reallocation
from prudentials.events.limit_actions import LimitAction
from prudentials.events.positions import Position
from prudentials.market_time import Instant, date_of, day_at, midnight, show_time
from prudentials.money import Dollars, show, to_cent, to_dollars
from prudentials.rules.companies import Company
from prudentials.rules.defaults import debts_in_cents, oldest_first
from prudentials.rules.limits.decisions import rows_for
from prudentials.rules.periods import Moment, Period
from prudentials.rules.security import returnable, security_lost
from prudentials.wording import some_of


@dataclass(frozen=True)
class Standing:
    """A company just before an action."""

    company: Company
    position: Position
    periods: list[Period]
    reallocations: list[Reallocation]  # those with intervals still to come
    moment: Moment

    def guarantee(self, guarantee_id: str) -> Guarantee:
        held = {row.guarantee_id: row for row in self.company.guarantees_at(self.moment.at) if row.amount}
        if guarantee_id not in held:
            raise RefusedError(
                f"{self.company.id} has no guarantee {guarantee_id} in force. It has: {some_of(held) or 'none'}."
            )
        return held[guarantee_id]

    def period(self, start: Instant) -> Period:
        if period := next((period for period in self.periods if period.start == day_at(start)), None):
            return period
        raise RefusedError(
            f"{self.company.id} has no billing period that starts on {date_of(day_at(start))}. "
            "Check the date or, for a week from before the ledger opened, load its statement first."
        )

    def due(self, period: Period) -> Instant:
        return self.moment.calendar.dates(period.start).payment_time


def booked_by(action: Action, standing: Standing) -> list[Fact]:
    facts = _rows(action, standing)
    if not isinstance(action, money.DrawGuarantee):
        _refuse_a_breach(action, standing, facts)
    return facts


def _refuse_a_breach(action: Action, standing: Standing, facts: list[Fact]) -> None:
    """Credit Limit Procedures 9.4.11. An amendment that lowers or shortens a guarantee is a return too."""
    position = standing.position
    stamped = [fact.model_copy(update={"received_at": action.received_at}) for fact in facts]
    lost = to_dollars(security_lost(standing.company, stamped, standing.moment.at)) if facts else 0
    if lost > (most := returnable(position.trading_limit, position.outstandings)):
        remedy = f"At most {show(most)} can be returned now" if most else "Nothing can be returned now"
        raise RefusedError(
            f"Returning {show(lost)} would leave {position.company_id} in breach (Credit Limit Procedures 9.4.11): "
            f"its outstandings are {show(position.outstandings)} and its trading limit is "
            f"{show(position.trading_limit or 0)}. {remedy}. To correct a mistake, void it."
        )


@singledispatch
def _rows(action: Action, standing: Standing) -> list[Fact]:
    return action.facts()


@_rows.register
def _issue(action: IssueNotice, standing: Standing) -> list[Fact]:
    position = standing.position
    if position.status != "breach":
        raise RefusedError(
            f"{position.company_id} is not in breach now: its outstandings are {show(position.outstandings)} and its "
            f"trading limit is {show(position.trading_limit)}. Cancel the notice, or leave it to lapse."
        )
    return []


@_rows.register
def _limits(action: LimitAction, standing: Standing) -> list[Fact]:
    return rows_for(action, standing.company, standing.moment.parameters, standing.moment.at)


@_rows.register
def _lodge_guarantee(action: money.LodgeGuarantee, standing: Standing) -> list[Fact]:
    if action.valid_to is not None and action.valid_to <= max(action.valid_from or 0, standing.moment.at):
        raise RefusedError(f"It would expire at {show_time(action.valid_to)}, before it could count. Check the dates.")
    holders = (row.company_id for row in standing.company.guarantees if row.guarantee_id == action.guarantee_id)
    return action.model_copy(update={"company_id": min(holders, default=action.company_id)}).facts()


@_rows.register
def _return_guarantee(action: money.ReturnGuarantee, standing: Standing) -> list[Fact]:
    held = standing.guarantee(action.guarantee_id)
    return [_reduced(held, action.amount or held.amount, standing.moment.at)]


@_rows.register
def _draw_guarantee(action: money.DrawGuarantee, standing: Standing) -> list[Fact]:
    reduced = _reduced(standing.guarantee(action.guarantee_id), action.amount, standing.moment.at)
    paid = oldest_first(cents := round(action.amount * 100), debts_in_cents(standing.periods))
    if (owed := sum(paid.values())) < cents:
        raise RefusedError(f"{action.company_id} owes {show(owed / 100)} in all. Draw no more than that.")
    reference = f"drawn on {action.guarantee_id[:50]} ({action.entry})"
    rows = (_payment(action, start, -part / 100, standing.moment.at, reference) for start, part in paid.items())
    return [reduced, *rows]


def _reduced(held: Guarantee, by: Dollars, at: Instant) -> Guarantee:
    """A row of its own, so that loading the original file again cannot bring the old amount back."""
    if (left := to_cent(held.amount - by)) < 0:
        raise RefusedError(f"Guarantee {held.guarantee_id} is for {show(held.amount)}. Give no more than that.")
    kept = {"company_id": held.company_id, "guarantee_id": held.guarantee_id, "to": held.valid_to}
    return Guarantee.model_validate(kept | {"amount": left, "from": at})


@_rows.register
def _lodge_deposit(action: money.LodgeDeposit, standing: Standing) -> list[Fact]:
    _refuse_the_future(action, action.lodged_at, standing)
    return _refuse_a_repeat(action.facts(), standing.company.deposits)


@_rows.register
def _return_deposit(action: money.ReturnDeposit, standing: Standing) -> list[Fact]:
    if to_cent(action.amount) > (held := standing.position.sda):
        raise RefusedError(f"{action.company_id} has {show(held)} on deposit. Return no more than that.")
    return action.facts()


@_rows.register
def _record_payment(action: money.RecordPayment, standing: Standing) -> list[Fact]:
    period = standing.period(action.period_start)
    _refuse_the_future(action, action.paid_at, standing)
    unpaid = to_dollars(period.amount if period.assumed_paid else period.unpaid)
    if unpaid * action.amount < 0:
        who, sign = ("owes", "negative") if unpaid < 0 else ("is owed", "positive")
        raise RefusedError(f"{action.company_id} {who} {show(abs(unpaid))} for that week, so the amount is {sign}.")
    return _refuse_a_repeat(action.facts(), standing.company.payments)


@_rows.register
def _confirm_payment(action: money.ConfirmPayment, standing: Standing) -> list[Fact]:
    period = standing.period(action.period_start)
    if not period.assumed_paid:
        why = "already has a recorded payment" if period.payments else "has not been taken as paid"
        raise RefusedError(f"The week of {date_of(period.start)} {why}. Record a payment instead.")
    return [_payment(action, period.start, to_dollars(period.amount), standing.due(period), None)]


@_rows.register
def _default_on_payment(action: money.DefaultOnPayment, standing: Standing) -> list[Fact]:
    period = standing.period(action.period_start)
    week, due = f"The week of {date_of(period.start)}", standing.due(period)
    if standing.moment.at < due:
        raise RefusedError(f"{week} is not due until {show_time(due)}, market time.")
    if to_dollars(period.amount if period.assumed_paid else period.unpaid) >= 0:
        raise RefusedError(f"{week} has nothing owing from {action.company_id}. If a payment is wrong, void it first.")
    return [_payment(action, period.start, 0, standing.moment.at, None)] if period.assumed_paid else []


@_rows.register
def _deregister(action: money.DeregisterReallocation, standing: Standing) -> list[Fact]:
    if action.reallocation_id not in (running := {row.reallocation_id for row in standing.reallocations}):
        raise RefusedError(
            f"{action.company_id} has no reallocation {action.reallocation_id} with intervals to come. "
            f"It has: {some_of(running) or 'none'}."
        )
    return action.facts()


def _payment(action: money.MoneyAction, period: int, amount: Dollars, at: Instant, reference: str | None) -> Payment:
    start = midnight(period)
    return Payment(company_id=action.company_id, period_start=start, amount=amount, paid_at=at, reference=reference)


def _refuse_the_future(action: Action, time: Instant | None, standing: Standing) -> None:
    if time and time > max(standing.moment.at, action.received_at or 0):
        raise RefusedError(f"{show_time(time)}, market time, is in the future. Record money once it has moved.")


def _refuse_a_repeat(facts: list[Fact], held: Sequence[Fact]) -> list[Fact]:
    if same := next((row for row in held for fact in facts if row.content == fact.content), None):
        raise RefusedError(f"It is already recorded ({same.place}). If this is another, give it its own reference.")
    return facts
