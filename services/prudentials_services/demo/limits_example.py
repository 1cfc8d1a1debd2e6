"""Inputs for `prudentials mcl`: an invented participant of each kind, in invented regional conditions."""

from collections.abc import Iterator

from prudentials.events.inputs.facts import RegionalParameters
from prudentials.formats.writing import Cell, table_text
from prudentials.market_time import DAY, HALF_HOUR, MINUTE, instant, show_time
from prudentials_services.demo.conditions import REGIONS

EXAMPLE_DATE = "2025-12-01"
_METERED_FROM, _METERED_DAYS = instant(EXAMPLE_DATE) - 35 * DAY, 35
_PERIODS = range(1, 49)

_PARTICIPANTS = """\
company_id,name,category,stage,full_offset,capacity_mw
HARBOUR,Harbour Retail,customer,active,false,
HEDGED,Hedged Retail,customer,active,true,
RIDGE,Ridge Power,integrated,active,false,
METERED,Metered Works,customer,active,false,
STARTUP,Startup Retail,customer,new,false,
SOLAR,Plains Solar,generator,new,false,149.5
BATTERY,Bay Battery,integrated,new,false,250
LINK,Strait Link,mnsp,active,false,
FLEX,Flex Response,drsp,active,false,
DORMANT,Dormant Energy,customer,inactive,false,
"""
_REGIONAL = """\
region,season,price,vf_osl,vf_pm,saps_price
NSW1,summer,70,1.5,2.9,60
NSW1,winter,100,1.5,2.7,60
NSW1,shoulder,80,1.6,2.2,60
VIC1,summer,55,1.8,4,45
VIC1,winter,85,1.6,2.8,45
VIC1,shoulder,50,1.5,1.9,45
"""
_ESTIMATES = """\
company_id,region,load_mwh,generation_mwh,saps_load_mwh,credit_mwh,swap_debit_mwh,swap_debit_strike,\
cap_credit_mwh,cap_value,ancillary,highest_liability,praf_load,praf_reallocation,praf_cap
HARBOUR,NSW1,500,,2,,,,,,-300,,1.2,,
HEDGED,NSW1,500,,,250,,,100,300,,,1.2,1.1,0.8
HEDGED,NSW1,,,,,,,50,100,,,,,0.6
RIDGE,NSW1,1200,,,,,,,,,,1.1,,
RIDGE,VIC1,20,1500,,,300,65,,,2500,,,,
STARTUP,VIC1,1.5,,,,,,,,,,,,
LINK,VIC1,0,,,,,,,,,420000,,,
"""
_POINTS = """\
point_id,company_id,region,kind,tlf,dlf
WORKS1,METERED,NSW1,customer,1.01,1.04
"""
# This runs 10 business days past the example's date: enough for limited offset, but not for full.
_REALLOCATIONS = """\
reallocation_id,credit_company_id,debit_company_id,region,type,quantity,from,to
WORKS-HEDGE,METERED,OUTSIDE-BANK,NSW1,energy,4,2025-11-01,2025-12-15
"""


def limits_files() -> dict[str, str]:
    """Return the example's files. METERED has no daily estimates, so the last four files give its volumes and PRAFs."""
    return {
        "participants.csv": _PARTICIPANTS,
        "regional_parameters.csv": _REGIONAL,
        "daily_estimates.csv": _ESTIMATES,
        "points.csv": _POINTS,
        "metering.csv": table_text(["point_id", "interval_end", "consumed_mwh", "minutes"], _metering()),
        "reallocations.csv": _REALLOCATIONS,
        "regional_profiles.csv": table_text(["region", "season", "period", "price", "load_mwh"], _profiles()),
    }


def _is_evening(period: int) -> bool:
    return 34 < period <= 42


def _metering() -> Iterator[list[Cell]]:
    for day in range(_METERED_DAYS):
        for period in _PERIODS:
            end = _METERED_FROM + day * DAY + period * HALF_HOUR
            yield ["WORKS1", show_time(end), 6 if _is_evening(period) else 4, HALF_HOUR // MINUTE]


def _profiles() -> Iterator[list[Cell]]:
    """Invent daily profiles, each of which averages the season's price in the regional parameters."""
    for season, price in (("summer", 70), ("winter", 100), ("shoulder", 80)):
        for period in _PERIODS:
            yield ["NSW1", season, period, *((price * 2, 4400) if _is_evening(period) else (price * 0.8, 3600))]


def demo_regional_parameters() -> Iterator[RegionalParameters]:
    """Give the demo regional parameters, so that a determination can be previewed from its own metering."""
    for region in REGIONS:
        for season, price in (("summer", 80), ("winter", 95), ("shoulder", 70)):
            yield RegionalParameters.model_validate(
                {"region": region, "season": season, "price": price, "vf_osl": 1.5, "vf_pm": 2.5}
            )
