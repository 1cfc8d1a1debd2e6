"""What AEMO's reports tell a participant. Each run is a fact of its own, and the rules choose between runs."""

from typing import Literal, NamedTuple

from pydantic import Field

from prudentials.events.fields import Amount, Count, Name, PositiveAmount, Time
from prudentials.events.inputs.fact import Fact, LossFactor, OfPeriod, PeriodStart
from prudentials.market_time import Day, day_at
from prudentials.regions import Region

MeterType = Literal["customer", "generator", "bidirectional", "unregistered"]
SettledItem = Literal["energy", "reallocations", "fees", "fcas_recovery", "fcas_payment", "fpp", "nmas_recovery"]
BilledItem = Literal["energy", "reallocations", "fees", "deposit", "deposit_interest", "revision", "rert", "apc"]
MOST_SETTLED_POINTS = 1000


class CompanyPosition(Fact):
    """AEMO's assessment of a company in one run. It covers trading to 00:00 on its date, and money to when it ran."""

    table: Literal["aemo_positions"] = "aemo_positions"
    company_id: Name
    prudential_date: Time
    run: Count = 1
    participant_id: Name | None = Field(None, description="The id that the report was addressed to.")
    mcl: PositiveAmount | None = None
    credit_support: PositiveAmount | None = None
    prudential_margin: PositiveAmount | None = None
    trading_limit: Amount | None = None
    deposit_balance: PositiveAmount | None = None
    outstandings: Amount | None = None
    typical_accrual: Amount | None = None
    KEY = ("company_id", "prudential_date", "run", "participant_id")

    @property
    def day(self) -> Day:
        return day_at(self.prudential_date)

    @property
    def credit(self) -> float:
        return (self.trading_limit or 0) - (self.outstandings or 0)


class AcceptedRun(Fact):
    """AEMO accepted this prudential run for its date."""

    table: Literal["aemo_accepted_runs"] = "aemo_accepted_runs"
    prudential_date: Time
    run: Count
    KEY = ("prudential_date", "run")


class OfSettlementRun(Fact):
    settlement_date: Time
    run: Count

    @property
    def day(self) -> Day:
        return day_at(self.settlement_date)


class SettlementRun(OfSettlementRun):
    """Says whether one settlement run of a day rests on AEMO's estimates or on meter data."""

    table: Literal["aemo_settlement_runs"] = "aemo_settlement_runs"
    is_estimate: bool
    KEY = ("settlement_date", "run")


class SettledPoint(NamedTuple):
    connection_point: Name
    meter_type: Name
    region: Region
    tlf: LossFactor
    export_tlf: LossFactor


class SettledUnit(NamedTuple):
    connection_point: Name
    duid: Name


class SettledPoints(OfSettlementRun):
    """Some of the connection points at which a run settled a participant, and the units behind them."""

    table: Literal["aemo_settled_points"] = "aemo_settled_points"
    company_id: Name
    points: tuple[SettledPoint, ...] = Field((), max_length=MOST_SETTLED_POINTS)
    units: tuple[SettledUnit, ...] = Field((), max_length=MOST_SETTLED_POINTS)
    KEY = ("company_id", "settlement_date", "run", "points", "units")


class SettledAmount(OfSettlementRun):
    """One day's total of one item in a settlement run."""

    table: Literal["aemo_settled_amounts"] = "aemo_settled_amounts"
    company_id: Name
    item: SettledItem
    reference: Name | None = Field(None, description="The reallocation's id, or the kind of meter for energy.")
    amount: Amount = Field(description="Without GST, and negative when the participant owes.")
    KEY = ("company_id", "settlement_date", "run", "item", "reference")

    @property
    def credit(self) -> float:
        return self.amount


class BillingRun(OfPeriod):
    """Says which statement one billing run of a week was for."""

    table: Literal["aemo_billing_runs"] = "aemo_billing_runs"
    run: Count
    status: Literal["preliminary", "final", "revision", "interim"]
    posted_at: Time | None = None
    KEY = ("period_start", "run")


class BilledAmount(OfPeriod):
    """One week's total of one item in a billing run."""

    table: Literal["aemo_billed_amounts"] = "aemo_billed_amounts"
    company_id: Name
    run: Count
    item: BilledItem
    revises: PeriodStart | None = Field(None, description="The week that a revision is of.")
    amount: Amount = Field(description="Without GST, except for a revision, and negative when the participant owes.")
    KEY = ("company_id", "period_start", "run", "item", "revises")

    @property
    def credit(self) -> float:
        return self.amount


class DepositProvision(Fact):
    """A security deposit that AEMO holds until the final statement of the week in which it matures."""

    table: Literal["aemo_deposits"] = "aemo_deposits"
    company_id: Name
    deposit_id: Name
    amount: PositiveAmount
    lodged_at: Time
    matures: PeriodStart | None = None
    KEY = ("company_id", "deposit_id")

    @property
    def credit(self) -> float:
        return self.amount


AemoFact = (
    CompanyPosition
    | AcceptedRun
    | SettlementRun
    | SettledPoints
    | SettledAmount
    | BillingRun
    | BilledAmount
    | DepositProvision
)
