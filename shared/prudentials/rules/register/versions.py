"""Which row of a table stands, when several speak of one fact or of the same stretch of time."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar, cast

from prudentials.events.control import Problem
from prudentials.events.inputs.facts import Dated, Fact
from prudentials.market_time import Instant

F = TypeVar("F", bound=Fact)
D = TypeVar("D", bound=Dated)


class StandingRows(NamedTuple):
    fact: Fact
    rival: Fact | None  # a different value that nothing ranks below it


def _rank(fact: Fact) -> tuple[int, int]:
    return fact.known, fact.revised_at or 0


def _line(fact: Fact) -> tuple[str, str, int]:
    return fact.load or "", fact.source, fact.line or 0


def _given(fact: Fact) -> dict[str, Any]:
    return {name: value for name, value in fact.content.items() if value is not None}


def _is_read_more_fully(row: Fact, before: Fact) -> bool:
    """Say whether two rows are one line, loaded again by a release that reads more of its columns."""
    return row.line is not None and _line(row) == _line(before) and _given(before).items() < _given(row).items()


def in_order(versions: Iterable[F]) -> list[F]:
    """Sort the versions of one fact so that the one that stands is last. In a tie, that is the one with less credit.

    A file that says what the file before it said is no new version. It cannot undo an officer's correction.
    """
    ordered = sorted(
        versions, key=lambda fact: (_rank(fact), -fact.credit, _line(fact), len(_given(fact)), repr(fact.content))
    )
    kept: list[F] = []
    reported = None
    for fact in ordered:
        if fact.is_entered or fact.says != reported:
            kept.append(fact)
        reported = reported if fact.is_entered else fact.says
    return kept


def standing_version(versions: Iterable[Fact]) -> StandingRows:
    """The version known later stands, and then the one that AEMO revised later."""
    *earlier, best = in_order(versions)
    if not earlier or _rank(other := earlier[-1]) != _rank(best):
        return StandingRows(best, None)
    if _is_read_more_fully(best, other):
        return StandingRows(best, None)
    later_row = best.revised_at is not None and (other.load, other.source) == (best.load, best.source)
    return StandingRows(best, None if later_row else other)


def conflict(used: Fact, rival: Fact) -> Problem:
    differing = ", ".join(name for name, value in used.says.items() if rival.says[name] != value)
    return Problem(
        kind="conflict",
        message=f"{used.place} and {rival.place} disagree on {differing} for {used.key[0]}, and neither is known "
        f'later. The first is used. Remove or void one, or give the right one a later "known_at".',
    )


class FactBook:
    """A fact book holds every version of every fact, and knows which one stands."""

    def __init__(self) -> None:
        self._versions: dict[type[Fact], dict[Hashable, dict[str, Fact]]] = defaultdict(dict)
        self._standing: dict[type[Fact], dict[Hashable, Fact]] = defaultdict(dict)

    @classmethod
    def of(cls, facts: Iterable[Fact]) -> "FactBook":
        book = cls()
        for number, fact in enumerate(facts):
            book.add(str(number), fact)
        return book

    def add(self, name: str, fact: Fact) -> StandingRows | None:
        self._versions[type(fact)].setdefault(key := fact.key, {})[name] = fact
        return self._choose(type(fact), key)

    def remove(self, name: str, fact: Fact) -> StandingRows | None:
        del self._versions[type(fact)][key := fact.key][name]
        return self._choose(type(fact), key)

    def _choose(self, kind: type[Fact], key: Hashable) -> StandingRows | None:
        versions = list(self._versions[kind][key].values())
        if not versions:
            del self._versions[kind][key], self._standing[kind][key]
            return None
        standing = standing_version(versions) if len(versions) > 1 else StandingRows(versions[0], None)
        self._standing[kind][key] = standing.fact
        return standing

    def rows(self, kind: type[F]) -> list[F]:
        """Give the rows that stand, in no particular order."""
        return cast("list[F]", [row for row in self._standing.get(kind, {}).values() if not row.dropped])

    def standing(self, fact: F) -> F | None:
        """Give the row that stands for the same fact as this one."""
        row = self._standing.get(type(fact), {}).get(fact.key)
        return cast("F", row) if row and not row.dropped else None

    def copies(self, fact: F) -> list[F]:
        """Give every row that speaks of the same fact as this one, repeats too."""
        return cast("list[F]", list(self._versions.get(type(fact), {}).get(fact.key, {}).values()))

    def versions(self, fact: F) -> list[F]:
        """List the versions of the same fact as this one, with the one that stands last."""
        return copies if len(copies := self.copies(fact)) < 2 else in_order(copies)

    def every_version(self) -> list[tuple[str, Fact]]:
        """Give every version of every fact, each with the name under which it was added."""
        return [item for table in self._versions.values() for versions in table.values() for item in versions.items()]

    def all_of(self, kind: type[F]) -> list[F]:
        """Give every version of every fact of one kind."""
        return cast("list[F]", [row for rows in self._versions.get(kind, {}).values() for row in rows.values()])


def grouped(rows: Iterable[F], key: Callable[[F], str]) -> dict[str, list[F]]:
    """Group rows by a key, in the order of the keys."""
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return dict(sorted(groups.items()))


def in_turn(rows: list[D], precedence: Callable[[D], Any]) -> Iterator[tuple[D, Instant, Instant]]:
    """Cut the rows about one thing into stretches of time that do not overlap, each with the row that prevails."""
    if len(rows) == 1:
        yield rows[0], rows[0].start, rows[0].end
        return
    stretches: list[tuple[D, Instant, Instant]] = []
    for start, end in pairwise(sorted({time for row in rows for time in (row.start, row.end)})):
        if live := [row for row in rows if row.overlaps(start, end)]:
            row = max(live, key=precedence)
            continues = bool(stretches) and stretches[-1][0] == row
            stretches.append((row, stretches.pop()[1] if continues else start, end))
    yield from stretches
