"""Which row of a table stands, when several speak of one fact or of the same stretch of time."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar, cast

from prudentials.events.control import Problem
from prudentials.events.facts import Dated, Fact
from prudentials.market_time import Instant

F = TypeVar("F", bound=Fact)
D = TypeVar("D", bound=Dated)


class Standing(NamedTuple):
    fact: Fact
    rival: Fact | None  # a different value that nothing ranks below it


def _rank(fact: Fact) -> tuple[int, int]:
    return fact.known, fact.revised_at or 0


def standing_version(versions: Iterable[Fact]) -> Standing:
    """The one known later, then the one AEMO revised later. Saying the same again does not make a fact newer."""
    best, *others = sorted(
        versions,
        key=lambda fact: (_rank(fact), fact.load or "", fact.source, fact.line or 0, repr(fact.content)),
        reverse=True,
    )
    top = best
    for other in others:
        if other.content != top.content:
            later_row = top.revised_at is not None and (other.load, other.source) == (top.load, top.source)
            return Standing(best, other if _rank(other) == _rank(top) and not later_row else None)
        best = other
    return Standing(best, None)


def conflict(used: Fact, rival: Fact) -> Problem:
    differing = ", ".join(name for name, value in used.content.items() if rival.content[name] != value)
    return Problem(
        kind="conflict",
        message=f"{used.place} and {rival.place} disagree on {differing} for {used.key[0]}, and neither is known "
        f'later. The first is used. Remove or void one, or give the right one a later "known_at".',
    )


class FactBook:
    """Every version of every fact, and the one that stands."""

    def __init__(self) -> None:
        self._versions: dict[Hashable, dict[str, Fact]] = defaultdict(dict)
        self._standing: dict[type[Fact], dict[Hashable, Fact]] = defaultdict(dict)

    def add(self, name: str, fact: Fact) -> Standing | None:
        self._versions[type(fact), fact.key][name] = fact
        return self._settle(fact)

    def remove(self, name: str, fact: Fact) -> Standing | None:
        del self._versions[type(fact), fact.key][name]
        return self._settle(fact)

    def _settle(self, fact: Fact) -> Standing | None:
        kind, key = type(fact), fact.key
        versions = list(self._versions[kind, key].values())
        if not versions:
            del self._versions[kind, key], self._standing[kind][key]
            return None
        standing = standing_version(versions) if len(versions) > 1 else Standing(versions[0], None)
        self._standing[kind][key] = standing.fact
        return standing

    def rows(self, kind: type[F]) -> list[F]:
        """The rows that stand, in no particular order."""
        return cast("list[F]", list(self._standing[kind].values()))

    def every_version(self) -> list[tuple[str, Fact]]:
        return [item for versions in self._versions.values() for item in versions.items()]


def grouped(rows: Iterable[F], key: Callable[[F], str]) -> dict[str, list[F]]:
    """In the order of the keys."""
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return dict(sorted(groups.items()))


def in_turn(rows: list[D], precedence: Callable[[D], Any]) -> Iterator[tuple[D, Instant, Instant]]:
    """The rows about one thing as stretches of time that do not overlap, each with the row that prevails in it."""
    if len(rows) == 1:
        yield rows[0], rows[0].start, rows[0].end
        return
    stretches: list[tuple[D, Instant, Instant]] = []
    for start, end in pairwise(sorted({time for row in rows for time in (row.start, row.end)})):
        if live := [row for row in rows if row.overlaps(start, end)]:
            row = max(live, key=precedence)
            continues = bool(stretches) and stretches[-1][0] is row
            stretches.append((row, stretches.pop()[1] if continues else start, end))
    yield from stretches
