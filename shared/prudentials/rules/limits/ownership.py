"""The points that companies own at a time, whose past metering stands for their future trading."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from prudentials.arrays import Ints
from prudentials.events.inputs.facts import Point
from prudentials.market_time import Instant
from prudentials.rules.energy.points import Points


class Owned:
    def __init__(self, points: Iterable[Point], company_of: Mapping[str, str], time: Instant) -> None:
        """`company_of` has each id of the companies that are wanted."""
        register = Points.of(points)
        in_force = np.flatnonzero((register.start <= time) & (time < register.end))
        owned = [fact for row in in_force.tolist() if (fact := register.facts[row]).company_id in company_of]
        self.ids = [point.point_id.upper() for point in owned]
        self.tlf = np.array([point.tlf for point in owned])
        self.export_tlf = np.array([point.export_tlf or point.tlf for point in owned])
        self.dlf = np.array([point.dlf for point in owned]).reshape(-1, 1)
        found: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        for row, point in enumerate(owned):
            found[company_of[point.company_id]][point.region].append(row)
        self.rows: dict[str, dict[str, Ints]] = {
            company: {region: np.array(rows) for region, rows in sorted(regions.items())}
            for company, regions in found.items()
        }
