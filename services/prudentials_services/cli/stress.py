"""`prudentials stress`: the whole market under harsh prices."""

from pathlib import Path
from typing import Annotated

import typer

from prudentials_services.app.forecast import LONGEST_USUAL_DAYS, USUAL_DAYS, past_prices_option, price_option, stress
from prudentials_services.cli import forecast_tables, options
from prudentials_services.cli.terminal import AsJson, console, print_json


def command(
    paths: options.MaybePaths = None,
    as_at: options.AsAt = None,
    days: Annotated[
        float | None,
        typer.Option(metavar="N", help=f"Default: {USUAL_DAYS}, or the past prices' length to {LONGEST_USUAL_DAYS}."),
    ] = None,
    typed_price: options.Price = None,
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
    past = past_prices_option(price, cap, prices, prices_from)
    with options.source_from(paths, as_at, data, redis, kafka, namespace) as source:
        answer = stress(source, days, price, past)
    if as_json:
        print_json(answer)
    else:
        forecast_tables.print_stress(console(), answer)
