"""One company's position. Money is in dollars, to the cent."""

from datetime import date
from typing import Literal

from pydantic import Field

from prudentials.events.fields import Model, Time
from prudentials.money import Dollars, show, to_cent

Status = Literal["breach", "warning", "ok", "unassessed"]


class PeriodBalance(Model):
    """One billing period's part in A or B. Amounts are negative when the participant owes."""

    period_start: date
    basis: Literal["estimate", "preliminary", "final"]
    amount: Dollars
    paid: Dollars
    payment_date: date


class Expiry(Model):
    """A time at which guarantees end, and are not wholly replaced."""

    at: Time
    guarantee_ids: list[str]
    credit_support: Dollars = Field(description="What is left in force from then.")


class Position(Model):
    company_id: str
    name: str | None = None
    a: Dollars = Field(description="Unpaid earlier billing periods; negative when the participant owes.")
    b: Dollars = Field(description="The current billing period; negative when the participant owes.")
    sda: Dollars = Field(description="The security deposit balance.")
    outstandings: Dollars = Field(description="−(A + B + SDA), NER 3.3.9.")
    trading_limit: Dollars | None = Field(description="Credit support − PM, NER 3.3.10. Null when unassessed.")
    trading_margin: Dollars | None
    typical_accrual: Dollars | None
    status: Status
    complete: bool = Field(
        description="False while limits or unbilled energy or prices are missing, or rows are quarantined."
    )
    opening_known: bool = Field(description="False while a period from before the ledger opened may still be owed.")
    accrued_liabilities: Dollars = Field(description="−(A + B).")
    credit_support: Dollars
    osl: Dollars | None = None
    pm: Dollars = 0
    mcl: Dollars | None = None
    daily_typical_accrual: Dollars | None = None
    accrual_days: float = Field(0, description="T: the days that A and B cover.")
    estimated_share: float = Field(0, description="Of unbilled point-intervals, those not from actual metering.")
    estimated_charges: Dollars = Field(0, description="Of outstandings, estimated fees and ancillary services.")
    opening_from: date | None = Field(None, description="The date of AEMO's position that supplies the opening.")
    gaps: list[str] = Field([], description="Why it is not complete.")
    unknown_periods: list[date] = Field([], description="The periods that make `opening_known` false.")
    assumed_paid: list[date] = Field([], description="The latest periods taken as paid with no payment recorded.")
    overdue_periods: list[date] = Field([], description="Those of `periods` still owed after their payment time.")
    unconfirmed_periods: list[date] = Field([], description="Those of `overdue_periods` with no payment recorded.")
    unconfirmed: Dollars = Field(0, description="What is owed for them, and so is in outstandings.")
    held_rows: list[str] = Field([], description="The latest statements and payments that cannot count as they stand.")
    expiries: list[Expiry] = Field([], description="Those near enough to be warned of in this billing period.")
    periods: list[PeriodBalance] = Field([], description="The unpaid periods, oldest first; at most the last 60.")

    @property
    def security(self) -> Dollars:
        return to_cent(self.credit_support + self.sda)

    @property
    def caveats(self) -> list[str]:
        """List what must be said wherever the figures are shown."""
        return [*self.lacks, *self.if_paid]

    @property
    def lacks(self) -> list[str]:
        """List what the figures leave out. This does not depend on the figures that trading moves."""
        weeks = ", ".join(map(str, self.unknown_periods))
        too_low = f"May be far too low: no statement for the weeks of {weeks}, from before the ledger opened."
        return [*[too_low] * (not self.opening_known), *self.gaps, *self.held_rows]

    @property
    def if_paid(self) -> list[str]:
        """List what must be said of a breach that would go if the unconfirmed payments had been made."""
        if self.status != "breach" or not self.unconfirmed or self.unconfirmed < -(self.trading_margin or 0):
            return []
        weeks = ", ".join(map(str, self.unconfirmed_periods))
        return [
            f"Only an unconfirmed payment explains this breach: {show(self.unconfirmed)} for the week of {weeks}. "
            "If it was paid, confirm it."
        ]
