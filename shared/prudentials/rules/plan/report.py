"""A plan as it is asked for and told."""

from pydantic import Field

from prudentials.events.control import Problem
from prudentials.events.fields import Model, Time
from prudentials.events.inputs.facilities import Facility, Instrument
from prudentials.market_time import Instant
from prudentials.money import Dollars, payable, show
from prudentials.regions import Region
from prudentials.rules.parameters import Parameters

LABELS: dict[Instrument, str] = {
    "guarantee": "Guarantee",
    "cash": "Cash as credit support",
    "deposit": "Deposit",
    "reallocation": "Energy reallocation",
}


# Any more cannot be shown on the paths that a plan is tested on.
_MOST_CONFIDENT = 0.99


def usual_confidence(parameters: Parameters, now: Instant) -> float:
    return min(parameters.at("forecast_confidence", now), _MOST_CONFIDENT)


class Order(Model):
    instrument: Instrument
    region: Region | None = Field(description="Of a reallocation.")
    amount: float = Field(description="Dollars, or for a reallocation MW in every interval. Orders add to each other.")
    order_by: Time
    starts: Time = Field(alias="from")
    ends: Time = Field(alias="to")
    cost: Dollars

    @property
    def label(self) -> str:
        return LABELS[self.instrument] + (f" in {self.region}" if self.region else "")

    @property
    def shown(self) -> str:
        return f"{self.amount:,g} MW" if self.region else show(payable(self.amount), cents=False)


class PlanRequest(Model):
    confidence: float | None = Field(
        None,
        ge=0.5,
        le=_MOST_CONFIDENT,
        description="Of no breach at all, such as 0.95. Default: the forecast's.",
    )
    facilities: list[Facility] = Field([], max_length=20, description="Default: the company's rows of that table.")


class Stage(Model):
    """What the plan adds, from one time to another, to the security that the company already has."""

    starts: Time = Field(alias="from")
    ends: Time = Field(alias="to")
    mcl: Dollars
    credit_support: Dollars = Field(description="Already lodged.")
    guarantee: Dollars
    cash: Dollars
    deposit: Dollars
    reallocation_mw: float


class Single(Model):
    """One instrument alone, bought as cheaply as it can be for the same confidence."""

    instrument: Instrument
    cost: Dollars | None = Field(description="Null if it cannot hold the confidence and the MCL.")
    breach_probability: float | None
    reason: str = Field("", description="Why it cannot.")

    @property
    def label(self) -> str:
        return LABELS[self.instrument]


class Plan(Model):
    company_id: str
    name: str | None
    as_at: Time
    starts: Time = Field(alias="from", description="When the quickest instrument can be in place.")
    until: Time = Field(description="The end of next season.")
    confidence: float
    holds: bool = Field(description="False if the facilities cannot hold the confidence and the MCL. See `caveats`.")
    cost: Dollars
    breach_probability: float = Field(description="With the plan, on paths that did not shape it.")
    breach_probability_without: float
    breach_probability_before: float = Field(description="Before the plan can start, which nothing can lower.")
    paths: int = Field(description="How many paths those chances are counted on.")
    orders: list[Order]
    stages: list[Stage]
    singles: list[Single] = Field(description="The cheapest first.")
    saving: Dollars | None = Field(description="Beside the best single instrument, if any is enough alone.")
    caveats: list[str]
    problems: list[Problem] = Field([], description="With the inputs, as a replay lists them.")
