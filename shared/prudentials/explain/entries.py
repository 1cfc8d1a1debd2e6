"""The line for each row of money: a statement, payment, other amount, deposit or guarantee."""

from prudentials.events.inputs.facts import Deposit, Fact, Guarantee, OtherAmount, Payment, Statement
from prudentials.explain import clauses
from prudentials.explain.lines import Mark, UnroundedLine, part
from prudentials.market_time import Day, date_of, show_expiry, show_time
from prudentials.money import show, to_micro
from prudentials.rules.aemo.rows import AemoAmount
from prudentials.rules.billing.periods import Moment, Period


def origin_of(row: Fact) -> str | None:
    return row.place if row.source else None


def week_of(period: Day) -> str:
    return f"Week of {date_of(period)}"


def day_name(day: Day) -> str:
    return f"{date_of(day):%a %Y-%m-%d}"


def _referenced(text: str, reference: str | None) -> str:
    return f"{text}; reference {reference}" if reference else text


def _marked(text: str, marker: str | None) -> str:
    return f"{marker}. {text}" if marker else text


def statement_marks(row: Statement) -> list[Mark]:
    return ["estimated_statement"] if row.marker else []


def statement_name(row: Statement) -> str:
    return f"{'estimated ' if row.marker else ''}{row.statement} statement"


def statement(row: Statement) -> UnroundedLine:
    credits = f"; credits {show(row.deposit_applied)} of deposits" if row.deposit_applied else ""
    return part(
        "statement",
        statement_name(row).capitalize(),
        -to_micro(row.amount),
        detail=_marked(f"Issued to {row.company_id} at {show_time(row.issued_at)}{credits}", row.marker),
        clause=clauses.ESTIMATED_STATEMENT if statement_marks(row) else clauses.OUTSTANDINGS,
        marks=statement_marks(row),
        origin=origin_of(row),
    )


def other_amount_marks(row: OtherAmount) -> list[Mark]:
    if isinstance(row, AemoAmount) and row.is_estimate:
        return ["estimated"]
    return [row.kind] if row.kind else []


def other_amount(row: OtherAmount) -> UnroundedLine:
    marks = other_amount_marks(row)
    return part(
        "other_amount",
        row.description or "Other amount",
        -to_micro(row.amount),
        detail=_marked(_referenced(f"Booked at {show_time(row.at)}", row.reference), row.marker),
        clause=clauses.POLR if row.kind else clauses.OUTSTANDINGS,
        marks=marks,
        origin=origin_of(row),
    )


def payment(row: Payment) -> UnroundedLine:
    label = "Payment received" if row.amount < 0 else "Paid to the company" if row.amount else "Payment missed"
    detail = _referenced(f"At {show_time(row.paid_at)}", row.reference)
    return part("payment", label, to_micro(row.amount), detail=detail, origin=origin_of(row))


def assumed_payment(period: Period, now: Moment) -> UnroundedLine:
    due = show_time(now.calendar.dates(period.start).payment_time)
    detail = f"No payment is recorded, so it is taken as paid in full when due, at {due}"
    return part("payment", "Assumed payment", period.paid, detail=detail, marks=["assumed"])


def payments(period: Period, now: Moment) -> list[UnroundedLine]:
    if period.assumed_paid:
        return [assumed_payment(period, now)] if period.paid else []
    return [payment(row) for row in sorted(period.payments, key=lambda row: (row.paid_at, row.amount))]


def deposit(row: Deposit) -> UnroundedLine:
    label = "Deposit lodged" if row.deposit >= 0 else "Deposit returned"
    detail = _referenced(f"At {show_time(row.at)}", row.reference)
    return part("deposit", label, -to_micro(row.deposit), detail=detail, origin=origin_of(row))


def deposit_applied(period: Period) -> UnroundedLine:
    detail = f"The statement for the week of {date_of(period.start)} already credits it"
    return part("deposit_applied", "Deposit applied", period.deposit_applied, detail=detail)


def guarantee(row: Guarantee) -> UnroundedLine:
    start = f" from {show_time(row.start)}" if row.valid_from else ""
    end = f" until {show_expiry(row.end)}" if row.valid_to else ", with no expiry"
    label, detail = f"{row.form.capitalize()} {row.guarantee_id}", f"In force{start}{end}"
    if row.is_aemos:
        label, detail = "Credit support held by AEMO", f"As its positions state{start}, less any that is entered here"
    return part("guarantee", label, to_micro(row.amount), detail=detail, origin=origin_of(row))
