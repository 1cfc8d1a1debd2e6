"""Each region's seasonal parameters: worked out from history, with any published values in their place."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from prudentials.errors import RefusedError
from prudentials.events.control import Problem
from prudentials.events.inputs.facts import RegionalParameters, Season
from prudentials.formats.writing import Cell, OutputSheet
from prudentials.market_time import date_of, day_at
from prudentials.rules.limits import regions
from prudentials.rules.limits.portfolio import unconfirmed_parameters
from prudentials.rules.limits.regional import SeasonStep
from prudentials.rules.limits.seasons import SEASONS
from prudentials_services.app.credit.limits import LimitInputs

_COLUMNS = ("region", "season", "price", "vf_osl", "vf_pm", "saps_price", "daily_load_mwh")
_PROFILE_COLUMNS = ("region", "season", "cap_value", "period", "price", "load_mwh")
_FIGURES = ("price", "vf_osl", "vf_pm", "daily_load_mwh")
_REPORTED = ("t_osl", "t_rp", "load_weight", "price_weight", "volatility_weight", "yearly_change", "season_coverage")
Entry = dict[str, Any]


@dataclass(frozen=True)
class RegionalReport:
    entries: list[Entry]  # one for each region and season
    estimated: list[regions.Estimated]
    rule_parameters: dict[str, float]
    unconfirmed: dict[str, str]
    problems: list[Problem]

    def tables(self) -> dict[str, OutputSheet]:
        """Give the tables that the monitor loads, by the name of each."""
        parameters = [[entry[name] for name in _COLUMNS] for entry in self.entries]
        profiles = [row for each in self.estimated for row in _profile_rows(each)]
        return {
            "regional_parameters": OutputSheet("", _COLUMNS, parameters),
            "regional_profiles": OutputSheet("", _PROFILE_COLUMNS, profiles),
        }


def regional(inputs: LimitInputs, proxies: list[str] | None, calibrate: bool) -> RegionalReport:
    found, doubts = inputs.from_history(proxies, calibrate)
    if not (entries := _entries(found, inputs)):
        raise RefusedError(
            f"No whole season of prices and demand had ended by {date_of(day_at(inputs.time))}. Give AEMO's "
            "PRICE_AND_DEMAND files for December to March, April to August or September to November."
        )
    used = {name: inputs.parameters.at(name, inputs.time) for name in _REPORTED}
    problems = [*inputs.files.problems, *doubts, *_missing(entries, inputs)]
    return RegionalReport(entries, found, used, unconfirmed_parameters(inputs.parameters, inputs.time), problems)


def _entries(found: Sequence[regions.Estimated], inputs: LimitInputs) -> list[Entry]:
    """List each region's seasons. Published values replace calculated ones, which are kept beside them."""
    entries: dict[tuple[str, Season], Entry] = {(each.region, each.season): _calculated(each) for each in found}
    for season in SEASONS:
        for region, row in regions.published(
            inputs.files.facts.book.rows(RegionalParameters), season, inputs.time
        ).items():
            own = entries.get((region, season), {})
            given = {name: value for name in _COLUMNS if (value := getattr(row, name)) is not None}
            beside = {"source": row.place, "calculated": {name: own[name] for name in _FIGURES} if own else None}
            entries[region, season] = dict.fromkeys(_COLUMNS) | own | given | beside
    return [entries[key] for key in sorted(entries, key=lambda key: (key[0], SEASONS.index(key[1])))]


def _calculated(found: regions.Estimated) -> Entry:
    row, profiles = found.row, found.figures.profiles
    return {name: getattr(row, name) for name in _COLUMNS} | {
        "source": row.place,
        "percentile": float(found.percentile),
        "proxy": found.proxy,
        "seasons_used": [_step(step, found.choice) for step in found.steps],
        "seasons_left_out": found.left_out,
        "profiles": {
            "price": profiles.price.round(4).tolist(),
            "load_mwh": profiles.load_mwh.round(4).tolist(),
            "capped_price": {f"{cap:g}": prices.round(4).tolist() for cap, prices in profiles.capped.items()},
        },
    }


def _step(step: SeasonStep, choice: int) -> Entry:
    sides = {
        side: (each.price, float(each.vf_osl[choice]), float(each.vf_pm[choice]), each.daily_load_mwh)
        for side, each in (("actual", step.actual), ("average", step.estimate))
    }
    figures = {side: {n: round(v, 4) for n, v in zip(_FIGURES, values, strict=True)} for side, values in sides.items()}
    return {"name": step.season.name, **figures}


def _missing(entries: Sequence[Entry], inputs: LimitInputs) -> Iterator[Problem]:
    known = {(entry["region"], entry["season"]) for entry in entries}
    for region in inputs.files.histories:
        if lacking := [season for season in SEASONS if (region, season) not in known]:
            remedy = f"Give more history, published values, or --proxy {region}=OTHER (clause 9.3.6)."
            yield Problem(kind="too_little_history", message=f"{region} has no whole {' or '.join(lacking)}. {remedy}")


def _profile_rows(found: regions.Estimated) -> Iterator[list[Cell]]:
    profiles = found.figures.profiles
    loads = profiles.load_mwh.round(4).tolist()
    for cap, prices in ((None, profiles.price), *profiles.capped.items()):
        for period, (price, load) in enumerate(zip(prices.round(4).tolist(), loads, strict=True), 1):
            yield [found.region, found.season, cap, period, price, None if cap else load]
