"""A read-only view of the estimator and the ledger, gathered into what a forecast starts from."""

from collections.abc import Collection
from dataclasses import replace

from prudentials.errors import RefusedError
from prudentials.events.inputs.facts import Deregistration, Reallocation, ReallocationPeriod
from prudentials.rules.forecast.horizon import Horizon
from prudentials.rules.forecast.known import is_issued, without_later_money
from prudentials.rules.forecast.model.volumes import LIKE_DAY_LAG
from prudentials.rules.forecast.outlook import Outlook
from prudentials.rules.forecast.price_outlook import PriceOutlook
from prudentials.rules.forecast.prices import CUMULATIVE_DAYS
from prudentials.rules.register.companies import Company, gather_companies
from prudentials.runtime.state import State
from prudentials.state.forecast.days_ahead import EnergyAhead, PricesBehind
from prudentials.state.forecast.past_volumes import read_past_volumes
from prudentials.state.forecast.price_forecasts import PriceForecasts
from prudentials.state.ledger.books import Books
from prudentials.state.ledger.positions import StoredPositions
from prudentials.wording import some_of


def read_outlook(
    ledger: State,
    estimator: State,
    days: float,
    *,
    company_id: str | None = None,
    kept: State | None = None,
    past_default: bool = False,
) -> Outlook:
    """Gather the outlook of every company, or of one.

    `kept` holds the forecaster's days, which are trusted for one company.

    With `past_default` it runs a reaction period beyond `days`.
    """
    books = _at_one_tick(ledger)
    now, rows, quick = books.now, books.facts.book.rows, company_id is not None
    horizon = Horizon.ahead(now, days + past_default * now.parameters.at("t_rp", now.at))
    company = None if company_id is None else _named(books.companies.values(), company_id)
    owners = company.ids if company else None
    flows = EnergyAhead(estimator, now.end, kept, owners).over(horizon)
    ahead = {holding.owner for holding in flows.holdings}
    if company:
        # A point that it has yet to take over may spell its id in a way that the ledger has not met.
        companies = {company.id: replace(company, ids=company.ids | ahead)}
    else:
        companies = gather_companies(books.facts.book, books.totals.owners() | ahead)
    history_days = now.parameters.whole("forecast_history_days", now.at)
    runs = [run for run in PriceForecasts(estimator).of_use_at(now.end) if is_issued(run, now.at)]
    recent = PricesBehind(ledger, kept, trust=quick).recent(now.end, max(history_days, CUMULATIVE_DAYS))
    outlook = Outlook(
        now,
        horizon,
        {name: without_later_money(each, now.at) for name, each in companies.items()},
        books.totals.periods_before(now.current + 7),
        flows,
        PriceOutlook(horizon, recent, history_days, runs),
        read_past_volumes(ledger, now.end, history_days + LIKE_DAY_LAG, owners, kept),
        rows(Reallocation),
        rows(ReallocationPeriod),
        rows(Deregistration),
    )
    return outlook.only(company.id) if company else outlook


def _at_one_tick(ledger: State) -> Books:
    """Read the books until no tick intervenes, since totals from another tick would count an interval twice."""
    positions = StoredPositions(ledger)
    while True:
        before, books = positions.tick(), Books(ledger)
        if positions.tick() == before:
            return books


def _named(companies: Collection[Company], name: str) -> Company:
    """Find a company by its own id or by one of its participant ids."""
    for company in companies:
        if company.answers_to(name):
            return company
    raise RefusedError(f"There is no company called {name!r}. Choose from {some_of(each.id for each in companies)}.")
