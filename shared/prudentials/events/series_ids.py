"""Lists of ids that come again and again.

A feed names the same series every five minutes, and a day's metering the same points every day. Blocks that do share
one list, so that it is checked, sorted and matched once, and held in memory once.
"""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from itertools import repeat
from typing import Any

import numpy as np
from pydantic import ValidatorFunctionWrapHandler

from prudentials.arrays import Ints

_MOST_SHARED = 2000  # ids in a list


class SeriesIds(list[str]):
    """A list of series ids is shared between blocks, and so must never be changed."""

    is_valid = False
    _matched: tuple[Sequence[str], Ints, Ints] | None = None

    @staticmethod
    def of(ids: list[str]) -> "SeriesIds":
        """
        >>> SeriesIds.of(["A", "B"]) is SeriesIds.of(["A", "B"]), SeriesIds.of(["A\\nB"])
        (True, ['A\\nB'])
        """
        if isinstance(ids, SeriesIds):
            return ids
        if len(ids) <= _MOST_SHARED and len(shared := _shared("\n".join(ids))) == len(ids):
            return shared
        return SeriesIds(ids)

    @cached_property
    def as_set(self) -> frozenset[str]:
        return frozenset(self)

    @cached_property
    def places(self) -> dict[str, int]:
        return dict(zip(self, range(len(self)), strict=True))

    def among(self, wanted: Sequence[str]) -> tuple[Ints, Ints]:
        """Find the places of the wanted ids, both in this list and in `wanted`.

        >>> [places.tolist() for places in SeriesIds.of(["C", "X", "A"]).among(("A", "B", "C"))]
        [[0, 2], [2, 0]]
        """
        if (matched := self._matched) is None or matched[0] != wanted:
            place_of = (wanted if isinstance(wanted, SeriesIds) else SeriesIds(wanted)).places
            places = np.fromiter(map(place_of.get, self, repeat(-1)), np.int64, len(self))
            (own,) = (places >= 0).nonzero()
            matched = wanted, own, places[own]
            if isinstance(wanted, SeriesIds | tuple):  # which cannot have changed by the next time
                self._matched = matched
        return matched[1:]


@lru_cache(maxsize=256)
def _shared(text: str) -> SeriesIds:
    return SeriesIds(text.split("\n"))


def in_capitals(ids: list[str]) -> list[str]:
    """Ids match whatever their case. A block that was stored with two spellings of one id keeps both.

    >>> in_capitals(["a1", "B"]), in_capitals(["a1", "A1", "b"])
    (['A1', 'B'], ['a1', 'A1', 'B'])
    """
    if (text := "\n".join(ids)) == text.upper():
        return ids
    spellings = Counter(name.upper() for name in set(ids))
    return [name.upper() if spellings[name.upper()] == 1 else name for name in ids]


def validate_once(value: Any, validate: ValidatorFunctionWrapHandler) -> SeriesIds:
    with suppress(TypeError):
        if isinstance(value, list) and (ids := SeriesIds.of(value)).is_valid:
            return ids
    ids = SeriesIds.of(in_capitals(validate(value)))
    ids.is_valid = True
    return ids
