"""The invented companies. A larger market repeats them, with a number after each name."""

from dataclasses import dataclass, replace
from typing import Literal

from prudentials.regions import Region

Fuel = Literal["wind", "solar", "hydro", "gas", "coal", "battery"]


@dataclass(frozen=True)
class InventedCompany:
    company_id: str
    name: str
    regions: tuple[Region, ...]
    load_mw: float = 0
    fuel: Fuel | None = None
    capacity_mw: float = 0
    # Its security, in days of its usual trading. With no OSL it has no limits, and is unassessed.
    osl_days: float | None = 30
    pm_days: float = 7
    deposit_days: float = 0
    answers_call_days: float = 0  # lodged on the morning after the first spike

    @property
    def category(self) -> Literal["customer", "generator", "integrated"]:
        if self.fuel == "battery" or (self.fuel and self.load_mw):
            return "integrated"
        return "generator" if self.fuel else "customer"


_CAST = (
    # Breaches in the spike, and meets its call the next morning.
    InventedCompany("PRETEND", "Pretend Power", ("SA1",), 120, osl_days=23, answers_call_days=16),
    InventedCompany("IMAGINARY", "Imaginary Wind", ("SA1",), 0, "wind", 320, osl_days=2, pm_days=1),
    # Leans on a deposit, which a review does not count.
    InventedCompany("MAKEBELIEVE", "Make-Believe Retail", ("VIC1",), 260, osl_days=11.4, pm_days=4, deposit_days=13),
    InventedCompany("FICTIONAL", "Fictional Energy", ("NSW1", "QLD1"), 1900, "coal", 1300),
    InventedCompany("NOTIONAL", "Notional Hydro", ("TAS1",), 0, "hydro", 700, osl_days=None),
    InventedCompany("FABLED", "Fabled Retail", ("VIC1", "NSW1"), 540, osl_days=24),
    InventedCompany("STORYBOOK", "Storybook Electricity", ("QLD1", "NSW1"), 430),
    InventedCompany("DAYDREAM", "Daydream Solar", ("QLD1", "NSW1"), 0, "solar", 400, osl_days=6, pm_days=2),
    InventedCompany("HYPOTHETICAL", "Hypothetical Smelting", ("TAS1",), 310, osl_days=27),
    InventedCompany("MYTHICAL", "Mythical Gas", ("VIC1", "SA1"), 0, "gas", 450, osl_days=2, pm_days=1),
    InventedCompany("UNREAL", "Unreal Batteries", ("SA1",), 0, "battery", 150, osl_days=6, pm_days=2),
    InventedCompany("INVENTED", "Invented Utilities", ("SA1", "VIC1", "NSW1", "QLD1"), 880, "wind", 500, osl_days=38),
)


def cast(count: int) -> list[InventedCompany]:
    """Invent the companies. The more there are, the smaller each is, so that the market stays the same size."""
    share = min(1, len(_CAST) / count)
    companies = []
    for index in range(count):
        repeat, row = divmod(index, len(_CAST))
        model, number = _CAST[row], str(repeat + 1) if repeat else ""
        company_id, name = model.company_id + number, f"{model.name} {number}".strip()
        load_mw, capacity_mw = model.load_mw * share, model.capacity_mw * share
        companies.append(replace(model, company_id=company_id, name=name, load_mw=load_mw, capacity_mw=capacity_mw))
    return companies
