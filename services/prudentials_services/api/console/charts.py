"""Draws charts of dollars over time as SVG that fits any width without stretching its text."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal

import numpy as np
from markupsafe import Markup

from prudentials.arrays import Floats, Ints
from prudentials.market_time import DAY, HOUR, MARKET_ZONE, NEVER, UTC_OFFSET, Instant
from prudentials.rules.forecast.report import Band
from prudentials_services.api.console.filters import short
from prudentials_services.api.console.pages import fragment
from prudentials_services.api.context import Context

Tone = Literal["info", "critical", "warning", "ok", "quiet", "violet"]
_SIZE = 1000  # of the drawing, each way, before it is stretched
_BUCKETS = 400
_TIME_STEPS = (HOUR, 3 * HOUR, 6 * HOUR, 12 * HOUR, *(days * DAY for days in (1, 2, 4, 7, 14, 28, 91, 182, 364, 1820)))


@dataclass(frozen=True)
class ChartSeries:
    """One line of a chart. Times ascend, None or NaN is a gap, and a `step` holds each value until the next."""

    label: str
    times: Sequence[Instant] | Ints
    values: Sequence[float | None] | Floats
    tone: Tone = "info"
    step: bool = False
    fill: bool = False
    dashed: bool = False
    down_to: Floats | None = None  # makes it a shaded range, from `values` down to these


@dataclass(frozen=True)
class ChartMark:
    time: Instant
    label: str
    tone: Tone = "quiet"


def thinned(times: Floats, values: Floats, buckets: int = _BUCKETS) -> tuple[Floats, Floats]:
    """Keep the two ends of a series, and the highest and lowest point of each bucket, so that no spike is lost.

    >>> thinned(np.arange(12.0), np.array([1, 1, 9, 0, 1, 1, 2, 2, 2, 3, 2, 2.0]), buckets=2)[1].tolist()
    [1.0, 9.0, 0.0, 2.0, 3.0, 2.0]
    """
    if len(times) <= 2 * buckets:
        return times, values
    width = math.ceil(len(times) / buckets)
    runs = np.pad(values, (0, -len(values) % width), "edge").reshape(-1, width)
    starts = np.arange(len(runs)) * width
    highest = np.nan_to_num(runs, nan=-np.inf).argmax(axis=1)
    kept = np.unique(np.concatenate([[0, len(times) - 1], starts + highest, starts + runs.argmin(axis=1)]))
    return times[kept], values[kept]


def value_ticks(low: float, high: float) -> list[float]:
    """Return round values for an axis that covers the range.

    >>> value_ticks(0, 93), value_ticks(-12, 30)
    ([0, 20, 40, 60, 80, 100], [-20, -10, 0, 10, 20, 30])
    """
    rough = (high - low) / 5 or 1
    power = 10 ** math.floor(math.log10(rough))
    step = next(size * power for size in (1, 2, 5, 10) if size * power >= rough)
    first = math.floor(low / step)
    return [count * step for count in range(first, max(math.ceil(high / step), first + 1) + 1)]


def _time_ticks(start: int, end: int) -> list[tuple[int, str]]:
    step = next((step for step in _TIME_STEPS if (end - start) / step <= 8), _TIME_STEPS[-1])
    shift = UTC_OFFSET + 4 * DAY  # so that weekly ticks fall on Sundays, when billing periods start
    ticks = []
    for time in range(start + -(start + shift) % step, end + 1, step):
        when = datetime.fromtimestamp(time, MARKET_ZONE)
        label = f"{when:%H:%M}" if when.hour else f"{when:%b %Y}" if step > 28 * DAY else f"{when.day} {when:%b}"
        ticks.append((time, label))
    return ticks


def _paths(xs: Floats, ys: Floats, step: bool, floor: float) -> tuple[str, str]:
    """Return the SVG paths of a line, and of the area between the line and zero."""
    line = area = ""
    known = np.flatnonzero(~np.isnan(ys))
    for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if len(known) else ():
        joint = "H{:.1f}V{:.1f}" if step else "L{:.1f} {:.1f}"
        part = f"M{xs[run[0]]:.1f} {ys[run[0]]:.1f}" + "".join(map(joint.format, xs[run].tolist(), ys[run].tolist()))
        line, area = line + part, f"{area}{part}V{floor:.1f}H{xs[run[0]]:.1f}Z"
    return line, area


def _outline(drawn: tuple[ChartSeries, Floats, Floats]) -> tuple[ChartSeries, Floats, Floats]:
    """Return the points to draw. A shaded range goes along its top and back along its bottom."""
    one, times, values = drawn
    if one.down_to is None:
        return drawn
    return one, np.append(times, np.flip(one.times)), np.append(values, np.flip(one.down_to))


def line_chart(
    title: str,
    series: Sequence[ChartSeries],
    marks: Sequence[ChartMark] = (),
    height: int = 280,
    axis: Callable[[float], str] = short,
    unit: str = "$",
    from_zero: bool = True,
) -> Markup:
    """Draw a chart. For values that are not dollars, give `axis` to label them and the `unit` for the pointer."""
    drawn = [(one, *thinned(np.asarray(one.times, float), np.asarray(one.values, float))) for one in series]
    drawn = [(one, times, values) for one, times, values in drawn if not np.isnan(values).all()]
    if not drawn:
        return Markup('<p class="empty">There is nothing to draw yet.</p>')
    start, end = int(min(times[0] for _, times, _ in drawn)), int(max(times[-1] for _, times, _ in drawn))
    lows = [(one, np.asarray(one.times, float), one.down_to) for one in series if one.down_to is not None]
    every = np.concatenate([*(values for *_, values in (*drawn, *lows)), [0.0] * from_zero])
    levels = value_ticks(float(np.nanmin(every)), float(np.nanmax(every)))
    across, top, tall = max(end - start, 1), levels[-1], levels[-1] - levels[0]
    floor = min(max(top / tall, 0), 1) * _SIZE
    lines = [
        (one, *_paths((times - start) / across * _SIZE, (top - values) / tall * _SIZE, one.step, floor))
        for one, times, values in map(_outline, drawn)
    ]
    readings = [
        {
            "label": one.label + ("" if one.down_to is None else ", least" if values is one.down_to else ", most"),
            "tone": one.tone,
            "times": times.astype(int).tolist(),
            "values": [None if math.isnan(value) else round(value, 2) for value in values.tolist()],
        }
        for one, times, values in (*drawn, *lows)
    ]
    return fragment(
        "chart.html",
        title=title,
        height=height,
        size=_SIZE,
        lines=lines,
        levels=[(round((top - level) / tall * 100, 2), axis(level), level == 0) for level in levels],
        times=[(round((time - start) / across * 100, 2), label) for time, label in _time_ticks(start, end)],
        marks=[(round((mark.time - start) / across * 100, 2), mark) for mark in marks if start <= mark.time <= end],
        readings={"start": start, "end": end, "unit": unit, "series": readings},
    )


def sparkline(values: Floats) -> Markup:
    """Draw a small line with no axes, from zero or the lowest value up to the highest."""
    if np.isnan(values).all():
        return Markup()
    low, high = min(np.nanmin(values), 0), np.nanmax(values)
    line, area = _paths(np.linspace(0, _SIZE, len(values)), (high - values) / (high - low or 1) * _SIZE, False, _SIZE)
    return fragment("sparkline.html", size=_SIZE, line=line, area=area)


def with_forecast(
    outstandings: ChartSeries, limit: ChartSeries, band: Band | None, end: Instant = NEVER
) -> list[ChartSeries]:
    """Extend outstandings and the limit with the forecast, as far as `end`. A single case has no shaded range."""
    start = limit.times[-1] if len(limit.times) else 0
    shown = [row for row, time in enumerate(band.times) if start < time <= end] if band else []
    if not band or not shown:
        return [outstandings, limit]
    times, columns = np.array(band.times)[shown], (band.least, band.middle, band.greatest, band.trading_limit)
    least, middle, greatest, limits = np.array(columns, float)[:, shown]
    spread = (
        [ChartSeries("Forecast range", times, greatest, "violet", down_to=least)] if (least < greatest).any() else []
    )
    return [
        outstandings,
        ChartSeries("Forecast", times, middle, "violet", dashed=True),
        *spread,
        replace(limit, times=np.append(limit.times, times), values=np.append(np.asarray(limit.values, float), limits)),
    ]


def position_chart(
    context: Context, company_id: str, start: Instant, marks: Sequence[ChartMark] = (), small: bool = False
) -> Markup:
    """Draw outstandings against the limit. A `small` chart leaves out credit support, the forecast and zero."""
    history = context.views.history.of(company_id, start=start).thinned(240 if small else 780)
    # The forecast takes no more of the width than the past does.
    ahead = 2 * int(history.times[-1]) - start if len(history.times) else start
    series = [
        *with_forecast(
            ChartSeries("Outstandings", history.times, history.outstandings, fill=True),
            ChartSeries("Trading limit", history.times, history.trading_limit, "critical", step=True),
            None if small else context.views.forecasts.band(company_id),
            ahead,
        ),
        ChartSeries("Credit support", history.times, history.credit_support, "quiet", step=True, dashed=True),
    ]
    title = f"Outstandings of {company_id} against its trading limit"
    return line_chart(title, series[:2] if small else series, marks, 130 if small else 270, from_zero=not small)
