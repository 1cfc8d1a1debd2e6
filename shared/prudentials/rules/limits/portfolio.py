"""A company's daily estimates, gathered into one holding for each region."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from prudentials.errors import RefusedError
from prudentials.events.inputs.facts import DailyEstimate, RegionalParameters, Season
from prudentials.market_time import Instant, instant
from prudentials.money import Dollars
from prudentials.parameter_list import PARAMETERS, SHORTER_OSL
from prudentials.rules.limits.osl_and_pm import Cap, Holding
from prudentials.rules.parameters import Parameters
from prudentials.rules.register.versions import grouped

ENERGY_COLUMNS = ("load_mwh", "generation_mwh", "saps_load_mwh", "saps_generation_mwh")
_SUMMED_REALLOCATIONS = (
    "credit_mwh",
    "debit_mwh",
    "swap_credit_mwh",
    "swap_debit_mwh",
    "dollar_credit",
    "dollar_debit",
)
REALLOCATION_COLUMNS = (*_SUMMED_REALLOCATIONS, "cap_credit_mwh", "cap_debit_mwh")
_PRAFS = ("praf_load", "praf_generation", "praf_reallocation")


@dataclass(frozen=True)
class Rates:
    """Every company's determination shares these rates."""

    season: Season
    time: Instant
    parameters: Parameters
    regions: Mapping[str, RegionalParameters]

    def __getitem__(self, name: str) -> float:
        return self.parameters.at(name, self.time)


def unconfirmed_parameters(parameters: Parameters, time: Instant) -> dict[str, str]:
    """Say, by name, which values behind a limit could not be checked against the procedures in force.

    >>> [list(unconfirmed_parameters(Parameters(), instant(day))) for day in ("2026-12-10", "2026-12-11")]
    [[], ['t_osl']]
    """
    days = PARAMETERS["t_osl"].changes[SHORTER_OSL]
    if time < instant(SHORTER_OSL) or parameters.at("t_osl", time) != days:
        return {}
    return {
        "t_osl": f"T_OSL of {days:g} days, from {SHORTER_OSL}, is unconfirmed. Check it against version 10.1 of the "
        "Credit Limit Procedures, and give t_osl in a parameters table if it differs."
    }


@dataclass(frozen=True)
class Portfolio:
    holdings: tuple[Holding, ...] = ()
    ancillary: Dollars = 0
    highest_liability: Dollars | None = None
    has_energy: bool = False  # whether any load or generation was estimated, even as 0
    sources: Mapping[tuple[str, str], str] = field(default_factory=dict)  # by region and column
    warnings: tuple[str, ...] = ()

    def total(self, *columns: str) -> float:
        return float(sum(getattr(held, column) for held in self.holdings for column in columns))

    @property
    def credit_mwh(self) -> float:
        caps = sum(cap.credit_mwh for held in self.holdings for cap in held.caps)
        return self.total("credit_mwh", "swap_credit_mwh") + caps

    @property
    def reallocates(self) -> bool:
        return bool(self.total(*_SUMMED_REALLOCATIONS)) or any(held.caps for held in self.holdings)

    def reallocations_only(self) -> "Portfolio":
        holdings = tuple(
            replace(held, load_mwh=0, generation_mwh=0, saps_load_mwh=0, saps_generation_mwh=0)
            for held in self.holdings
        )
        return replace(self, holdings=holdings, ancillary=0)


def derived_estimate(company_id: str, region: str, source: str, **columns: Any) -> DailyEstimate:
    """Make a row of figures that were worked out, without the bounds that catch typing mistakes."""
    columns = {"company_id": company_id, "region": region, "source": source, "load_mwh": None} | columns
    return DailyEstimate.model_construct(**columns)


def in_season(rows: Sequence[DailyEstimate], season: Season) -> list[DailyEstimate]:
    """Give a region's rows for the season, or else its rows for any season."""
    regions = {row.region for row in rows if row.season == season}
    return [row for row in rows if row.season == (season if row.region in regions else None)]


def portfolio_of(rows: Sequence[DailyEstimate], rates: Rates) -> Portfolio:
    """Volumes add up over a region's rows. A PRAF on one of them applies to all."""
    by_region = grouped(sorted(rows, key=lambda row: (row.cap_value or 0, row.line or 0)), lambda row: row.region)
    holdings = tuple(_holding(each, rates) for each in by_region.values() if _trades(each))
    liabilities = [row.highest_liability for row in rows if row.highest_liability is not None]
    return Portfolio(
        holdings=holdings,
        ancillary=_sum(rows, "ancillary"),
        highest_liability=max(liabilities, default=None),
        has_energy=any(getattr(row, column) is not None for row in rows for column in ENERGY_COLUMNS),
        sources={
            (row.region, column): row.place
            for each in by_region.values()
            for row in reversed(each)
            for column, value in row.content.items()
            if value is not None
        },
        warnings=tuple(doubt for held in holdings for doubt in _doubts(held, by_region[held.region], rates)),
    )


def _trades(rows: Sequence[DailyEstimate]) -> bool:
    return any(getattr(row, column) is not None for row in rows for column in (*ENERGY_COLUMNS, *REALLOCATION_COLUMNS))


def _sum(rows: Sequence[DailyEstimate], column: str) -> float:
    return float(sum(getattr(row, column) or 0 for row in rows))


def _holding(rows: Sequence[DailyEstimate], rates: Rates) -> Holding:
    region = _regional(rows[0], rates)
    volumes = {column: _sum(rows, column) for column in (*ENERGY_COLUMNS, *_SUMMED_REALLOCATIONS)}
    defaults = (rates["praf_load"], rates["praf_generation"], 1)
    return Holding(
        region=region.region,
        price=region.price,
        vf_osl=region.vf_osl,
        vf_pm=region.vf_pm,
        gst=rates.parameters.at("gst", rates.time, region.region),
        saps_price=_saps_price(rows, region, rates),
        swap_credit_strike=_mean_strike(rows, "credit"),
        swap_debit_strike=_mean_strike(rows, "debit"),
        caps=tuple(
            Cap(row.cap_value, row.cap_credit_mwh or 0, row.cap_debit_mwh or 0, _or(row.praf_cap, 1), row.place)
            for row in rows
            if row.cap_credit_mwh or row.cap_debit_mwh
        ),
        **{column: _praf(rows, column, default) for column, default in zip(_PRAFS, defaults, strict=True)},
        **volumes,
    )


def _or(value: float | None, default: float) -> float:
    return default if value is None else value


def _regional(row: DailyEstimate, rates: Rates) -> RegionalParameters:
    if row.region not in rates.regions:
        raise RefusedError(
            f"{row.place}: {row.company_id} trades in {row.region}, which has no regional parameters for "
            f"{rates.season}. Add a row with region, season, price, vf_osl and vf_pm, or give its price history."
        )
    return rates.regions[row.region]


def _saps_price(rows: Sequence[DailyEstimate], region: RegionalParameters, rates: Rates) -> float:
    """There is no SAPS price in calculations before 30 May 2023 (clause 5, note 4)."""
    saps = next((row for row in rows if row.saps_load_mwh or row.saps_generation_mwh), None)
    if not saps or not rates["saps_counted"]:
        return 0
    if region.saps_price is None:
        raise RefusedError(
            f'{saps.place}: {saps.company_id} has SAPS energy in {region.region}, which has no "saps_price" for '
            f"{rates.season}. Add it to the regional parameters."
        )
    return region.saps_price


def _mean_strike(rows: Sequence[DailyEstimate], side: str) -> float:
    """Average the strike prices, weighted by energy (9.4.6(d))."""
    swaps = [(mwh, getattr(row, f"swap_{side}_strike")) for row in rows if (mwh := getattr(row, f"swap_{side}_mwh"))]
    return float(sum(mwh * strike for mwh, strike in swaps) / sum(mwh for mwh, _ in swaps)) if swaps else 0


def _praf(rows: Sequence[DailyEstimate], column: str, default: float) -> float:
    given = {value: row for row in rows if (value := getattr(row, column)) is not None}
    if len(given) > 1:
        first, second, *_ = given.values()
        raise RefusedError(
            f'{first.place} and {second.place} give {first.company_id} two values of "{column}" in {first.region}. '
            "A company has one for each region: make them agree, or leave one empty."
        )
    return float(next(iter(given), default))


def _doubts(held: Holding, rows: Sequence[DailyEstimate], rates: Rates) -> Iterator[str]:
    for cap in held.caps:
        which = f"The {f'${cap.value:g} ' if cap.value else ''}cap reallocations in {held.region}"
        if cap.praf >= held.praf_reallocation:
            worth = "nothing" if cap.praf == held.praf_reallocation else "less than nothing"
            yield (
                f"{which} are valued at {worth}, because praf_cap ({cap.praf:.4g}) is not below praf_reallocation "
                f"({held.praf_reallocation:.4g}). Give both in the daily estimates."
            )
    for column in ENERGY_COLUMNS:
        if len(filled := [row for row in rows if getattr(row, column)]) > 1:
            yield f'{filled[0].place} and {filled[1].place} both give "{column}" in {held.region}. They were added up.'
    if not rates["saps_counted"] and (held.saps_load_mwh or held.saps_generation_mwh):
        yield f"SAPS energy in {held.region} is left out: it counts in calculations from 30 May 2023."
