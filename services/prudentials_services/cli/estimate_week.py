"""`prudentials estimate-week`: estimated statements for the weeks that an outage keeps from being settled."""

import shlex
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Annotated, Any

import typer

from prudentials.errors import RefusedError
from prudentials.market_time import Day, date_of, day_at, period_of, show_time
from prudentials.money import show, to_cent
from prudentials.rules.outage.estimate import EstimatedWeek, OutageEstimates, Request, estimate
from prudentials.rules.outage.scaling import total_of
from prudentials.rules.outage.tables import TABLES
from prudentials.wording import count_of, some_of
from prudentials_services.app.arguments import time_option
from prudentials_services.cli import tables, worksheets
from prudentials_services.cli.outage_report import report
from prudentials_services.cli.terminal import AsJson, Paths, console, print_json

_COLUMNS = (
    *("company_id", "period_start", "statement", "amount", "issued_at", "deposit_applied"),
    *("estimated_from", "based_on"),
)


def command(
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
    weeks, base = [_week("--week", text) for text in week or ()], _week("--base-week", base_week) if base_week else None
    issued = time_option("--issued-at", issued_at)
    with worksheets.inputs_from(paths, TABLES) as inputs:
        request = Request(weeks, base, issued, inputs.batch.last_price_end, finalise)
        estimates = estimate(inputs.entries, inputs.book, inputs.blocks, request)
    problems, everyone = inputs.problems_with(estimates.notes), sorted({row.company_id for row in estimates.statements})
    if company is not None and company not in everyone:
        raise RefusedError(f"There is no estimate for {company!r}. There are: {some_of(everyone, 10)}.")
    done = list(_write(estimates, everyone, out, reports))
    if as_json:
        working = {"working": list(report(estimates, company))} if company else {}
        statements = [row.model_dump(mode="json", include=set(_COLUMNS)) for row in estimates.statements]
        print_json(
            {"statements": statements, "weeks": list(map(_record, estimates.weeks)), **working, "problems": problems}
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


def _record(estimated: EstimatedWeek) -> dict[str, Any]:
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
