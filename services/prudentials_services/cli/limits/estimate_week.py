"""`prudentials estimate-week`: estimated statements for the weeks that an outage keeps from being settled."""

import shlex
from collections.abc import Iterator
from itertools import groupby, pairwise
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from prudentials.arrays import Floats
from prudentials.errors import RefusedError
from prudentials.market_time import Day, date_of, day_at, midnight, period_of, show_time
from prudentials.money import show, to_cent
from prudentials.rules.outage.estimate import EstimatedWeek, OutageEstimates, Request, estimate
from prudentials.rules.outage.scaling import total_of
from prudentials.rules.outage.tables import TABLES
from prudentials.wording import count_of, figure, some_of
from prudentials_services.app.arguments import time_option
from prudentials_services.app.credit.worksheets import worksheet_inputs
from prudentials_services.cli import tables
from prudentials_services.cli.limits import worksheets
from prudentials_services.cli.limits.worksheets import grid, heading, prose
from prudentials_services.cli.output import folder_and_output
from prudentials_services.cli.terminal import AsJson, Paths, console, progress_bar

_COLUMNS = (
    *("company_id", "period_start", "statement", "amount", "issued_at", "deposit_applied"),
    *("estimated_from", "based_on"),
)


def estimate_week_command(
    paths: Paths,
    week: Annotated[
        list[str] | None, typer.Option(metavar="DATE", help="Only the week that holds this day. May be repeated.")
    ] = None,
    base_week: Annotated[
        str | None, typer.Option(metavar="DATE", help="A day of the base week. Default: the last one given.")
    ] = None,
    issued_at: Annotated[
        str | None, typer.Option(metavar="TIME", help="Default: by the calendar, or at the last price if sooner.")
    ] = None,
    finalise: Annotated[
        bool, typer.Option("--finalise", help="Make final statements of the scaled weeks too.")
    ] = False,
    company: Annotated[str | None, typer.Option("--company", metavar="ID", help="Show this company's working.")] = None,
    out: worksheets.Out = None,
    reports: worksheets.Reports = None,
    as_json: AsJson = False,
) -> None:
    """Estimate statements in an outage: from preliminary ones, or from a base week scaled by prices and dispatch."""
    folder, output = folder_and_output(out, as_json)
    weeks, base = [_week("--week", text) for text in week or ()], _week("--base-week", base_week) if base_week else None
    issued = time_option("--issued-at", issued_at)
    with progress_bar() as bar, worksheet_inputs(paths, TABLES, bar) as inputs:
        request = Request(weeks, base, issued, inputs.batch.last_price_end, finalise)
        estimates = estimate(inputs.entries, inputs.book, inputs.blocks, request)
    problems, everyone = inputs.problems_with(estimates.notes), sorted({row.company_id for row in estimates.statements})
    if company is not None and company not in everyone:
        raise RefusedError(f"There is no estimate for {company!r}. There are: {some_of(everyone, 10)}.")
    done = list(_write(estimates, everyone, folder, reports))
    if output.replaces_tables:
        working = {"working": list(report(estimates, company))} if company else {}
        statements = [row.model_dump(mode="json", include=set(_COLUMNS)) for row in estimates.statements]
        output.give(
            {
                "statements": statements,
                "weeks": list(map(_week_document, estimates.weeks)),
                **working,
                "problems": problems,
            },
            "statements",
        )
    elif company:
        print(*report(estimates, company), sep="\n")
        done += [problem.message for problem in inputs.problems]
    else:
        _print(estimates)
        tables.print_problems(console(), problems, "Notes")
        done = done or ["Add --company ID for the working, or --out DIR for the table that the monitor loads."]
    for line in done:
        console(stderr=True).print(line, soft_wrap=True)


def _week(option: str, text: str) -> Day:
    return period_of(day_at(time_option(option, text) or 0))


def _write(estimates: OutageEstimates, everyone: list[str], out: Path | None, reports: Path | None) -> Iterator[str]:
    if out:
        text = worksheets.facts_text(_COLUMNS, estimates.statements)
        path = worksheets.write_file(out / "estimated_statements.csv", [text])
        last = show_time(max(row.issued_at for row in estimates.statements))
        yield f"Wrote {count_of(len(estimates.statements), 'estimated statement')} to {path}. All count by {last}."
        yield f"Replay it with your other files, or: prudentials load {shlex.quote(str(path))}"
    if reports:
        for name, file in worksheets.report_names(everyone).items():
            worksheets.write_file(reports / file, (f"{line}\n" for line in report(estimates, name)))
        yield f"Wrote {count_of(len(everyone), 'report')} to {reports}."


def _week_document(estimated: EstimatedWeek) -> dict[str, Any]:
    scaled = estimated.scaled
    return {
        "period_start": date_of(estimated.week.start),
        "base_week": date_of(estimated.base.start),
        "total": total_of(scaled.after),
        "base_total": total_of(scaled.before),
        "companies": [
            {"company_id": name, "amount": total, "base_amount": to_cent(scaled.before[name].total)}
            | {part: to_cent(amount) for part, amount in vars(scaled.after[name]).items()}
            for name, total in scaled.totals.items()
        ],
        "unscaled_intervals": int(scaled.unscalable.sum()),
        "scaling_factors": scaled.factor,
    }


def _print(estimates: OutageEstimates) -> None:
    out = console()
    out.print("Estimated statements. An amount is negative when the participant owes.")
    finals = [row for row in estimates.statements if row.statement == "final"]
    for period, rows in groupby(finals, lambda row: row.period):
        title = f"Week of {date_of(period)}: final statements, from the preliminary ones"
        cells = ([row.company_id, show_time(row.issued_at), show(row.amount)] for row in rows)
        tables.print_table(out, title, ["Company", "Issued", ">Amount"], cells)
    for each in estimates.weeks:
        scaled = each.scaled
        title = f"Week of {date_of(each.week.start)}: preliminary statements, from the base week of "
        lines = [
            [name, show(scaled.before[name].total), show(to_cent(total - scaled.before[name].total)), show(total)]
            for name, total in scaled.totals.items()
        ]
        lines.append(["Total", show(total_of(scaled.before)), "", show(total_of(scaled.after))])
        headings = ["Company", ">Base week", ">Change", ">Estimate"]
        tables.print_table(out, f"{title}{date_of(each.base.start)}", headings, lines)


def report(estimates: OutageEstimates, name: str) -> Iterator[str]:
    yield f"Estimated statements for {name}"
    yield "Clause numbers are those of the Settlement Estimates Policy. An amount is negative when it is owed."
    own = [row for row in estimates.statements if row.company_id == name]
    for each in estimates.weeks:
        if any(row.period == each.week.start and row.estimated_from == "base_week" for row in own):
            yield from _scaled_week(each, name)
    yield from heading("Statements")
    for row in own:
        yield f"Week of {date_of(row.period)}, {row.statement}, issued {show_time(row.issued_at)}: {show(row.amount)}"
        yield f"  {row.marker}{', whose amount it repeats (5.1)' if row.estimated_from == 'preliminary' else ''}"
    if estimates.notes:
        yield from heading("Notes")
        yield from (line for note in estimates.notes for line in prose(f"- {note}"))


def _scaled_week(estimated: EstimatedWeek, name: str) -> Iterator[str]:
    scaled, base = estimated.scaled, estimated.scaled.base
    yield from heading(
        f"Week of {date_of(estimated.week.start)}, from the base week of {date_of(estimated.base.start)}"
    )
    yield from prose(
        "SF = Σ (dispatch × price) ÷ Σ (base dispatch × base price), over all generators (5.2.1(f)). Each row is a run "
        'of intervals with one SF, and its dollars are for the whole run. "Same" and "no base" mark where nothing '
        "changed, and where the base total is zero or nearly so: there the base week's amounts stand."
    )
    for kind, symbol, amounts in (("Customer", "CABp", base.customers), ("Residue", "RABp", base.residues)):
        if name in amounts:
            yield from ("", f"{kind} amount = {symbol} × SF")
            yield from _runs(estimated, {}, {symbol: amounts[name], "Amount": amounts[name] * scaled.factor})
    if name in base.generators:
        yield from ("", "Generator amount = GAE × own (dispatch × price) ÷ everyone's, where GAE = Σ GABp × SF")
        everyone = np.sum(list(base.generators.values()), axis=0)
        dollars = {"Σ GABp": everyone, "GAE": everyone * scaled.factor, "Amount": scaled.generators[name]}
        yield from _runs(estimated, _own_dispatch(estimated, name), dollars)
    yield ""
    yield from _totals(estimated, name)


def _own_dispatch(estimated: EstimatedWeek, name: str) -> dict[str, Floats]:
    market, columns = estimated.scaled.market, dict[str, Floats]()
    for (company, region), mw in market.dispatch_mw.items():
        if company == name:
            columns |= {f"Own MW, {region}": mw, f"{region} price": market.prices[region]}
    return columns


def _runs(estimated: EstimatedWeek, rates: dict[str, Floats], dollars: dict[str, Floats]) -> list[str]:
    scaled, week = estimated.scaled, estimated.week
    rates = {"Σ MW × price": scaled.value, "Base Σ": scaled.base_value, **rates}
    same = np.array([scaled.unchanged, scaled.unscalable, *rates.values()])
    edges = [0, *(np.flatnonzero((same[:, 1:] != same[:, :-1]).any(axis=0)) + 1).tolist(), same.shape[1]]

    def row(first: int, stop: int) -> list[str]:
        start, why = midnight(week.start) + first * week.step, _reason(estimated, first)
        value, base_value, *own = (figure(each[first], 4) for each in rates.values())
        amounts = (show(to_cent(each[first:stop].sum())) for each in dollars.values())
        return [show_time(start), str(stop - first), value, base_value, why, *own, *amounts]

    names = list(rates)
    total = [
        "Total",
        str(edges[-1]),
        *[""] * (len(rates) + 1),
        *(show(to_cent(each.sum())) for each in dollars.values()),
    ]
    headings = ["Starting", "Intervals", *names[:2], "SF", *names[2:], *dollars]
    return grid(headings, [*(row(*pair) for pair in pairwise(edges)), total])


def _reason(estimated: EstimatedWeek, at: int) -> str:
    scaled = estimated.scaled
    return "same: 1" if scaled.unchanged[at] else "no base: 1" if scaled.unscalable[at] else figure(scaled.factor[at])


def _totals(estimated: EstimatedWeek, name: str) -> Iterator[str]:
    scaled = estimated.scaled
    before, after = scaled.before[name], scaled.after[name]
    labels = {
        "customer": "Customer",
        "generator": "Generator",
        "residue": "Residue, with any given only for the week",
        "transfers": "Other transfers, MTEp = MTBp",
        "balancing": "Its part in keeping the week balanced, 5.2.1(b)",
    }
    rows = [
        [label, *(show(to_cent(getattr(week, part))) for week in (before, after))]
        for part, label in labels.items()
        if getattr(before, part) or getattr(after, part)
    ]
    total = [
        "Total, rounded so that the week adds up to the cent",
        show(to_cent(before.total)),
        show(scaled.totals[name]),
    ]
    yield from grid(["", "Base week", "Estimate"], [*rows, total])
