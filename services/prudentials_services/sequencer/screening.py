"""Screens readings and prices that cannot be right, against the levels of those that have been let in."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np
import orjson

from prudentials.arrays import Floats
from prudentials.compression import compress, decompress
from prudentials.events.codec import digest, dump
from prudentials.events.control import Barrier, Survey, Void
from prudentials.events.fields import Model
from prudentials.events.inputs.readings import EnergyReadings, Metering, Prices, Readings
from prudentials.events.topics import PRICES, public_topic_for
from prudentials.market_time import DAY, Day, Instant, date_of, day_at, day_ended, day_number
from prudentials.rules.parameters import Parameters
from prudentials.rules.plausibility import times
from prudentials.rules.plausibility.blocks import ImplausibleCells, doubt, filled, part_of
from prudentials.rules.plausibility.levels import Levels, flows_of, wrongly_scaled
from prudentials.rules.plausibility.prices import impossible_prices
from prudentials.rules.plausibility.survey import slots_in
from prudentials.rules.plausibility.times import Days, stray_price_days, stray_reading_days
from prudentials.runtime.state import State, StateTable
from prudentials.state.loads.feed_intervals import Feeds
from prudentials.state.loads.loads import ClockReading
from prudentials_services.sequencer.holds import Holds

_DAYS_KEPT = 9
# A replay may be of a made-up market in the future, whose files were last updated soon after their readings.
_UPDATED_WITHIN = 30 * DAY
_PUBLISHED = Parameters()


class MeteredLevels:
    """The usual levels of each point's metering, stored under each block's load so that a void can remove them."""

    def __init__(self, state: State) -> None:
        self._state, self._day_table = state, state.table("level_days")
        self._days = set(map(int, self._day_table.fields()))
        self._noted: dict[Day, set[str]] = defaultdict(set)

    @cached_property
    def levels(self) -> Levels:
        levels = Levels()
        self._noted.clear()
        for day in self._days:
            for key, stored in self._table(day).everything().items():
                series, mw = orjson.loads(decompress(stored))
                levels.add(day, series, np.array(mw, np.float64))
                self._noted[day].add(key.split("\t")[1])
        return levels

    def note(self, block: EnergyReadings) -> None:
        """Note a block's levels. A feed that sends every five minutes is noted once a day, for its consumption only."""
        levels, day = self.levels, block.day
        if len(self._days) >= _DAYS_KEPT and day < min(self._days):
            return
        for flow in flows_of(block):
            series = flow.series
            name = digest(orjson.dumps(series))
            if flow.is_brief and (flow.is_output or name in self._noted[day]):
                continue
            levels.add(day, series, mw := flow.levels())
            stored = compress(orjson.dumps([series, mw.tolist()]))
            self._table(day).put(f"{block.load}\t{name}\t{digest(stored)}\t{block.source}", stored)
            self._noted[day].add(name)
            self._keep(day)

    def withdraw(self, void: Void) -> None:
        """Forget the levels that a void covers. A void of some lines forgets their whole source, which is harmless."""
        for day in sorted(self._days):
            keys = self._table(day).fields()
            voided = [key for key in keys if void.covers(*key.split("\t", 3)[::3])]
            for key in voided:
                self._table(day).delete(key)
            if len(voided) == len(keys):
                self._forget(day)
            if voided:
                self.__dict__.pop("levels", None)

    def _keep(self, day: Day) -> None:
        if day not in self._days:
            self._days.add(day)
            self._day_table.put(str(day), b"")
        if len(self._days) > _DAYS_KEPT:
            self.levels.forget(oldest := min(self._days))
            self._forget(oldest)

    def _forget(self, day: Day) -> None:
        self._days.remove(day)
        self._noted.pop(day, None)
        self._day_table.delete(str(day))
        self._state.drop(f"levels:{day}")

    def _table(self, day: Day) -> StateTable:
        return self._state.table(f"levels:{day}")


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


class Setting(NamedTuple):
    """What an input is judged against."""

    now: Instant  # 0 in a replay
    wall: Instant
    clock: ClockReading
    parameters: Callable[[], Parameters]  # slow, and so only asked for a price that the published cap would hold


def _updated_by(block: Readings, setting: Setting) -> Instant:
    return setting.now or max(setting.wall, block.end + _UPDATED_WITHIN)


class Screening:
    def __init__(self, state: State, feeds: Feeds, holds: Holds, setting: Callable[[], Setting]) -> None:
        self._feeds, self._holds, self._setting = feeds, holds, setting
        self.surveys, self.metered = Surveys(state), MeteredLevels(state)

    def note(self, survey: Survey) -> None:
        setting = self._setting()
        self.surveys.add(survey, self._trusted(setting), setting.now)

    def doubts(self, block: Readings) -> list[ImplausibleCells]:
        """List what cannot be believed of a block."""
        setting = self._setting()
        return [*self._doubts(block, setting), *times.updated_in_the_future(block, _updated_by(block, setting))]

    def hold(self, block: Readings, doubts: list[ImplausibleCells]) -> Readings | None:
        """Hold the doubtful cells of a block for an officer, and return the rest."""
        updated_by = _updated_by(block, self._setting())
        rest = filled(block)
        for kind, cells, reason in doubts:
            if held := part_of(block, rest & cells):
                self._holds.hold(times.updated_by(held, updated_by), kind, reason)
            rest &= ~cells
        return part_of(block, rest)

    def _doubts(self, block: Readings, setting: Setting) -> Iterator[ImplausibleCells]:
        future = list(times.in_the_future(block, setting.now, self._feeds.fed_to(block))) if setting.now else []
        yield from future
        if not future and self._is_stray(block, setting):
            yield doubt("time", block, filled(block), f"is far from {self._the_rest(setting)}. Check the date")
        if isinstance(block, Prices) and any(impossible_prices(block, _PUBLISHED)):
            yield from impossible_prices(block, setting.parameters() if setting.now else _PUBLISHED)
        elif isinstance(block, EnergyReadings):
            yield from wrongly_scaled(block, self._usual, self.metered.levels.latest)

    def _is_stray(self, block: Readings, setting: Setting) -> bool:
        if abs(block.start - setting.now) < DAY:  # the present is never a stray, and is all that a live feed sends
            return False
        if isinstance(block, Metering) and block.settled:  # AEMO revises each day months later
            return False
        day, is_price, trusted = block.day, isinstance(block, Prices), self._trusted(setting)
        if judged := self.surveys.covering(public_topic_for(block), day):
            return day in (judged.stray_prices if is_price else judged.stray_readings)
        if not trusted or trusted[0] <= day <= trusted[1]:
            return False
        strays = times.stray_price_days if is_price else times.stray_reading_days
        return day in strays({day: int(slots_in(block).sum())}, trusted, day_at(setting.now) if setting.now else None)

    def _trusted(self, setting: Setting) -> times.Days | None:
        """Find the days from the first price to the last, or to where the clock is bound to go."""
        if not (priced := self._feeds.priced):
            return None
        last = max(priced[1], setting.now if setting.clock.is_live else setting.clock.end or 0)
        return day_at(priced[0]), day_ended(last)

    def _the_rest(self, setting: Setting) -> str:
        """Name no dates while a batch is arriving, since they would depend on its order."""
        if setting.clock.opened is None:
            return "the times of all the other data"
        return f"the times of the ledger, which opened on {date_of(day_at(setting.clock.opened))}"

    def _usual(self, series: Sequence[str]) -> Floats:
        return self.surveys.filling(self.metered.levels.usual(series), series)
