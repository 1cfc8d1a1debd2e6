"""Decisions on payments."""

from prudentials.errors import RefusedError
from prudentials.events.actions import money_actions as money
from prudentials.events.inputs.entries import Confirmation, DefaultStep
from prudentials.events.inputs.facts import Payment
from prudentials.market_time import date_of, day_at, show_time
from prudentials.money import show, to_cent, to_dollars
from prudentials.rules.actions.decision import ActionSubject, CurrentState, Decision, as_booked
from prudentials.rules.actions.repeats import refuse_a_repeat
from prudentials.rules.billing.period import Period
from prudentials.rules.register.companies import company_named
from prudentials.wording import count_of, some_of


def record_payment(action: money.RecordPayment, subject: ActionSubject) -> Decision:
    period = subject.period(action.period_start)
    subject.refuse_the_future(action.paid_at)
    reference = action.reference or (None if action.paid_at else action.own_reference)
    about = {"company_id": subject.id, "period_start": action.period_start, "amount": action.amount}
    paid = {"paid_at": action.paid_at or subject.now, "reference": reference}
    (row,) = as_booked([Payment.model_validate(about | paid)], action)
    refuse_a_repeat(row, subject.company.payments)
    unpaid = to_dollars(period.unrecorded)
    owing = f"{subject.id} {'owes' if unpaid <= 0 else 'is owed'} {show(abs(unpaid))} for that week"
    if not unpaid and period.payments:
        raise RefusedError("That week is already paid in full. If that is wrong, correct or void its payment first.")
    if unpaid * action.amount < 0:
        raise RefusedError(f"{owing}, so the amount is {'negative' if unpaid < 0 else 'positive'}.")
    if to_cent(abs(action.amount)) > abs(unpaid):
        basis = "by our own figure. If its statement is for more, load that first" if period.basis == "estimate" else ""
        raise RefusedError(
            f"{owing}{basis and f', {basis}'}. Record no more than that. Money beyond it is a deposit, or is for "
            "another week."
        )
    # A missed payment of a debt only worsens a position.
    return Decision([row], guarded=bool(action.amount) or unpaid > 0)


def confirm_payment(action: money.ConfirmPayment, subject: ActionSubject) -> Decision:
    period = subject.period(action.period_start)
    _refuse_if_not_due(period, subject)
    if not awaits_confirmation(period):
        raise RefusedError(
            f"The week of {date_of(period.start)} already has a recorded payment. Record a payment instead."
        )
    entry = Confirmation(company_id=subject.id, period_start=action.period_start, reference=action.own_reference)
    return Decision([entry])


def awaits_confirmation(period: Period) -> bool:
    return period.assumed_paid or period.unconfirmed


def confirm_week(action: money.ConfirmWeek, records: CurrentState) -> Decision:
    start, now = day_at(action.period_start), records.moment.at
    if unknown := [name for name in action.but_for if not company_named(records.companies, name)]:
        raise RefusedError(f"There is no company {some_of(unknown)}. Check the id.")
    if now < (due := records.moment.calendar.dates(start).payment_time):
        raise RefusedError(f"The week of {date_of(start)} is not due until {show_time(due)}, market time.")
    waiting = [
        company
        for company in records.companies.values()
        if not any(map(company.answers_to, action.but_for))
        for period in records.periods(company)
        if period.start == start and awaits_confirmation(period) and (period.unconfirmed or to_dollars(period.amount))
    ]
    in_default = [company.id for company in waiting if company.is_in_default(now)]
    left = f" Left out, as in default: {some_of(in_default)}." if in_default else ""
    if not (names := [company.id for company in waiting if company.id not in in_default]):
        raise RefusedError(f"No payment for the week of {date_of(start)} is waiting to be confirmed.{left}")
    about = {"period_start": action.period_start, "reference": action.own_reference}
    entries = [Confirmation.model_validate(about | {"company_id": name}) for name in names]
    return Decision(entries, f"Confirmed {count_of(len(entries), 'payment')}.{left}")


def default_on_payment(action: money.DefaultOnPayment, subject: ActionSubject) -> Decision:
    period, reference = subject.period(action.period_start), action.own_reference
    _refuse_if_not_due(period, subject)
    if to_dollars(period.unrecorded) >= 0:
        raise RefusedError(
            f"The week of {date_of(period.start)} has nothing owing from {subject.id}. "
            "If a payment is wrong, correct or void it first."
        )
    about = {"company_id": subject.id, "reference": reference}
    step = DefaultStep.model_validate(about | {"kind": "missed_payment", "at": subject.now})
    # The row of $0 keeps the week from being taken as paid, even if its other payments are voided.
    missed = Payment.model_validate(about | {"period_start": action.period_start, "amount": 0, "paid_at": subject.now})
    return Decision([step, missed])


def _refuse_if_not_due(period: Period, subject: ActionSubject) -> None:
    if subject.now < period.due:
        raise RefusedError(
            f"The week of {date_of(period.start)} is not due until {show_time(period.due)}, market time."
        )
