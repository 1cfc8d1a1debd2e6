"""`prudentials forecast`: the ledger run forward."""

from prudentials.market_time import iso
from prudentials_services.app.forecast import forecast, price_option
from prudentials_services.cli import forecast_tables, options
from prudentials_services.cli.terminal import AsJson, console, print_json


def command(
    paths: options.MaybePaths = None,
    as_at: options.AsAt = None,
    days: options.Days = 7,
    typed_price: options.Price = None,
    company: options.Company = None,
    data: options.Data = None,
    redis: options.RedisUrl = None,
    kafka: options.Kafka = None,
    namespace: options.Namespace = None,
    as_json: AsJson = False,
) -> None:
    """Run the ledger forward, and show who would breach, when, and the deposit that would prevent it."""
    price = price_option(typed_price)
    with options.source_from(paths, as_at, data, redis, kafka, namespace) as source:
        found = forecast(source, days, price, company)
    if as_json:
        print_json(vars(found) | {"as_at": iso(found.as_at), "until": iso(found.until)})
    else:
        forecast_tables.print_forecasts(console(), found)
