"""The tables that describe a reliability gap period. Each row names its period by `gap_id`."""

from collections.abc import Hashable
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from prudentials.arrays import Flags, Ints
from prudentials.events.fields import MAX_MW, Name, PositiveAmount, SeriesId, Time
from prudentials.events.inputs.facts import PeriodStart
from prudentials.market_time import ALWAYS, DAY, NEVER, day_at, day_ended, interval_seconds
from prudentials.regions import Region
from prudentials.rules.command_rows import CommandRow

Quantity = Annotated[float, Field(ge=0, le=MAX_MW)]
SignedQuantity = Annotated[float, Field(ge=-MAX_MW, le=MAX_MW)]
Hour = Annotated[float, Field(ge=0, le=24)]
_LONGEST_GAP_DAYS = 366


class OfGap(CommandRow):
    gap_id: Name


class GapPeriod(OfGap):
    """A row is a T-1 reliability instrument (2.3), with its region's one-in-two year peak demand forecast (3.3)."""

    region: Region
    start: Time = Field(alias="from")
    end: Time = Field(alias="to")
    days: Literal["all", "weekdays", "business"] = "all"
    from_hour: Hour = 0
    to_hour: Hour = 24
    one_in_two_peak_mw: Annotated[float, Field(gt=0, le=MAX_MW)]
    KEY = ("gap_id",)

    @property
    def step(self) -> int:
        """Give the seconds in one of the period's trading intervals."""
        return interval_seconds(day_at(self.start))

    @model_validator(mode="after")
    def _has_intervals(self) -> Self:
        if not 0 < self.end - self.start <= _LONGEST_GAP_DAYS * DAY:
            raise ValueError('"to" must follow "from", within a year. Correct the dates')
        if self.to_hour <= self.from_hour:
            raise ValueError('"to_hour" must follow "from_hour". Give hours of market time, such as 17 and 20.5')
        if interval_seconds(day_ended(self.end)) != self.step:
            raise ValueError("it spans 2021-10-01, when trading intervals changed length. Split it in two")
        return self


class ActualDemand(CommandRow):
    """A row is a region's actual demand, as AEMO published it under NER 4A.A.4."""

    region: Region
    interval_end: Time
    actual_demand_mw: SignedQuantity
    KEY = ("region", "interval_end")


class LiableEntity(OfGap):
    entity_id: Name
    entity_type: Literal["market_participant", "large_opt_in", "prescribed_opt_in"]
    KEY = ("gap_id", "entity_id")

    @property
    def opted_in(self) -> bool:
        return self.entity_type != "market_participant"


class OptIn(OfGap):
    """A row is a line of the AER's opt-in register (3.1.4)."""

    entity_id: Name
    point_id: SeriesId
    opted_in_portion: Annotated[float, Field(gt=0, le=1)]
    KEY = ("gap_id", "entity_id", "point_id")


class ResponseContract(OfGap):
    """A row is one point of a qualifying demand response contract (4.3). The volume is the whole contract's."""

    contract_id: Name
    entity_id: Name
    point_id: SeriesId
    unadjusted_volume_mw: Quantity
    start: Time | None = Field(None, alias="from")
    end: Time | None = Field(None, alias="to")
    KEY = ("gap_id", "entity_id", "contract_id", "point_id", "start")

    def covers(self, ends: Ints, step: int) -> Flags:
        return np.asarray((ends - step >= (self.start or ALWAYS)) & (ends <= (self.end or NEVER)))


class WholesaleResponse(OfGap):
    wdr_point_id: SeriesId
    interval_end: Time
    wdrsq_mwh: Quantity
    KEY = ("gap_id", "wdr_point_id", "interval_end")


class ContractPosition(OfGap):
    """A net contract position with no `interval_end` stands for every interval that has no row of its own."""

    entity_id: Name
    interval_end: Time | None = None
    net_contract_position_mw: SignedQuantity
    KEY = ("gap_id", "entity_id", "interval_end")


class ReportedShortfall(OfGap):
    """A row is a line of the AER PoLR report (2.5(d))."""

    entity_id: Name
    interval_end: Time
    uncontracted_mw: Quantity
    KEY = ("gap_id", "entity_id", "interval_end")


class ReserveContract(OfGap):
    reserve_id: Name
    nominal_mw: Quantity
    total_cost: PositiveAmount
    admin_cost: PositiveAmount = 0
    KEY = ("gap_id", "reserve_id")


class ReserveDispatch(OfGap):
    reserve_id: Name
    interval_end: Time
    dispatched_mwh: Quantity
    usage_charge: PositiveAmount
    KEY = ("gap_id", "reserve_id", "interval_end")


class NotifiedDebt(OfGap):
    entity_id: Name
    notified_debt: PositiveAmount
    notified_at: Time
    due_date: Time | None = None
    period_start: PeriodStart | None = None  # of the statement that carries it, once AEMO has said
    KEY = ("gap_id", "entity_id")


class Recovery(OfGap):
    """A row is a payment of PoLR debt that AEMO has received, without any interest on it."""

    entity_id: Name
    recovered: PositiveAmount
    recovered_at: Time
    reference: Name | None = None
    period_start: PeriodStart | None = None  # of the statement that carries its rebates

    @property
    def key(self) -> tuple[Hashable, ...]:
        return self.gap_id, self.entity_id, self.recovered_at, self.reference or self.recovered


class InterestRate(CommandRow):
    """A row gives the interest rate under NER 3.15.25, which applies until the next row."""

    start: Time = Field(alias="from")
    annual_interest_percent: Annotated[float, Field(ge=0, le=100)]
    KEY = ("start",)


class EnergyPurchase(OfGap):
    company_id: Name
    purchased_mwh: Annotated[float, Field(ge=0, le=1e9)]
    paid_rert_fees: bool = True
    KEY = ("gap_id", "company_id")


TABLES: dict[str, type[CommandRow]] = {
    "gap_periods": GapPeriod,
    "actual_demand": ActualDemand,
    "liable_entities": LiableEntity,
    "opt_ins": OptIn,
    "demand_response_contracts": ResponseContract,
    "wholesale_demand_response": WholesaleResponse,
    "contract_positions": ContractPosition,
    "aer_polr_report": ReportedShortfall,
    "rert_contracts": ReserveContract,
    "rert_dispatch": ReserveDispatch,
    "notified_debts": NotifiedDebt,
    "recoveries": Recovery,
    "interest_rates": InterestRate,
    "energy_purchases": EnergyPurchase,
}
