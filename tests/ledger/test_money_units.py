"""The type checker tells dollars, cents and micro-dollars apart."""

import re
from pathlib import Path

from mypy import api

PROGRAM = """
from prudentials.money import Cents, Dollars, Micro, cents_to_dollars, show, to_dollars, to_micro

def amounts(dollars: Dollars, cents: Cents, micro: Micro) -> None:
    show(to_dollars(micro + to_micro(dollars) - micro) + cents_to_dollars(-cents))
    print(micro > 0, micro <= 1.5 * micro)
    show(micro)  # refused
    show(cents + cents)  # refused
    to_dollars(cents)  # refused
    to_dollars(dollars)  # refused
    cents_to_dollars(micro)  # refused
    print(micro + cents)  # refused
    print(dollars - micro)  # refused
    print(cents > dollars)  # refused
    print(micro / 100)  # refused
"""


def test_mypy_refuses_each_mix_of_units_and_nothing_else(monkeypatch, tmp_path):
    monkeypatch.chdir(Path(__file__).parents[2])
    (program := tmp_path / "amounts.py").write_text(PROGRAM)
    report, _, _ = api.run([str(program), "--cache-dir", str(tmp_path / "cache")])
    refused = {number for number, line in enumerate(PROGRAM.splitlines(), 1) if line.endswith("# refused")}
    assert set(map(int, re.findall(r"amounts.py:(\d+): error", report))) == refused
