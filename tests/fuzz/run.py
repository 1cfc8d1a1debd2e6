"""`python -m tests.fuzz.run TARGET [LIBFUZZER OPTIONS]`, which `make fuzz` runs for each target.

What it learns is kept in .fuzz_cache/, for the next run. An input that fails is written to tests/fuzz/found/, where
the tests run it from then on.
"""

import hashlib
import random
import sys
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["prudentials", "prudentials_services"]):
    from tests.fuzz.mutation import mutated
    from tests.fuzz.seeds import MOST_BYTES, SEEDS
    from tests.fuzz.targets import TARGETS, opened

    opened()  # which imports the services

FOUND = Path(__file__).with_name("found")
LEARNT = Path(__file__).parents[2] / ".fuzz_cache"


def mutate(data, most_bytes, seed):
    def change_bytes(part):
        return atheris.Mutate(part, min(most_bytes, 2 * len(part) + 16))

    return mutated(data, random.Random(seed), change_bytes)[:most_bytes]


def main(target, *options):
    (corpus := LEARNT / target).mkdir(parents=True, exist_ok=True)
    for seed in SEEDS[target]():
        (corpus / hashlib.sha1(seed).hexdigest()).write_bytes(seed)
    limits = f"-max_len={MOST_BYTES}", "-timeout=60", "-rss_limit_mb=4000", "-verbosity=0", "-print_final_stats=1"
    arguments = [sys.argv[0], str(corpus), f"-artifact_prefix={FOUND}/{target}-", *limits, *options]
    atheris.Setup(arguments, TARGETS[target], custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
