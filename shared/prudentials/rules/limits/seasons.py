"""The three seasons (Credit Limit Procedures 4.3.1(a))."""

from dataclasses import dataclass
from datetime import date
from typing import get_args

from prudentials.events.inputs.facts import Season
from prudentials.market_time import Day, date_of, day_number

SEASONS: tuple[Season, ...] = get_args(Season)
_FIRST_MONTHS: dict[int, Season] = {4: "winter", 9: "shoulder", 12: "summer"}


@dataclass(frozen=True)
class SeasonDays:
    """One year's season runs from the day `first`, up to but not including `end`."""

    season: Season
    first: Day
    end: Day

    @property
    def name(self) -> str:
        year = date_of(self.first).year
        return f"summer {year}–{(year + 1) % 100:02}" if self.season == "summer" else f"{self.season} {year}"

    @property
    def days(self) -> range:
        return range(self.first, self.end)


def season_of(day: Day) -> SeasonDays:
    """Summer is December to March, winter April to August, and shoulder September to November.

    >>> [season_of(day_number(date(2024, *on))).name for on in ((3, 31), (4, 1), (11, 30), (12, 1))]
    ['summer 2023–24', 'winter 2024', 'shoulder 2024', 'summer 2024–25']
    """
    year = date_of(day).year
    starts = [day_number(date(each, month, 1)) for each in (year - 1, year, year + 1) for month in _FIRST_MONTHS]
    first = max(start for start in starts if start <= day)
    return SeasonDays(_FIRST_MONTHS[date_of(first).month], first, min(start for start in starts if start > day))


def seasons_between(first: Day, end: Day) -> list[SeasonDays]:
    """List the seasons that have a day from `first`, up to but not including `end`."""
    found = []
    while first < end:
        found.append(season_of(first))
        first = found[-1].end
    return found


def previous_like_season(season: Season, day: Day) -> SeasonDays:
    """Give the latest season of that name to have ended by the start of this day."""
    found = season_of(season_of(day).first - 1)
    return found if found.season == season else previous_like_season(season, found.first)
