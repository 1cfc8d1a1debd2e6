"""Forecasts as tables for a terminal."""

from collections.abc import Sequence

from rich.console import Console
from rich.text import Text

from prudentials.market_time import NEVER, Instant, show_time
from prudentials.rules.forecast.outlook import Outlook
from prudentials.rules.forecast.report import Forecast
from prudentials_services.cli.tables import Rows, dollars, print_caveats, print_table


def when(time: Instant | None, style: str = "bold red") -> Text:
    return Text("none") if time is None else Text(show_time(time), style)


def period(outlook: Outlook) -> str:
    return f"from {show_time(outlook.now.at)} to {show_time(outlook.horizon.end)}, market time"


def print_forecasts(out: Console, outlook: Outlook, forecasts: Sequence[Forecast], prices: str) -> None:
    """The soonest breach first."""
    ordered = sorted(forecasts, key=lambda each: (each.breach_at or NEVER, each.earliest_breach_at or NEVER))
    banded = any(len(each.cases) > 1 for each in forecasts)
    headings = ["Company", "Breach", *["Earliest, any case"] * banded, ">Peak outstandings", ">Deposit to cure"]
    rows: Rows = (
        [
            each.company_id + "*" * bool(each.caveats),
            _breach(each),
            *[when(each.earliest_breach_at, "yellow") if not each.in_breach else ""] * banded,
            dollars(each.peak_outstandings),
            dollars(each.deposit_to_cure),
        ]
        for each in ordered
    )
    print_table(out, f"Forecast {period(outlook)}", headings, rows)
    out.print(prices + " The figures are the middle case's." * banded)
    print_caveats(out, ((each.company_id, each.caveats) for each in ordered))


def _breach(forecast: Forecast) -> Text:
    if forecast.in_breach:
        return Text("now", "bold red")
    return (
        Text("no limit", "dim")
        if forecast.trading_limit is None and not forecast.breach_at
        else when(forecast.breach_at)
    )
