"""Writes docs/parameters.md from the list of parameters. Run it after changing that list."""

import re
from pathlib import Path

from prudentials.market_time import instant
from prudentials.parameter_list import CLP, PARAMETERS, POLR, Definition
from prudentials.rules.limits.portfolio import unconfirmed_parameters
from prudentials.rules.parameters import Parameters

PAGE = Path(__file__).resolve().parents[1] / "docs" / "parameters.md"

_INTRODUCTION = """\
# Parameters

<!-- Written by tools/parameter_page.py from shared/prudentials/parameter_list.py. -->

These are all the constants of the rules. To override one, load a `parameters` table:

```csv
parameter,value,region,from
call_deadline_hour,13,,
t_osl,19,,2026-12-11
scada_factor,0.98,SA1,
```

A row with no `from` applies at all times. Only a parameter marked "by region" takes a `region`. A value outside the
range is refused. An hour of the day is a decimal, so 10.5 is 10:30. Yes is 1, and no is 0.
CLP is AEMO's Credit Limit Procedures, and PoLR its PoLR Cost Procedures.

| Status | Meaning |
|---|---|
| confirmed | The value was checked against a published source. |
| **unconfirmed** | The value could not be checked. [Rules](rules.md#facts-to-confirm) gives each doubt. |
| choice | No rule fixes the value, so the product chose it. |

| Parameter | Meaning | Value | Unit | Range | Source | Status |
|---|---|---|---|---|---|---|
"""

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


def _unit(name: str, definition: Definition) -> str:
    for pattern, unit in _UNITS.items():
        if re.search(pattern, f"{name} {definition.meaning}"):
            return unit
    raise ValueError(f"{name} has no unit. End its name with one, such as _days, or add a pattern to _UNITS.")


def _number(value: float) -> str:
    return f"{value:,.12g}"


def _status(name: str, definition: Definition) -> str:
    for day in definition.changes:
        if name in unconfirmed_parameters(Parameters(), instant(day)):
            return f"**unconfirmed** from {day}"
    return {"sourced": "confirmed", "unconfirmed": "**unconfirmed**", "choice": "choice"}[definition.status]


def _row(name: str, definition: Definition) -> str:
    changes = [f"{_number(value)} from {day}" for day, value in definition.changes.items()]
    cells = [
        f"`{name}`",
        definition.meaning + (", by region" if definition.regional else ""),
        "<br>".join([_number(definition.value), *changes]),
        _unit(name, definition),
        f"{_number(definition.low)}–{_number(definition.high)}" + (", whole" if definition.whole else ""),
        definition.source.replace(CLP, "CLP").replace(POLR, "PoLR"),
        _status(name, definition),
    ]
    return f"| {' | '.join(cells)} |\n"


def page() -> str:
    return _INTRODUCTION + "".join(_row(name, definition) for name, definition in PARAMETERS.items())


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
