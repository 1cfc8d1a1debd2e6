"""The rows of the plain tables: who trades where, on what security, and what has been billed and paid."""

from collections.abc import Hashable
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from prudentials.events.fields import MAX_MW, MAX_PRICE, Amount, Email, Name, PositiveAmount, Text, Time
from prudentials.events.inputs.aemo_facts import AemoFact
from prudentials.events.inputs.facilities import FacilityRow
from prudentials.events.inputs.fact import Fact as Fact
from prudentials.events.inputs.fact import LossFactor, OfPeriod, set_by_services
from prudentials.events.inputs.fact import PeriodStart as PeriodStart
from prudentials.events.inputs.fact import folded as folded
from prudentials.events.message import Input
from prudentials.market_time import ALWAYS, NEVER, Instant, date_of, day_at
from prudentials.parameter_list import PARAMETERS, check_parameter
from prudentials.regions import Region

Coefficient = Annotated[float, Field(ge=-100, le=100)]
Strike = Annotated[float, Field(ge=-MAX_PRICE, le=MAX_PRICE)]
DailyMwh = Annotated[float, Field(ge=0, le=24 * MAX_MW)]
Factor = Annotated[float, Field(gt=0, le=100)]
Praf = Annotated[float, Field(ge=0, le=100)]
Season = Literal["summer", "winter", "shoulder"]
Offset = Literal["limited", "full"]
Category = Literal["customer", "generator", "integrated", "mnsp", "drsp", "reallocator"]
ParticipantStage = Literal["new", "active", "inactive"]


class Dated(Fact):
    """A dated row is in force at time t when from ≤ t < to."""

    valid_from: Time | None = Field(None, alias="from")
    valid_to: Time | None = Field(None, alias="to")

    @property
    def start(self) -> Instant:
        return self.valid_from or ALWAYS

    @property
    def end(self) -> Instant:
        return self.valid_to or NEVER

    def overlaps(self, start: Instant, end: Instant) -> bool:
        return self.start < end and start < self.end

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.end < self.start:
            raise ValueError('"to" is before "from". Swap them, or correct the dates')
        return self


class Participant(Fact):
    table: Literal["participants"] = "participants"
    company_id: Name
    category: Category
    name: Text | None = None
    participant_id: Name | None = None
    full_offset: bool = False
    stage: ParticipantStage = "active"
    capacity_mw: Annotated[float, Field(ge=0, le=MAX_MW)] | None = None
    KEY = ("company_id", "participant_id")


class Contact(Fact):
    """A person or mailbox at a company, to whom its letters and reports are e-mailed."""

    table: Literal["contacts"] = "contacts"
    company_id: Name
    email: Email
    contact_name: Name | None = None
    job_title: Name | None = None
    phone: Name | None = None
    letters: bool = Field(True, description="Gets letters about limits, call notices, default and suspension.")
    reports: bool = Field(True, description="Gets reports.")
    KEY = ("company_id", "email")


class Point(Dated):
    table: Literal["points"] = "points"
    point_id: Name
    company_id: Name
    region: Region
    kind: Literal["customer", "generator", "bidirectional"]
    tlf: LossFactor = 1
    dlf: LossFactor = 1
    export_tlf: LossFactor | None = Field(None, description="Replaces `tlf` in intervals of net export.")
    scada_id: Name | None = Field(None, description="The unit whose SCADA stands in until the point's metering comes.")
    tni: Name | None = None
    sole_at_tni: bool = False
    alpha: Coefficient | None = None
    beta: Coefficient | None = None
    KEY = ("point_id", "valid_from")


class Limits(Fact):
    table: Literal["limits"] = "limits"
    company_id: Name
    osl: Amount
    pm: PositiveAmount
    mcl: PositiveAmount | None = None
    daily_typical_accrual: Amount | None = None
    valid_from: Time | None = Field(None, alias="from")
    substituted: bool = Field(False, description="Set by a review in extreme conditions.")
    offset: Offset | None = Field(None, description="How the PM was worked out.")
    assumed_load_mwh: DailyMwh | None = Field(None, description="A day's volumes that the limits rest on.")
    assumed_generation_mwh: DailyMwh | None = None
    assumed_credit_mwh: DailyMwh | None = Field(None, description="Credit energy, swap and cap reallocations.")
    assumed_dollar_credit: PositiveAmount | None = None
    KEY = ("company_id", "valid_from")


class Election(Fact):
    """Credit Limit Procedures 4.3.5. From its date it overrides the participant's `full_offset`."""

    table: Literal["offset_elections"] = "offset_elections"
    company_id: Name
    elected_offset: Offset
    valid_from: Time = Field(alias="from")
    KEY = ("company_id", "valid_from")


class RegionalParameters(Fact):
    """Credit Limit Procedures 9.2 and 9.3. The latest row in force applies."""

    table: Literal["regional_parameters"] = "regional_parameters"
    region: Region
    season: Season
    price: Strike
    vf_osl: Factor
    vf_pm: Factor
    saps_price: Strike | None = None
    daily_load_mwh: DailyMwh | None = None
    valid_from: Time | None = Field(None, alias="from")
    KEY = ("region", "season", "valid_from")


class RegionalProfile(Fact):
    """One period of a season's average day (Credit Limit Procedures 9.3.1 to 9.3.3). Period 1 starts at 00:00."""

    table: Literal["regional_profiles"] = "regional_profiles"
    region: Region
    season: Season
    period: int = Field(ge=1, le=288)
    price: Strike
    load_mwh: Annotated[float, Field(ge=-MAX_MW, le=MAX_MW)] | None = None
    cap_value: Strike | None = Field(None, description="Given on the rows of a capped profile.")
    KEY = ("region", "season", "cap_value", "period")


class DailyEstimate(Fact):
    """A company's average day in a region (Credit Limit Procedures 9.4). Each further cap value has a further row."""

    table: Literal["daily_estimates"] = "daily_estimates"
    company_id: Name
    region: Region
    load_mwh: DailyMwh | None
    season: Season | None = Field(None, description="In that season, replaces the region's rows that have none.")
    generation_mwh: DailyMwh | None = None
    saps_load_mwh: DailyMwh | None = None
    saps_generation_mwh: DailyMwh | None = None
    credit_mwh: DailyMwh | None = None
    debit_mwh: DailyMwh | None = None
    swap_credit_mwh: DailyMwh | None = None
    swap_credit_strike: Strike | None = None
    swap_debit_mwh: DailyMwh | None = None
    swap_debit_strike: Strike | None = None
    cap_credit_mwh: DailyMwh | None = None
    cap_debit_mwh: DailyMwh | None = None
    cap_value: Strike | None = None
    dollar_credit: PositiveAmount | None = None
    dollar_debit: PositiveAmount | None = None
    ancillary: Amount | None = Field(None, description="EAS$: positive when it is paid to the company.")
    highest_liability: PositiveAmount | None = Field(None, description="An MNSP's, in the last 12 months.")
    praf_load: Praf | None = None
    praf_generation: Praf | None = None
    praf_reallocation: Praf | None = None
    praf_cap: Praf | None = None
    KEY = ("company_id", "region", "season", "cap_value")

    @model_validator(mode="before")
    @classmethod
    def _load_may_be_empty(cls, row: Any) -> Any:
        """Allow an empty load. The load's column marks the table, but a further row has no load to give."""
        return {"load_mwh": None} | row if isinstance(row, dict) else row

    @model_validator(mode="after")
    def _swaps_have_strikes(self) -> Self:
        for side in ("credit", "debit"):
            if getattr(self, f"swap_{side}_mwh") and getattr(self, f"swap_{side}_strike") is None:
                raise ValueError(f'"swap_{side}_mwh" needs a "swap_{side}_strike". Give it in $/MWh')
        return self


class Guarantee(Dated):
    table: Literal["credit_support"] = "credit_support"
    company_id: Name
    guarantee_id: Name
    amount: PositiveAmount
    issuer: Text | None = None
    form: Literal["guarantee", "cash"] = "guarantee"
    keeps_expiry: bool = set_by_services("It expires when the terms that it amends do.", False)
    KEY = ("company_id", "guarantee_id", "valid_from")

    @property
    def credit(self) -> float:
        return self.amount


class IssuerLimit(Fact):
    """The most credit support, for all companies together, that the operator wants to hold from one guarantor."""

    table: Literal["issuer_limits"] = "issuer_limits"
    issuer: Name
    issuer_limit: PositiveAmount
    KEY = ("issuer",)


class Movement(Fact):
    """Money that moved at one time. With no `reference`, only its amount tells it from another at that time."""

    company_id: Name
    reference: Name | None = None

    @property
    def key(self) -> tuple[Hashable, ...]:
        *which, amount = super().key
        return (*which, folded(self.reference) if self.reference else amount)


class Deposit(Movement):
    table: Literal["deposits"] = "deposits"
    deposit: Amount
    at: Time
    KEY = ("company_id", "at", "deposit")

    @property
    def amount(self) -> float:
        return self.deposit

    @property
    def credit(self) -> float:
        return self.deposit


class OtherAmount(Movement):
    table: Literal["other_amounts"] = "other_amounts"
    description: Text
    amount: Amount
    at: Time
    kind: Literal["polr_debt", "polr_rebate"] | None = Field(None, description="Marks a PoLR debt or a RERT rebate.")
    KEY = ("company_id", "at", "description", "amount")

    @property
    def key(self) -> tuple[Hashable, ...]:
        """A debt or rebate is known by its reference alone, so that one with a corrected date replaces it."""
        if self.kind and self.reference:
            return folded(self.company_id), self.kind, folded(self.reference)
        return super().key

    @property
    def credit(self) -> float:
        return self.amount

    @property
    def marker(self) -> str | None:
        """Return what must be said of the row wherever it is shown."""
        return self.kind and {"polr_debt": "PoLR debt notified by AEMO", "polr_rebate": "RERT rebate"}[self.kind]


class Payment(OfPeriod, Movement):
    table: Literal["payments"] = "payments"
    amount: Amount
    paid_at: Time
    KEY = ("company_id", "period_start", "paid_at", "amount")

    @property
    def at(self) -> Instant:
        return self.paid_at

    @property
    def credit(self) -> float:
        return -self.amount


class Statement(OfPeriod):
    table: Literal["statements"] = "statements"
    company_id: Name
    statement: Literal["preliminary", "final"]
    amount: Amount
    issued_at: Time
    deposit_applied: PositiveAmount | None = Field(None, description="The part of a deposit that it already credits.")
    checked: bool = Field(False, description="Use it even if it looks wrong beside our own figure.")
    estimated_from: Literal["preliminary", "base_week"] | None = Field(
        None, description="Marks a statement estimated during an outage, and says from what."
    )
    based_on: Time | None = Field(None, description="When that preliminary statement was issued, or base week began.")
    KEY = ("company_id", "period_start", "statement", "issued_at", "estimated_from")

    @property
    def marker(self) -> str | None:
        """Return what must be said of the row wherever it is shown."""
        if self.estimated_from is None:
            return None
        source = "the preliminary statement" if self.estimated_from == "preliminary" else "the base week"
        return f"Estimated in an outage from {source}{f' of {date_of(day_at(self.based_on))}' if self.based_on else ''}"

    @property
    def covers_until(self) -> Instant:
        """Return the time after which nothing is in the amount. A copy of a preliminary statement knows no more."""
        return self.based_on if self.based_on and self.estimated_from == "preliminary" else self.issued_at

    @property
    def known_by(self) -> Instant:
        """Return when the statement was known. What a live system had received by then is taken to be in its amount."""
        is_copy = self.estimated_from == "preliminary"
        return self.covers_until if is_copy or self.known_at else max(self.covers_until, self.late_since)

    def includes(self, other: OtherAmount) -> bool:
        """Say whether the statement holds an amount of its period. A scaled base week holds no PoLR debt or rebate."""
        one_off = other.kind is not None and self.estimated_from == "base_week"
        return not one_off and other.late_since <= (self.covers_until if other.known_at else self.known_by)


class BillingDates(OfPeriod):
    table: Literal["billing_calendar"] = "billing_calendar"
    preliminary_date: Time
    final_date: Time
    payment_date: Time
    KEY = ("period_start",)

    @model_validator(mode="after")
    def _follow_the_period(self) -> Self:
        days = [day_at(time) - self.period for time in (self.preliminary_date, self.final_date, self.payment_date)]
        if not 7 <= days[0] <= days[1] <= days[2] <= 120:
            raise ValueError("the three dates must follow the period in turn, within 120 days. Correct them")
        return self


class Reallocation(Dated):
    table: Literal["reallocations"] = "reallocations"
    reallocation_id: Name
    credit_company_id: Name
    debit_company_id: Name
    region: Region
    type: Literal["dollar", "energy", "swap", "cap", "floor"]
    quantity: Annotated[float, Field(ge=-1e9, le=1e9)] | None = Field(
        None, description="MW, or dollars an hour. Absent when it is given for each period of the day."
    )
    strike: Strike | None = None
    days: Literal["all", "business", "non_business"] = "all"
    holidays: Literal["region", "market"] = Field("region", description="Whose holidays `days` follows.")
    KEY = ("reallocation_id", "valid_from")

    @model_validator(mode="after")
    def _can_be_valued(self) -> Self:
        if self.quantity is not None and self.strike is None and self.type in ("swap", "cap", "floor"):
            raise ValueError(f'a {self.type} needs a "strike". Give it in $/MWh')
        if self.type != "dollar" and abs(self.quantity or 0) > MAX_MW:
            raise ValueError(f'"quantity" is beyond {MAX_MW:,} MW. Check the unit')
        if folded(self.credit_company_id) == folded(self.debit_company_id):
            raise ValueError("the credit and debit parties are the same. Name the counterparty")
        return self


class ReallocationPeriod(Fact):
    """A reallocation's quantity in one period of each of its days. Period 1 starts at 00:00."""

    table: Literal["reallocation_periods"] = "reallocation_periods"
    reallocation_id: Name
    period: int = Field(ge=1, le=288)
    value: float = Field(ge=-1e8, le=1e8, description="MWh in the period, or dollars.")
    strike: Strike | None = None
    minutes: Literal[5, 30] | None = None
    KEY = ("reallocation_id", "period")


class Deregistration(Fact):
    """A reallocation covers no interval that ends after this time (NER 3.15.11)."""

    table: Literal["deregistrations"] = "deregistrations"
    reallocation_id: Name
    deregistered_at: Time
    KEY = ("reallocation_id",)


class Parameter(Fact):
    table: Literal["parameters"] = "parameters"
    parameter: Name
    value: float
    region: Region | None = None
    valid_from: Time | None = Field(None, alias="from")
    KEY = ("parameter", "region", "valid_from")

    @field_validator("parameter")
    @classmethod
    def _is_a_parameter(cls, name: str) -> str:
        if name.lower() not in PARAMETERS:
            raise ValueError(f"is not a parameter. Use one of {', '.join(PARAMETERS)}")
        return name.lower()

    @model_validator(mode="after")
    def _suits_the_parameter(self) -> Self:
        check_parameter(self.parameter, self.value, self.region)
        return self


AnyFact = Annotated[
    Participant
    | Contact
    | Point
    | Limits
    | Election
    | RegionalParameters
    | RegionalProfile
    | DailyEstimate
    | Guarantee
    | IssuerLimit
    | Deposit
    | OtherAmount
    | Payment
    | Statement
    | BillingDates
    | Reallocation
    | ReallocationPeriod
    | Deregistration
    | FacilityRow
    | AemoFact
    | Parameter,
    Field(discriminator="table"),
]


class Facts(Input):
    """Rows of the plain tables."""

    type: Literal["facts"] = "facts"
    facts: list[AnyFact] = Field(min_length=1)
    live: bool = set_by_services("Whether it was received once the system was live.", False)
    ROW_FIELDS = ("facts",)

    def with_provenance(self) -> list[Fact]:
        provenance = {"load": self.load, "source": self.source, "received_at": self.received_at, "live": self.live}
        provenance |= {"action_id": None, "corrects": None, "first_known": None, "dropped": False}
        return [fact.model_copy(update=provenance) for fact in self.facts]
