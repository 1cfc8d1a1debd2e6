"""The people at a company to whom its letters and reports go."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Literal

from prudentials.events.inputs.facts import Contact, folded
from prudentials.rules.register.companies import Company
from prudentials.rules.register.versions import FactBook


def contacts_by_company(book: FactBook, companies: Iterable[Company]) -> dict[str, list[Contact]]:
    """Gather each company's contacts from all of its ids, in the order of their addresses."""
    company_of = {folded(name): company.id for company in companies for name in company.ids}
    found = defaultdict(list)
    for row in sorted(book.rows(Contact), key=lambda row: (row.email.lower(), row.known)):
        if owner := company_of.get(folded(row.company_id)):
            found[owner].append(row)
    return found


def addresses(contacts: Iterable[Contact], wanted: Literal["letters", "reports"]) -> list[str]:
    """List the addresses that get one kind of document, each once.

    >>> treasurer = Contact(company_id="ACME", email="treasury@acme.example")
    >>> analyst = Contact(company_id="ACME", email="risk@acme.example", letters=False)
    >>> addresses([treasurer, analyst], "letters")
    ['treasury@acme.example']
    """
    return list({row.email.lower(): row.email for row in contacts if getattr(row, wanted)}.values())
