"""Every company's account as columns, so that a tick's positions are a few array sums."""

from collections.abc import Mapping

import numpy as np

from prudentials.arrays import Floats, Ints
from prudentials.events.position_table import PositionTable, Roster
from prudentials.market_time import Instant
from prudentials.money import to_cents_array
from prudentials.rules.periods import Traded
from prudentials.rules.position import Account, moving_figures, openings_of, outstandings

_Gaps = tuple[str, ...]


class Sheet:
    def __init__(self, accounts: list[Account], before: "Sheet | None") -> None:
        self.accounts = accounts
        self._opening = openings_of(accounts)
        # Each id whose trading moves an account, and that account's row.
        self.ids = [name for account in accounts for name in account.trading_ids]
        self._rows = np.repeat(np.arange(len(accounts)), [len(account.trading_ids) for account in accounts])
        self._lines: dict[tuple[Account, _Gaps], str] = before._lines if before else {}
        self._roster: tuple[dict[int, _Gaps], Roster] | None = None

    def by_company(self, by_id: Floats) -> Floats:
        sums = np.zeros((len(self.accounts), by_id.shape[1]))
        np.add.at(sums, self._rows, by_id)
        return sums

    def positions(self, to_date: Mapping[str, Traded], ahead: Floats, end: Instant) -> tuple[PositionTable, Ints]:
        """As at `end`, and the outstandings at each assessment up to it.

        `to_date` may run past `end`. `ahead` is the part of it that each company trades after each assessment.
        """
        traded = [to_date[name] for name in self.ids]
        sums = np.array(
            [(each.energy + each.reallocations, each.intervals, each.estimated) for each in traded], np.float64
        ).reshape(-1, 3)
        trading, intervals, estimated = self.by_company(sums).T
        opening = self._opening
        closing = outstandings(opening.a, opening.period_amount + trading - opening.paid, opening.sda)
        figures = moving_figures(opening, trading - ahead[:, -1], intervals, estimated, end)
        return PositionTable(self._roster_with(traded), figures), to_cents_array(closing[:, np.newaxis] + ahead)

    def _roster_with(self, traded: list[Traded]) -> Roster:
        gaps: dict[int, _Gaps] = {}
        for row, each in ((row, each) for row, each in zip(self._rows.tolist(), traded, strict=True) if each.gaps):
            gaps[row] = gaps.get(row, ()) + each.gaps
        if self._roster is None or self._roster[0] != gaps:
            keys = [(account, gaps.get(row, ())) for row, account in enumerate(self.accounts)]
            self._lines = {key: self._lines.get(key) or key[0].terms(key[1]).model_dump_json() for key in keys}
            self._roster = gaps, Roster(list(self._lines.values()))
        return self._roster[1]
