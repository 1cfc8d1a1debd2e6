"""The readers beside those of an earlier commit: `python benchmarks/reading.py COMMIT PRICE_HISTORY`.

Each round is a fresh process, and the two take turns. Processor time is counted from the first read, which loads
whatever the readers load lazily.
"""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from nem12 import write_file

ROOT, ROUNDS = Path(__file__).resolve().parents[1], 7
TIMED = """
import pathlib, sys, time
path = pathlib.Path(sys.argv[1])
{}
print(seconds, found)
"""
NEM12 = """
from prudentials.formats.loading import read_paths
from prudentials.formats.summary import summarise
started = time.process_time()
with read_paths([path]) as batch:
    seconds, found = time.process_time() - started, summarise(batch).consumed_mwh
"""
HISTORY = """
import numpy as np
from prudentials.state.reports.limit_evidence import read_files
started = time.process_time()
histories = read_files([path], 2**40).histories.values()
seconds, found = time.process_time() - started, [np.nansum(each.rrp * each.demand_mw).item() for each in histories]
"""


def timed(tree: Path, work: str, path: Path) -> tuple[float, str]:
    environment = os.environ | {"PYTHONPATH": str(tree / "shared")}
    printed = subprocess.check_output([sys.executable, "-c", TIMED.format(work), path], env=environment, text=True)
    seconds, found = printed.split(maxsplit=1)
    return float(seconds), found


def main(commit: str, history: Path) -> None:
    with TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit, "shared"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        write_file(meters := Path(folder, "meters.csv"), 200)
        for name, work, path in (("NEM12", NEM12, meters), ("Price history", HISTORY, history)):
            rounds = [(timed(ROOT, work, path), timed(Path(folder), work, path)) for _ in range(ROUNDS)]
            (now, found), (then, expected) = (min(each) for each in zip(*rounds, strict=True))
            if found != expected:
                sys.exit(f"{name}: the readers disagree, with {found.strip()} and {expected.strip()}.")
            print(f"{name}: {now:.2f} s, and {then:.2f} s at {commit}: {now / then:.2f} of the time; best of {ROUNDS}")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
