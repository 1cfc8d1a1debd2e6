"""The export of a call notice: its figures, and what is needed to work them out again offline."""

from typing import Literal

from pydantic import Field

from prudentials.events.call_life import Figures, Stage
from prudentials.events.facts import AnyFact, Parameter, PeriodStart
from prudentials.events.fields import Model, Time
from prudentials.events.positions import PeriodBalance
from prudentials.regions import Region


class EnergyRow(Model):
    participant_id: str
    region: Region
    nano_mwh: list[int] = Field(description="Sent out less consumed, after losses and UFE, in each interval.")


class DayInputs(Model):
    start: Time
    end: Time
    rrp: dict[Region, list[float | None]] = Field(description="As used, so a missing one is carried forward.")
    energy: list[EnergyRow]


class GivenTotal(Model):
    """Trading that a statement or a payment has replaced, or whose intervals are no longer held. In micro-dollars."""

    period_start: PeriodStart
    participant_id: str
    energy: int
    reallocations: int
    dated_reallocations: list[tuple[int, int]] = Field([])


class Inputs(Model):
    company_id: str
    opened: Time
    end: Time
    at: Time
    facts: list[AnyFact] = Field(description="The company's rows, its reallocations, the parameters and the calendar.")
    days: list[DayInputs] = Field(description="Every unbilled, unpaid day.")
    given: list[GivenTotal]


class Export(Model):
    format: Literal["call notice export"] = "call notice export"
    v: Literal[1] = 1
    notice_id: str
    company_id: str
    company_name: str | None = None
    stage: Stage
    software: str
    figures: Figures
    deadline: Time | None = None
    interim_from: Time | None = None
    periods: list[PeriodBalance]
    parameters: dict[str, float] = Field(description="Every rule parameter, as in force for the whole market.")
    overrides: list[Parameter] = Field([])
    inputs: Inputs | None = Field(None, description="Once issued.")
