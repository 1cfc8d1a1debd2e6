"""The review of a maximum credit limit in extreme conditions (Credit Limit Procedures 9.5)."""

from collections.abc import Sequence
from itertools import pairwise

from prudentials.events.notices.notice import Review
from prudentials.events.positions.published import Position
from prudentials.market_time import Instant
from prudentials.money import Cents, Dollars, Micro, cents_to_micro, round_up, show, to_dollars
from prudentials.rules.limits.mcl import rounded_mcl
from prudentials.rules.parameters import Parameters
from prudentials.rules.register.returns import returnable


def average_accrued_liabilities(accrued_cents: Sequence[Cents], days: int) -> Dollars | None:
    """Average the accrued liabilities at the latest `days` ends of day, once there are that many (9.5.1(a)).

    >>> average_accrued_liabilities([900, 100, 200, 200], 3), average_accrued_liabilities([100, 200], 3)
    (1.67, None)
    """
    if len(accrued_cents) < days:
        return None
    total = cents_to_micro(sum(accrued_cents[-days:], Cents(0)))
    return to_dollars(Micro(round(int(total) / days)))


def exceeds_support(average: Dollars, credit_support: Dollars) -> bool:
    """A review needs the average to exceed credit support (9.5.1(a)). Security deposits count on neither side.

    >>> exceeds_support(100.01, 100), exceeds_support(100, 100)
    (True, False)
    """
    return average > credit_support


def only_triggered_by(review: Review, before: Position, after: Position) -> bool:
    """Say whether, without what a void withdrew, the company is unassessed or had support enough for that average."""
    support = review.credit_support + after.credit_support - before.credit_support
    return after.status == "unassessed" or not exceeds_support(review.average_accrued_liabilities, support)


def proposed_osl(average: Dollars, parameters: Parameters, time: Instant) -> Dollars:
    """The proposed OSL is the average of accrued liabilities, rounded up to $1,000 (9.5.2(a), 10.1(c)).

    >>> proposed_osl(24_652_701.54, Parameters(), 0)
    24653000
    """
    return round_up(average, parameters.at("osl_step", time))


def proposed_mcl(new_osl: Dollars, osl: Dollars, pm: Dollars, parameters: Parameters, time: Instant) -> Dollars:
    """The proposed MCL is max(new OSL, OSL) + PM, rounded up, so a review never lowers the limit (9.5.2(b)).

    >>> proposed_mcl(24_653_000, 27_074_000, 8_123_000, Parameters(), 0)
    35200000
    """
    return rounded_mcl(max(new_osl, osl), pm, parameters, time)


def why_no_further_review(
    accrued_cents: Sequence[Cents], accrued: Dollars, substituted_osl: Dollars | None, falling_days: int
) -> str | None:
    """A company may ask for a further review if it owes less than its substituted OSL, and less each day (9.5.2(c)).

    >>> why_no_further_review([500, 400, 300], 3, 10, 2), why_no_further_review([500, 400, 400], 3, 10, 2)
    (None, 'its accrued liabilities have not fallen on each of the last 2 days')
    """
    if substituted_osl is None:
        return "no review has raised the MCL in force"
    if accrued >= substituted_osl:
        return f"its accrued liabilities of {show(accrued)} are not below its OSL of {show(substituted_osl)}"
    latest = accrued_cents[-falling_days - 1 :]
    if len(latest) <= falling_days or any(later >= earlier for earlier, later in pairwise(latest)):
        return f"its accrued liabilities have not fallen on each of the last {falling_days} days"
    return None


def releasable_deposit(position: Position) -> Dollars:
    """Once credit support reaches the revised MCL, deposits that the limit does not need may go back (9.5.3)."""
    if position.mcl is None or position.credit_support < position.mcl:
        return 0
    return max(0, min(position.sda, returnable(position.trading_limit, position.outstandings)))
