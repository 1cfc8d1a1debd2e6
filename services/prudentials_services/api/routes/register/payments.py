"""Billing periods and their payments, and the payments that wait to be confirmed."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date

from fastapi import APIRouter, Request, Response
from pydantic import Field

from prudentials.events.actions.money_actions import ConfirmPayment, ConfirmWeek, RecordPayment
from prudentials.events.fields import Model, Time
from prudentials.events.inputs.facts import Payment, Statement
from prudentials.events.notices.defaults import Default
from prudentials.events.positions.published import Position
from prudentials.market_time import date_of, day_at
from prudentials.money import Cents, Dollars, cents_to_dollars, dollars_to_cents, to_cent
from prudentials.rules.notices.warnings import is_overdue
from prudentials.state.ledger.totals import Totals
from prudentials.wording import count_of
from prudentials_services.api.console.features import Feature, Link, Task, is_own_copy
from prudentials_services.api.console.filters import company_path, day
from prudentials_services.api.console.pages import render
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import Member, Viewer
from prudentials_services.api.http.actions import add_action
from prudentials_services.api.http.listing import Listing, Page
from prudentials_services.api.http.slow_pages import in_a_thread
from prudentials_services.api.routes.register.rows import BillingPeriod, CompanyRows

router = APIRouter(tags=["Payments"])
_COMPANY = "/api/v1/companies/{company_id}"


class AssumedPayment(Model):
    """A payment that is due and unconfirmed. Their CSV is a payments table, and loading it confirms every row."""

    company_id: str
    period_start: date
    amount: Dollars = Field(description="Negative when the participant pays.")
    paid_at: Time


@router.get(f"{_COMPANY}/periods", response_model=Page[BillingPeriod])
def periods(_: Member, context: Ctx, listing: Listing, company_id: str) -> Page[BillingPeriod] | Response:
    """Lists each billing period's amount and what has been paid of it, newest first."""
    return listing.answer(CompanyRows(context, company_id).periods(), BillingPeriod, f"periods-{company_id}")


@router.get(f"{_COMPANY}/statements", response_model=Page[Statement])
def statements(_: Member, context: Ctx, listing: Listing, company_id: str) -> Page[Statement] | Response:
    """Lists preliminary and final statements, newest first."""
    return listing.answer(CompanyRows(context, company_id).statements(), Statement, f"statements-{company_id}")


@router.get(f"{_COMPANY}/payments", response_model=Page[Payment])
def payments(_: Member, context: Ctx, listing: Listing, company_id: str) -> Page[Payment] | Response:
    """Lists the payments that have been recorded, newest first."""
    return listing.answer(CompanyRows(context, company_id).payments(), Payment, f"payments-{company_id}")


def _to_confirm(position: Position) -> list[date]:
    return [*position.unconfirmed_periods, *position.assumed_paid]


def _waiting(context: Context, week: date | None) -> list[BillingPeriod]:
    snapshot, credit, totals, rows = context.snapshot, context.credit, Totals(context.views.ledger), []
    for position in snapshot.positions:
        if snapshot.tick and (weeks := _to_confirm(position)) and week in (None, *weeks):
            for period in credit.periods(credit.company(position.company_id), totals, snapshot.tick):
                if (start := date_of(period.start)) in weeks and week in (None, start):
                    rows.append(BillingPeriod.of(position.company_id, period, snapshot.tick, current=False))
    return sorted(rows, key=lambda row: (-row.payment_due, row.amount))


@router.get("/api/v1/assumed-payments", response_model=Page[AssumedPayment])
def assumed_payments(
    _: Viewer, context: Ctx, listing: Listing, week: date | None = None
) -> Page[AssumedPayment] | Response:
    """Lists the periods that are due with no payment entered: those unconfirmed, and the latest taken as paid."""
    rows = [
        AssumedPayment(company_id=r.company_id, period_start=r.period_start, amount=r.amount, paid_at=r.payment_due)
        for r in _waiting(context, week)
    ]
    return listing.answer(rows, AssumedPayment, f"payments-{week or 'assumed'}")


def _weeks(context: Context) -> dict[date, int]:
    """Count the payments to confirm in each week, newest week first."""
    counts = Counter(week for position in context.snapshot.positions for week in _to_confirm(position))
    return dict(sorted(counts.items(), reverse=True))


@router.get("/payments", include_in_schema=False)
def payments_page(_: Viewer, request: Request, context: Ctx, listing: Listing, week: date | None = None) -> Response:
    weeks = _weeks(context)
    week = week if week in weeks else next(iter(weeks), None)
    rows = in_a_thread(request).run(_waiting, context, week)
    totals = {"paid_in": -sum(min(0, row.amount) for row in rows), "paid_out": sum(max(0, row.amount) for row in rows)}
    return render(request, "payments.html", weeks=weeks, week=week, page=listing.page(rows), **totals)


def _remedy(context: Context, default: Default | None, week: date) -> str:
    if is_own_copy(context):
        return "Pay it, and record the payment."
    if default and week in default.missed_weeks:
        return "The default is recorded. Record any payment, or a drawing on a guarantee."
    return "Record the payment, or a default."


def _tasks(context: Context) -> Iterator[Task]:
    today = date_of(day_at(context.snapshot.tick.at if context.snapshot.tick else 0))
    unconfirmed, defaults = defaultdict[date, Cents](Cents), context.views.defaults.open
    for position in context.snapshot.positions:
        for period in position.periods:
            owed = to_cent(period.paid - period.amount)
            if period.period_start in position.unconfirmed_periods:
                unconfirmed[period.period_start] += dollars_to_cents(owed)
            if is_overdue(position, period, today):
                remedy = _remedy(context, defaults.get(position.company_id), period.period_start)
                yield Task(
                    id=f"overdue-{period.period_start}-{position.company_id}",
                    kind="Payment",
                    severity="critical",
                    title=f"The week of {day(period.period_start)} is overdue",
                    detail=f"It was due on {day(period.payment_date)}. {remedy}",
                    company_id=position.company_id,
                    amount=owed,
                    link=f"{company_path(position.company_id)}#periods",
                )
    for week, count in _weeks(context).items():
        stays = "The debts stay in outstandings until they are confirmed."
        yield Task(
            id=f"assumed-{week}",
            kind="Payment",
            severity="warning" if unconfirmed[week] else "info",
            title=f"Confirm {count_of(count, 'payment')}, week of {day(week)}",
            detail=stays if unconfirmed[week] else "Each is taken as paid. A missed one leaves outstandings too low.",
            amount=cents_to_dollars(unconfirmed[week]) or None,
            link=f"/payments?week={week}",
            verb="Confirm",
        )


add_action(router, f"{_COMPANY}/payments", RecordPayment)
add_action(router, f"{_COMPANY}/payments/confirm", ConfirmPayment)
add_action(router, "/api/v1/payments/confirm-week", ConfirmWeek, leave_out=("company_id",))

feature = Feature(router, links=[Link("Payments", "/payments", order=60)], tasks=_tasks)
