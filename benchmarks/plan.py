"""Plans for an invented retailer on AEMO's prices, each bought and then tried on fresh paths and on what really came.

Run from the project's root: python -m benchmarks.plan PRICE_AND_DEMAND_FOLDER [STARTS]
"""

import sys
import tempfile
import time
import zipfile
from pathlib import Path

import numpy as np

from prudentials.events.inputs.facilities import Facility
from prudentials.events.inputs.facts import Guarantee, Limits, Point
from prudentials.events.inputs.readings import Demand, Metering, Prices
from prudentials.formats.loading import read_paths
from prudentials.formats.past_prices import read_past_prices
from prudentials.market_time import DAY, instant, midnight, show_time
from prudentials.rules.plan.offers import next_season
from prudentials.rules.plan.plan import plan
from tests.forecast.buying import fresh_breach_probability, rows_of
from tests.forecast.market import outlook_of, replayed

REGIONS = ("NSW1", "QLD1", "SA1", "TAS1", "VIC1")
STARTS = ("2020-10-11", "2019-05-12", "2018-02-11", "2017-08-13", "2013-03-10", "2011-11-13")
CONFIDENCE, HISTORY_DAYS, SHARE_OF_DEMAND = 0.9, 35, 0.01
# The retailer's OSL and PM, in days of what it accrued in its history. It has lodged just its MCL.
OSL_DAYS, PM_DAYS = 35, 7


def unpacked(archive, start, end, folder):
    months = {show_time(time)[:7].replace("-", "") for time in range(start, end + DAY, DAY)}
    with zipfile.ZipFile(archive) as files:
        return [Path(files.extract(name, folder)) for name in files.namelist() if any(m in name for m in months)]


def retailer(paths, region, now):
    """Its load is a share of the region's demand."""
    with read_paths(paths) as batch:
        blocks = [each for each in batch.messages() if isinstance(each, Prices | Demand)]
    blocks = [each for each in blocks if now - HISTORY_DAYS * DAY < each.end <= now]
    metering = [
        Metering(ids=["P"], first_interval=each.first_interval, minutes=30, consumed_mwh=each.mw * SHARE_OF_DEMAND / 2)
        for each in blocks
        if isinstance(each, Demand)
    ]
    point = Point(point_id="P", company_id="X", region=region, kind="customer")
    rrp = np.mean([each.rrp.mean() for each in blocks if isinstance(each, Prices)])
    daily = 1.1 * rrp * np.mean([each.consumed_mwh.sum() for each in metering])
    limits = Limits(company_id="X", osl=round(OSL_DAYS * daily, -3), pm=round(PM_DAYS * daily, -3))
    lodged = Guarantee(company_id="X", guarantee_id="G", amount=limits.osl + limits.pm)
    return [point, limits, lodged, [each for each in blocks if isinstance(each, Prices)], metering], lodged.amount


def facilities(lodged):
    return [
        Facility(instrument="guarantee", annual_percent=1.5, lead_days=10, facility_limit=1.25 * lodged),
        Facility(instrument="deposit", annual_percent=6.5, lead_days=0),
        Facility(instrument="reallocation", premium=1, lead_days=2),
    ]


def trial(folder, region, now):
    end = midnight(next_season(now).end)
    with tempfile.TemporaryDirectory() as scratch:
        paths = unpacked(folder / f"{region}.zip", now - HISTORY_DAYS * DAY, end, scratch)
        (inputs, lodged), real = retailer(paths, region, now), read_past_prices(paths, now)
    chain, started = replayed(*inputs, until=now), time.process_time()
    found = plan(outlook_of(chain, (end - now) / DAY, company_id="X"), facilities(lodged), CONFIDENCE)
    seconds = time.process_time() - started
    bought = outlook_of(replayed(*inputs, *rows_of(found), until=now), (end - now) / DAY, company_id="X")
    excess = bought.project(real.by_slot[:, : bought.horizon.slots])["X"].excess_cents
    breached = (excess[bought.horizon.column_at(found.starts) : -1] > 0).any()
    return found, fresh_breach_probability(bought, found), breached, seconds


def main(folder, starts=None):
    print("Region Start       Days  Plan's cost  Best single  Saving  Stated  Fresh  Real prices  CPU seconds")
    for start in STARTS[: int(starts or len(STARTS))]:
        for region in REGIONS:
            found, fresh, breached, seconds = trial(Path(folder), region, instant(start))
            single = found.singles[0].cost
            print(
                f"{region:6} {start} {(found.until - found.as_at) // DAY:5} {found.cost:12,.0f} {single:12,.0f} "
                f"{found.saving / single if single else 0:7.0%} {found.breach_probability:7.1%} {fresh:6.1%}  "
                f"{'breach' if breached else 'within':11} {seconds:12.1f}",
                flush=True,
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
