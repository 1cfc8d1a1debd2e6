"""`prudentials stress`: the whole market under harsh prices."""

import math
from pathlib import Path
from typing import Annotated

import typer

from prudentials.errors import RefusedError
from prudentials.formats.past_prices import read_past_prices
from prudentials.market_time import DAY, SLOT
from prudentials.rules.forecast.stress import stress
from prudentials_services.app.forecast import shock_for
from prudentials_services.cli import forecast_tables, options
from prudentials_services.cli.forecast_options import Price, check_days, outlook_of, price_option
from prudentials_services.cli.replay import AsAt
from prudentials_services.cli.subject import MaybePaths, looked_at
from prudentials_services.cli.terminal import AsJson, console, print_json, time_option

_USUAL_DAYS, _LONGEST_USUAL_DAYS = 7, 42


def command(
    paths: MaybePaths = None,
    as_at: AsAt = None,
    days: Annotated[
        float | None,
        typer.Option(metavar="N", help=f"Default: {_USUAL_DAYS}, or the past prices' length to {_LONGEST_USUAL_DAYS}."),
    ] = None,
    typed_price: Price = None,
    cap: Annotated[bool, typer.Option("--cap", help="The market price cap, then the administered price.")] = False,
    prices: Annotated[
        list[Path] | None, typer.Option("--prices", metavar="PATH", help="Past prices to lay over today. Repeatable.")
    ] = None,
    prices_from: Annotated[str | None, typer.Option(metavar="TIME", help="Leave out past prices before this.")] = None,
    data: options.Data = None,
    redis: options.RedisUrl = None,
    kafka: options.Kafka = None,
    namespace: options.Namespace = None,
    as_json: AsJson = False,
) -> None:
    """Show who would breach under harsh prices, what would be called, and who would bear a default."""
    price = price_option(typed_price)
    if (price is not None) + cap + bool(prices) != 1:
        raise RefusedError("Choose one stress: --price P, --cap or --prices PATH.")
    if prices_from is not None and not prices:
        raise RefusedError("--prices-from picks a start within past prices. Give them with --prices PATH.")
    past = read_past_prices(prices, time_option("--prices-from", prices_from)) if prices else None
    if days is None:
        days = min(math.ceil(past.by_slot.shape[1] * SLOT / DAY) + 1, _LONGEST_USUAL_DAYS) if past else _USUAL_DAYS
    check_days(days)
    with looked_at(paths, as_at, data, redis, kafka, namespace) as subject:
        outlook = outlook_of(subject, days, past_default=True)
    answer = stress(outlook, shock_for(outlook, price, past), days)
    if as_json:
        print_json(answer)
    else:
        forecast_tables.print_stress(console(), answer)
