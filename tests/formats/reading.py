"""Write a file, and get back what the readers made of it."""

import io
import zipfile

import numpy as np
import pytest

from prudentials.errors import RefusedError
from prudentials.events.inputs.facts import Facts
from prudentials.events.inputs.readings import Readings
from prudentials.formats.loading import read_paths
from prudentials.formats.summary import summarise
from prudentials.market_time import iso


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


class Read:
    def __init__(self, folder, content, name="input.csv"):
        path = folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with read_paths([path], may_be_empty=True) as batch:
            self.messages, self.summary = list(batch.messages()), summarise(batch)
            self.problems = [problem.message for problem in batch.problems]
        self.facts = [fact for message in self.messages if isinstance(message, Facts) for fact in message.facts]

    def values(self, kind, field):
        """By series and interval end, to the minute."""
        found = {}
        for block in self.messages:
            if isinstance(block, Readings) and block.type == kind and (matrix := getattr(block, field)) is not None:
                for row, column in np.argwhere(~np.isnan(matrix)).tolist():
                    found[block.ids[row], iso(block.first_interval + column * block.seconds)[:16]] = matrix[row, column]
        return found


def refusal(folder, content, name="input.csv"):
    with pytest.raises(RefusedError) as refused:
        Read(folder, content, name)
    return str(refused.value)
