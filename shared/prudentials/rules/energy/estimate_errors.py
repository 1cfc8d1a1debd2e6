"""How far each level of the hierarchy was from the actual metering that later replaced it."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from pydantic import Field

from prudentials.arrays import Floats
from prudentials.events.fields import Model
from prudentials.events.inputs.readings import Channel, MeterTotals, Quality, Readings
from prudentials.events.positions.energy import NANO
from prudentials.market_time import Day, Instant, Span, spans_between
from prudentials.money import Dollars, to_cent, unrounded_dollars
from prudentials.rules.energy.amounts import adjusted_nano_mwh, energy_amounts
from prudentials.rules.energy.estimation import Estimation
from prudentials.rules.energy.hierarchy import Source, estimate
from prudentials.rules.energy.like_days import gather_basis
from prudentials.rules.energy.points import Points
from prudentials.rules.energy.series import Blocks
from prudentials.rules.energy.used_prices import UsedPrices
from prudentials.rules.parameters import Parameters


class LevelError(Model):
    source: str
    intervals: int
    actual_mwh: float = Field(description="Loss-adjusted, with consumption and output both counted as positive.")
    absolute_error: float | None = Field(description="The sum of each interval's error, as a share of `actual_mwh`.")
    understated: Dollars = Field(description="What the estimate left out of outstandings; negative if it added.")


class _WithoutActuals:
    def __init__(self, blocks: Blocks, day: Day) -> None:
        self._blocks, self._day = blocks, day

    def streams(self, prefix: str, ids: Sequence[str], span: Span) -> dict[str, list[Readings]]:
        streams = self._blocks.streams(prefix, ids, span)
        if span.day != self._day:
            return streams
        return {
            name: list(map(_blank_actuals, blocks)) for name, blocks in streams.items() if name != "metering/actual"
        }


def _blank_actuals(block: Readings) -> Readings:
    if isinstance(block, MeterTotals):
        is_actual = block.qualities <= Quality.ACTUAL
        return block.model_copy(update={"qualities": np.where(is_actual, Quality.NONE, block.qualities)})
    if not isinstance(block, Channel):
        return block
    return block.model_copy(update={"mwh": np.where(block.qualities == Quality.ACTUAL, np.nan, block.mwh)})


def estimate_errors(
    estimates: Estimation, prices: UsedPrices, parameters: Parameters, points: Points, start: Instant, end: Instant
) -> list[LevelError]:
    """Measure each level's error, by estimating each metered interval again without its actual metering."""
    sums: dict[Source, Floats] = defaultdict(lambda: np.zeros(4))
    for span in spans_between(start, end):
        hidden = _WithoutActuals(estimates.readings, span.day)
        rrp, gst = np.nan_to_num(prices.during(span).used), parameters.over("gst", span)
        for part, actual in estimates.estimate(points, span):
            metered = actual.source == Source.ACTUAL
            if not metered.any():
                continue
            basis = gather_basis(part, span, estimates.like_days(span.day), hidden)
            guess = estimate(part, span, basis, hidden, estimates.facts.parameters)
            truth = adjusted_nano_mwh(part, actual)
            error = adjusted_nano_mwh(part, guess) - truth
            dollars = unrounded_dollars(energy_amounts(error, rrp[part.region], gst[part.region]))
            for source in np.unique(guess.source[metered]).tolist():
                at = metered & (guess.source == source)
                energies = [np.abs(matrix[at] / NANO).sum() for matrix in (truth, error)]
                sums[Source(source)] += [at.sum(), *energies, dollars[at].sum()]
    return [
        LevelError(
            source=source.name.lower(),
            intervals=int(count),
            actual_mwh=round(actual_mwh, 3),
            absolute_error=round(error_mwh / actual_mwh, 6) if actual_mwh else None,
            understated=to_cent(dollars),
        )
        for source in sorted(sums)
        for count, actual_mwh, error_mwh, dollars in [sums[source].tolist()]
    ]
