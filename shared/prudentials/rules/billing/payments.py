"""What has been paid of each billing period: by payment rows, confirmations and drawings, or by assumption."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from prudentials.errors import RefusedError
from prudentials.events.control import Problem
from prudentials.events.inputs.entries import Confirmation, Reduction
from prudentials.events.inputs.facts import Fact, Payment
from prudentials.market_time import Day, Instant, date_of, day_ended, midnight, period_of
from prudentials.money import Micro, show, to_dollars, to_micro, total_micro
from prudentials.rules.billing.period import Doubt, Moment, Period
from prudentials.rules.notices.defaults import oldest_first
from prudentials.rules.reconciling.confirming import paid_by_aemo
from prudentials.rules.register.companies import Company
from prudentials.rules.register.movements import is_about_the_same_time

_WRONG_SIGN = "payment_sign"
# A choice: payments beyond this multiple of their period's amount are a slip, or a repeat.
_MOST_PAID = 1.5


def is_taken_as_paid(period: Period, company: Company, moment: Moment) -> bool:
    """A period with no payment row is taken as paid when due in a replay. Live, a debt waits to be confirmed."""
    is_live, is_ahead = period.due > moment.confirm_after, period.due > moment.expected_after
    if moment.at < period.due or (is_live and company.is_in_default(period.due)):
        return False
    if (override := moment.parameters.override("assume_paid", period.due)) is not None:
        return bool(override)
    amount = to_dollars(period.amount)
    return is_ahead or not is_live or amount > 0 or not (amount or period.traded.gaps)


def with_payments(
    periods: Sequence[Period], company: Company, moment: Moment, confirmed_amount: Callable[[Day, Instant], Micro]
) -> list[Period]:
    """Give each period its payments. `confirmed_amount` says what a confirmation of a period at a time paid."""
    rows: dict[Day, list[Payment]] = {period.start: [] for period in periods}
    for row in company.payments:
        if row.paid_at <= moment.at and row.period in rows:
            rows[row.period].append(row)
    confirmations = {row.period: row for row in reversed(company.confirmations)}
    paid = []
    for period in periods:
        # Without its statement, a payment for time before the ledger opened would look like a credit.
        is_known = period.statements or period.opening or midnight(period.start + 7) > moment.opened
        own = rows[period.start] if is_known else []
        if (confirmed := confirmations.get(period.start)) and period.due <= moment.at:
            amount = confirmed_amount(period.start, confirmed.known)
            if not _gives_the_detail(own, confirmed, period.amount - amount):
                period = period._replace(payments=(_payment(confirmed, period.start, amount, period.due),))
        if own:
            period = _with_rows(period, own, moment)
        elif not period.payments and period.due <= moment.at:
            period = _with_no_row(period, periods, company, moment)
        paid.append(period)
    for drawing in company.drawings:
        if drawing.at <= moment.at:
            paid = [_without_repeats(period, drawing) for period in _with_drawing(paid, drawing)]
    return paid


def _with_no_row(period: Period, periods: Sequence[Period], company: Company, moment: Moment) -> Period:
    """A week that has fallen due is shown as paid by AEMO's figures, or is taken as paid, or is unconfirmed."""
    if payment := paid_by_aemo(period, periods, company, moment):
        return period._replace(payments=(payment,))
    assumed = is_taken_as_paid(period, company, moment)
    return period._replace(assumed_paid=assumed, unconfirmed=not assumed)


def refuse_for(problems: Iterable[Problem]) -> None:
    """A payment of the wrong sign refuses the files that bring it, wherever someone is there to be told."""
    if wrong := next((problem for problem in problems if problem.kind == _WRONG_SIGN), None):
        raise RefusedError(wrong.message)


def _gives_the_detail(rows: Iterable[Payment], confirmed: Confirmation, left: Micro) -> bool:
    """A file's rows for money that moved before a confirmation take its place, unless they pay just what it left."""
    earlier = [to_micro(row.amount) for row in rows if not row.is_entered and row.paid_at <= confirmed.known]
    return bool(earlier) and not (to_dollars(left) and to_dollars(sum(earlier, Micro(0))) == to_dollars(left))


def _payment(entry: Confirmation | Reduction, start: Day, amount: Micro, at: Instant, note: str = "") -> Payment:
    about: dict[str, Any] = {
        "company_id": entry.company_id,
        "period_start": midnight(start),
        "amount": to_dollars(amount),
    }
    return Payment.model_construct(**about, paid_at=at, reference=note or "confirmed in full", **entry.provenance)


def _with_rows(period: Period, rows: Iterable[Payment], moment: Moment) -> Period:
    for row in rows:
        doubt = _doubt_about(row, period, moment)
        if doubt and doubt.kind == "payment_capped":
            row = row.model_copy(update={"amount": to_dollars(period.unpaid)})
        if doubt:
            period = period._replace(doubts=(*period.doubts, doubt))
        if not doubt or doubt.kind == "payment_capped":
            period = period._replace(payments=(*period.payments, row))
    return period


def _doubt_about(row: Payment, period: Period, moment: Moment) -> Doubt | None:
    """Judge a payment against its period, which holds only the payments that came before it."""
    if not row.amount or (row.is_entered and period.start == moment.current):
        return None
    what = _named(row)
    if period.start == moment.current:
        return Doubt("payment_early", row, f"{what} is held until that week has ended. Check the week.")
    unpaid, is_sure = to_dollars(period.unpaid), period.is_known_in_full(moment)
    if (unpaid or to_dollars(period.amount)) * row.amount < 0:
        sign = "negative, as the company pays" if row.amount > 0 else "positive, as the company is paid"
        why = f"{what} has the wrong sign. The week is for {show(to_dollars(period.amount))}, so a payment is {sign}."
        return Doubt(_WRONG_SIGN if is_sure else "payment_excess", row, why)
    if abs(period.paid + to_micro(row.amount)) <= _MOST_PAID * abs(period.amount):
        return None
    left = f"the {show(abs(unpaid))} that is left to pay"
    if is_sure:
        return Doubt("payment_excess", row, f"{what} is held, because it is far more than {left}. Correct or void it.")
    return Doubt("payment_capped", row, f"{what} counts only for {left} by our own figure. Load the week's statement.")


def _with_drawing(periods: list[Period], drawing: Reduction) -> list[Period]:
    """A drawing pays the oldest debts as they then stood. What is left goes to the week in which it was made."""
    last = min(periods[-1].start, period_of(day_ended(drawing.at)))
    debts = {period.start: -_unpaid_before(period, drawing) for period in periods if period.start < last}
    parts = oldest_first(whole := to_micro(drawing.amount or 0), debts)
    parts[last] = whole - sum(parts.values(), Micro(0))
    note = f"drawn on {drawing.guarantee_id[:50]} ({drawing.reference})"
    return [
        period._replace(
            payments=(*period.payments, _payment(drawing, period.start, -part, drawing.at, note)),
            assumed_paid=False,
            unconfirmed=False,
        )
        if (part := parts.get(period.start))
        else period
        for period in periods
    ]


def _without_repeats(period: Period, drawing: Reduction) -> Period:
    """Hold a file's later payment if it has the drawing's amount and time, or overpays what the drawing has paid."""
    if not any(row.is_entered and row.action_id == drawing.action_id for row in period.payments):
        return period
    for row in reversed(period.payments):
        is_the_same = row.amount == -(drawing.amount or 0) and is_about_the_same_time(row.paid_at, drawing.at)
        is_later = not row.is_entered and row.amount and row.place_in_history > drawing.place_in_history
        if is_later and (is_the_same or to_dollars(period.unpaid) > 0):
            why = (
                f"{_named(row)} is held, because it may be the {show(drawing.amount or 0)} drawn on guarantee "
                f"{drawing.guarantee_id}. Void it, or correct it with a reference of its own."
            )
            others = tuple(each for each in period.payments if each != row)
            period = period._replace(payments=others, doubts=(*period.doubts, Doubt("payment_drawn", row, why)))
    return period


def _named(row: Payment) -> str:
    return f"the payment of {show(row.amount)} for {row.company_id}'s week of {date_of(row.period)}"


def _unpaid_before(period: Period, entry: Fact) -> Micro:
    """Give what was unpaid before an entry, to the cent, so that the parts of a drawing add up to it."""
    if period.assumed_paid and period.due <= entry.place_in_history:
        return Micro(0)
    earlier = (row for row in period.payments if row.place_in_history < entry.place_in_history)
    return to_micro(to_dollars(period.amount)) - total_micro(row.amount for row in earlier)
