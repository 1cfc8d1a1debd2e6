"""`prudentials mcl`: determine each company's OSL, PM, MCL and typical accrual."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console

from prudentials.events.inputs.facts import Limits
from prudentials.events.notices.determinations import Determination
from prudentials.formats.flattening import values_of
from prudentials.formats.tables.models import columns_of
from prudentials.formats.writing import OutputSheet
from prudentials.market_time import Instant, date_of, day_at, iso
from prudentials.money import show
from prudentials.rules.limits.portfolio import Rates, unconfirmed_parameters
from prudentials_services.app.credit.limits import mcl
from prudentials_services.cli.limits import options
from prudentials_services.cli.output import write_sheets
from prudentials_services.cli.tables import Rows, dollars, print_caveats, print_problems, print_table
from prudentials_services.cli.terminal import AsJson, Paths, console, print_json, progress_bar

_REPORTED = ("t_osl", "t_rp", "gst", "osl_step", "mcl_small_step", "mcl_large_step", "mcl_large_above")
_ROOM_FOR_MEANINGS = 110
_REGIONAL_COLUMNS = {"region", "season", "price", "vf_osl", "vf_pm", "saps_price"}


def mcl_command(
    paths: Paths,
    season: Annotated[str, typer.Option("--season", metavar="summer|winter|shoulder", show_default=False)],
    as_at: options.AsAt = None,
    companies: Annotated[list[str] | None, typer.Option("--company", metavar="ID", help="Only this company.")] = None,
    brief: Annotated[bool, typer.Option("--brief", help="Print the results without their working.")] = False,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="FILE", help="Also write a limits table (.csv or .xlsx), in force from --as-at."),
    ] = None,
    percentile: options.Percentile = None,
    calibrate: options.Calibrate = False,
    proxies: options.Proxies = None,
    as_json: AsJson = False,
) -> None:
    """Determine each company's credit limits, showing every term with its clause."""
    with progress_bar() as bar:
        found, rates, problems = mcl(paths, season, as_at, companies or [], percentile, calibrate, proxies, bar)
    if out:
        _write_limits(out, found, rates.time)
    if as_json:
        for one in found:
            for warning in one.warnings:
                console(stderr=True).print(f"Warning: {one.company_id}: {warning}", soft_wrap=True)
        print_json(_used(rates) | {"limits": found, "problems": problems})
        return
    terminal = console()
    for one in [] if brief else found:
        print_determination(terminal, one)
    _print_summary(terminal, found, rates)
    print_problems(terminal, problems)


def _used(rates: Rates) -> dict[str, Any]:
    regional = [
        row.model_dump(include=_REGIONAL_COLUMNS) | {"source": row.place} for _, row in sorted(rates.regions.items())
    ]
    return {
        "as_at": iso(rates.time),
        "season": rates.season,
        "parameters": {name: rates[name] for name in _REPORTED},
        "unconfirmed_parameters": unconfirmed_parameters(rates.parameters, rates.time),
        "regional_parameters": regional,
    }


def _write_limits(path: Path, found: Sequence[Determination], time: Instant) -> None:
    columns = [name for name in columns_of(Limits) if name not in ("known_at", "substituted")]
    rows = [values_of(one.limits_from(time)) for one in found]
    write_sheets(path, [OutputSheet("limits", columns, [[row[name] for name in columns] for row in rows])])


def print_determination(out: Console, found: Determination) -> None:
    rows, region, wide = [], None, out.width >= _ROOM_FOR_MEANINGS
    for term in found.terms:
        where = "" if term.region == region else term.region or "All"
        name = f"{term.symbol}: {term.meaning}" if wide and term.meaning else term.symbol
        rows.append([where, name, term.shown, term.clause, term.working])
        region = term.region
    title = f"{found.company_id}, {found.season}. {found.basis}; {found.offset} offset"
    print_table(out, title, ["Region", "Term", ">Value", "Clause", "Working"], rows)
    for name, each in (("Limited", found.limited_offset), ("Full", found.full_offset)):
        out.print(f"{name} offset: OSL {dollars(each.osl)}, PM {dollars(each.pm)}, MCL {dollars(each.mcl)}")


def _print_summary(out: Console, found: Sequence[Determination], rates: Rates) -> None:
    rows: Rows = (
        [
            one.company_id + "*" * bool(one.warnings),
            one.offset,
            *map(dollars, (one.osl, one.pm, one.mcl)),
            dollars((one.limited_offset if one.offset == "full" else one.full_offset).mcl),
            show(one.daily_typical_accrual, cents=False),
        ]
        for one in found
    )
    headings = ["Company", "Offset", ">OSL", ">PM", ">MCL", ">MCL, other offset", ">Daily accrual"]
    print_table(out, f"Credit limits for {rates.season}, as at {date_of(day_at(rates.time))}", headings, rows)
    out.print(f"T_OSL is {rates['t_osl']:g} days, T_RP is {rates['t_rp']:g} days, and GST is {rates['gst'] * 100:g}%.")
    for doubt in unconfirmed_parameters(rates.parameters, rates.time).values():
        out.print(doubt)
    print_caveats(out, ((one.company_id, one.warnings) for one in found))
