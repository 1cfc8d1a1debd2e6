"""Each day's energy by account, as the ledger keeps it so that a revised price can be applied."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from cachetools import LRUCache

from prudentials.arrays import Ints
from prudentials.compression import compress, decompress
from prudentials.events import codec
from prudentials.events.positions.energy import Energy, Gaps
from prudentials.events.series_ids import SeriesIds
from prudentials.events.topics import ENERGY
from prudentials.market_time import Day, Span, day_at
from prudentials.regions import REGION_ROW, Region
from prudentials.runtime.state import State

_CACHED_DAYS = 8
_MOST_PIECES = 96
# Merging writes every gap again, so it waits for one more piece for each this many, as far as `_name` can count.
_GAPS_TO_A_PIECE, _MOST_NAMED = 200, 9000
_ACCOUNTS_IN_A_PIECE = 5000


@dataclass
class EnergyDay:
    """One day's energy, with a row for each account in the order of first appearance."""

    span: Span
    nano_mwh: Ints
    counts: Ints = field(default_factory=lambda: np.zeros((0, 2), np.int64))
    region: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    owner: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    rows: dict[tuple[str, Region], int] = field(default_factory=dict)
    owners: dict[str, int] = field(default_factory=dict)
    owner_ids: SeriesIds = field(default_factory=SeriesIds)  # the keys of `owners`
    gaps: Counter[tuple[str, str]] = field(default_factory=Counter)  # intervals, by owner and point
    pieces: int = 0
    _latest: tuple[list[tuple[str, Region]], Ints] | None = None  # each tick names the same accounts

    def apply(self, change: Energy | Gaps) -> None:
        self.pieces += 1
        if isinstance(change, Gaps):
            for owner, point, intervals in change.gaps:
                self.gaps[owner, point] += intervals
                if self.gaps[owner, point] <= 0:
                    del self.gaps[owner, point]
            return
        if self._latest is None or self._latest[0] != change.accounts:
            if new := [account for account in change.accounts if account not in self.rows]:
                self._open(new)
            rows = np.array([self.rows[account] for account in change.accounts], np.int64)
        else:
            rows = self._latest[1]
        self._latest = change.accounts, rows
        self.nano_mwh[rows, change.span.columns_in(self.span)] += change.nano_mwh
        self.counts[rows] += change.counts

    def _open(self, accounts: list[tuple[str, Region]]) -> None:
        self.rows |= {account: row for row, account in enumerate(accounts, len(self.rows))}
        owners = [self.owners.setdefault(owner, len(self.owners)) for owner, _ in accounts]
        self.owner, self.owner_ids = np.append(self.owner, owners), SeriesIds(self.owners)
        self.region = np.append(self.region, [REGION_ROW[region] for _, region in accounts])
        self.nano_mwh, self.counts = (
            np.pad(each, ((0, len(accounts)), (0, 0))) for each in (self.nano_mwh, self.counts)
        )

    def as_changes(self) -> list[Energy | Gaps]:
        accounts, start, end = list(self.rows), self.span.start, self.span.end
        parts = [slice(first, first + _ACCOUNTS_IN_A_PIECE) for first in range(0, len(accounts), _ACCOUNTS_IN_A_PIECE)]
        return [
            *(
                Energy(start=start, end=end, accounts=accounts[at], nano_mwh=self.nano_mwh[at], counts=self.counts[at])
                for at in parts
            ),
            Gaps(day_start=start, gaps=[(owner, point, count) for (owner, point), count in self.gaps.items()]),
        ]


class EnergyDays:
    """The energy of each day, stored as the changes received, which are merged from time to time."""

    def __init__(self, ledger: State) -> None:
        self._state = ledger
        self._days: LRUCache[Day, EnergyDay] = LRUCache(_CACHED_DAYS)

    def of(self, day: Day) -> EnergyDay:
        if day not in self._days:
            span = Span.of_day(day)
            energy = EnergyDay(span, np.zeros((0, span.count), np.int64))
            for stored in self._state.table(f"energy:{day}").everything().values():
                change = codec.load(ENERGY, decompress(stored))
                assert isinstance(change, Energy | Gaps)
                energy.apply(change)
            self._days[day] = energy
        return self._days[day]

    def add(self, change: Energy | Gaps) -> Day:
        day = day_at(change.start if isinstance(change, Energy) else change.day_start)
        energy = self.of(day)
        self._store(day, energy.pieces, change)
        energy.apply(change)
        if energy.pieces >= min(_MOST_PIECES + len(energy.gaps) // _GAPS_TO_A_PIECE, _MOST_NAMED):
            for piece in range(energy.pieces):
                self._state.table(f"energy:{day}").delete(_name(piece))
            merged = energy.as_changes()
            for piece, part in enumerate(merged):
                self._store(day, piece, part)
            energy.pieces = len(merged)
        return day

    def drop(self, day: Day) -> None:
        self._days.pop(day, None)
        self._state.drop(f"energy:{day}")

    def _store(self, day: Day, piece: int, change: Energy | Gaps) -> None:
        self._state.table(f"energy:{day}").put(_name(piece), compress(codec.dump(change)))


def _name(piece: int) -> str:
    return f"{piece:04}"
