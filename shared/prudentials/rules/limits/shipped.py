"""AEMO's published regional parameters, which stand in for a region that has neither a table's row nor a history."""

from collections.abc import Iterable, Iterator

from prudentials.events.inputs.facts import RegionalParameters, Season
from prudentials.market_time import Instant, instant
from prudentials.regions import Region
from prudentials.rules.limits.seasons import SEASONS
from prudentials.wording import some_of

YEAR = 2025
SOURCE = f"AEMO's published regional parameters for {YEAR}"
_FIRST_SUMMER = instant(f"{YEAR - 1}-12-01")
# Price in $/MWh, VFOSL and VFPM, each for summer, winter and shoulder.
_FIGURES: dict[Region, tuple[tuple[float, float, float], ...]] = {
    "NSW1": ((72.94, 103.64, 80.82), (1.48, 1.54, 1.57), (2.94, 2.74, 2.19)),
    "QLD1": ((87.53, 86.87, 71.18), (1.51, 1.53, 1.61), (2.86, 2.44, 2.28)),
    "SA1": ((64.94, 103.52, 53.99), (1.77, 1.64, 1.44), (4.11, 2.88, 2.52)),
    "TAS1": ((64.49, 74.92, 55.34), (1.42, 1.78, 1.67), (1.89, 2.36, 1.99)),
    "VIC1": ((51.63, 86.76, 47.04), (1.71, 1.60, 1.59), (4.12, 2.58, 2.18)),
}


def shipped_parameters(season: Season, time: Instant, regions: Iterable[Region]) -> dict[str, RegionalParameters]:
    """Give the published figures of these regions. There are none for a time before their first summer.

    >>> shipped_parameters("winter", instant("2026-04-01"), ["SA1"])["SA1"].price
    103.52
    >>> shipped_parameters("winter", instant("2022-04-01"), ["SA1"])
    {}
    """
    found: dict[str, RegionalParameters] = {}
    for region in sorted(_FIGURES.keys() & regions) if time >= _FIRST_SUMMER else ():
        price, vf_osl, vf_pm = (by_season[SEASONS.index(season)] for by_season in _FIGURES[region])
        found[region] = RegionalParameters(
            region=region, season=season, price=price, vf_osl=vf_osl, vf_pm=vf_pm, source=SOURCE
        )
    return found


def shipped_doubts(used: Iterable[RegionalParameters]) -> Iterator[str]:
    """Say which regions of a determination rest on the published figures, since AEMO revises them each year."""
    if regions := {row.region for row in used if row.source == SOURCE}:
        yield f"For {some_of(regions)} it uses {SOURCE}. For another year's, load a regional parameters table."
