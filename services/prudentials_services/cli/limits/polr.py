"""`prudentials polr`: liable shares, PoLR debts, invoices and rebates for reliability gap periods."""

import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

from prudentials.errors import RefusedError
from prudentials.market_time import date_of, show_time
from prudentials.money import show
from prudentials.rules.polr.allocation import ASSUMPTION
from prudentials.rules.polr.assessment import GapAssessment, assess, postings
from prudentials.rules.polr.tables import TABLES
from prudentials.wording import count_of, figure, some_of
from prudentials_services.app.arguments import time_option
from prudentials_services.app.credit.worksheets import worksheet_inputs
from prudentials_services.cli import tables
from prudentials_services.cli.limits import worksheets
from prudentials_services.cli.limits.polr_json import document
from prudentials_services.cli.limits.polr_report import parties, report, summary
from prudentials_services.cli.output import folder_and_output
from prudentials_services.cli.terminal import AsJson, Paths, console, progress_bar

_COLUMNS = ("company_id", "description", "amount", "at", "kind", "reference", "known_at")
_MOST_ROWS = 40


def polr_command(
    paths: Paths,
    entity: Annotated[str | None, typer.Option("--entity", metavar="ID", help="Show this entity's working.")] = None,
    out: worksheets.Out = None,
    reports: worksheets.Reports = None,
    as_at: Annotated[
        str | None,
        typer.Option("--as-at", metavar="TIME", help="Interest runs to here. Default: the latest notice or recovery."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Work out liable shares, Procurer of Last Resort debts, invoices and rebates."""
    folder, output = folder_and_output(out, as_json)
    until = time_option("--as-at", as_at)
    with progress_bar() as bar, worksheet_inputs(paths, TABLES, bar) as inputs:
        assessments = assess(inputs.entries, inputs.book, inputs.blocks, until)
    problems = inputs.problems_with(note for each in assessments for note in each.case.notes)
    everyone = sorted({name for each in assessments for name in parties(each)})
    if entity is not None and entity not in everyone:
        raise RefusedError(f"There is no entity {entity!r}. There are: {some_of(everyone, 10)}.")
    done = list(_write(assessments, everyone, folder, reports))
    if output.replaces_tables:
        working = {"working": list(_working(assessments, entity))} if entity else {}
        output.give(document(assessments) | working | {"problems": problems}, "debts")
    elif entity:
        print(*_working(assessments, entity), sep="\n")
        done += [problem.message for problem in inputs.problems]
    else:
        for each in assessments:
            _print(console(), each)
        tables.print_problems(console(), problems, "Notes")
        done = done or ["Add --entity ID for the working, or --out DIR for the table that the monitor loads."]
    for line in done:
        console(stderr=True).print(line, soft_wrap=True)


def _working(assessments: list[GapAssessment], name: str) -> Iterator[str]:
    return (line for each in assessments if name in parties(each) for line in report(each, name))


def _write(
    assessments: list[GapAssessment], everyone: list[str], out: Path | None, reports: Path | None
) -> Iterator[str]:
    if out:
        rows = [row for each in assessments for row in postings(each)]
        path = worksheets.write_file(out / "polr_amounts.csv", [worksheets.facts_text(_COLUMNS, rows)])
        debts = sum(row.kind == "polr_debt" for row in rows)
        yield f"Wrote {count_of(debts, 'notified debt')} and {count_of(len(rows) - debts, 'rebate')} to {path}."
        yield f"Replay it with your other files, or: prudentials load {shlex.quote(str(path))}"
    if reports:
        for name, file in worksheets.report_names(everyone).items():
            worksheets.write_file(reports / file, (f"{line}\n" for line in _working(assessments, name)))
        yield f"Wrote {count_of(len(everyone), 'report')} to {reports}."


def _print(out: Console, assessment: GapAssessment) -> None:
    first, *rest = summary(assessment)
    out.print(first, style="bold")
    out.print(" ".join(rest))
    if len(assessment.compliance.ends):
        _print_shares(out, assessment)
    _print_debts(out, assessment)
    if assessment.invoices:
        headings = ["Opt-in customer", "Issued", "Due", ">Amount", ">Unpaid", ">Interest", "As at"]
        rows = (
            [
                name,
                *(str(date_of(day)) for day in (each.issued, each.due)),
                *map(show, (each.debt.amount, each.unpaid, each.interest)),
                str(date_of(each.as_at)),
            ]
            for name, each in assessment.invoices.items()
        )
        tables.print_table(out, "Invoices", headings, rows)
    _print_rebates(out, assessment)
    out.print()


def _print_shares(out: Console, assessment: GapAssessment) -> None:
    liable, short, ends = assessment.liability, assessment.shortfalls, assessment.compliance.ends.tolist()
    every = len(ends) * len(liable.loads) <= _MOST_ROWS
    rows = (
        [
            name,
            show_time(ends[at]),
            _mw(mw[at]),
            _mw(liable.shares_mw[name][at]),
            _mw(short.mw[name][at]) if short else "–",
        ]
        for name, mw in ((name, load.mw) for name, load in liable.loads.items())
        for at in (range(len(ends)) if every else [int(mw.argmax())])
    )
    title = "Liable shares, MW" if every else "Liable shares, MW, at each entity's highest (--json has them all)"
    tables.print_table(out, title, ["Entity", "Interval end", ">Liable load", ">Liable share", ">Uncontracted"], rows)


def _mw(value: float) -> str:
    """Show megawatts with a half rounded up, as it would be by hand."""
    return f"{value + 1e-9:,.3f}"


def _print_debts(out: Console, assessment: GapAssessment) -> None:
    rows = (
        [
            name,
            show(debt.calculated),
            show(debt.amount if debt.notified else None),
            show(debt.recovered),
            "–" if not debt.notified else "invoice" if name in assessment.invoices else "statement",
        ]
        for name, debt in assessment.debts.items()
    )
    tables.print_table(out, "PoLR debts", ["Entity", ">Calculated*", ">Notified", ">Recovered", "Billed by"], rows)
    if assessment.allocation:
        fixed, variable = assessment.allocation.fixed_cost, float(assessment.allocation.variable_costs.sum())
        out.print(f"Fixed PoLR costs* are {show(fixed)}, and variable PoLR costs* {show(variable)}.")
        out.print(f"* {ASSUMPTION} Only notified debts enter the ledger.")


def _print_rebates(out: Console, assessment: GapAssessment) -> None:
    rebates = assessment.rebates
    rows = ([name, figure(rebates.purchased_mwh[name], 3), show(amount)] for name, amount in rebates.amounts.items())
    tables.print_table(out, f"Rebates of {show(rebates.recovered)} recovered", ["Company", ">MWh", ">Rebate"], rows)
    if not rebates.amounts:
        threshold = show(assessment.case.parameter("polr_rebate_threshold"))
        out.print(f"Rebates start once a recoveries table shows {threshold} received.")
