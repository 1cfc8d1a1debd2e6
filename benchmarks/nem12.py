"""The NEM12 reader beside `nemreader`, on one generated file: `python benchmarks/nem12.py [METERS]`.

Ours is timed from the path to validated messages, ready to publish. Both must find the same energy.
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from nemreader import NEMFile

from prudentials.formats.loading import read_paths
from prudentials.formats.summary import summarise

DAYS, ROUNDS = 28, 3


def write_file(path: Path, meters: int) -> None:
    random = np.random.default_rng(1)
    with path.open("w") as file:
        print("100,NEM12,202403010000,MDP,RETAILER", file=file)
        for meter in range(meters):
            for suffix in ("E1", "B1"):
                print(f"200,N{meter:09},E1B1,1,{suffix},N1,M{meter},kWh,5,", file=file)
                for day in range(1, DAYS + 1):
                    values = ",".join(f"{kwh:.3f}" for kwh in random.uniform(0, 90, 288))
                    print(f"300,202402{day:02},{values},A,,,20240301000000,", file=file)
        print("900", file=file)


def ours(path: Path) -> tuple[float, float]:
    started = time.process_time()
    with read_paths([path]) as batch:
        seconds = time.process_time() - started
        summary = summarise(batch)
    return seconds, summary.consumed_mwh + summary.sent_out_mwh


def theirs(path: Path) -> tuple[float, float]:
    started = time.process_time()
    meters = NEMFile(path).nem_data().readings
    seconds = time.process_time() - started
    return seconds, sum(read.read_value for meter in meters.values() for each in meter.values() for read in each) / 1000


def best(reader: Callable[[Path], tuple[float, float]], path: Path) -> tuple[float, float]:
    return min(reader(path) for _ in range(ROUNDS))


def main(meters: int) -> None:
    with TemporaryDirectory() as folder:
        write_file(path := Path(folder, "meters.csv"), meters)
        (our_seconds, our_mwh), (their_seconds, their_mwh) = best(ours, path), best(theirs, path)
        print(f"{meters * 2 * DAYS * 288:,} values in {path.stat().st_size / 1e6:.0f} MB; best of {ROUNDS}")
    if abs(our_mwh - their_mwh) > 1e-3:
        sys.exit(f"The readers disagree: {our_mwh} and {their_mwh} MWh.")
    print(f"prudentials {our_seconds:.2f} s, nemreader {their_seconds:.2f} s: {their_seconds / our_seconds:.1f} times")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
