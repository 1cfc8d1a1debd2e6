"""The options that `forecast`, `what-if` and `stress` share."""

from typing import Annotated

import typer

from prudentials.errors import RefusedError
from prudentials.formats.values.typed import read_typed
from prudentials.rules.forecast.horizon import MAX_DAYS, MIN_DAYS
from prudentials.rules.forecast.outlook import Outlook
from prudentials.rules.forecast.scenario import Scenario
from prudentials.state.forecast.outlook import read_outlook
from prudentials_services.cli.subject import ViewedSystem

Days = Annotated[float, typer.Option("--days", metavar="N", help="How far ahead to look.")]
Price = Annotated[str | None, typer.Option("--price", metavar="P", help="$/MWh in every interval and region ahead.")]
Company = Annotated[str | None, typer.Option("--company", metavar="ID", help="Only this company.")]


def check_days(days: float) -> None:
    if not MIN_DAYS <= days <= MAX_DAYS:
        raise RefusedError(f"--days is {days:g}, which is out of range. Give from {MIN_DAYS:g} to {MAX_DAYS}.")


def price_option(text: str | None) -> float | None:
    """Read as `what-if` reads it, so $17,500 is a price."""
    return read_typed(Scenario, {"price": text}, "--{}".format).price


def outlook_of(
    subject: ViewedSystem, days: float, company_id: str | None = None, *, past_default: bool = False
) -> Outlook:
    kept = subject.state("forecast") if subject.batch is None else None
    ledger, estimator = subject.state("ledger"), subject.state("estimator")
    return read_outlook(ledger, estimator, days, company_id=company_id, kept=kept, past_default=past_default)
