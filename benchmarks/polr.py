"""`prudentials polr` at scale: `python benchmarks/polr.py [POINTS]`, from the project's root.

It writes 45 days of five-minute NEM12 data for 10,000 points, about 0.8 GB, into a temporary folder. Every point has a
demand response contract, and the rebates are shared by metering, so nothing is skipped. The whole command is timed,
beside Python's csv module only splitting the same files into cells.
"""

import csv
import json
import resource
import subprocess
import sys
import time
from collections import deque
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from prudentials.formats.writing import write_table
from prudentials.market_time import HOUR, SLOT, date_of, day_number, midnight, show_time

DAYS = range(day_number(date(2025, 12, 17)), day_number(date(2026, 1, 31)))
GAP = DAYS[-5:]
HOT_DAYS, HOT_HOURS = GAP[1:4], 2
ENTITIES, POINTS_IN_A_FILE = 50, 500


def write_metering(folder: Path, points: list[str]) -> None:
    random = np.random.default_rng(1)
    shape = 20 + 10 * np.sin(np.linspace(0, np.pi, 288))
    days = [",".join(f"{kwh:.2f}" for kwh in shape * random.uniform(0.6, 1.4, 288)) for _ in range(1009)]
    dates = [f"{date_of(day):%Y%m%d}" for day in DAYS]
    for first in range(0, len(points), POINTS_IN_A_FILE):
        with (folder / f"nem12_{first}.csv").open("w") as file:
            file.write("100,NEM12,202602010000,MDP,AEMO\n")
            for point in points[first : first + POINTS_IN_A_FILE]:
                file.write(f"200,{point},E1,E1,E1,N1,M1,kWh,5,\n")
                picks = random.integers(len(days), size=len(dates))
                file.writelines(f"300,{on},{days[n]},A,,,20260201000000,\n" for on, n in zip(dates, picks, strict=True))
            file.write("900\n")


def write_tables(folder: Path, points: list[str]) -> None:
    entities = [f"R{number}" for number in range(min(ENTITIES, len(points)))]
    owned = [(point, entities[number % len(entities)]) for number, point in enumerate(points)]
    ends = [(day, midnight(day) + time) for day in GAP for time in range(16 * HOUR + SLOT, 20 * HOUR + 1, SLOT)]
    hot = [end for day, end in ends if day in HOT_DAYS and end > midnight(day) + (20 - HOT_HOURS) * HOUR]
    tables = {
        "gap_id,region,from,to,from_hour,to_hour,one_in_two_peak_mw": [
            ("G", "SA1", str(date_of(GAP[0])), str(date_of(GAP[-1])), 16, 20, 3000)
        ],
        "region,interval_end,actual_demand_mw": [("SA1", show_time(e), 3100 if e in hot else 2800) for _, e in ends],
        "gap_id,entity_id,entity_type": [("G", name, "market_participant") for name in entities],
        "point_id,company_id,region,kind,dlf": [(point, name, "SA1", "customer", 1.05) for point, name in owned],
        "gap_id,contract_id,entity_id,point_id,unadjusted_volume_mw": [("G", p, name, p, 0.05) for p, name in owned],
        "gap_id,entity_id,net_contract_position_mw": [("G", name, 0) for name in entities],
        "gap_id,reserve_id,nominal_mw,total_cost": [("G", "D", 100, 5_000_000)],
        "gap_id,reserve_id,interval_end,dispatched_mwh,usage_charge": [("G", "D", show_time(e), 5, 9000) for e in hot],
        "gap_id,entity_id,recovered,recovered_at": [("G", entities[0], 100_000, "2026-12-01")],
    }
    for number, (columns, rows) in enumerate(tables.items()):
        write_table(folder / f"table_{number}.csv", columns.split(","), rows)


def seconds_to_split(folder: Path) -> float:
    started = time.process_time()
    for path in folder.glob("nem12_*.csv"):
        with path.open(newline="") as file:
            deque(csv.reader(file), maxlen=0)
    return time.process_time() - started


def main(count: str = "10000") -> None:
    points = [f"NMI{number:07}" for number in range(int(count))]
    with TemporaryDirectory() as name:
        write_metering(folder := Path(name), points)
        write_tables(folder, points)
        started = time.perf_counter()
        command = [sys.executable, "-m", "prudentials_services.cli", "polr", name, "--json"]
        result = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
        elapsed, usage = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN)
        floor = seconds_to_split(folder)
    intervals, busy = result["compliance_intervals"], usage.ru_utime + usage.ru_stime
    assert len(intervals) == len(HOT_DAYS) * HOT_HOURS * 12 and all(each["madr_mwh"] > 0 for each in intervals)
    assert round(sum(each["amount"] for each in result["rebates"]), 2) == 100_000
    print(f"{len(points):,} points, {len(points) * len(DAYS) * 288:,} readings, {len(intervals)} compliance intervals")
    print(f"{elapsed:.1f} s elapsed, {busy:.1f} s of processor time, {usage.ru_maxrss / 1e6:.2f} GB at most (on Linux)")
    print(f"{busy / floor:.1f} × the {floor:.1f} s that it takes only to split the files into cells")


if __name__ == "__main__":
    main(*sys.argv[1:2])
