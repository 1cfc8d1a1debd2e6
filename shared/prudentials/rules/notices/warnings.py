"""The words of the alarms about a position. They are worked out afresh whenever an open alarm is shown."""

from datetime import date

from prudentials.events.notices.alarms import Alarm
from prudentials.events.positions.position import Expiry, PeriodBalance, Position
from prudentials.market_time import Instant, iso, show_expiry, show_time
from prudentials.money import Dollars, show, to_cent
from prudentials.rules.breach import trading_margin
from prudentials.rules.position import trading_limit
from prudentials.wording import some_of


def about_expiry(company_id: str, at: Instant) -> str:
    return f"{company_id}@{iso(at)[:16]}"


def about_period(company_id: str, start: date) -> str:
    return f"{company_id}@{start}"


def near_limit(position: Position, at: Instant) -> str:
    message = (
        f"{position.company_id} has a margin of {show(position.trading_margin)}: at {show_time(at)} its outstandings "
        f"were {show(position.outstandings)} against a trading limit of {show(position.trading_limit)}."
    )
    return " ".join([message, *position.caveats])


def expiring(position: Position, expiry: Expiry) -> str:
    margin = trading_margin(trading_limit(expiry.credit_support, position.pm), position.outstandings)
    effect = f"be a breach of {show(-margin)}" if margin < 0 else f"leave a margin of {show(margin)}"
    return (
        f"Credit support of {position.company_id} falls to {show(expiry.credit_support)} at {show_expiry(expiry.at)}, "
        f"with the expiry of {some_of(expiry.guarantee_ids)}. At its present outstandings that would {effect}."
    )


def is_overdue(position: Position, period: PeriodBalance, today: date) -> bool:
    """A payment that is only unconfirmed has until the end of its day, since most have simply not been seen yet."""
    has_time = period.period_start in position.unconfirmed_periods and period.payment_date >= today
    return period.period_start in position.overdue_periods and not has_time


def overdue(position: Position, period: PeriodBalance) -> str:
    unconfirmed = " No payment has been confirmed." if period.period_start in position.unconfirmed_periods else ""
    return (
        f"{position.company_id} still owes {show(to_cent(period.paid - period.amount))} for the week of "
        f"{period.period_start}, which was due on {period.payment_date}.{unconfirmed}"
    )


def incomplete(position: Position) -> str:
    return " ".join([f"The position of {position.company_id} is incomplete.", *position.gaps])


def unassessed_debt(company_id: str, owed: Dollars) -> str:
    return f"{company_id} owes {show(owed)} and has no limits or credit support, so it cannot be assessed."


def as_it_stands(alarm: Alarm, position: Position, at: Instant) -> Alarm:
    """Reword an open alarm with the figures of the company's position now."""
    name = position.company_id
    messages = {
        ("near_limit", name): near_limit(position, at),
        ("incomplete_position", name): incomplete(position),
        ("unassessed_debt", name): unassessed_debt(name, position.outstandings),
        **{("guarantee_expiring", about_expiry(name, each.at)): expiring(position, each) for each in position.expiries},
        **{("payment_overdue", about_period(name, p.period_start)): overdue(position, p) for p in position.periods},
    }
    return alarm.model_copy(update={"message": messages.get((alarm.cause, alarm.about), alarm.message)})
