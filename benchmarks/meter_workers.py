"""One day of single meters on real Kafka, with one, two and four workers: python benchmarks/meter_workers.py [METERS]

The day before is loaded first, so the workers are as they would be in service. The run fails unless the positions are
the same to the cent. It reads each worker's processor time from /proc.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tools"))

import local_kafka
from prudentials.runtime.process.partitions import METERS, read_partitions
from prudentials.runtime.process.programs import free_port
from prudentials_services.bench import meters as bench


def workers_of(system):
    """Count each worker's partitions, by its process."""
    statuses = read_partitions(system.redis, system.settings.namespace)
    owners = [int(each.worker.rpartition("/")[2]) for each in statuses if each.service == METERS and each.worker]
    return {pid: owners.count(pid) for pid in owners}


def processor_seconds(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def peak_megabytes(pid):
    return int(Path(f"/proc/{pid}/status").read_text().partition("VmHWM:")[2].split()[0]) // 1000


def run(kafka, market, table, warming, day, workers):
    """Return the seconds of the load, each worker's processor seconds, their peak memory, and the positions."""
    with bench.live_system(market, None, kafka, workers=workers) as system:
        bench.load(system, [table])
        while list(workers_of(system).values()) != [16 // workers] * workers:
            system.check()
            time.sleep(0.1)
        bench.load(system, warming)  # so that no worker's time includes importing Polars, or growing its heap
        before = {pid: processor_seconds(pid) for pid in workers_of(system)}
        seconds = bench.load(system, day)
        spent = [processor_seconds(pid) - earlier for pid, earlier in before.items()]
        positions = {each.company_id: each.outstandings for each in system.views.positions.snapshot().positions}
        return seconds, spent, max(map(peak_megabytes, before)), positions


def main(count):
    market, invented = bench.market_for(count, seed=1)
    with tempfile.TemporaryDirectory() as name, local_kafka.broker(port := free_port()):
        folder = Path(name)
        invented.write_table(table := folder / "meters.csv")
        warming, day = (invented.write_day(folder / str(each), each) for each in (bench.DAY - 1, bench.DAY))
        first = None
        print(f"{count:,} meters, {invented.values:,} values")
        print("workers  seconds  processor ns a value  peak MB  each worker's share")
        for workers in (1, 2, 4):
            seconds, spent, peak, positions = run(f"127.0.0.1:{port}", market, table, warming, day, workers)
            shares = " ".join(f"{each / sum(spent):.0%}" for each in spent)
            print(
                f"{workers:7}  {seconds:7.1f}  {1e9 * sum(spent) / invented.values:20.1f}  {peak:7}  {shares}",
                flush=True,
            )
            assert positions == (first := first or positions), "The positions differ."
        print("The positions are the same to the cent.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
