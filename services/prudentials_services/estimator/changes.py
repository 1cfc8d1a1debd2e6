"""Points' energy added up by account, and the messages that say how it has changed."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from prudentials.arrays import Ints, sum_rows_by, tally_by
from prudentials.events.message import VERSION
from prudentials.events.positions.energy import Energy, Gaps
from prudentials.market_time import Day, Span, midnight
from prudentials.regions import Region
from prudentials.rules.energy.amounts import adjusted_nano_mwh
from prudentials.rules.energy.estimation import chunks
from prudentials.rules.energy.hierarchy import Source
from prudentials.rules.energy.points import Points, unowned_intervals
from prudentials.state.energy.estimates import Estimates

_ACCOUNTS_IN_A_MESSAGE = 5000
# Whether an interval from each source is covered, estimated and missing.
_COUNTED = np.array(
    [[each > Source.NOT_OWNED, each > Source.ACTUAL, each == Source.MISSING] for each in Source], np.int64
)


class EnergyChanges:
    """Changes in each account's energy. A restatement subtracts the estimates before a change and adds those after."""

    def __init__(self, estimates: Estimates) -> None:
        self._estimates = estimates
        # Each row is an account's energy in each interval, then how many are covered, estimated and missing.
        self._parts: dict[Span, list[tuple[list[tuple[str, Region]], Ints]]] = defaultdict(list)
        self._gaps: dict[Day, Counter[tuple[str, str]]] = defaultdict(Counter)

    def add(self, points: Points, span: Span, sign: int = 1) -> None:
        for part, energy in self._estimates.estimate(points, span):
            accounts, groups = part.owning_accounts()
            nano_mwh = sum_rows_by(groups, len(accounts), adjusted_nano_mwh(part, energy))
            counts = tally_by(groups, len(accounts), energy.source, len(Source)) @ _COUNTED
            self._parts[span].append((accounts, sign * np.concatenate([nano_mwh, counts], axis=1)))
            if np.count_nonzero(counts[:, -1]):
                self._add_gaps(part, span.day, sign * (energy.source == Source.MISSING.value).sum(axis=1))
        for part in chunks(points.lapsed.during(span), span):
            self._add_unowned(part, span, sign)

    def _add_unowned(self, lapsed: Points, span: Span, sign: int) -> None:
        """Count a lapsed point's intervals as missing for its last owner, without valuing them."""
        if (missing := sign * unowned_intervals(lapsed, span, self._estimates.readings)).any():
            accounts, groups = lapsed.owning_accounts()
            sums = np.zeros((len(accounts), span.count + _COUNTED.shape[1]), np.int64)
            np.add.at(sums[:, -1], groups, missing)
            self._parts[span].append((accounts, sums))
            self._add_gaps(lapsed, span.day, missing, " (its readings go on after its points row ended)")

    def _add_gaps(self, points: Points, day: Day, missing: Ints, why: str = "") -> None:
        for row in np.flatnonzero(missing).tolist():
            point = points.facts[points.row[row]]
            self._gaps[day][point.company_id, point.point_id + why] += int(missing[row])

    def messages(self) -> Iterator[Energy | Gaps]:
        for span, parts in self._parts.items():
            accounts, sums = parts[0] if len(parts) == 1 else _merge(parts)
            # An account whose gaps alone changed is sent too: it tells the ledger which intervals to look at again.
            changed = np.flatnonzero(sums.any(axis=1))
            for first in range(0, len(changed), _ACCOUNTS_IN_A_MESSAGE):
                rows = changed[first : first + _ACCOUNTS_IN_A_MESSAGE]
                is_all = len(rows) == len(accounts)
                sent = sums if is_all else sums[rows]
                yield Energy.model_construct(
                    v=VERSION,
                    type="energy",
                    start=span.start,
                    end=span.end,
                    accounts=accounts if is_all else [accounts[row] for row in rows.tolist()],
                    nano_mwh=sent[:, :-3],
                    counts=sent[:, -3:-1],
                )
        for day, gaps in self._gaps.items():
            if changed_gaps := [(owner, point, count) for (owner, point), count in gaps.items() if count]:
                yield Gaps(day_start=midnight(day), gaps=changed_gaps)


def _merge(parts: list[tuple[list[tuple[str, Region]], Ints]]) -> tuple[list[tuple[str, Region]], Ints]:
    rows: dict[tuple[str, Region], int] = {}
    places = [[rows.setdefault(account, len(rows)) for account in accounts] for accounts, _ in parts]
    sums = np.zeros((len(rows), parts[0][1].shape[1]), np.int64)
    for place, (_, part) in zip(places, parts, strict=True):
        sums[place] += part
    return list(rows), sums
