"""The letters of a company, worked out from its limits, call notices and defaults as they stand."""

from prudentials.market_time import Instant
from prudentials.rules.notices.letters import CompanyLetter, default_letters, limits_letter, notice_letter
from prudentials.state.ledger.books import Credit
from prudentials.state.views import Views


def letters_of(views: Views, credit: Credit, company_id: str, now: Instant) -> list[CompanyLetter]:
    """List every letter that a company has been or could be sent, newest first."""
    company = credit.company(company_id)
    letters = [limits_letter(company, row, now) for row in company.limits]
    letters += (notice_letter(company, notice) for notice in views.call_notices.of_company(company.id) if notice.issue)
    for default in views.defaults.every():
        if default.company_id == company.id and (position := views.positions.position(company.id)):
            letters += default_letters(company, default, position, now)
    return sorted(letters, key=lambda letter: (letter.stands, letter.decided_at or 0), reverse=True)
