"""Each parameter's values over time, with where each came from and whether it is confirmed."""

from collections.abc import Sequence
from itertools import groupby
from typing import Literal

from pydantic import Field

from prudentials.events.fields import Model, Time
from prudentials.events.inputs.facts import Parameter
from prudentials.market_time import ALWAYS, NEVER, Instant, show_time
from prudentials.parameter_list import PARAMETERS
from prudentials.parameter_units import unit_of
from prudentials.rules.limits.portfolio import unconfirmed_parameters
from prudentials.rules.parameters import Parameters

Status = Literal["confirmed", "unconfirmed", "choice", "overridden"]
_OF_DEFAULTS: dict[str, Status] = {"sourced": "confirmed", "unconfirmed": "unconfirmed", "choice": "choice"}


class ParameterValue(Model):
    """One value of one parameter, for as long as it is in force."""

    parameter: str
    meaning: str
    region: str | None = Field(description="Null for every region that has no value of its own.")
    value: float
    unit: str | None
    valid_from: Time | None = Field(alias="from")
    valid_to: Time | None = Field(alias="to")
    next_value: float | None = Field(description="The value from `to`.")
    status: Status = Field(description="A choice is fixed by no rule. An overridden value was loaded or entered.")
    confirmed: bool = Field(description="Whether it was checked against a published source, or is from AEMO's report.")
    source: str = Field(description="The clause, or else the file or the officer that gave the value.")
    load: str | None = Field(description="Void this to undo the override.")
    least: float
    greatest: float

    def overlaps(self, start: Instant, end: Instant) -> bool:
        return (self.valid_from or ALWAYS) <= end and start < (self.valid_to or NEVER)


def _status(name: str, parameters: Parameters, time: Instant, row: Parameter | None) -> Status:
    if row:
        return "confirmed" if row.revised_at else "overridden"
    return "unconfirmed" if name in unconfirmed_parameters(parameters, time) else _OF_DEFAULTS[PARAMETERS[name].status]


def steps_of(name: str, parameters: Parameters, region: str | None = None) -> list[ParameterValue]:
    """List a parameter's values, oldest first.

    >>> [(step.value, step.status) for step in steps_of("t_osl", Parameters())]
    [(35.0, 'confirmed'), (21.0, 'unconfirmed')]
    """

    def given_at(time: Instant) -> tuple[float, Parameter | None]:
        return parameters.at(name, time, region), parameters.row_at(name, time, region)

    starts = [next(times) for _, times in groupby(parameters.times_of(name), given_at)]
    definition, steps = PARAMETERS[name], []
    for start, end in zip(starts, [*starts[1:], None], strict=True):
        value, row = given_at(start)
        status = _status(name, parameters, start, row)
        step = ParameterValue(
            parameter=name,
            meaning=definition.meaning,
            region=row.region if row else None,
            value=value,
            unit=unit_of(name),
            valid_from=start or None,
            valid_to=end,
            next_value=end and parameters.at(name, end, region),
            status=status,
            confirmed=status == "confirmed",
            source=row.place if row else definition.source,
            load=row.load if row else None,
            least=definition.low,
            greatest=definition.high,
        )
        steps.append(step)
    return steps


def values_between(parameters: Parameters, start: Instant = ALWAYS, end: Instant = NEVER) -> list[ParameterValue]:
    """List every value that is in force at some time from `start` to `end`. A region is listed only for its own."""
    return [
        step
        for name in PARAMETERS
        for region in (None, *parameters.regions_of(name))
        for step in steps_of(name, parameters, region)
        if step.region == region and step.overlaps(start, end)
    ]


def describe_steps(steps: Sequence[ParameterValue], start: Instant) -> str:
    """Say what a parameter is from a time on.

    >>> describe_steps(steps_of("t_osl", Parameters()), 0)
    '35, then 21 from 2026-12-11 00:00'
    """
    first, *later = (step for step in steps if step.overlaps(start, NEVER))
    changes = (f"{step.value:,.12g} from {show_time(step.valid_from or start)}" for step in later)
    return ", then ".join([f"{first.value:,.12g}", *changes])
