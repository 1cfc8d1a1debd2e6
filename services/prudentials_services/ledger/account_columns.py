"""Every company's account as columns, so that a tick's positions are a few array sums."""

from operator import itemgetter

import numpy as np

from prudentials.arrays import Floats, Ints
from prudentials.events.positions.table import CompanyTerms, PositionTable
from prudentials.events.series_ids import SeriesIds
from prudentials.market_time import Instant
from prudentials.money import micro_to_cents_array
from prudentials.rules.position import Account, moving_figures, openings_of, outstandings
from prudentials.state.ledger.day_columns import DayColumns
from prudentials.state.ledger.totals import DayTotals

_Gaps = tuple[str, ...]
_GapsById = list[tuple[int, _Gaps]]  # by place in `ids`


class AccountColumns:
    def __init__(self, accounts: list[Account], before: "AccountColumns | None") -> None:
        self.accounts = accounts
        self._opening = openings_of(accounts)
        # Each id whose trading moves an account, and that account's row.
        self.ids = SeriesIds(name for account in accounts for name in account.trading_ids)
        self._rows = np.repeat(np.arange(len(accounts)), [len(account.trading_ids) for account in accounts])
        self._lines: dict[tuple[Account, _Gaps], str] = before._lines if before else {}
        self._company_terms: tuple[_GapsById, CompanyTerms] | None = None
        self._earlier: tuple[DayTotals, tuple[Floats, _GapsById]] | None = None

    def by_company(self, by_id: Floats) -> Floats:
        sums = np.zeros((len(self.accounts), by_id.shape[1]))
        np.add.at(sums, self._rows, by_id)
        return sums

    def positions(
        self, earlier: DayTotals, today: DayTotals, ahead: Floats, end: Instant
    ) -> tuple[PositionTable, Ints]:
        """Return the positions as at `end`, and the outstandings at each assessment up to then.

        `today` may run past `end`. `ahead` is the part of it that each company trades after each assessment.
        """
        if self._earlier is None or self._earlier[0] != earlier:
            self._earlier = earlier, self._add_up(earlier)
        (sums, gaps), (more, more_gaps) = self._earlier[1], self._add_up(today)
        trading, intervals, estimated = sums + more
        opening = self._opening
        closing = outstandings(opening.a, opening.period_amount + trading - opening.paid, opening.sda)
        figures = moving_figures(opening, trading - ahead[:, -1], intervals, estimated, end)
        company_terms = self._company_terms_with(gaps + more_gaps)
        return PositionTable(company_terms, figures), micro_to_cents_array(closing[:, np.newaxis] + ahead)

    def _add_up(self, totals: DayTotals) -> tuple[Floats, _GapsById]:
        """Total each company's amount, point-intervals and estimated point-intervals, and list its ids' gaps."""
        columns = DayColumns.of(totals)
        energy, reallocations, *counts = columns.figures_of(self.ids)
        sums = [np.bincount(self._rows, each, len(self.accounts)) for each in (energy + reallocations, *counts)]
        lacking = columns.gaps
        gaps = [(place, lacking[name]) for place, name in enumerate(self.ids) if name in lacking] if lacking else []
        return np.array(sums, np.float64), gaps

    def _company_terms_with(self, gaps_by_id: _GapsById) -> CompanyTerms:
        if self._company_terms is None or self._company_terms[0] != gaps_by_id:
            gaps: list[_Gaps] = [()] * len(self.accounts)
            for place, more in sorted(gaps_by_id, key=itemgetter(0)):
                gaps[self._rows[place]] += more
            keys = zip(self.accounts, gaps, strict=True)
            self._lines = {key: self._lines.get(key) or key[0].terms(key[1]).model_dump_json() for key in keys}
            self._company_terms = gaps_by_id, CompanyTerms(tuple(self._lines.values()))
        return self._company_terms[1]
