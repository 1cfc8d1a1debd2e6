"""What lies ahead of a participant: security to post, weeks to fund, and arrangements that end."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Literal

from pydantic import Field

from prudentials.events.fields import Model, Time
from prudentials.events.inputs.facts import Reallocation, Season
from prudentials.events.notices.notice import CallNotice
from prudentials.events.positions.position import Position
from prudentials.market_time import DAY, HOUR, NEVER, Instant, date_of, day_at, midnight, show_time
from prudentials.money import Dollars, payable, show, to_dollars, to_micro
from prudentials.rules.billing.period import Moment, Period
from prudentials.rules.breach import breaches
from prudentials.rules.forecast.morning import MorningNumber
from prudentials.rules.forecast.report import Forecast
from prudentials.rules.limits.mcl import maximum_credit_limit
from prudentials.rules.notices.calls import call_amount, call_deadline
from prudentials.rules.reconciling.assessments import PositionDifference
from prudentials.rules.reconciling.next_assessment import NextAssessment
from prudentials.rules.register.companies import Company

_EXPIRY_DAYS = 180


class Posting(Model):
    """Security that is needed by some time. Each amount is the whole need: a later one includes the earlier ones."""

    what: Literal["Deposit or guarantee", "Credit support"]
    amount: Dollars
    by: Time | None = Field(description="When to order it. Null when it is needed at once.")
    why: str


class Funding(Model):
    """One billing period that is still to be settled."""

    period_start: date
    due: Time
    to_pay: Dollars = Field(description="Negative when AEMO pays the participant.")
    basis: Literal["so far", "estimate", "preliminary", "final"]
    deposit_to_come: Dollars = Field(description="The deposit that its final statement is yet to credit.")
    final_statement: date
    is_overdue: bool


class Ending(Model):
    what: str
    at: Time
    amount: Dollars | None
    effect: str


class SeasonLimit(Model):
    """The next season's MCL, as determined or else as previewed."""

    season: Season
    name: str
    starts: Time
    mcl: Dollars | None = None
    is_determined: bool = False
    notes: list[str] = Field([], description="What a preview assumes, or why there is none.")


def postings(needs: Iterable[Posting], now: Instant) -> list[Posting]:
    """List what to post, the soonest first. A need that an earlier posting would already meet is left out."""
    kept: list[Posting] = []
    for need in sorted(needs, key=lambda need: (max(need.by or now, now), -need.amount)):
        if need.amount > max((each.amount for each in kept if each.what == need.what), default=0):
            by = need.by if need.by and need.by > now else None
            kept.append(need.model_copy(update={"amount": payable(need.amount), "by": by}))
    return kept


def _security(amount: Dollars, by: Instant | None, why: str) -> Posting:
    return Posting(what="Deposit or guarantee", amount=amount, by=by, why=why)


def _lead(now: Moment) -> int:
    return round(now.parameters.at("bank_lead_hours", now.at) * HOUR)


def for_a_call(
    position: Position, notice: CallNotice | None, latest: PositionDifference | None, now: Moment
) -> Iterator[Posting]:
    """Give what an issued notice still asks for. With none, a breach that AEMO has found is likely to bring one."""
    if notice and notice.issue:
        yield _security(notice.amount_due, notice.issue.deadline - _lead(now), "To answer the call notice.")
    elif latest and latest.outstandings.aemo is not None and latest.trading_limit.aemo is not None:
        owed, limit = latest.outstandings.aemo, latest.trading_limit.aemo
        deadline = call_deadline(latest.assessed_at, now.parameters)
        if breaches(owed, limit) and now.at < deadline:
            held = (latest.credit_support.aemo or position.credit_support) + (latest.sda.aemo or 0)
            amount = call_amount(owed, limit, latest.typical_accrual.aemo) - max(0, position.security - held)
            why = f"AEMO found a breach on {latest.prudential_date}, and is likely to call for this."
            yield _security(amount, deadline - _lead(now), why)


def for_the_limit(
    position: Position, coming: NextAssessment, morning: MorningNumber | None, forecast: Forecast | None, now: Moment
) -> Iterator[Posting]:
    if coming.trading_margin is not None:
        why = f"To pass AEMO's assessment at {show_time(coming.at)}."
        yield _security(-coming.trading_margin, coming.at - _lead(now), why)
    if morning:
        why = f"The morning number: to be within the limit at {show_time(morning.assessment_at)}, with room to spare."
        yield _security(morning.worst_deposit, morning.order_by, why)
    elif position.trading_margin is not None:
        yield _security(-position.trading_margin, None, "To come back within the trading limit.")
    if forecast and forecast.breach_at:
        # Once in breach, the morning number covers the next assessment, and this is for those after it.
        first = morning.following_at if morning and forecast.in_breach else forecast.breach_at
        why = f"To stay within the limit until {show_time(forecast.until)}, in the middle forecast."
        yield _security(forecast.deposit_to_cure, first - _lead(now), why)


def for_the_mcl(position: Position, season: SeasonLimit) -> Iterator[Posting]:
    mcl = maximum_credit_limit(position.osl, position.pm, position.mcl)
    why = f"To hold the MCL of {show(mcl, cents=False)}. Deposits do not count."
    yield Posting(what="Credit support", amount=mcl - position.credit_support, by=None, why=why)
    if season.mcl is not None and season.is_determined:
        why = f"To hold the MCL of {show(season.mcl, cents=False)} for {season.name}."
        yield Posting(what="Credit support", amount=season.mcl - position.credit_support, by=season.starts, why=why)


def fundings(company: Company, periods: Iterable[Period], now: Moment) -> Iterator[Funding]:
    """List the weeks still to be settled. The amount to pay allows for a deposit that matures with the week."""
    for period in periods:
        if period.start == now.current or (not period.is_paid and to_dollars(period.unpaid)):
            maturing = (each.amount for each in company.aemo.deposits if each.matures == midnight(period.start))
            deposit = 0 if period.deposit_applied or period.basis == "final" else sum(maturing)
            yield Funding(
                period_start=date_of(period.start),
                due=period.due,
                to_pay=to_dollars(-period.unpaid - to_micro(deposit)),
                basis="so far" if period.start == now.current else period.basis,
                deposit_to_come=deposit,
                final_statement=date_of(now.calendar.dates(period.start).final),
                is_overdue=period.due <= now.at,
            )


def endings(company: Company, reallocations: Iterable[tuple[Reallocation, Instant]], now: Moment) -> list[Ending]:
    """List the guarantees, deposits and reallocations that end within six months, the soonest first."""
    found = [*_guarantees(company), *_deposits(company, now)]
    own = ((row, end) for row, end in reallocations if company.ids & {row.credit_company_id, row.debit_company_id})
    # A reallocation whose terms change has a row for each stretch, and ends with the last.
    for row, end in {row.reallocation_id: (row, end) for row, end in sorted(own, key=lambda each: each[1])}.values():
        is_credit = row.credit_company_id in company.ids
        effect = f"Its {'credits stop, so outstandings grow faster' if is_credit else 'debits stop'}."
        found.append(Ending(what=f"Reallocation {row.reallocation_id}", at=end, amount=None, effect=effect))
    return sorted((each for each in found if now.at < each.at <= now.at + _EXPIRY_DAYS * DAY), key=lambda e: e.at)


def _guarantees(company: Company) -> Iterator[Ending]:
    for row in company.guarantees:
        if row.amount and row.until == row.end != NEVER:
            left, limits = to_dollars(company.credit_support(row.end)), company.limits_at(row.end)
            short = maximum_credit_limit(limits.osl, limits.pm, limits.mcl) - left if limits else 0
            effect = f"Credit support is then {show(left, cents=False)}"
            effect += f", which is {show(payable(short), cents=False)} below the MCL." if short > 0 else "."
            yield Ending(what=f"Guarantee {row.guarantee_id}", at=row.end, amount=row.amount, effect=effect)


def _deposits(company: Company, now: Moment) -> Iterator[Ending]:
    for row in company.aemo.deposits:
        if row.matures:
            week = day_at(row.matures)
            effect = f"The final statement for the week of {date_of(week)} credits it."
            at = midnight(now.calendar.dates(week).final)
            yield Ending(what=f"Deposit {row.deposit_id}", at=at, amount=row.amount, effect=effect)
