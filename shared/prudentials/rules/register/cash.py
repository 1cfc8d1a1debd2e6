"""Cash that is lodged as credit support. It counts like a guarantee, but only up to the limit on cash."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from prudentials.market_time import NEVER, Instant
from prudentials.money import Dollars, to_cent
from prudentials.rules.parameters import Parameters
from prudentials.rules.register.guarantees import Cover


class ExcessCash(NamedTuple):
    """In this stretch of time, this much cash is beyond the limit, and does not count."""

    start: Instant
    end: Instant
    amount: Dollars


def within_cash_limit(cover: Sequence[Cover], parameters: Parameters) -> tuple[list[Cover], list[ExcessCash]]:
    """Cut cash down to the limit at each time. What was lodged first counts first.

    >>> cash = Cover(company_id="A", guarantee_id="C", amount=25e6, form="cash", valid_from="2026-12-01")
    >>> (counted,), (excess,) = within_cash_limit([cash], Parameters())
    >>> counted.amount, excess.amount
    (20000000, 5000000.0)
    """
    cash = sorted((row for row in cover if row.form == "cash"), key=lambda row: (row.start, row.guarantee_id))
    if not cash:
        return list(cover), []
    times = {time for row in cash for time in (row.start, row.until or NEVER)} | {*parameters.steps("cash_limit")}
    counted, excess = [row for row in cover if row.form != "cash"], []
    for start, end in pairwise(sorted(times)):
        room, beyond = parameters.at("cash_limit", start), 0.0
        for row in (each for each in cash if each.applies_at(start)):
            amount = min(row.amount, room)
            room, beyond = to_cent(room - amount), to_cent(beyond + row.amount - amount)
            _extend(counted, row, amount, start, end)
        if beyond:
            excess.append(ExcessCash(start, end, beyond))
    return counted, excess


def _extend(counted: list[Cover], row: Cover, amount: Dollars, start: Instant, end: Instant) -> None:
    """Add a stretch of a row, joined to the one before it if the amount is the same."""
    terms = row.guarantee_id, row.place, row.valid_to, amount
    same = (each for each in counted if (each.guarantee_id, each.place, each.valid_to, each.amount) == terms)
    if before := next((each for each in same if each.until == start), None):
        counted.remove(before)
        start = before.start
    stretch = {"amount": amount, "valid_from": start or None, "until": None if end == NEVER else end}
    counted.append(row.model_copy(update=stretch))
