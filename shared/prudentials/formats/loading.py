"""Read files, folders and zips into messages: all of them, or none."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import Any

import numpy as np

from prudentials.errors import RefusedError
from prudentials.events.control import Problem, Receipt
from prudentials.events.facts import Fact, Facts
from prudentials.events.forecasts import PriceForecast
from prudentials.events.readings import Readings
from prudentials.formats import limits
from prudentials.formats.batch import Batch
from prudentials.formats.models import Row
from prudentials.formats.recognition import Content, Recogniser
from prudentials.formats.sheets import refusal
from prudentials.formats.sources import Member, find_files, open_file, refusing_damage
from prudentials.market_time import Day, date_of

_FACTS_IN_A_MESSAGE = 500
_PROBLEMS_IN_A_RECEIPT = 100
_SOURCE_CHARACTERS = 1000


@contextmanager
def read_paths(
    paths: Iterable[Path | str],
    progress: Callable[[str], object] | None = None,
    tables: Mapping[str, type[Row]] | None = None,
    shortcut: Callable[[Member], str | None] | None = None,
) -> Iterator[Batch]:
    """Read everything under the paths, or raise `RefusedError` at the first fault.

    `progress` is told each file's name. `tables` asks for more than the messages carry: a plain table by any name, or
    an MMS table by a name such as "P5MIN,REGIONSOLUTION". `Batch.rows` then gives their rows. `shortcut` is offered
    each file first: it either keeps the content itself and returns the format's name, or leaves the file unread.
    """
    given, recogniser, seen = [Path(path) for path in paths], Recogniser(tables or {}), set()
    with SpooledTemporaryFile(16 * limits.MB) as spool:
        batch = Batch(spool)
        for path, name in find_files(given):
            with open_file(path, name) as (load_id, members):
                if load_id in seen:
                    continue
                seen.add(load_id)
                load = _Load(batch, load_id)
                for member in members:
                    if progress:
                        progress(member.name)
                    with refusing_damage(member.name):
                        if shortcut and (taken := shortcut(member)):
                            load.take(Content(member.name, taken, iter(())))
                            continue
                        for content in recogniser.contents(member):
                            load.take(content)
                batch.add(load.receipt(name))
        if not batch.formats:
            why = batch.problems[0].message if batch.problems else f"There is no file in {', '.join(map(str, given))}."
            raise RefusedError(f'{why} To see what can be read, run "prudentials example market DIR".')
        yield batch


class _Load:
    """What one file, with everything inside it, adds to a batch."""

    def __init__(self, batch: Batch, load: str) -> None:
        self._batch, self._load = batch, load
        self._problems: list[Problem] = []
        self._counts: Counter[str] = Counter()
        self._files = 0

    def take(self, content: Content) -> None:
        self._files += 1
        if content.format:
            self._batch.formats.add(content.format)
        provenance: dict[str, Any] = {"load": self._load, "source": content.source[-_SOURCE_CHARACTERS:]}
        facts: dict[type, list[Any]] = defaultdict(list)
        days: dict[Day, int] = {}
        for item in content.items:
            if isinstance(item, Readings):
                self._note(item, days)
                self._batch.add(item.model_copy(update=provenance))
            elif isinstance(item, Fact):
                facts[type(item)].append(item)
                if len(facts[type(item)]) == _FACTS_IN_A_MESSAGE:
                    self._add_facts(facts.pop(type(item)), provenance)
            elif isinstance(item, PriceForecast):
                self._counts["price forecast"] += 1
                self._batch.add(item.model_copy(update=provenance))
            elif isinstance(item, Problem):
                self._problems.append(item)
            elif isinstance(item, Row):
                self._hold(item)
        for rest in facts.values():
            self._add_facts(rest, provenance)
        _refuse_stray_dates(content.source, days)

    def _note(self, block: Readings, days: dict[Day, int]) -> None:
        assert block.lines is not None
        lines = block.lines[block.lines > 0]
        self._counts[f"{block.stream.partition('/')[0].replace('channel', 'meter')} reading"] += len(lines)
        days.setdefault(block.day, int(lines.min()))

    def _add_facts(self, facts: list[Any], provenance: dict[str, Any]) -> None:
        self._counts[f"{facts[0].table} row"] += len(facts)
        self._batch.add(Facts(facts=facts, **provenance))

    def _hold(self, row: Row) -> None:
        if len(self._batch.held) >= limits.MAX_HELD_ROWS:
            raise RefusedError(f"{row.place}: the limit is {limits.MAX_HELD_ROWS:,} rows. Give fewer files.")
        self._batch.held.append(row)

    def receipt(self, name: str) -> Receipt:
        problems = self._problems[:_PROBLEMS_IN_A_RECEIPT]
        if more := len(self._problems) - len(problems):
            problems.append(Problem(kind="more_problems", message=f"{name} has {more:,} more problems."))
        if not self._files:
            problems.append(Problem(kind="unrecognised_file", message=f"{name} was not read: it is empty."))
        contents = ", ".join(f"{count:,} {what}{'s' * (count > 1)}" for what, count in self._counts.items())
        return Receipt(load=self._load, source=name[-_SOURCE_CHARACTERS:], contents=contents, problems=problems)


def _refuse_stray_dates(source: str, first_lines: dict[Day, int]) -> None:
    """A mistyped year would otherwise open the ledger, or run the clock, years away."""
    days = sorted(first_lines)
    gaps = np.diff(days)
    if len(gaps) and gaps.max() > limits.MAX_GAP_DAYS:
        at = int(gaps.argmax())
        stray, rest = (days[at], days[at + 1]) if at + 1 < len(days) / 2 else (days[at + 1], days[at])
        what = f"{date_of(stray)} is more than {limits.MAX_GAP_DAYS} days from the other readings ({date_of(rest)})"
        raise refusal(source, first_lines[stray], f"{what}. Correct the date, or split the file")
