"""The export of a call notice: its figures, and what is needed to work them out again offline."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from prudentials.events.fields import MAX_PRICE, Model, Time
from prudentials.events.inputs.entries import AnyEntry
from prudentials.events.inputs.facts import Parameter, PeriodStart
from prudentials.events.notices.notice import Figures, Stage
from prudentials.events.positions.published import PeriodBalance
from prudentials.market_time import Span, midnight
from prudentials.regions import Region

Whole = Annotated[int, Field(gt=-(2**63), lt=2**63)]
Price = Annotated[float, Field(ge=-MAX_PRICE, le=MAX_PRICE)]


class EnergyRow(Model):
    participant_id: str
    region: Region
    nano_mwh: list[Whole] = Field(description="Sent out less consumed, after losses and UFE, in each interval.")


class DayInputs(Model):
    start: Time
    end: Time
    rrp: dict[Region, list[Price | None]] = Field(description="As used, so a missing one is carried forward.")
    energy: list[EnergyRow]

    @model_validator(mode="after")
    def _has_every_interval(self) -> Self:
        span = Span(self.start, self.end)
        lengths = {*map(len, self.rrp.values()), *(len(row.nano_mwh) for row in self.energy)}
        whole = self.start % span.step == self.end % span.step == 0 and self.start < self.end <= midnight(span.day + 1)
        if not whole or lengths - {span.count}:
            raise ValueError("needs a value for each trading interval from start to end, within one day")
        return self


class GivenTotal(Model):
    """Trading that a statement or a payment has replaced, or whose intervals are no longer held. In micro-dollars."""

    period_start: PeriodStart
    participant_id: str
    energy: Whole
    reallocations: Whole
    dated_reallocations: list[tuple[int, Whole]] = Field([])
    gaps: list[str] = Field([], description="What our own figure lacked.")


class Inputs(Model):
    company_id: str
    opened: Time
    end: Time
    at: Time
    confirm_after: Time | None = Field(None, description="A debt due after this stayed until it was confirmed.")
    facts: list[AnyEntry] = Field(
        description="The company's entries, its reallocations, the parameters and the calendar."
    )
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
