"""The unit of each parameter of the rules."""

import re
from functools import cache

from prudentials.parameter_list import PARAMETERS

# The first pattern that is found in a parameter's name and meaning gives its unit.
_UNITS = {
    r"^(assume_paid|gst_on_fees|saps_counted|full_offset_allowed|polr_rank_by_region) ": "yes/no",
    r"Business days": "business days",
    r"^(\w+_days|t_osl|t_rp) ": "days",
    r"_weeks ": "weeks",
    r"_hours ": "hours",
    r"_hour ": "hour",
    r"_minutes ": "minutes",
    r"_per_mw ": "$/MW",
    r"_mw ": "MW",
    r"^(cap_value|carbon)_|price_(cap|threshold) ": "$/MWh",
    r"_(osl|pm|step|above|floor|cap|threshold|tolerance|limit) ": "$",
    r"_percentile ": "percentile",
    r"^gst |_(share|weight|change|coverage|confidence|standard) ": "fraction",
    r"^praf_|_factor": "factor",
}


@cache
def unit_of(name: str) -> str | None:
    """Give a parameter's unit, or None if no pattern fits it.

    >>> unit_of("t_osl"), unit_of("payment_days")
    ('days', 'business days')
    """
    described = f"{name} {PARAMETERS[name].meaning}"
    return next((unit for pattern, unit in _UNITS.items() if re.search(pattern, described)), None)
