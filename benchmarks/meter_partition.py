"""One partition of each service for single meters, at the market's full size: python benchmarks/meter_partition.py

It sums a sixteenth of 11 million meters in 20,000 points, of which one in a hundred is absent, and then revises one.
The aggregator's partition is given those subtotals as if from all sixteen. Each step has a process of its own.
"""

import resource
import tempfile
import time
from pathlib import Path

import numpy as np

from prudentials.events import codec
from prudentials.events.meters.blocks import Block, encode, id_array, partition_of, records
from prudentials.events.meters.messages import METER_PARTITIONS, STANDING, MeterDelivery, Round
from prudentials.formats.meters.chunks import ChannelDays, as_blocks
from prudentials.market_time import NEVER
from prudentials.record.meter_blocks import BlockFolder
from prudentials.state.meters.facts import MeterChange, MeterFacts
from prudentials.state.views import Views
from prudentials_services.aggregator.totalling import Totalling, folder_of, keep
from prudentials_services.app.running.workers import run_in_new_process
from prudentials_services.meters.partition import Partition
from prudentials_services.meters.summing import Summing

METERS, POINTS, DAY = 11_000_000, 20_000, 20_150
ROWS_IN_A_BLOCK = 550  # what a chunk of 16 MB gives each partition


def delivery(name, day, blocks):
    return MeterDelivery(load=name, file=name, blocks={day: [blocks] + [0] * (METER_PARTITIONS - 1)})


def readings(folder, name, meters, random):
    parts = np.array_split(meters, -(-len(meters) // ROWS_IN_A_BLOCK))
    for number, some in enumerate(parts):
        wh = np.rint(random.lognormal(3.8, 0.7, (len(some), 1)) * random.uniform(0.5, 1.5, (len(some), 288)))
        rows = records(meter=some, suffix=b"E1", day=DAY, updated=0, line=1)
        days = ChannelDays(rows, wh, np.full(len(some), 1e-6), np.ones(wh.shape, np.int8))
        folder.put(as_blocks([days], f"{name}/0/{number}")[1])
    return delivery(name, DAY, len(parts))


def write(path):
    folder, random = BlockFolder(path / "blocks", is_a_copy=True), np.random.default_rng(1)
    nmis = (4_100_000_000 + np.arange(METERS)).astype("S10")
    own = [some[partition_of(some, METER_PARTITIONS) == 0] for some in np.array_split(nmis, 100)]
    meters = random.permutation(np.concatenate(own))
    points = id_array(f"POINT-{number}" for number in range(POINTS))[random.integers(POINTS, size=len(meters))]
    dlf = np.where(random.random(len(meters)) < 0.02, 1.0158, 1.0479)
    table = records(meter=meters, point=points, dlf=dlf, provider=b"MDP1", start=0, end=NEVER, known=0, line=1)
    folder.put([Block("table/0/0/0", STANDING, 0, encode(rows=table))])
    day, revision = (
        readings(folder, "day", meters[len(meters) // 100 :], random),
        readings(folder, "one", meters[-1:], random),
    )
    deliveries = [delivery("table", STANDING, 1), day, revision]
    return [MeterChange(number=number, delivery=each) for number, each in enumerate(deliveries, 1)]


def sum_partition(path, facts, opened):
    sent = []
    partition = Partition(0, BlockFolder(path / "blocks", is_a_copy=True), facts, Views(None, ""))
    Summing(partition, opened, sent.extend).run()
    for sender in range(METER_PARTITIONS):
        ours, theirs = f"/{opened.id}/0/", f"/{opened.id}/{sender}/"
        keep(path, [each._replace(key=each.key.replace(ours, theirs)) for each in sent if each.partition == 0])
    return sum(len(block.head) + len(block.body) for block in sent)


def total_partition(path, facts, opened):
    sizes = []
    Totalling(0, folder_of(path, 0), opened).run(facts, lambda *sent: sizes.extend(len(codec.dump(m)) for m in sent))
    return sum(sizes)


def measured(step, *arguments):
    began = time.process_time()
    sent = step(*arguments)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    return (
        f"{time.process_time() - began:5.1f} s of processor time, {peak:4.0f} MB at its peak, {sent / 1e6:5.1f} MB sent"
    )


def main():
    import meter_partition as steps  # by the name under which another process can find them

    with tempfile.TemporaryDirectory() as name:
        changes = run_in_new_process(steps.write, path := Path(name))
        for label, number, after, upto, last in (("A whole day", 1, 0, 2, ""), ("One revision", 2, 2, 3, "round1")):
            opened = Round(id=f"round{number}", number=number, after=after, upto=upto, first_day=1, days={DAY: last})
            facts = MeterFacts(changes, after, upto, 1)
            for service, step in (("meters", steps.sum_partition), ("aggregator", steps.total_partition)):
                print(f"{label:13}{service:11}{run_in_new_process(steps.measured, step, path, facts, opened)}")


if __name__ == "__main__":
    main()
