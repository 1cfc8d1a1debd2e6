"""`prudentials forecast`, `what-if` and `stress`: the ledger run forward."""

from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.text import Text

from prudentials.formats.stress_sheets import stress_sheets
from prudentials.market_time import DAY, Instant, iso, show_time
from prudentials.money import payable, show
from prudentials.rules.forecast.report import Forecast, show_chance, show_confidence
from prudentials.rules.forecast.scenario import Scenario
from prudentials.rules.forecast.stress import Stress
from prudentials.rules.forecast.what_if import WhatIf
from prudentials.wording import some_of
from prudentials_services.app.positions.forecast import (
    LONGEST_USUAL_DAYS,
    USUAL_DAYS,
    MarketForecast,
    confidence_option,
    forecast,
    option_name,
    past_prices_option,
    price_option,
    scenario_from,
    stress,
    what_if,
)
from prudentials_services.cli.output import ON_SCREEN, Output
from prudentials_services.cli.system_options import SourceOptions
from prudentials_services.cli.tables import Rows, dollars, print_caveats, print_problems, print_table
from prudentials_services.cli.terminal import console

Days = Annotated[float, typer.Option("--days", metavar="N", help="How far ahead to look.")]
Price = Annotated[str | None, typer.Option("--price", metavar="P", help="$/MWh in every interval and region ahead.")]
Company = Annotated[str | None, typer.Option("--company", metavar="ID", help="Only this company.")]
_FIELDS = Scenario.model_fields
Confidence = Annotated[str | None, typer.Option("--confidence", metavar="C", help=_FIELDS["confidence"].description)]


def forecast_command(
    where: SourceOptions,
    days: Days = 7,
    typed_price: Price = None,
    company: Company = None,
    confidence: Confidence = None,
    output: Output = ON_SCREEN,
) -> None:
    """Run the ledger forward, and show how likely each company is to breach, and the deposit that would prevent it."""
    price, share = price_option(typed_price), confidence_option(confidence)
    with where.source() as source:
        found = forecast(source, days, price, company, share)
    if output.replaces_tables:
        output.give(vars(found) | {"as_at": iso(found.as_at), "until": iso(found.until)}, "forecasts", Forecast)
    else:
        print_forecasts(console(), found)


def _change(name: str, metavar: str) -> Any:
    field = _FIELDS[name]
    return typer.Option(
        option_name(field.alias or name), metavar=metavar, help=field.description, rich_help_panel="Changes"
    )


def what_if_command(
    where: SourceOptions,
    company: Annotated[str, typer.Option("--company", metavar="ID", help="Its id, or one of its participant ids.")],
    days: Days = 7,
    case: Annotated[str, typer.Option(metavar="low|middle|high", help=_FIELDS["case"].description)] = "middle",
    confidence: Confidence = None,
    price: Annotated[str | None, _change("price", "P")] = None,
    deposit: Annotated[str | None, _change("deposit", "DOLLARS")] = None,
    guarantee: Annotated[str | None, _change("guarantee", "DOLLARS")] = None,
    reallocation: Annotated[str | None, _change("reallocation", "MW")] = None,
    reallocation_type: Annotated[str | None, _change("reallocation_type", "TYPE")] = None,
    strike: Annotated[str | None, _change("strike", "P")] = None,
    region: Annotated[str | None, _change("region", "REGION")] = None,
    load_percent: Annotated[str | None, _change("load_percent", "PERCENT")] = None,
    lose: Annotated[list[str] | None, _change("lose", "UNIT")] = None,
    starts: Annotated[str | None, _change("starts", "TIME")] = None,
    ends: Annotated[str | None, _change("ends", "TIME")] = None,
    output: Output = ON_SCREEN,
) -> None:
    """Try a deposit, guarantee, reallocation, load, outage or price on one company. Shows the least cure too."""
    scenario = scenario_from(locals())
    with where.source() as source:
        answer = what_if(source, company, scenario)
    if output.replaces_tables:
        output.give(answer)
    else:
        print_what_if(console(), answer)


def stress_command(
    where: SourceOptions,
    days: Annotated[
        float | None,
        typer.Option(metavar="N", help=f"Default: {USUAL_DAYS}, or the past prices' length to {LONGEST_USUAL_DAYS}."),
    ] = None,
    typed_price: Price = None,
    cap: Annotated[bool, typer.Option("--cap", help="The market price cap, then the administered price.")] = False,
    prices: Annotated[
        list[Path] | None, typer.Option("--prices", metavar="PATH", help="Past prices to lay over today. Repeatable.")
    ] = None,
    prices_from: Annotated[str | None, typer.Option(metavar="TIME", help="Leave out past prices before this.")] = None,
    output: Output = ON_SCREEN,
) -> None:
    """Show who would breach under harsh prices, what would be called, and who would bear a default."""
    price = price_option(typed_price)
    past = past_prices_option(price, cap, prices, prices_from)
    with where.source() as source:
        answer = stress(source, days, price, past)
    if output.replaces_tables:
        output.give_sheets(answer, stress_sheets(answer))
    else:
        print_stress(console(), answer)


def when(time: Instant | None, style: str = "bold red") -> Text:
    return Text("none") if time is None else Text(show_time(time), style)


def period(found: MarketForecast | Forecast) -> str:
    return f"from {show_time(found.as_at)} to {show_time(found.until)}, market time"


def print_forecasts(out: Console, found: MarketForecast) -> None:
    forecasts, prices = found.forecasts, found.prices
    ordered = sorted(forecasts, key=lambda each: each.urgency)
    banded = any(len(each.cases) > 1 for each in forecasts)
    headings = ["Company", "Breach", ">Peak outstandings", ">Deposit to cure"]
    rows: Rows = (
        [
            each.company_id + "*" * bool(each.caveats),
            _breach(each),
            dollars(each.peak_outstandings),
            dollars(payable(each.deposit_to_cure)),
        ]
        for each in ordered
    )
    print_table(out, f"Forecast {period(found)}" + ", in the middle case" * banded, headings, rows)
    if assessed := {each.company_id: each for each in ordered if banded and each.is_assessed}:
        _print_odds(out, assessed, ordered[0].confidence)
    out.print(prices)
    print_caveats(out, ((each.company_id, each.caveats) for each in ordered))
    print_problems(out, found.problems)


def _breach(forecast: Forecast) -> Text:
    if forecast.in_breach:
        return Text("now", "bold red")
    return (
        Text("no limit", "dim")
        if forecast.trading_limit is None and not forecast.breach_at
        else when(forecast.breach_at)
    )


def print_what_if(out: Console, answer: WhatIf) -> None:
    after, changes = answer.after, answer.scenario.changes
    results = [("As it stands", answer.before.cases["middle"])] if changes else []
    results += [
        (f"{case.capitalize()} prices" if len(after.cases) > 1 else "Changed", each)
        for case, each in after.cases.items()
    ]
    rows: Rows = (
        [
            label,
            when(each.breach_at),
            *map(dollars, (payable(each.call_amount), each.peak_outstandings, payable(each.deposit_to_cure))),
        ]
        for label, each in results
    )
    headings = ["", "Breach", ">Call amount", ">Peak outstandings", ">Deposit to cure"]
    print_table(out, f"{after.company_id} {period(after)}", headings, rows)
    if changes:
        out.print(f"{answer.scenario.title}.")
    out.print(answer.prices)
    if len(after.cases) > 1:
        _print_odds(out, {"As it stands": answer.before} | ({"Changed": after} if changes else {}), after.confidence)
    cures: Rows = ([each.label, each.shown, show_time(each.by), show_time(each.until)] for each in answer.cures)
    print_table(
        out,
        "Cures, any one of which is enough" if answer.cures else "Cure needed",
        ["Cure", ">At least", "In place by", "Needed until"],
        cures,
    )
    back = answer.returnable
    parts = back.reason or f"Up to {show(back.deposit)} of deposits, and {show(back.guarantee)} of guarantees."
    out.print(f"\nSecurity that could safely be returned: {show(back.total)}. {parts}")
    print_caveats(out, [(after.company_id, after.caveats)])
    print_problems(out, answer.problems)


def _print_odds(out: Console, forecasts: dict[str, Forecast], confidence: float) -> None:
    def chances(each: Forecast) -> dict[str, float | None]:
        to_end = {} if each.until - each.as_at == 7 * DAY else {">By the end": each.probability}
        within = {">In 3 days": each.probability_3_days, ">In 7 days": each.probability_7_days}
        return {">By next assessment": each.probability_by_assessment, **within, **to_end}

    rows: Rows = (
        [label, *map(show_chance, chances(each).values()), *_payable(each.deposit_for_confidence)]
        for label, each in forecasts.items()
    )
    deposit = f">Deposit for {show_confidence(confidence)} confidence"
    print_table(out, "Chance of a breach", ["", *chances(next(iter(forecasts.values()))), deposit], rows)


def _payable(*amounts: float) -> list[str]:
    return [dollars(payable(amount)) for amount in amounts]


def print_stress(out: Console, answer: Stress) -> None:
    rows: Rows = (
        [
            each.company_id + "*" * (each.company_id in answer.caveats),
            Text("now", "bold red") if each.in_breach_now else when(each.breach_at),
            *_payable(each.call_amount, each.deposit_to_cure, each.shortfall),
        ]
        for each in answer.breaches
    )
    totals = [["Total", "", *_payable(answer.total_called, answer.total_to_cure, answer.total_shortfall)]]
    out.print(answer.prices)
    title = f"Breaches from {show_time(answer.as_at)} to {show_time(answer.until)}, market time"
    headings = ["Company", "Breach", ">Call amount", ">Deposit to cure", ">Shortfall"]
    print_table(out, title, headings, [*rows, *totals] if answer.breaches else [])
    if answer.breaches:
        out.print("A shortfall is what credit support would leave unpaid after a default through the reaction period.")
    if answer.total_shortfall:
        shares = [*answer.shares.items(), *[("Others, outside this ledger", answer.unshared)] * bool(answer.unshared)]
        print_table(
            out, "Who would bear it, if all defaulted", ["Owed money", ">Share"], ([n, dollars(d)] for n, d in shares)
        )
    if answer.unassessed:
        out.print(f"\nOwing, with no limit to breach: {some_of(answer.unassessed, 20)}.")
    print_caveats(out, answer.caveats.items())
    print_problems(out, answer.problems)
