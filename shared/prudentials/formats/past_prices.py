"""Any price files, as one run of prices to lay over the future."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from prudentials.errors import RefusedError
from prudentials.events.inputs.readings import Prices, Readings
from prudentials.formats.loading import read_paths
from prudentials.market_time import DAY, Day, Instant, Span, last_interval_end, show_time, spans_between
from prudentials.rules.forecast.horizon import MAX_DAYS
from prudentials.rules.forecast.prices import prices_by_slot
from prudentials.rules.forecast.stress import PastPrices


class _Blocks:
    def __init__(self, blocks: Iterable[Prices]) -> None:
        self._days: dict[Day, dict[str, list[Readings]]] = defaultdict(lambda: defaultdict(list))
        for block in blocks:
            self._days[block.day][block.stream].append(block)

    def streams(self, prefix: str, ids: Sequence[str], span: Span) -> dict[str, list[Readings]]:
        return self._days[span.day]


def read_past_prices(paths: Sequence[Path], start: Instant | None = None) -> PastPrices:
    """Read prices from their first interval, or from `start`, for at most as long as a forecast can run."""
    with read_paths(paths) as batch:
        first, last = batch.first_price_start, batch.last_price_end
        if first is None or last is None:
            names = ", ".join(path.name for path in paths)
            raise RefusedError(f"There are no prices in {names}. Give a PRICE_AND_DEMAND file or an MMS price report.")
        if start is not None and not first - DAY < start < last:
            raise RefusedError(
                f"The past prices run from {show_time(first)} to {show_time(last)}. Start from a time within them."
            )
        first = last_interval_end(max(first, start or first))
        last = last_interval_end(min(last, first + MAX_DAYS * DAY))
        found = (each for each in batch.messages() if isinstance(each, Prices))
        blocks = _Blocks(each for each in found if each.end > first and each.start < last)
    days = [prices_by_slot(blocks, span) for span in spans_between(first, last)]
    if all(np.isnan(day).all() for day in days):
        raise RefusedError(f"No whole trading interval has a price after {show_time(first)}. Give a longer run.")
    return PastPrices(first, np.hstack(days))
