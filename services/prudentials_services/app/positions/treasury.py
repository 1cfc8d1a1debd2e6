"""A participant's weekly report, from files or from a running system."""

from dataclasses import replace

from prudentials.errors import RefusedError
from prudentials.explain.company_books import company_named
from prudentials.rules.participant.diary import SeasonLimit
from prudentials.runtime.settings import Settings
from prudentials.runtime.state import State
from prudentials.state.ledger.books import CreditFacts
from prudentials.state.reports.treasury import previewed_next_season
from prudentials.state.reports.weekly import WeeklyReport, report_on
from prudentials.state.views import Views
from prudentials.wording import some_of
from prudentials_services.app.replay import Source, opened
from prudentials_services.forecast.worker import refresh


def preview_next_season(settings: Settings, company_id: str, limit: SeasonLimit) -> SeasonLimit:
    with opened(settings) as system:
        return previewed_next_season(system.views, company_id, limit)


def report(source: Source, company_id: str | None) -> WeeklyReport:
    """Report on the company named, or on the only one."""
    with opened(source) as system:
        books = system.views.books
        if company_id is None and len(books.companies) != 1:
            raise RefusedError(f"Give --company, as one of: {some_of(books.companies, 10) or 'none yet'}.")
        company = company_named(books, company_id or next(iter(books.companies)))
        views = system.views if system.views.forecasts.run() else _with_forecasts(system.views)
        return report_on(views, CreditFacts().read(views.ledger), company.id)


def _with_forecasts(views: Views) -> Views:
    """A replay has no forecaster, so its forecasts are made here, and kept only in memory."""
    refresh(views.ledger, views.estimator, own := State(), ())
    return replace(views, in_memory={"forecast": own})
