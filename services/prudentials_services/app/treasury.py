"""A participant's weekly report, from files or from a running system."""

from prudentials.errors import RefusedError
from prudentials.explain.company_books import company_named
from prudentials.rules.participant.diary import SeasonLimit
from prudentials.runtime.settings import Settings
from prudentials.state.ledger.books import CreditFacts
from prudentials.state.reports.treasury import previewed_next_season
from prudentials.state.reports.weekly import WeeklyReport, report_on
from prudentials.wording import some_of
from prudentials_services.app.replay import Source, opened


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
        return report_on(system.views, CreditFacts().read(system.views.ledger), company.id)
