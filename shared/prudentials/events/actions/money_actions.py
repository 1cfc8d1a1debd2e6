"""Actions that record guarantees, deposits, payments and reallocations."""

from typing import Annotated, Literal

from pydantic import Field

from prudentials.events.actions.action import Action
from prudentials.events.fields import MAX_DOLLARS, Amount, Name, Text, Time
from prudentials.events.inputs.facts import PeriodStart, Strike
from prudentials.market_time import date_of, day_at
from prudentials.money import show
from prudentials.regions import Region
from prudentials.wording import some_of

Sum = Annotated[float, Field(ge=0.01, le=MAX_DOLLARS)]


class MoneyAction(Action):
    company_id: Name
    MAKES_ENTRIES = GUARDED = True


class LodgeGuarantee(MoneyAction):
    """Records credit support. With the id of a guarantee already held, it amends that one from `valid_from`."""

    type: Literal["lodge_guarantee"] = "lodge_guarantee"
    guarantee_id: Name
    amount: Sum
    valid_from: Time | None = Field(None, description="Default: now.")
    valid_to: Time | None = Field(None, description="The moment it expires. Default: as it stands, or never.")
    issuer: Text | None = Field(None, description="The bank or other guarantor.")

    @property
    def summary(self) -> str:
        return f"Record guarantee {self.guarantee_id} for {show(self.amount)}"


class ReturnGuarantee(MoneyAction):
    """Returns credit support, unless that would cause a breach, or leave less than the MCL."""

    type: Literal["return_guarantee"] = "return_guarantee"
    guarantee_id: Name
    amount: Sum | None = Field(None, description="Default: all of it.")

    @property
    def summary(self) -> str:
        return f"Return {show(self.amount) if self.amount else 'all'} of guarantee {self.guarantee_id}"


class DrawGuarantee(MoneyAction):
    """After a default: what the guarantor paid, which lowers both the debt and the credit support."""

    type: Literal["draw_guarantee"] = "draw_guarantee"
    APPLIED_BY = "calls"
    guarantee_id: Name
    amount: Sum

    @property
    def summary(self) -> str:
        return f"Draw {show(self.amount)} on guarantee {self.guarantee_id}"


class LodgeDeposit(MoneyAction):
    """Records a security deposit."""

    type: Literal["lodge_deposit"] = "lodge_deposit"
    amount: Sum
    lodged_at: Time | None = Field(None, description="Default: now.")
    reference: Name | None = Field(None, description="The bank's. One reference is one deposit.")

    @property
    def summary(self) -> str:
        return f"Record a deposit of {show(self.amount)}"


class ReturnDeposit(MoneyAction):
    """Returns some of a security deposit, unless that would cause a breach."""

    type: Literal["return_deposit"] = "return_deposit"
    amount: Sum
    reference: Name | None = Field(None, description="The bank's, by which the same return in a file counts once.")

    @property
    def summary(self) -> str:
        return f"Return {show(self.amount)} of the deposit"


class LodgeCash(MoneyAction):
    """Records cash as credit support. Unlike a deposit it counts towards the MCL, has no maturity, and has a limit."""

    type: Literal["lodge_cash"] = "lodge_cash"
    amount: Sum
    lodged_at: Time | None = Field(None, description="Default: now.")
    reference: Name | None = Field(None, description="The bank's. It becomes the id by which the cash is returned.")

    @property
    def summary(self) -> str:
        return f"Record {show(self.amount)} of cash as credit support"


class ConvertDeposit(MoneyAction):
    """Converts some of a security deposit to cash as credit support, within the limit on cash."""

    type: Literal["convert_deposit"] = "convert_deposit"
    amount: Sum

    @property
    def summary(self) -> str:
        return f"Convert {show(self.amount)} of the deposit to credit support"


class ConvertCash(MoneyAction):
    """Converts cash that is credit support to a security deposit, unless that would leave less than the MCL."""

    type: Literal["convert_cash"] = "convert_cash"
    amount: Sum

    @property
    def summary(self) -> str:
        return f"Convert {show(self.amount)} of cash to a deposit"


class RecordPayment(MoneyAction):
    """Records a payment for a billing period, after which nothing is assumed of it. A missed one has amount 0."""

    type: Literal["record_payment"] = "record_payment"
    period_start: PeriodStart
    amount: Amount = Field(description="Signed like the statement that it pays: negative when the participant pays.")
    paid_at: Time | None = Field(None, description="Default: now.")
    reference: Name | None = Field(None, description="The bank's. One reference is one payment.")

    @property
    def summary(self) -> str:
        what = f"a payment of {show(abs(self.amount))} {'by' if self.amount < 0 else 'to'} the participant"
        return f"Record {what if self.amount else 'a missed payment'} for the week of {_week(self.period_start)}"


class ConfirmPayment(MoneyAction):
    """Confirms that a period with no payment recorded was paid, in full and when due."""

    type: Literal["confirm_payment"] = "confirm_payment"
    period_start: PeriodStart

    @property
    def summary(self) -> str:
        return f"Confirm the payment for the week of {_week(self.period_start)}"


class ConfirmWeek(Action):
    """Confirms a period for every company that has no payment recorded for it, and is not in default."""

    type: Literal["confirm_week"] = "confirm_week"
    period_start: PeriodStart
    but_for: list[Name] = Field([], max_length=1000, description="The companies that did not pay in full.")
    MAKES_ENTRIES = GUARDED = True

    @property
    def summary(self) -> str:
        but = f", but for {some_of(self.but_for)}" if self.but_for else ""
        return f"Confirm every payment for the week of {_week(self.period_start)}{but}"


class DefaultOnPayment(MoneyAction):
    """Records that a billing period was not paid when due. If it had been taken as paid, it is owed again."""

    type: Literal["default_on_payment"] = "default_on_payment"
    period_start: PeriodStart
    APPLIED_BY = "calls"
    GUARDED = False

    @property
    def summary(self) -> str:
        return f"Record a default on the payment for the week of {_week(self.period_start)}"


class RegisterReallocation(MoneyAction):
    """Records a reallocation that credits the company, and debits its counterparty (NER 3.15.11)."""

    type: Literal["register_reallocation"] = "register_reallocation"
    reallocation_id: Name
    debit_company_id: Name = Field(description="The counterparty.")
    region: Region
    reallocation_type: Literal["energy", "swap", "cap", "floor", "dollar"] = "energy"
    quantity: float = Field(gt=0, le=1e9, description="MW, or dollars an hour.")
    strike: Strike | None = Field(None, description="$/MWh, for a swap, cap or floor.")
    valid_from: Time | None = Field(None, description="Default: the start of the interval under way.")
    valid_to: Time

    @property
    def summary(self) -> str:
        size = f"{show(self.quantity)} an hour" if self.reallocation_type == "dollar" else f"{self.quantity:,g} MW"
        return f"Record reallocation {self.reallocation_id} of {size} in {self.region}, from {self.debit_company_id}"


class DeregisterReallocation(MoneyAction):
    """Ends a reallocation of the company's for the intervals that begin from now (NER 3.15.11)."""

    type: Literal["deregister_reallocation"] = "deregister_reallocation"
    reallocation_id: Name
    APPLIED_BY = "calls"

    @property
    def summary(self) -> str:
        return f"Deregister reallocation {self.reallocation_id}"


def _week(period_start: int) -> str:
    return str(date_of(day_at(period_start)))
