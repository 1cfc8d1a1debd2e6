"""Which company a participant id belongs to, by the participants table or else by AEMO's reports."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from prudentials.events.inputs.aemo_facts import CompanyPosition
from prudentials.events.inputs.facts import Participant, folded


def company_of_alias(participants: Iterable[Participant]) -> dict[str, str]:
    """Map each folded id to its company. A company's own id is never an alias. Of two claims, the later known wins."""
    rows = sorted(participants, key=lambda row: (row.known, row.company_id))
    own = {folded(row.company_id): row.company_id for row in reversed(rows)}
    return {folded(row.participant_id): own[folded(row.company_id)] for row in rows if row.participant_id} | own


def with_aemo_ids(
    listed: Mapping[str, str], positions: Sequence[CompanyPosition], settled_ids: Iterable[str]
) -> dict[str, str]:
    """Add to the participants table's map from folded ids to companies, which always stands.

    An id belongs to the company whose position AEMO sends to it. Settlement reports are private, so where there is
    only one company, every id that they name is that company's.

    >>> position = CompanyPosition(company_id="C1", participant_id="RET", prudential_date="2026-12-21")
    >>> with_aemo_ids({}, [position], ["SOLAR"])
    {'C1': 'C1', 'RET': 'C1', 'SOLAR': 'C1'}
    >>> with_aemo_ids({"ACME": "Acme", "RET": "Acme"}, [position], [])["C1"]
    'Acme'
    """
    spelling = {folded(name): name for name in sorted({row.company_id for row in positions}, reverse=True)}
    sent_to = defaultdict(set)
    for row in positions:
        if row.participant_id and folded(row.participant_id) not in spelling:
            sent_to[folded(row.participant_id)].add(folded(row.company_id))
    aliases = {name: min(companies) for name, companies in sorted(sent_to.items()) if len(companies) == 1}
    by_alias = {company: listed[name] for name, company in aliases.items() if name in listed}
    found = spelling | by_alias | dict(listed)
    found |= {name: found[company] for name, company in aliases.items() if name not in listed}
    if positions and len(companies := set(found.values())) == 1:
        found |= dict.fromkeys(map(folded, settled_ids), min(companies))
    return found
