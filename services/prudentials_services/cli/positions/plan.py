"""`prudentials plan`: the cheapest way for one company to stay within its limit."""

from typing import Annotated

import typer
from rich.console import Console

from prudentials.market_time import show_time
from prudentials.rules.plan.report import Plan, PlanRequest
from prudentials_services.app.positions.plan import plan, request_from
from prudentials_services.cli.output import ON_SCREEN, Output
from prudentials_services.cli.system_options import SourceOptions
from prudentials_services.cli.tables import Rows, dollars, print_caveats, print_problems, print_table
from prudentials_services.cli.terminal import console


def plan_command(
    where: SourceOptions,
    company: Annotated[str, typer.Option("--company", metavar="ID", help="Its id, or one of its participant ids.")],
    confidence: Annotated[
        str | None, typer.Option(metavar="C", help=PlanRequest.model_fields["confidence"].description)
    ] = None,
    output: Output = ON_SCREEN,
) -> None:
    """Find the cheapest dated mix of security and reallocations, to the end of next season."""
    asked = request_from(confidence)
    with where.source() as source:
        found = plan(source, company, asked)
    if output.replaces_tables:
        output.give(found)
    else:
        print_plan(console(), found)


def print_plan(out: Console, found: Plan) -> None:
    orders: Rows = (
        [each.label, each.shown, *map(show_time, (each.order_by, each.starts, each.ends)), dollars(each.cost)]
        for each in found.orders
    )
    title = f"Orders for {found.company_id} to {show_time(found.until)}, market time"
    if not found.holds:
        out.print("No plan is enough with these facilities. This is the nearest, and the notes say why.", style="red")
    print_table(out, title, ["Instrument", ">Amount", "Order by", "From", "To", ">Cost"], orders)
    choices = [["This plan", dollars(found.cost), f"{found.breach_probability:.1%}", ""]]
    for each in found.singles:
        chance = "–" if each.breach_probability is None else f"{each.breach_probability:.1%}"
        choices.append([f"{each.label} alone", dollars(each.cost), chance, each.reason])
    choices.append(["Nothing", dollars(0), f"{found.breach_probability_without:.1%}", ""])
    print_table(out, f"For a confidence of {found.confidence:.1%}", ["", ">Cost", ">Chance of a breach", ""], choices)
    print_caveats(out, [(found.company_id, found.caveats)])
    print_problems(out, found.problems)
