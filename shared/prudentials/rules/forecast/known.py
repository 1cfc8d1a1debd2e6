"""What a forecast may use: nothing that lies ahead, unless it was known beforehand."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from prudentials.events.inputs.facts import Fact
from prudentials.events.inputs.forecasts import PriceForecast
from prudentials.events.inputs.readings import Readings
from prudentials.market_time import SLOT, Day, Instant, Span
from prudentials.rules.energy.series import Blocks
from prudentials.rules.register.companies import Company


def without_later_money(company: Company, time: Instant) -> Company:
    """Drop later deposits, other amounts, statements and payments, unless they were announced by this time.

    A row is announced by its `known_at` or, in a running system, by being received. Limits and guarantees all stay.
    """

    def counts(row: Fact, happens: Instant) -> bool:
        return happens <= time or (row.known_at <= time if row.known_at else row.received_at is not None)

    known = replace(
        company,
        aemo=company.aemo.until(time),
        deposits=[row for row in company.deposits if counts(row, row.at) and not row.is_aemos],
        other_amounts=[row for row in company.other_amounts if counts(row, row.at)],
        statements=[row for row in company.statements if counts(row, row.issued_at)],
        payments=[row for row in company.payments if counts(row, row.paid_at)],
    )
    # A deposit's maturity is known beforehand, whether or not the statement that will credit it is.
    return replace(known, deposits=known.with_deposits_at_aemo(known.deposits)) if known.aemo.rows else known


def is_issued(forecast: PriceForecast, time: Instant) -> bool:
    """A running system's clock rests at the last interval's end, so a run that it has received may be newer."""
    return forecast.issued_at <= time or forecast.received_at is not None


class ReadingsUntil:
    """This gives the readings up to a time, and none after it. It notes which days were asked for."""

    def __init__(self, blocks: Blocks, end: Instant) -> None:
        self._blocks, self._end = blocks, end
        self.days_read: set[Day] = set()

    def streams(self, prefix: str, ids: Sequence[str], span: Span) -> dict[str, list[Readings]]:
        self.days_read.add(span.day)
        if span.start >= self._end:
            return {}
        streams = self._blocks.streams(prefix, ids, span)
        return {name: [_until(block, self._end) for block in blocks] for name, blocks in streams.items()}


def _until(block: Readings, end: Instant) -> Readings:
    """As in the ledger, each five minutes of a longer reading counts once those five minutes have ended."""
    if block.end <= end:
        return block
    each = block.seconds // SLOT
    later = np.arange(block.start, block.end, SLOT) >= end
    cut: dict[str, object] = {"minutes": 5, "first_interval": block.start + SLOT, "lines": None}
    for name in (*block.VALUE_FIELDS, "versions"):
        if (matrix := getattr(block, name)) is not None:
            by_slot = np.repeat(matrix / each if name.endswith("mwh") else matrix, each, axis=1)
            cut[name] = by_slot if name in ("versions", "qualities") else np.where(later, np.nan, by_slot)
    return block.model_copy(update=cut)
