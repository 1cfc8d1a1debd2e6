"""Facts that are probably mistakes, or that cannot count. Each kind is one problem."""

from collections import defaultdict
from collections.abc import Iterator

from prudentials.events.control import Problem
from prudentials.events.facts import Participant
from prudentials.market_time import Instant, midnight
from prudentials.rules.companies import Company
from prudentials.rules.periods import period_of_amount
from prudentials.rules.reallocations import Reallocations
from prudentials.wording import some_of

_MESSAGES = {
    "unlisted_company": "No participants row names {}, so each stands as a company of its own. Check the spelling.",
    "shared_participant_id": "More than one company claims the participant id {}. Give it to one.",
    "reallocation_terms": "Reallocation {} has no quantity, or no strike, for its periods. Load its periods.",
    "unknown_reallocation": "There are periods or a deregistration for reallocation {}, which is not loaded.",
    "before_opening": "These are for time before the ledger opened, and count only with the period's statement: {}.",
}
KINDS = tuple(_MESSAGES)


def oddities(
    companies: dict[str, Company], participants: list[Participant], reallocations: Reallocations, opened: Instant
) -> dict[str, Problem]:
    claims = defaultdict(set)
    for row in participants:
        for name in filter(None, (row.company_id, row.participant_id)):
            claims[name].add(row.company_id)
    found = {
        # With no participants table at all, as with AEMO's files alone, every owner is a company.
        "unlisted_company": {name for name, company in companies.items() if participants and not company.participant},
        "shared_participant_id": {name for name, claimants in claims.items() if len(claimants) > 1},
        "reallocation_terms": reallocations.without_terms,
        "unknown_reallocation": reallocations.unregistered,
        "before_opening": {place for company in companies.values() for place in _before_opening(company, opened)},
    }
    return {
        kind: Problem(kind=kind, message=_MESSAGES[kind].format(some_of(names, 10)))
        for kind, names in found.items()
        if names
    }


def _before_opening(company: Company, opened: Instant) -> Iterator[str]:
    stated = {row.period for row in company.statements}
    yield from (row.place for row in company.other_amounts if row.at <= opened and period_of_amount(row) not in stated)
    yield from (
        row.place for row in company.payments if midnight(row.period + 7) <= opened and row.period not in stated
    )
