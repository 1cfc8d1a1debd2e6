"""The surveys of the batches that are arriving."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np

from prudentials.arrays import Floats
from prudentials.events.codec import digest, dump
from prudentials.events.control import Barrier, Survey
from prudentials.events.fields import Model
from prudentials.events.topics import PRICES
from prudentials.market_time import DAY, Day, Instant, day_at, day_number
from prudentials.rules.plausibility.levels import Levels
from prudentials.rules.plausibility.times import Days, stray_price_days, stray_reading_days
from prudentials.runtime.state import State


class Judged(Model):
    """A survey, and which of its days are far from the rest."""

    survey: Survey
    received_at: Instant
    days: frozenset[Day]
    stray_prices: frozenset[Day]
    stray_readings: frozenset[Day]


class Surveys:
    def __init__(self, state: State) -> None:
        self._table = state.table("surveys")
        self._open = {key: Judged.model_validate_json(stored) for key, stored in self._table.everything().items()}
        self._levels: Levels | None = None

    def add(self, survey: Survey, trusted: Days | None, now: Instant) -> None:
        """Keep a batch's survey, and drop any a day old, whose publisher died. `now` is 0 in a replay."""
        self._drop([key for key, judged in self._open.items() if judged.received_at < now - DAY])
        wanted = day_at(time) if (time := now or survey.until) else None
        price_days, days = (_up_to(each, now) for each in (survey.price_days, survey.days))
        stray_prices = stray_price_days(price_days, trusted, wanted)
        priced = [*(price_days.keys() - stray_prices), *(trusted or ())]
        stray_readings = stray_reading_days(days, (min(priced), max(priced)) if priced else None, wanted)
        judged = Judged(
            survey=survey,
            received_at=now,
            days=frozenset(days),
            stray_prices=frozenset(stray_prices if survey.topic == PRICES else ()),
            stray_readings=frozenset(stray_readings),
        )
        self._open[key := digest(dump(survey))], self._levels = judged, None
        self._table.put_model(key, judged)

    def end(self, barrier: Barrier) -> None:
        ended = barrier.batch, barrier.topic
        self._drop([key for key, judged in self._open.items() if (judged.survey.batch, judged.survey.topic) == ended])

    def covering(self, topic: str, day: Day) -> Judged | None:
        found = [judged for judged in self._open.values() if judged.survey.topic == topic and day in judged.days]
        return max(found, key=lambda judged: (judged.received_at, judged.survey.batch), default=None)

    def filling(self, levels: Floats, series: Sequence[str]) -> Floats:
        """Give the batch's own levels to the series that have none."""
        if not self._open or not np.isnan(levels).any():
            return levels
        if self._levels is None:
            self._levels = Levels()
            for survey in (judged.survey for judged in self._open.values()):
                if survey.series and survey.mw is not None:
                    self._levels.add(0, survey.series, np.where(survey.mw > 0, survey.mw, np.nan))
        return np.where(np.isnan(levels), self._levels.usual(series), levels)

    def _drop(self, keys: list[str]) -> None:
        for key in keys:
            del self._open[key]
            self._table.delete(key)
            self._levels = None


def _up_to(intervals: Mapping[date, int], now: Instant) -> dict[Day, int]:
    """Leave out the days that are in the future, which must not pass for the rest."""
    days = {day_number(on): count for on, count in intervals.items()}
    return {day: count for day, count in days.items() if not now or day <= day_at(now) + 1}
