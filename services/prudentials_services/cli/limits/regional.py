"""`prudentials regional`: each region's seasonal price, load, profiles and volatility factors."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

from prudentials.market_time import date_of, day_at, iso
from prudentials.money import show
from prudentials.wording import count_of
from prudentials_services.app.credit.regional import Entry, regional
from prudentials_services.cli.limits import options
from prudentials_services.cli.output import folder_and_output, refuse_taken, write_sheets
from prudentials_services.cli.tables import Rows, print_problems, print_table
from prudentials_services.cli.terminal import AsJson, Paths, console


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
    report = regional(inputs, proxies, calibrate)
    entries, unconfirmed, problems = report.entries, report.unconfirmed, report.problems
    if folder:
        files = {folder / f"{name}.csv": sheet for name, sheet in report.tables().items()}
        refuse_taken(*files)
        for path, sheet in files.items():
            write_sheets(path, [sheet])
    if output.replaces_tables:
        rules = {"rule_parameters": report.rule_parameters, "unconfirmed_parameters": unconfirmed}
        output.give({"as_at": iso(inputs.time), "parameters": entries, **rules, "problems": problems}, "parameters")
        return
    terminal = console()
    for entry in (entry for entry in entries if working and entry.get("seasons_used")):
        _print_working(terminal, entry)
    _print(terminal, entries, f"Regional parameters as at {date_of(day_at(inputs.time))}")
    for doubt in unconfirmed.values():
        terminal.print(doubt)
    print_problems(terminal, problems)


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
