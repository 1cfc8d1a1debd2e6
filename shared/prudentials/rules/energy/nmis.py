"""NMIs that a spreadsheet or a bill has changed."""

import re
from collections.abc import Collection, Iterator

_NMI = re.compile(r"(?=(?:.*\d){4})[0-9A-Z]{10}")
_WITH_CHECK_DIGIT = re.compile(r"(\w{9,10})[-/ ]?\d")


def _slips(name: str) -> Iterator[tuple[str, str]]:
    """Give each NMI that the name could have been, and what then happened to it."""
    if name.isdigit() and 7 <= len(name) < 10:
        yield name.zfill(10), "has lost a leading zero"
    if match := _WITH_CHECK_DIGIT.fullmatch(name):
        if len(match[1]) == 10:
            yield match[1], "has kept its check digit"
        elif name.isdigit():
            yield match[1].zfill(10), "has lost a leading zero and kept its check digit"


def slip_in(name: str) -> str | None:
    """Say what seems to have happened to an NMI that no longer has ten characters.

    >>> [slip_in(name) for name in ("NAAA001234-7", "123456789", "4100000001", "SHOP1")]
    ['has kept its check digit', 'has lost a leading zero', None, None]
    """
    return next((slip for nmi, slip in _slips(name) if len(name) != 10 and _NMI.fullmatch(nmi)), None)


def near_misses(points: Collection[str], metered: Collection[str]) -> Iterator[tuple[str, str]]:
    """Pair points that have no metering with metering that has no point. Give each point's id, and what is wrong.

    >>> for _, what in near_misses({"123456789", "41000000017"}, {"0123456789", "4100000001"}):
    ...     print(what)
    the point 123456789 seems to be the NMI 0123456789 of the metering, but has lost a leading zero
    the point 41000000017 seems to be the NMI 4100000001 of the metering, but has kept its check digit
    """
    unmetered, unregistered = {*points} - {*metered}, {*metered} - {*points}
    for name in sorted(unmetered) if unregistered else ():
        for nmi, slip in _slips(name):
            if nmi in unregistered and _NMI.fullmatch(nmi):
                yield name, f"the point {name} seems to be the NMI {nmi} of the metering, but {slip}"
    for name in sorted(unregistered) if unmetered else ():
        for nmi, slip in _slips(name):
            if nmi in unmetered and _NMI.fullmatch(nmi):
                yield nmi, f"the metering for {name} seems to be for the point {nmi}, but its NMI {slip}"
