"""The terms on which a company can get more security or reallocations, from which its cheapest plan is found."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from prudentials.events.fields import MAX_MW, Model, Name, PositiveAmount
from prudentials.events.inputs.fact import Fact
from prudentials.regions import Region

Instrument = Literal["guarantee", "cash", "deposit", "reallocation"]


def _is_a_percentage(percent: float) -> float:
    if 0 < percent < 0.2:
        raise ValueError(f"looks like a fraction. For {percent * 100:g}% a year, write {percent * 100:g}")
    return percent


class Facility(Model):
    instrument: Instrument = Field(description="Cash is cash lodged as credit support.")
    annual_percent: Annotated[float, Field(ge=0, le=100), AfterValidator(_is_a_percentage)] | None = Field(
        None, description="A guarantee's fee, or the interest lost on cash or a deposit, such as 1.5."
    )
    premium: float | None = Field(None, ge=0, le=1000, description="Of a reallocation, in $/MWh.")
    lead_days: int = Field(ge=0, le=60, description="Business days from an order until it is in place.")
    facility_limit: PositiveAmount | None = Field(None, description="The most held at once, with what is lodged.")
    facility_mw: float | None = Field(None, ge=0, le=MAX_MW, description="The same for a reallocation, in a region.")
    region: Region | None = Field(None, description="Of a reallocation. Default: wherever the company has load.")

    @model_validator(mode="after")
    def _suits_the_instrument(self) -> Self:
        of_energy, of_security = ("premium", "facility_mw", "region"), ("annual_percent", "facility_limit")
        own, others = (of_energy, of_security) if self.instrument == "reallocation" else (of_security, of_energy)
        if getattr(self, own[0]) is None:
            raise ValueError(f'the {self.instrument} has no cost. Give its "{own[0]}", which may be 0')
        if wrong := [name for name in others if getattr(self, name) is not None]:
            raise ValueError(f'"{wrong[0]}" does not apply to the {self.instrument}. Leave it empty')
        return self


class FacilityRow(Facility, Fact):
    """One company's terms for one instrument. They change no position."""

    table: Literal["facilities"] = "facilities"
    company_id: Name
    KEY = ("company_id", "instrument", "region")
