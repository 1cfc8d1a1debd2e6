"""Actions that record guarantees, deposits, payments and reallocations."""

from typing import Annotated, Literal

from pydantic import Field

from prudentials.events.actions import Action
from prudentials.events.facts import Deposit, Deregistration, Fact, Guarantee, Payment, PeriodStart
from prudentials.events.fields import MAX_DOLLARS, Amount, Name, Time
from prudentials.market_time import date_of, day_at, next_interval_end
from prudentials.money import show

Sum = Annotated[float, Field(ge=0.01, le=MAX_DOLLARS)]


class MoneyAction(Action):
    company_id: Name
    BRINGS_FACTS = True

    @property
    def entry(self) -> str:
        """A reference that tells its money from an equal amount entered in the same second."""
        return f"entry {self.own_load[:8]}"


class LodgeGuarantee(MoneyAction):
    """Records credit support. With the id of a guarantee already held, it amends that one from `valid_from`."""

    type: Literal["lodge_guarantee"] = "lodge_guarantee"
    guarantee_id: Name
    amount: Sum
    valid_from: Time | None = Field(None, description="Default: now.")
    valid_to: Time | None = Field(None, description="The moment it expires. Default: never.")

    @property
    def summary(self) -> str:
        return f"Record guarantee {self.guarantee_id} for {show(self.amount)}"

    @property
    def is_guarded(self) -> bool:
        return True

    def facts(self) -> list[Fact]:
        row = {"company_id": self.company_id, "guarantee_id": self.guarantee_id, "amount": self.amount}
        return [Guarantee.model_validate(row | {"from": self.valid_from or self.at, "to": self.valid_to})]


class ReturnGuarantee(MoneyAction):
    """Returns credit support, unless that would cause a breach (Credit Limit Procedures 9.4.11)."""

    type: Literal["return_guarantee"] = "return_guarantee"
    guarantee_id: Name
    amount: Sum | None = Field(None, description="Default: all of it.")

    @property
    def summary(self) -> str:
        return f"Return {show(self.amount) if self.amount else 'all'} of guarantee {self.guarantee_id}"


class DrawGuarantee(MoneyAction):
    """After a default: what the guarantor paid, which lowers both the debt and the credit support."""

    type: Literal["draw_guarantee"] = "draw_guarantee"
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
    reference: Name | None = Field(None, description="With `lodged_at`, it matches the same deposit in a file.")

    @property
    def summary(self) -> str:
        return f"Record a deposit of {show(self.amount)}"

    @property
    def is_guarded(self) -> bool:
        return True

    def facts(self) -> list[Fact]:
        at, reference = self.lodged_at or self.at or 0, self.reference or (None if self.lodged_at else self.entry)
        return [Deposit(company_id=self.company_id, deposit=self.amount, at=at, reference=reference)]


class ReturnDeposit(MoneyAction):
    """Returns some of a security deposit, unless that would cause a breach."""

    type: Literal["return_deposit"] = "return_deposit"
    amount: Sum

    @property
    def summary(self) -> str:
        return f"Return {show(self.amount)} of the deposit"

    def facts(self) -> list[Fact]:
        return [Deposit(company_id=self.company_id, deposit=-self.amount, at=self.at or 0, reference=self.entry)]


class RecordPayment(MoneyAction):
    """Records a payment for a billing period, after which nothing is assumed of it. A missed one has amount 0."""

    type: Literal["record_payment"] = "record_payment"
    period_start: PeriodStart
    amount: Amount = Field(description="Signed like the statement that it pays: negative when the participant pays.")
    paid_at: Time | None = Field(None, description="Default: now.")
    reference: Name | None = Field(None, description="With `paid_at`, it matches the same payment in a file.")

    @property
    def summary(self) -> str:
        what = f"a payment of {show(abs(self.amount))} {'by' if self.amount < 0 else 'to'} the participant"
        return f"Record {what if self.amount else 'a missed payment'} for the week of {_week(self.period_start)}"

    def facts(self) -> list[Fact]:
        at, reference = self.paid_at or self.at or 0, self.reference or (None if self.paid_at else self.entry)
        row = self.model_dump(include={"company_id", "period_start", "amount"})
        return [Payment(**row, paid_at=at, reference=reference)]


class ConfirmPayment(MoneyAction):
    """Confirms that a period taken as paid was paid, in full and when due."""

    type: Literal["confirm_payment"] = "confirm_payment"
    period_start: PeriodStart

    @property
    def summary(self) -> str:
        return f"Confirm the payment for the week of {_week(self.period_start)}"


class DefaultOnPayment(MoneyAction):
    """Records that a billing period was not paid when due. If it had been taken as paid, it is owed again."""

    type: Literal["default_on_payment"] = "default_on_payment"
    period_start: PeriodStart

    @property
    def summary(self) -> str:
        return f"Record a default on the payment for the week of {_week(self.period_start)}"


class DeregisterReallocation(MoneyAction):
    """Ends a reallocation of the company's for the intervals that begin from now (NER 3.15.11)."""

    type: Literal["deregister_reallocation"] = "deregister_reallocation"
    reallocation_id: Name

    @property
    def summary(self) -> str:
        return f"Deregister reallocation {self.reallocation_id}"

    def facts(self) -> list[Fact]:
        # The interval under way began before the notice, and so still counts.
        ended = next_interval_end((self.at or 0) - 1)
        return [Deregistration(reallocation_id=self.reallocation_id, deregistered_at=ended)]


def _week(period_start: int) -> str:
    return str(date_of(day_at(period_start)))
