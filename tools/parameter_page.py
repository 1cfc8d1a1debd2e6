"""Writes docs/parameters.md from the list of parameters. Run it after changing that list."""

from pathlib import Path

from prudentials.market_time import instant
from prudentials.parameter_list import CLP, PARAMETERS, POLR, Definition
from prudentials.parameter_units import unit_of
from prudentials.rules.limits.portfolio import unconfirmed_parameters
from prudentials.rules.parameters import Parameters

PAGE = Path(__file__).resolve().parents[1] / "docs" / "parameters.md"

_INTRODUCTION = """\
# Parameters

<!-- Written by tools/parameter_page.py from shared/prudentials/parameter_list.py. -->

These are all the constants of the rules. The console's **Reports › Parameters**, `GET /api/v1/parameters` and
`prudentials parameters` give the values in force, each with its dates, source and status.

To change one, open it in the console, give the value and the time from which it applies, and preview the effect. The
change is an action: it needs a reason, waits for [a second officer](register.md#a-second-officer) if one is required,
and is undone by voiding its load. A time in the past restates the figures since then. The value stands until your next
change, even past a later default in the table below, and the preview says so.

To override several at once, load a `parameters` table:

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
| overridden | The value was loaded or entered in your own system. |

| Parameter | Meaning | Value | Unit | Range | Source | Status |
|---|---|---|---|---|---|---|
"""


def _unit(name: str) -> str:
    if unit := unit_of(name):
        return unit
    raise ValueError(f"{name} has no unit. End its name with one, such as _days, or add to parameter_units.py.")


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
        _unit(name),
        f"{_number(definition.low)}–{_number(definition.high)}" + (", whole" if definition.whole else ""),
        definition.source.replace(CLP, "CLP").replace(POLR, "PoLR"),
        _status(name, definition),
    ]
    return f"| {' | '.join(cells)} |\n"


def page() -> str:
    return _INTRODUCTION + "".join(_row(name, definition) for name, definition in PARAMETERS.items())


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
