"""What-if: changes to one company's outlook that are tried and never booked."""

from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from prudentials.errors import RefusedError
from prudentials.events.fields import MAX_MW, Amount, Model, Name, Time
from prudentials.events.inputs.facts import Deposit, Reallocation, Strike
from prudentials.market_time import NEVER, SLOT, Instant, show_time
from prudentials.money import show, to_dollars, to_micro
from prudentials.regions import Region
from prudentials.rules.forecast.energy import Flows
from prudentials.rules.forecast.horizon import MAX_SERVED_DAYS, MIN_DAYS
from prudentials.rules.forecast.market_paths import MarketPaths
from prudentials.rules.forecast.outlook import Outlook
from prudentials.rules.forecast.prices import Case
from prudentials.rules.register.companies import Company
from prudentials.rules.register.guarantees import Cover
from prudentials.wording import some_of

# No fact can have this id, because a name holds no control character.
_TRIED = "\x00what-if"


class Scenario(Model):
    days: float = Field(7, ge=MIN_DAYS, le=MAX_SERVED_DAYS, description="How far ahead to look.")
    case: Case = Field("middle", description="The prices that the cures must withstand.")
    confidence: float | None = Field(None, ge=0.5, le=0.999, description="Of the deposit that is shown, such as 0.95.")
    price: Strike | None = Field(None, description="$/MWh in every region.")
    deposit: Amount | None = Field(None, description="Dollars lodged. Negative returns some.")
    guarantee: Amount | None = Field(None, description="Dollars of credit support added. Negative returns some.")
    reallocation: Annotated[float, Field(ge=-MAX_MW, le=MAX_MW)] | None = Field(
        None, description="MW credited to the company, or dollars an hour. Negative debits it."
    )
    reallocation_type: Literal["energy", "swap", "cap", "floor", "dollar"] = Field(
        "energy", description="energy (the default), swap, cap, floor or dollar."
    )
    strike: Strike | None = Field(None, description="$/MWh, for a swap, cap or floor.")
    region: Region | None = Field(None, description="Of a reallocation. Default: where the company trades most.")
    load_percent: Annotated[float, Field(ge=-100, le=1000)] | None = Field(
        None, description="Percent added to its customers' load."
    )
    lose: list[Name] = Field([], max_length=1000, description="Units that send out nothing, by point id.")
    starts: Time | None = Field(None, alias="from", description="When the changes begin. Default: now.")
    ends: Time | None = Field(None, alias="to", description="When they stop, except the deposit. Default: never.")

    @model_validator(mode="after")
    def _can_be_tried(self) -> Self:
        struck = self.reallocation_type in ("swap", "cap", "floor")
        if self.reallocation and self.strike is None and struck:
            raise ValueError(f"A {self.reallocation_type} needs a strike. Give it in $/MWh")
        if self.reallocation is None and (self.strike is not None or self.reallocation_type != "energy"):
            raise ValueError("The reallocation has no size. Give one, or leave out its type and strike")
        if self.strike is not None and not struck:
            raise ValueError("Only a swap, cap or floor has a strike. Choose one as the type, or leave the strike out")
        if self.starts and self.ends and self.ends <= self.starts:
            raise ValueError("The changes end before they start. Swap the two times")
        return self

    @property
    def changes(self) -> list[str]:
        """Describe each of the scenario's changes in words."""
        said = {
            f"a price of {show(self.price)}/MWh": self.price is not None,
            f"a deposit of {show(self.deposit)}": self.deposit,
            f"a guarantee of {show(self.guarantee)}": self.guarantee,
            f"a reallocation of {self.reallocation or 0:,g} ({self.reallocation_type})": self.reallocation,
            f"load {self.load_percent or 0:+g}%": self.load_percent,
            f"without {some_of(self.lose)}": self.lose,
        }
        return [words for words, applies in said.items() if applies]

    @property
    def title(self) -> str:
        """Say what is tried, and when.

        >>> Scenario(price=300, starts="2025-03-03 17:00", ends="2025-03-03 19:00").title
        'Tried: a price of $300.00/MWh, from 2025-03-03 17:00 to 2025-03-03 19:00'
        """
        when = f"from {show_time(self.starts) if self.starts else 'now'}"
        when += f" to {show_time(self.ends)}" if self.ends else " on"
        stays = " (the deposit stays)" if self.deposit and self.ends else ""
        return f"Tried: {'; '.join(self.changes)}, {when}{stays}" if self.changes else "As it stands"

    def window(self, outlook: Outlook) -> tuple[Instant, Instant]:
        """A change with no start also covers the interval that is under way."""
        now, last = outlook.now.at, outlook.horizon.end
        if self.starts and not outlook.now.end <= self.starts <= last:
            raise RefusedError(
                f"The changes start at {show_time(self.starts)}, outside the forecast. "
                f"Give a time from {show_time(now)} to {show_time(last)}."
            )
        if self.ends and self.ends <= now:
            raise RefusedError(f"The changes end at {show_time(self.ends)}. Give a time after {show_time(now)}.")
        return self.starts or outlook.now.end, self.ends or NEVER

    def market(self, outlook: Outlook, paths: MarketPaths) -> MarketPaths:
        """Lay the scenario's price, if it has one, over the market's paths."""
        if self.price is None or not (self.starts or self.ends):
            return paths if self.price is None else paths.at_price(self.price)
        (start, end), slots = self.window(outlook), np.arange(outlook.horizon.start, outlook.horizon.end, SLOT)
        return paths.at_price(self.price, (slots >= start) & (slots + SLOT <= end))

    def applied(self, outlook: Outlook) -> Outlook:
        """Apply the scenario to the outlook of one company."""
        (company,), (start, end) = outlook.companies.values(), self.window(outlook)
        return replace(
            outlook,
            companies={company.id: self._secured(company, outlook, max(start, outlook.now.at), end)},
            flows=self._flows(outlook, start, end),
            reallocations=[*outlook.reallocations, *self._reallocations(outlook, company, start, end)],
        )

    def _secured(self, company: Company, outlook: Outlook, start: Instant, end: Instant) -> Company:
        held = {"deposit": outlook.position(company.id).sda, "guarantee": to_dollars(company.credit_support(start))}
        for kind, amount in (("deposit", self.deposit), ("guarantee", self.guarantee)):
            if amount and to_micro(-amount) > max(0, to_micro(held[kind])):
                raise RefusedError(f"{company.id} holds {show(held[kind])} in {kind}s. Return no more than that.")
        deposits = [Deposit(company_id=company.id, deposit=self.deposit, at=start)] if self.deposit else []
        terms: dict[str, Any] = {"company_id": company.id, "guarantee_id": _TRIED, "valid_from": start, "valid_to": end}
        guarantees = [Cover.model_construct(amount=self.guarantee, until=end, **terms)] if self.guarantee else []
        return replace(company, deposits=[*company.deposits, *deposits], guarantees=[*company.guarantees, *guarantees])

    def _flows(self, outlook: Outlook, start: Instant, end: Instant) -> Flows:
        flows, within = outlook.flows, outlook.horizon.between(start, end)
        units = {holding.unit for holding in flows.holdings if holding.unit}
        if unknown := set(self.lose) - units:
            choice = f"Choose from {some_of(units, 20)}." if units else "It has none."
            raise RefusedError(f"The company has no unit called {some_of(map(repr, unknown))}. {choice}")
        nano_mwh = flows.nano_mwh.copy()
        for row, holding in enumerate(flows.holdings):
            if holding.unit in self.lose:
                nano_mwh[row, within] = np.minimum(nano_mwh[row, within], 0)
            elif self.load_percent and not holding.unit:
                nano_mwh[row, within] = np.rint(nano_mwh[row, within] * (1 + self.load_percent / 100))
        return replace(flows, nano_mwh=nano_mwh)

    def _reallocations(self, outlook: Outlook, company: Company, start: Instant, end: Instant) -> list[Reallocation]:
        if not self.reallocation:
            return []
        row = Reallocation.model_construct(
            reallocation_id=f"{_TRIED}{len(outlook.reallocations)}",
            credit_company_id=company.id,
            debit_company_id=_TRIED,
            region=self.region or main_region(outlook),
            type=self.reallocation_type,
            quantity=self.reallocation,
            strike=self.strike,
            valid_from=start,
            valid_to=end,
        )
        return [row]


def main_region(outlook: Outlook) -> Region:
    """Pick the region where the most energy flows, or else where a reallocation is, or else the largest."""
    sizes: dict[Region, float] = {"NSW1": 0, **{row.region: 0.5 for row in outlook.reallocations}}
    for holding, size in zip(outlook.flows.holdings, np.abs(outlook.flows.nano_mwh).sum(axis=1).tolist(), strict=True):
        sizes[holding.region] = sizes.get(holding.region, 0) + size
    return max(sorted(sizes), key=sizes.__getitem__)
