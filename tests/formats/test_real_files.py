"""AEMO's own files, against figures that were worked out without these readers."""

import json

import pytest

from prudentials.errors import RefusedError
from prudentials.formats.loading import read_paths
from prudentials.formats.summary import summarise


def figures(path):
    try:
        with read_paths([path], may_be_empty=True) as batch:
            return summarise(batch).model_dump(mode="json")
    except RefusedError:
        return {"refused": True}


@pytest.mark.parametrize("folder", ["mms", "meter", "quirks"])
def test_every_sample_gives_its_expected_figures(shared, folder):
    everything = json.loads((shared / "data/expected.json").read_text())
    expected = {name: values for name, values in everything.items() if name.startswith(f"{folder}/")}
    assert expected
    for name, values in expected.items():
        assert figures(shared / "data" / name) == pytest.approx(values, abs=1.1e-6), name
