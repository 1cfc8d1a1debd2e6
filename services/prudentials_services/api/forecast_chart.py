"""A forecast's band, as parts of a chart."""

from dataclasses import replace

import numpy as np

from prudentials.market_time import NEVER, Instant
from prudentials.rules.forecast.report import Band
from prudentials_services.api.charts import Series


def with_forecast(outstandings: Series, limit: Series, band: Band | None, end: Instant = NEVER) -> list[Series]:
    """The two carried on from where they stop, to a time or the band's end. A single case has no range."""
    start = limit.times[-1] if len(limit.times) else 0
    shown = [row for row, time in enumerate(band.times) if start < time <= end] if band else []
    if not band or not shown:
        return [outstandings, limit]
    times, columns = np.array(band.times)[shown], (band.least, band.middle, band.greatest, band.trading_limit)
    least, middle, greatest, limits = np.array(columns, float)[:, shown]
    spread = [Series("Forecast range", times, greatest, "violet", down_to=least)] if (least < greatest).any() else []
    return [
        outstandings,
        Series("Forecast", times, middle, "violet", dashed=True),
        *spread,
        replace(limit, times=np.append(limit.times, times), values=np.append(np.asarray(limit.values, float), limits)),
    ]
