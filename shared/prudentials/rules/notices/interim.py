"""The interim statement: transactions that no other statement covers yet (NER 3.3.11(a)(1))."""

from collections.abc import Iterator
from datetime import date
from itertools import groupby

from pydantic import Field

from prudentials.events.fields import Model, Time
from prudentials.events.notices.exports import Inputs
from prudentials.market_time import ALWAYS, Instant, date_of, day_at, day_ended, midnight, period_of
from prudentials.money import Dollars, Micro, round_together, to_cent, to_dollars, to_micro, unrounded_dollars
from prudentials.rules.notices.reproduction import Reworking


class InterimLine(Model):
    period_start: date
    day: date
    participant_id: str
    description: str
    mwh: float | None = Field(None, description="Sent out less consumed, after losses.")
    amount: Dollars = Field(description="Negative when the participant owes. Energy includes GST.")


class InterimStatement(Model):
    """Its lines and `rounding` add up to `total`."""

    after: Time | None = Field(description="Trading up to here is on an earlier interim statement.")
    to: Time
    lines: list[InterimLine]
    rounding: Dollars
    total: Dollars


def interim_statement(inputs: Inputs, after: Instant | None) -> InterimStatement:
    books = Reworking(inputs)
    found = [*_trading(books, after or ALWAYS), *_other_amounts(books, after or ALWAYS)]
    found += _totals(books, inputs, after or ALWAYS)
    found.sort(key=lambda each: (each[0].day, each[0].participant_id, each[0].description))
    lines = [line for _, week in groupby(found, lambda each: each[0].period_start) for line in _rounded(list(week))]
    total = to_dollars(sum((micro for _, micro in found), Micro(0)))
    rounding = to_cent(total - sum(line.amount for line in lines))
    return InterimStatement(after=after, to=inputs.end, lines=lines, rounding=rounding, total=total)


def _rounded(week: list[tuple[InterimLine, Micro]]) -> list[InterimLine]:
    """Round a week's lines so that they add up to its amount on the notice."""
    amounts = round_together({str(number): unrounded_dollars(micro) for number, (_, micro) in enumerate(week)})
    return [line.model_copy(update={"amount": amounts[str(number)]}) for number, (line, _) in enumerate(week)]


def _trading(books: Reworking, after: Instant) -> Iterator[tuple[InterimLine, Micro]]:
    for row in books.transactions:
        new = row.span.starts >= after
        if new.any():
            mwh = None if row.mwh is None else round(float(row.mwh[new].sum()), 6)
            what = f"Reallocation {row.reallocation_id}" if row.reallocation_id else f"Energy, {row.region}"
            yield _line(row.span.day, row.participant_id, what, Micro(row.micro[new].sum()), mwh)


def _other_amounts(books: Reworking, after: Instant) -> Iterator[tuple[InterimLine, Micro]]:
    for period in books.account.periods:
        for row in () if period.is_paid else period.other_amounts:
            if max(row.at, row.late_since) > after:
                yield _line(day_ended(row.at), row.company_id, row.description, to_micro(row.amount))


def _totals(books: Reworking, inputs: Inputs, after: Instant) -> Iterator[tuple[InterimLine, Micro]]:
    """Give a line for each week's unbilled trading that the export does not hold by interval."""
    for period in books.account.periods:
        if period.is_paid or midnight(period.start + 7) <= after:
            continue
        if not any(period_of(day_at(day.start)) == period.start for day in inputs.days) and (
            micro := period.traded.energy + period.traded.reallocations
        ):
            yield _line(period.start + 6, books.company.id, "The week's trading that is on no statement", micro)


def _line(day: int, name: str, what: str, micro: Micro, mwh: float | None = None) -> tuple[InterimLine, Micro]:
    line = InterimLine(
        period_start=date_of(period_of(day)),
        day=date_of(day),
        participant_id=name,
        description=what,
        mwh=mwh,
        amount=to_dollars(micro),
    )
    return line, micro
