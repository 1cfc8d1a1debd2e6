"""The release, the format of everything that is stored, and the steps that bring an older format up to date.

One number covers Redis, the commit log, snapshots and backups. To change any of them: raise `FORMAT`, add the
step from the old number to `MIGRATIONS`, and add a fixture with `tools/record_fixture.py`. The files of the record are
never rewritten: the steps are applied as they are read, and Redis is then rebuilt from them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version

import numpy as np
import orjson

from prudentials.errors import RefusedError
from prudentials.events.matrix import pack_wholes

FORMAT = 2


@dataclass(frozen=True)
class Migration:
    """Converts rows and messages from one format to the next."""

    row: Callable[[str, bytes], bytes] = lambda table, value: value  # the table is named as "calls:notices"
    message: Callable[[bytes], bytes] = lambda payload: payload


def _totals_as_columns(table: str, value: bytes) -> bytes:
    """Convert a day's totals from an object with a row for each id, which the first records of format 1 hold."""
    if table != "ledger:totals" or not isinstance(rows := orjson.loads(value), dict):
        return value
    figures, dated, gaps = [], {}, {}
    for name, row in rows.items():
        energy, reallocations, dated[name], intervals, estimated, gaps[name] = row
        figures.append((energy, reallocations, intervals, estimated))
    return orjson.dumps([list(rows), pack_wholes(np.array(figures, np.int64).reshape(-1, 4).T), dated, gaps])


# By the format that each starts from. Format 1 needs more than a row or a message at a time: see record/format_1.py.
MIGRATIONS: dict[int, Migration] = {1: Migration(row=_totals_as_columns)}


def steps_from(found: object, what: str) -> list[Migration]:
    """List the migrations from a format to the present one. Refuse a format that this release cannot read."""
    if type(found) is not int or found < 1:
        raise RefusedError(f"{what} does not say what format it has. It is damaged, or is not this product's.")
    if found > FORMAT:
        raise RefusedError(
            f"{what} has format {found}, and this release reads format {FORMAT}. "
            "Run the release that wrote it, or a later one."
        )
    return [MIGRATIONS[number] for number in range(found, FORMAT)]


def upgraded_row(steps: list[Migration], table: str, value: bytes) -> bytes:
    for step in steps:
        value = step.row(table, value)
    return value


def upgraded_message(steps: list[Migration], payload: bytes) -> bytes:
    for step in steps:
        payload = step.message(payload)
    return payload


@cache
def release() -> str:
    return version("nem-prudentials")
