"""After each of many random loads and voids, every point agrees with a plain reading of the contract."""

import random
import shutil
from collections import defaultdict

import numpy as np

from prudentials.market_time import SLOT, iso, midnight
from prudentials_services.app.inputs.meter_intake import block_folder
from tests.meters.market import MONDAY, channel, live, meters, nem12, points

METERS, POINTS, DAYS = [f"M{n}" for n in range(12)], ["P1", "P2", "P3"], [MONDAY, MONDAY + 1, MONDAY + 7]
CODES = {"A": 1, "S14": 2, "N": 4}


def some_rows(chance):
    """Rows of the meters table, as (meter, point, dlf, from, to)."""
    rows = []
    for meter in chance.sample(METERS, chance.randint(1, 8)):
        start = chance.choice([0, 0, midnight(chance.choice(DAYS)) + 1800 * chance.randrange(48)])
        end = chance.choice([0, 0, 0, (start or midnight(MONDAY)) + 1800 * chance.randrange(1, 400)])
        rows.append((meter, chance.choice(POINTS), chance.choice([1, 1.05]), start, end))
    return rows


def some_readings(chance):
    """Days of channels, as (meter, day, suffix, hour of update, kWh, flags)."""
    readings = []
    for meter in chance.sample(METERS, chance.randint(1, 8)):
        count = 1440 // chance.choice([5, 15, 30])
        cut = chance.randrange(1, count)
        flags = [chance.choice(["A", "A", "A", "S14", "N"])] * cut + [chance.choice(["A", "A", "S14"])] * (count - cut)
        kwh = [chance.randrange(500, 3000) / 1000 for _ in range(count)]
        readings.append(
            (meter, chance.choice(DAYS), chance.choice(["E1", "E1", "E2", "B1"]), chance.randrange(3), kwh, flags)
        )
    return readings


def table_text(rows):
    return meters(
        *(f"{m},{p},{dlf},{iso(start) if start else ''},{iso(end) if end else ''}" for m, p, dlf, start, end in rows)
    )


def nem12_text(readings):
    def one(meter, day, suffix, hour, kwh, flags):
        cut = max(1, next((n for n, flag in enumerate(flags) if flag != flags[0]), 1))
        events = [(1, cut, flags[0]), (cut + 1, len(flags), flags[-1])]
        return channel(meter, day, kwh, minutes=1440 // len(kwh), suffix=suffix, flag="V", hour=hour, events=events)

    return nem12(*(one(*each) for each in readings))


class Contract:
    def __init__(self, loads):
        self.rows, self.channels = {}, defaultdict(dict)
        for kind, items in loads:
            for item in items:
                if kind == "table":
                    self.rows[item[0], item[3]] = item
                elif item[3] >= self.channels[item[:2]].get(item[2], (0,))[0]:
                    self.channels[item[:2]][item[2]] = item[3:]

    def row(self, meter, time):
        rows = [r for r in self.rows.values() if r[0] == meter and r[3] <= time and (not r[4] or time < r[4])]
        return max(rows, key=lambda row: row[3], default=None)

    def reading(self, meter, day, slot):
        kwh, worst = np.zeros(2), 0
        for suffix, (_, values, flags) in self.channels[meter, day].items():
            at = slot * len(values) // 288
            kwh[int(suffix[0] == "B")] += values[at] * len(values) / 288
            worst = max(worst, CODES[flags[at]])
        return (kwh, worst) if worst in (1, 2) else None

    def point(self, point, day, slot):
        rows = [row for m in METERS if (row := self.row(m, midnight(day) + slot * SLOT)) and row[1] == point]
        readings = {row[0]: self.reading(row[0], day, slot) for row in rows}
        reported = list(filter(None, readings.values()))
        if not (known := reported or list(filter(None, (self.reading(meter, day - 7, slot) for meter in readings)))):
            return (0, 0), 1 if not rows and any(row[1] == point for row in self.rows.values()) else 4
        mean = (np.mean([kwh for kwh, _ in known], axis=0), 3)
        kwh = sum(dlf * (readings[m] or self.reading(m, day - 7, slot) or mean)[0] for m, _, dlf, *_ in rows)
        return kwh, 3 if len(reported) < len(rows) else max(quality for _, quality in reported)


def test_the_totals_depend_only_on_the_loads_that_stand(tmp_path, redis_url):
    chance, loads = random.Random(1), {}
    with live(tmp_path, redis_url) as market:
        market.load(points(**dict.fromkeys(POINTS, "ACME")))
        for step in range(18):
            kind = (
                "readings"
                if step < 2
                else "table"
                if step < 4
                else chance.choice(["table", "readings", "readings", "void"])
            )
            if kind == "void":
                market.void(voided := chance.choice(list(loads)))
                del loads[voided]
            else:
                items = (some_rows if kind == "table" else some_readings)(chance)
                loads[market.load((table_text if kind == "table" else nem12_text)(items))] = kind, items
            if step == 10:  # the aggregator loses its disk, and has the days summed afresh
                for folder in block_folder(market.running.redis, market.running.settings).path.parent.glob(
                    "aggregator-*"
                ):
                    shutil.rmtree(folder)
            contract = Contract(loads.values())
            for day in [*market.views.meter_counts.days(), MONDAY + 8]:
                found = market.metered(POINTS, day)
                for slot in range(0, 288, 7):
                    kwh, qualities = zip(*(contract.point(point, day, slot) for point in POINTS), strict=True)
                    assert found.quality[:, slot].tolist() == list(qualities), (step, day, slot)
                    ours = 1000 * np.column_stack([found.consumed_mwh[:, slot], found.sent_out_mwh[:, slot]])
                    np.testing.assert_allclose(ours, np.array(kwh), rtol=0, atol=1e-6)
        assert market.views.meter_counts.days() == DAYS
