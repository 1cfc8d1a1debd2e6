"""Which rows of the positions have an open call notice."""

from collections.abc import Mapping

import numpy as np

from prudentials.events.notices.notice import CallNotice
from prudentials.events.positions.table import CompanyTerms


class OpenRows:
    """The rows of the positions that have an open notice, cached as most ticks change neither terms nor notices."""

    def __init__(self) -> None:
        self._company_terms: CompanyTerms | None = None
        self._notices: dict[str, CallNotice] = {}
        self.flags = np.zeros(0, np.bool_)

    def update(self, company_terms: CompanyTerms, notices: Mapping[str, CallNotice]) -> bool:
        """Refresh the rows from the open notices by company, and return whether they or the terms have changed."""
        if company_terms == self._company_terms and notices == self._notices:
            return False
        self._company_terms, self._notices = company_terms, dict(notices)
        self.flags = np.zeros(len(company_terms.lines), np.bool_)
        self.flags[[row for row in map(company_terms.rows.get, notices) if row is not None]] = True
        return True
