"""Every input on which the fuzzer has ever found a defect, and proof that its targets reach the product."""

from pathlib import Path

import pytest

from tests.fuzz import seeds
from tests.fuzz.targets import TARGETS

FOUND = sorted(Path(__file__).with_name("found").glob("*-*"))


@pytest.mark.parametrize("path", FOUND, ids=lambda path: path.name)
def test_what_once_failed_now_ends_in_an_answer_or_a_refusal(path):
    TARGETS[path.name.partition("-")[0]](path.read_bytes())


@pytest.mark.parametrize(
    ("target", "inner"),
    [
        ("message", "prudentials.events.matrix._unpack"),
        ("services", "prudentials_services.ledger.service.Ledger.handle"),
        ("file", "prudentials.formats.batch.Batch.add"),
    ],
)
def test_a_target_fails_on_a_defect_that_its_seeds_reach(monkeypatch, target, inner):
    inputs = list(seeds.SEEDS[target]())
    TARGETS[target](inputs[0])
    monkeypatch.setattr(inner, lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        for data in inputs:
            TARGETS[target](data)
