"""`prudentials forecast`: the ledger run forward."""

from prudentials.market_time import iso
from prudentials.rules.forecast.report import forecast_all
from prudentials_services.cli import forecast_tables, options
from prudentials_services.cli.forecast_options import Company, Days, Price, check_days, outlook_of, price_option
from prudentials_services.cli.replay import AsAt
from prudentials_services.cli.subject import MaybePaths, looked_at
from prudentials_services.cli.terminal import AsJson, console, print_json


def command(
    paths: MaybePaths = None,
    as_at: AsAt = None,
    days: Days = 7,
    typed_price: Price = None,
    company: Company = None,
    data: options.Data = None,
    redis: options.RedisUrl = None,
    kafka: options.Kafka = None,
    namespace: options.Namespace = None,
    as_json: AsJson = False,
) -> None:
    """Run the ledger forward, and show who would breach, when, and the deposit that would prevent it."""
    check_days(days)
    price = price_option(typed_price)
    with looked_at(paths, as_at, data, redis, kafka, namespace) as subject:
        outlook = outlook_of(subject, days, company)
    forecasts, prices = forecast_all(outlook, price), outlook.prices.describe(outlook.horizon, price)
    if as_json:
        times = {"as_at": iso(outlook.now.at), "until": iso(outlook.horizon.end)}
        print_json(times | {"prices": prices, "forecasts": forecasts})
    else:
        forecast_tables.print_forecasts(console(), outlook, forecasts, prices)
