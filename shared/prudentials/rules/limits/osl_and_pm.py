"""The outstandings limit, the prudential margin and the typical accrual (Credit Limit Procedures 5 to 7)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from prudentials.money import Dollars
from prudentials.rules.energy.amounts import with_gst


class Cap(NamedTuple):
    value: float | None
    credit_mwh: float
    debit_mwh: float
    praf: float
    source: str = ""


@dataclass(frozen=True)
class Holding:
    """A holding is a company's average day in one region, with that region's parameters."""

    region: str
    price: float
    vf_osl: float
    vf_pm: float
    gst: float
    praf_load: float = 1
    praf_generation: float = 1
    praf_reallocation: float = 1
    saps_price: float = 0
    load_mwh: float = 0
    generation_mwh: float = 0
    saps_load_mwh: float = 0
    saps_generation_mwh: float = 0
    credit_mwh: float = 0
    debit_mwh: float = 0
    swap_credit_mwh: float = 0
    swap_credit_strike: float = 0
    swap_debit_mwh: float = 0
    swap_debit_strike: float = 0
    dollar_credit: Dollars = 0
    dollar_debit: Dollars = 0
    caps: tuple[Cap, ...] = ()


class Values(NamedTuple):
    """These are a day's VEL, VEG, VRD and VRC at one volatility factor, and RD$ − RC$."""

    load: Dollars
    generation: Dollars
    debit: Dollars
    credit: Dollars
    dollars: Dollars
    volatility: float


class Allowance(NamedTuple):
    """This is a region's amount with full allowance for volatility (U), and with none (I)."""

    full: Dollars
    none: Dollars


def values(held: Holding, volatility: float) -> Values:
    """Value a day by clauses 5 and 6. GST is on energy, not reallocations. SAPS energy has no PRAF or volatility.

    >>> paper = Holding("NSW1", 50, 2, 2, 0.1, load_mwh=500, praf_load=1.2, credit_mwh=250, praf_reallocation=1.1)
    >>> round(values(paper, 2).load), round(values(paper, 2).credit)
    (66000, 27500)
    """
    price = held.price * volatility
    reallocated = price * held.praf_reallocation
    return Values(
        load=with_gst(held.load_mwh * price * held.praf_load + held.saps_load_mwh * held.saps_price, held.gst),
        generation=with_gst(
            held.generation_mwh * price * held.praf_generation + held.saps_generation_mwh * held.saps_price, held.gst
        ),
        debit=held.debit_mwh * reallocated
        + held.swap_debit_mwh * (reallocated - held.swap_debit_strike)
        + sum(cap.debit_mwh * (reallocated - price * cap.praf) for cap in held.caps),
        credit=held.credit_mwh * reallocated
        + held.swap_credit_mwh * (reallocated - held.swap_credit_strike)
        + sum(cap.credit_mwh * (reallocated - price * cap.praf) for cap in held.caps),
        dollars=held.dollar_debit - held.dollar_credit,
        volatility=volatility,
    )


def _allowance(priced: Dollars, dollars: Dollars, volatility: float, days: float) -> Allowance:
    return Allowance((priced + dollars) * days, (priced / volatility + dollars) * days)


def net_allowance(day: Values, days: float) -> Allowance:
    """Give OSL_R,U and OSL_R,I (clause 5), or PM_R,U and PM_R,I (clause 6).

    >>> net_allowance(Values(66_000, 0, 0, 27_500, 0, volatility=2), 35)
    Allowance(full=1347500, none=673750.0)
    """
    return _allowance(day.load + day.debit - day.generation - day.credit, day.dollars, day.volatility, days)


def energy_margin(day: Values, t_rp: float) -> Dollars:
    """Give a region's prudential margin for energy, PM_R,E (clause 6)."""
    return max(_allowance(day.load - day.generation, 0, day.volatility, t_rp))


def reallocation_margin(day: Values, t_rp: float) -> Dollars:
    """Give a region's prudential margin for reallocations, PM_R,R (clause 6).

    >>> reallocation_margin(Values(66_000, 0, 0, 27_500, 0, volatility=2), 7)
    -96250.0
    """
    return max(_allowance(day.debit - day.credit, day.dollars, day.volatility, t_rp))


def outstandings_limit(holdings: Iterable[Holding], ancillary: Dollars, t_osl: float) -> Dollars:
    """OSL = Σ max(OSL_R,I, OSL_R,U) − EAS$ × T_OSL (clause 5).

    The greater of the two takes a region's net credit without volatility, since spikes need not coincide.
    """
    return sum(max(net_allowance(values(held, held.vf_osl), t_osl)) for held in holdings) - ancillary * t_osl


def limited_offset_margin(holdings: Sequence[Holding], t_rp: float, nominal: Dollars = 0) -> Dollars:
    """PM_L = max(Σ PM_R,E, 0) + max(Σ PM_R,R, 0) (clause 6). `nominal` is an MNSP's or DRSP's own PM."""
    days = [values(held, held.vf_pm) for held in holdings]
    energy = nominal + sum(energy_margin(day, t_rp) for day in days)
    return max(energy, 0) + max(sum(reallocation_margin(day, t_rp) for day in days), 0)


def full_offset_margin(holdings: Iterable[Holding], t_rp: float, nominal: Dollars = 0) -> Dollars:
    """PM_F = max(Σ max(PM_R,U, PM_R,I), 0) (clause 6)."""
    return max(nominal + sum(max(net_allowance(values(held, held.vf_pm), t_rp)) for held in holdings), 0)


def regional_accrual(held: Holding) -> Dollars:
    """A region's daily typical accrual, DTA_R, is at the average price, with no PRAF, volatility or caps (clause 7).

    >>> round(regional_accrual(Holding("NSW1", 50, 2, 2, 0.1, load_mwh=500, credit_mwh=250)))
    15000
    """
    energy = (held.load_mwh - held.generation_mwh) * held.price
    saps = (held.saps_load_mwh - held.saps_generation_mwh) * held.saps_price
    return (
        with_gst(energy + saps, held.gst)
        + (held.debit_mwh - held.credit_mwh) * held.price
        + held.swap_debit_mwh * (held.price - held.swap_debit_strike)
        - held.swap_credit_mwh * (held.price - held.swap_credit_strike)
        + (held.dollar_debit - held.dollar_credit)
    )


def daily_typical_accrual(holdings: Iterable[Holding], ancillary: Dollars) -> Dollars:
    """DTA = Σ DTA_R − EAS$ (clause 7)."""
    return sum(map(regional_accrual, holdings)) - ancillary
