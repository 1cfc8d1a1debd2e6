"""`prudentials regional`: each region's seasonal price, load, profiles and volatility factors."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console

from prudentials.errors import RefusedError
from prudentials.events.control import Problem
from prudentials.events.inputs.facts import RegionalParameters, Season
from prudentials.formats.writing import Cell, OutputSheet
from prudentials.market_time import date_of, day_at, iso
from prudentials.money import show
from prudentials.rules.limits import regions
from prudentials.rules.limits.portfolio import unconfirmed_parameters
from prudentials.rules.limits.regional import SeasonStep
from prudentials.rules.limits.seasons import SEASONS
from prudentials.wording import count_of
from prudentials_services.app.credit.limits import LimitInputs
from prudentials_services.cli.limits import options
from prudentials_services.cli.output import folder_and_output, refuse_taken, write_sheets
from prudentials_services.cli.tables import Rows, print_problems, print_table
from prudentials_services.cli.terminal import AsJson, Paths, console

_COLUMNS = ("region", "season", "price", "vf_osl", "vf_pm", "saps_price", "daily_load_mwh")
_PROFILE_COLUMNS = ("region", "season", "cap_value", "period", "price", "load_mwh")
_FIGURES = ("price", "vf_osl", "vf_pm", "daily_load_mwh")
_REPORTED = ("t_osl", "t_rp", "load_weight", "price_weight", "volatility_weight", "yearly_change", "season_coverage")
Entry = dict[str, Any]


def regional_command(
    paths: Paths,
    as_at: options.AsAt = None,
    percentile: options.Percentile = None,
    calibrate: options.Calibrate = False,
    proxies: options.Proxies = None,
    working: Annotated[bool, typer.Option("--working", help="Print each year's step of the averages.")] = False,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="PATH", help="A folder for the tables to load, or FILE.xlsx or .csv."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Work out regional prices, loads and volatility factors from price and demand history."""
    folder, output = folder_and_output(out, as_json)
    inputs = options.inputs_from(paths, as_at, percentile, calibrate)
    found, doubts = inputs.from_history(proxies, calibrate)
    entries = _entries(found, inputs)
    if not entries:
        raise RefusedError(
            f"No whole season of prices and demand had ended by {date_of(day_at(inputs.time))}. Give AEMO's "
            "PRICE_AND_DEMAND files for December to March, April to August or September to November."
        )
    problems = [*inputs.files.problems, *doubts, *_missing(entries, inputs)]
    if folder:
        _write(folder, entries, found)
    unconfirmed = unconfirmed_parameters(inputs.parameters, inputs.time)
    if output.replaces_tables:
        used = {name: inputs.parameters.at(name, inputs.time) for name in _REPORTED}
        rules = {"rule_parameters": used, "unconfirmed_parameters": unconfirmed}
        output.give({"as_at": iso(inputs.time), "parameters": entries, **rules, "problems": problems}, "parameters")
        return
    terminal = console()
    for entry in (entry for entry in entries if working and entry.get("seasons_used")):
        _print_working(terminal, entry)
    _print(terminal, entries, f"Regional parameters as at {date_of(day_at(inputs.time))}")
    for doubt in unconfirmed.values():
        terminal.print(doubt)
    print_problems(terminal, problems)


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


def _write(folder: Path, entries: Sequence[Entry], found: Sequence[regions.Estimated]) -> None:
    parameters, profiles = folder / "regional_parameters.csv", folder / "regional_profiles.csv"
    refuse_taken(parameters, profiles)
    write_sheets(parameters, [OutputSheet("", _COLUMNS, [[entry[name] for name in _COLUMNS] for entry in entries])])
    write_sheets(profiles, [OutputSheet("", _PROFILE_COLUMNS, [row for each in found for row in _profile_rows(each)])])


def _profile_rows(found: regions.Estimated) -> Iterator[list[Cell]]:
    profiles = found.figures.profiles
    loads = profiles.load_mwh.round(4).tolist()
    for cap, prices in ((None, profiles.price), *profiles.capped.items()):
        for period, (price, load) in enumerate(zip(prices.round(4).tolist(), loads, strict=True), 1):
            yield [found.region, found.season, cap, period, price, None if cap else load]


def _figures(entry: Entry) -> list[str]:
    load = entry["daily_load_mwh"]
    return [show(entry["price"]), f"{entry['vf_osl']:.2f}", f"{entry['vf_pm']:.2f}", f"{load:,.0f}" if load else "–"]


def _print(out: Console, entries: Sequence[Entry], title: str) -> None:
    rows: Rows = (
        [e["region"], e["season"], *_figures(e), "given" if "calculated" in e else f"{e['percentile']:g}"]
        for e in entries
    )
    print_table(out, title, ["Region", "Season", ">Price", ">VFOSL", ">VFPM", ">Load, MWh a day", ">Percentile"], rows)
    out.print("\nWhat was used", style="bold")
    for entry in entries:
        out.print(f"- {entry['region']} {entry['season']}: {_provenance(entry)}")


def _provenance(entry: Entry) -> str:
    if "calculated" in entry:
        beside = " History gives {}, {} and {}.".format(*_figures(entry["calculated"])) if entry["calculated"] else ""
        return f"{entry['source']}.{beside}"
    used = [step["name"].partition(" ")[2] for step in entry["seasons_used"]]
    whose = f" of {entry['proxy']}, as its proxy" if entry["proxy"] else ""
    gaps = ", ".join(name.partition(" ")[2] for name in entry["seasons_left_out"])
    return f"{count_of(len(used), 'season')}{whose}, {used[0]} to {used[-1]}.{f' Left out: {gaps}.' if gaps else ''}"


def _print_working(out: Console, entry: Entry) -> None:
    rows: Rows = (
        [
            step["name"].partition(" ")[2],
            *(cell for pair in zip(*map(_figures, (step["actual"], step["average"])), strict=True) for cell in pair),
        ]
        for step in entry["seasons_used"]
    )
    headings = [f">{side} {name}" for name in ("price", "VFOSL", "VFPM", "load") for side in ("Actual", "New")]
    print_table(out, f"{entry['region']} {entry['season']}", ["Year", *headings], rows)
