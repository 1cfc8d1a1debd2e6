"""Times that are in the future, or far from the rest."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from math import inf

import numpy as np

from prudentials.arrays import Flags
from prudentials.events.inputs.facts import Facts
from prudentials.events.inputs.readings import FIRM, Channel, Metering, MeterTotals, Quality, Readings
from prudentials.market_time import DAY, HOUR, MINUTE, Day, Instant, show_time
from prudentials.rules.plausibility.blocks import ImplausibleCells, doubt, filled, first_of

# Two machines' clocks may differ, and a dispatch price is published before its interval begins.
_EARLY_SECONDS = 15 * MINUTE
# A metering data provider estimates ahead, as far as its next reading of the meter.
_ESTIMATED_AHEAD_SECONDS = 100 * DAY
# An update time may have been written in daylight saving time.
_UPDATED_AHEAD_SECONDS = 2 * HOUR
# The fewer the prices, the nearer to the rest they must be. Each row is a gap in days, and the most five-minute
# intervals, and the greatest share of all of them, that are strays beyond it.
_STRAY_PRICES = (2, 12, 0.01), (14, 288, 0.25), (35, inf, inf)
_NEAR_DAYS = 2
# Like-days lie up to nine weeks before the days that they stand for, and a week of readings is no slip of typing.
_FAR_READING_DAYS, _DELIBERATE_DAYS = 70, 7

Days = tuple[Day, Day]  # the first and the last


def in_the_future(block: Readings, now: Instant, fed_to: Instant) -> Iterator[ImplausibleCells]:
    """A reading cannot begin after now, unless it carries its feed on without a break, by a day at most.

    `fed_to` is the end of the latest interval that the block's feed has delivered.
    """
    now = max(now, block.known_at or 0)
    if block.end - block.seconds <= now + _EARLY_SECONDS:
        return
    cells, reach = filled(block), max(now + _EARLY_SECONDS, fed_to)
    starts = np.arange(block.start, block.end, block.seconds)
    for start in starts[cells.any(axis=0)].tolist():
        if start <= reach:
            reach = max(reach, start + block.seconds)
    cells &= starts > min(reach, now + DAY)
    cells &= ~(_estimated(block) & (starts <= now + _ESTIMATED_AHEAD_SECONDS))
    if cells.any():
        yield doubt("future", block, cells, f"was in the future when it came, at {show_time(now)}")


def _estimated(block: Readings) -> Flags:
    if isinstance(block, Channel | MeterTotals):
        return np.asarray(block.qualities != Quality.ACTUAL)
    return np.array(isinstance(block, Metering) and block.quality != "actual")


def is_future_update(updated: Instant, now: Instant) -> bool:
    return updated > now + _UPDATED_AHEAD_SECONDS


def updated_in_the_future(block: Readings, now: Instant) -> Iterator[ImplausibleCells]:
    """A NEM12 update time or a LASTCHANGED in the future would beat every correction until then."""
    if block.versions is None or not is_future_update(int((updated := block.versions % FIRM).max()), now):
        return
    if (cells := filled(block) & (updated > now + _UPDATED_AHEAD_SECONDS)).any():
        when = show_time(min(int(updated[first_of(cells)]), now + 1000 * 365 * DAY))
        yield doubt("update_time", block, cells, f"has an update time of {when}, which is in the future")


def updated_by(block: Readings, now: Instant) -> Readings:
    """Bring any later update time back to now, so that a correction can follow."""
    if block.versions is None:
        return block
    firmness, updated = np.divmod(block.versions, FIRM)
    return block.model_copy(update={"versions": firmness * FIRM + np.minimum(updated, now)})


def stray_price_days(intervals: Mapping[Day, int], trusted: Days | None, wanted: Day | None) -> set[Day]:
    """Find the days that are too far from the rest for the number of prices that they have.

    The rest are the `trusted` days, or with none the largest run. A run near the `wanted` day is never a stray.

    >>> week = dict.fromkeys(range(100, 107), 288)
    >>> stray_price_days(week | {90: 1}, None, None), stray_price_days(week | {90: 288}, None, None)
    ({90}, set())
    >>> stray_price_days({465: 288}, (100, 106), None), stray_price_days({465: 288}, (100, 106), wanted=466)
    ({465}, set())
    """
    total = sum(intervals.values()) + ((trusted[1] - trusted[0]) * 288 if trusted else 0)
    strays: set[Day] = set()
    for gap, most, share in _STRAY_PRICES:
        rest = {day: count for day, count in intervals.items() if day not in strays}
        runs = _apart(rest, trusted, wanted, gap)
        strays.update(*(run for run in runs if sum(map(rest.__getitem__, run)) <= min(most, total * share)))
    return strays


def stray_reading_days(intervals: Mapping[Day, int], trusted: Days | None, wanted: Day | None) -> set[Day]:
    """Find the runs of under a week that are over ten weeks from the rest.

    >>> stray_reading_days({-265: 1, 44: 1, 100: 288}, None, None)
    {-265}
    """
    runs = _apart(intervals, trusted, wanted, _FAR_READING_DAYS)
    return {day for run in runs if len(run) < _DELIBERATE_DAYS for day in run}


def _apart(intervals: Mapping[Day, int], trusted: Days | None, wanted: Day | None, gap: int) -> list[list[Day]]:
    """Cut the days into runs wherever they are more than `gap` apart, and give the runs that are not the rest."""
    days = sorted(intervals)
    cuts = [place for place, (one, following) in enumerate(pairwise(days), 1) if following - one > gap]
    runs = [days[start:end] for start, end in pairwise([0, *cuts, len(days)]) if start < end]
    if trusted:
        runs = [run for run in runs if run[-1] < trusted[0] - gap or run[0] > trusted[1] + gap]
    elif runs:
        runs.remove(max(reversed(runs), key=lambda run: sum(map(intervals.__getitem__, run))))
    return [run for run in runs if wanted is None or not run[0] - 1 <= wanted <= run[-1] + _NEAR_DAYS]


def changed_by(message: Facts, now: Instant) -> Facts:
    """A row whose LASTCHANGED is in the future counts as changed now, so that a correction can follow it."""
    if not any(is_future_update(fact.revised_at or 0, now) for fact in message.facts):
        return message
    facts = [
        row.model_copy(update={"revised_at": row.revised_at and min(row.revised_at, now)}) for row in message.facts
    ]
    return message.model_copy(update={"facts": facts})
