"""A small gap period for tests to change. In SA1, the interval ending 18:00 on Wednesday 2024-02-14 is over the peak.

Retailer R has the point P, which takes 1 MWh in every five minutes unless a test says otherwise.
"""

from collections import defaultdict

import numpy as np

from prudentials.events.inputs.facts import Parameter, Point
from prudentials.events.inputs.readings import Metering
from prudentials.market_time import DAY, date_of, day_at, day_ended, instant, interval_seconds, midnight
from prudentials.rules.polr import tables
from prudentials.rules.polr.assessment import assess
from prudentials.rules.polr.case import gap_intervals
from tests.held import Held, book_of

PEAK = "2024-02-14 18:00"


class Gap:
    def __init__(self, start="2024-02-12", end="2024-02-17", peaks=None, region="SA1", from_hour=17, **more):
        self.period = tables.GapPeriod(
            gap_id="G",
            region=region,
            start=start,
            end=end,
            from_hour=from_hour,
            to_hour=19,
            one_in_two_peak_mw=3000,
            **more,
        )
        self.peaks = {instant(end): mw for end, mw in ({PEAK: 3200} if peaks is None else peaks).items()}
        self.rows, self.facts, self.readings = [], [], defaultdict(dict)
        self.entity("R").point("P")

    def add(self, kind, **fields):
        self.rows.append(kind(**({"gap_id": "G"} if "gap_id" in kind.model_fields else {}), **fields))
        return self

    def entity(self, name, entity_type="market_participant"):
        return self.add(tables.LiableEntity, entity_id=name, entity_type=entity_type)

    def point(self, name, owner="R", mwh=1, kind="customer", **more):
        """A later row for a point and start replaces the earlier one."""
        row = Point(point_id=name, company_id=owner, region=self.period.region, kind=kind, **more)
        self.facts = [fact for fact in self.facts if fact.key != row.key] + [row]
        for day in range(day_at(self.period.start) - 46, day_at(self.period.end)):
            self.readings[name][day] = np.full(DAY // interval_seconds(day), float(mwh))
        return self

    def parameter(self, name, value):
        self.facts.append(Parameter(parameter=name, value=value))
        return self

    def contract(self, mw=600, point="P", entity="R", contract_id="C", **more):
        fields = {"contract_id": contract_id, "entity_id": entity, "point_id": point, "unadjusted_volume_mw": mw}
        return self.add(tables.ResponseContract, **fields, **more)

    def reading(self, end, mwh, point="P"):
        day = day_ended(instant(end))
        self.readings[point][day][(instant(end) - midnight(day)) // interval_seconds(day) - 1] = mwh
        return self

    def day(self, on, mwh, point="P"):
        self.readings[point][day_at(instant(on))][:] = mwh
        return self

    def by_date(self, point="P"):
        """Each day's readings are its day of the month, so a baseline tells which days it came from."""
        for day, values in self.readings[point].items():
            values[:] = date_of(day).day
        return self

    def assess(self, as_at=None):
        ends = gap_intervals(self.period).tolist()
        region = self.period.region
        demand = [
            tables.ActualDemand(region=region, interval_end=end, actual_demand_mw=self.peaks.get(end, 2000))
            for end in ends
            if self.peaks.get(end, 0) is not None
        ]
        blocks = [
            Metering(
                ids=[name],
                first_interval=midnight(day) + interval_seconds(day),
                minutes=interval_seconds(day) // 60,
                consumed_mwh=np.maximum(values, 0)[np.newaxis],
                sent_out_mwh=np.maximum(-values, 0)[np.newaxis],
            )
            for name, days in self.readings.items()
            for day, values in days.items()
        ]
        entries = [self.period, *demand, *self.rows]
        return assess(entries, book_of(self.facts), Held(blocks), as_at and instant(as_at))[-1]


def short(mw_by_entity, at=PEAK, gap=None):
    """The AER reports these shortfalls."""
    gap = gap or Gap()
    for name, mw in mw_by_entity.items():
        gap.entity(name).add(tables.ReportedShortfall, entity_id=name, interval_end=at, uncontracted_mw=mw)
    return gap
