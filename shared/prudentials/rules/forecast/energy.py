"""Energy that is yet to flow: the estimate hierarchy with nothing but like-days to go on."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from prudentials.arrays import Ints, sum_rows_by
from prudentials.market_time import ALWAYS, NEVER, Day, Span
from prudentials.regions import Region
from prudentials.rules.energy.amounts import adjusted_nano_mwh
from prudentials.rules.energy.hierarchy import Estimate, Source, estimate
from prudentials.rules.energy.like_days import gather_basis, spread
from prudentials.rules.energy.points import PointKind, Points
from prudentials.rules.energy.series import Blocks
from prudentials.rules.parameters import Parameters


class OwnedPoints(NamedTuple):
    """These are one of an owner's units or, with no `unit`, all of its customers' points in a region."""

    owner: str
    region: Region
    unit: str = ""


@dataclass(frozen=True)
class Flows:
    """Flows are loss-adjusted energy in 10⁻⁹ MWh, with a row for each holding and a column for each interval."""

    holdings: list[OwnedPoints]
    nano_mwh: Ints
    missing: frozenset[tuple[str, str]] = frozenset()  # the owner and id of each point with no like-day

    @classmethod
    def total(cls, parts: Iterable[tuple["Flows", slice]], count: int) -> "Flows":
        """Add up parts, each in its own columns."""
        placed = list(parts)
        holdings = sorted({holding for part, _ in placed for holding in part.holdings})
        row_of = {holding: row for row, holding in enumerate(holdings)}
        nano_mwh = np.zeros((len(holdings), count), np.int64)
        for part, columns in placed:
            nano_mwh[[row_of[holding] for holding in part.holdings], columns] += part.nano_mwh
        return cls(holdings, nano_mwh, frozenset(gap for part, _ in placed for gap in part.missing))

    def owned_by(self, owners: Collection[str]) -> "Flows":
        rows = [row for row, holding in enumerate(self.holdings) if holding.owner in owners]
        missing = frozenset(gap for gap in self.missing if gap[0] in owners)
        return Flows([self.holdings[row] for row in rows], self.nano_mwh[rows], missing)

    def by_owner(self) -> dict[str, "Flows"]:
        return {owner: self.owned_by({owner}) for owner in {holding.owner for holding in self.holdings}}

    def cut(self, columns: slice) -> "Flows":
        return replace(self, nano_mwh=self.nano_mwh[:, columns])


def future_flows(points: Points, span: Span, like_days: list[Day], blocks: Blocks, parameters: Parameters) -> Flows:
    """Load ahead is the hierarchy's like-day estimate. Output has no such level, so a unit repeats its like-day's."""
    energy = estimate(points, span, gather_basis(points, span, like_days, blocks), blocks, parameters)
    for day in like_days:
        rows = np.flatnonzero((points.kind != PointKind.CUSTOMER) & (energy.source == Source.MISSING).any(axis=1))
        if not len(rows):
            break
        units, then = points.take(rows), span.on(day)
        like, share = _output_on(units, then, blocks, parameters), span.step / then.step
        source = spread(like.source, then, span)
        found = (energy.source[rows] == Source.MISSING) & (source != Source.MISSING)
        # A generator's consumption is already its like-day's.
        charges = found & (units.kind == PointKind.BIDIRECTIONAL)[:, np.newaxis]
        energy.sent_out_mwh[rows] += spread(like.sent_out_mwh, then, span) * share * found
        energy.consumed_mwh[rows] += spread(like.consumed_mwh, then, span) * share * charges
        energy.source[rows] = np.where(found, source, energy.source[rows])
    return _by_holding(points, energy)


def _output_on(units: Points, then: Span, blocks: Blocks, parameters: Parameters) -> Estimate:
    """Give a unit's output on a past day, from metering or SCADA, whoever owned the unit then."""
    always = replace(units, start=np.full_like(units.start, ALWAYS), end=np.full_like(units.end, NEVER))
    return estimate(always, then, gather_basis(always, then, [], blocks), blocks, parameters)


def _by_holding(points: Points, energy: Estimate) -> Flows:
    facts = [points.facts[row] for row in points.row.tolist()]
    rows: dict[OwnedPoints, int] = {}
    places = [
        rows.setdefault(OwnedPoints(fact.company_id, fact.region, fact.point_id * (fact.kind != "customer")), len(rows))
        for fact in facts
    ]
    lacking = np.flatnonzero((energy.source == Source.MISSING).any(axis=1)).tolist()
    return Flows(
        list(rows),
        sum_rows_by(np.array(places, np.int64), len(rows), adjusted_nano_mwh(points, energy)),
        frozenset((facts[row].company_id, facts[row].point_id) for row in lacking),
    )
