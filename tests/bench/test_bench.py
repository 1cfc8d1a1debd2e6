"""The benchmark runs whole, and Polars agrees with the ledger. Nothing here depends on how fast it is."""

import json
import subprocess

import pytest

from tests.cli import COMMAND


@pytest.mark.parametrize("lasting", [False, True], ids=["in memory", "lasting"])
def test_a_small_market_gives_every_figure(redis_url, lasting):
    size = ["--companies", "12", "--units", "14", "--points", "30", "--intervals", "3"]
    command = [*COMMAND, "bench", *size, "--json"]
    command += ["--lasting"] if lasting else ["--redis", redis_url]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    figures = json.loads(done.stdout)
    assert (figures["series"], figures["intervals"], figures["lasting"]) == (14 + 30, 3, lasting)
    assert 0 < figures["interval_ms"] <= figures["interval_p99_ms"] <= figures["interval_max_ms"]
    assert min(figures[name] for name in ("loaded_p99_ms", "baseline_interval_ms", "values_per_second")) > 0
    assert figures["redis_bytes"] > 100_000
