"""A determination of a company's prudential settings, with its working (Credit Limit Procedures 5 to 10)."""

from typing import Literal

from pydantic import Field

from prudentials.events.fields import Amount, Model, Name, PositiveAmount, Time
from prudentials.events.inputs.facts import Limits, Offset, Season
from prudentials.market_time import Instant
from prudentials.money import show

Unit = Literal["$", "$/day", "$/MWh", "MWh/day", "MW", "days", ""]

_MEANINGS = {
    "P": "average price",
    "VFOSL": "volatility for the OSL",
    "VFPM": "volatility for the PM",
    "SAPSSP": "SAPS price",
    "EL": "load",
    "EG": "generation",
    "EL_S": "SAPS load",
    "EG_S": "SAPS generation",
    "RD": "energy debit",
    "RC": "energy credit",
    "RDS": "swap debit",
    "RCS": "swap credit",
    "PDS": "debit strike",
    "PCS": "credit strike",
    "RDC": "cap debit",
    "RCC": "cap credit",
    "RD$": "dollar debit",
    "RC$": "dollar credit",
    "PRAF_L": "risk of load",
    "PRAF_G": "risk of generation",
    "PRAF_R": "risk of reallocations",
    "PRAF_C": "risk of caps",
    "VEL": "value of load",
    "VEG": "value of generation",
    "VRD": "value of debits",
    "VRC": "value of credits",
    "OSL_U": "with volatility",
    "OSL_I": "without volatility",
    "PM_U": "with volatility",
    "PM_I": "without volatility",
    "PM_E": "for energy",
    "PM_R": "for reallocations",
    "PM_L": "limited offset",
    "PM_F": "full offset",
    "T_OSL": "OSL period",
    "T_RP": "reaction period",
    "EAS$": "ancillary services",
    "DTA_R": "typical accrual",
    "DTA": "typical accrual",
}


class Term(Model):
    """One line of the working."""

    region: str | None = None
    symbol: str
    value: float
    unit: Unit
    clause: str
    working: str = Field("", description="The sum with its figures, or where the value came from.")

    @property
    def meaning(self) -> str:
        return _MEANINGS.get(self.symbol.split()[0].rstrip(","), "")

    @property
    def shown(self) -> str:
        if self.unit.startswith("$"):
            return show(self.value) + self.unit[1:]
        return f"{self.value:,.4f}".rstrip("0").rstrip(".") + f" {self.unit}".rstrip()


class PrudentialSettings(Model):
    """The OSL, PM and MCL are rounded as clause 10.1 says."""

    osl: Amount
    pm: PositiveAmount
    mcl: PositiveAmount


class Assumed(Model):
    """A day's volumes that the settings rest on. Null where none was assumed."""

    load_mwh: float | None = None
    generation_mwh: float | None = None
    credit_mwh: float | None = None
    dollar_credit: float | None = None


class DeterminedLimits(PrudentialSettings):
    """A determination's result, without its working."""

    company_id: Name
    daily_typical_accrual: Amount | None
    offset: Offset
    assumed: Assumed

    def limits_from(self, time: Instant | None) -> Limits:
        """Return the determination as a row of the limits table."""
        return Limits(
            company_id=self.company_id,
            osl=self.osl,
            pm=self.pm,
            mcl=self.mcl,
            daily_typical_accrual=self.daily_typical_accrual,
            valid_from=time,
            offset=self.offset,
            **{f"assumed_{name}": value for name, value in self.assumed},
        )


class Determination(DeterminedLimits):
    season: Season
    as_at: Time = Field(description="The parameters are those in force at this time.")
    basis: str = Field(description="Which clause set the figures.")
    limited_offset: PrudentialSettings
    full_offset: PrudentialSettings
    terms: list[Term]
    warnings: list[str]
