"""Each company's position as it was published, for 65 days. Late data never rewrites it.

A tick stores one block for the whole market. Once its day is over the blocks are turned into one for each company, so
that neither writing a tick nor reading a company touches much that it does not need.
"""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from prudentials.arrays import Flags, Floats, Ints
from prudentials.compression import QUICKLY, compress, decompress
from prudentials.events.positions.published import Positions
from prudentials.events.positions.table import CompanyTerms
from prudentials.market_time import ALWAYS, NEVER, Day, Instant, day_at, day_ended, interval_seconds, midnight
from prudentials.money import cents_to_dollars, dollars_to_cents_array
from prudentials.runtime.state import State

DAYS_KEPT = 65
_IN_A_STEP = 50  # blocks, or companies
_NO_LIMIT = -(2**60)
_TERMS = 4  # trading limit, credit support, SDA, and whether the position was free of caveats
_ROWS = 2 + _TERMS  # after the time and outstandings


class PositionHistory(NamedTuple):
    """One company's positions, oldest first, in dollars. Of two published for one time, the later stands."""

    times: Ints
    outstandings: Floats
    trading_limit: Floats  # NaN while unassessed
    credit_support: Floats
    sda: Floats
    complete: Flags  # False where energy, a price or an opening statement was lacking

    def take(self, which: Ints | Flags) -> "PositionHistory":
        return PositionHistory._make(column[which] for column in self)

    def thinned(self, most: int) -> "PositionHistory":
        """Thin the history to about `most` points. Each stretch keeps its least margin, its least debt and its end."""
        count = len(self.times)
        if count <= most:
            return self
        width = -(-count // max(1, most // 3))
        stretches = np.minimum(np.arange(-(-count // width) * width), count - 1).reshape(-1, width)
        excess = (self.outstandings - np.nan_to_num(self.trading_limit))[stretches]
        rows = np.arange(len(stretches))
        worst, least = excess.argmax(axis=1), self.outstandings[stretches].argmin(axis=1)
        return self.take(np.unique(np.r_[0, stretches[rows, worst], stretches[rows, least], stretches[:, -1]]))

    def rows(self) -> list[dict[str, Any]]:
        return [
            {
                "at": time,
                "outstandings": owed,
                "trading_limit": None if np.isnan(limit) else limit,
                "credit_support": support,
                "sda": sda,
                "complete": complete,
            }
            for time, owed, limit, support, sda, complete in zip(*(column.tolist() for column in self), strict=True)
        ]


@lru_cache(maxsize=1)
def _ids_and_terms(company_terms: CompanyTerms) -> tuple[bytes, Ints]:
    terms = [(p.trading_limit, p.credit_support, p.sda, p.complete and p.opening_known) for p in company_terms.terms]
    cents = np.nan_to_num(dollars_to_cents_array(np.array(terms, np.float64)), nan=_NO_LIMIT).astype(np.int64)
    return "\n".join(["", *company_terms.rows, ""]).encode(), cents


class _Block(NamedTuple):
    """The positions of the whole market over one run of assessments, in cents."""

    company_terms: bytes  # the company ids, each between line breaks
    times: Ints
    outstandings: Ints  # by company and time
    terms: Ints  # by company

    @classmethod
    def of(cls, run: Positions) -> "_Block":
        company_terms, terms = _ids_and_terms(run.positions.company_terms)
        return cls(
            company_terms, np.array([*run.tick.span.starts[1:].tolist(), run.tick.at]), run.outstandings_cents, terms
        )

    def pack(self) -> bytes:
        numbers = (np.array([len(self.terms), len(self.times)]), self.times, self.outstandings, self.terms.T)
        return compress(b"".join(each.astype("<i8").tobytes() for each in numbers) + self.company_terms, QUICKLY)

    @classmethod
    def unpack(cls, packed: bytes) -> "_Block":
        raw = decompress(packed)
        companies, count = np.frombuffer(raw, "<i8", 2).tolist()
        numbers = np.frombuffer(raw, "<i8", count + companies * (count + _TERMS), offset=16)
        owed, terms = numbers[count : count * (1 + companies)], numbers[count * (1 + companies) :]
        return cls(raw[16 + numbers.nbytes :], numbers[:count], owed.reshape(-1, count), terms.reshape(_TERMS, -1).T)

    def matrices(self, rows: slice) -> Ints:
        """Return a matrix for each of these companies, with a row for each figure and a column for each time."""
        owed = self.outstandings[rows]
        matrices = np.empty((len(owed), _ROWS, len(self.times)), np.int64)
        matrices[:, 0], matrices[:, 1], matrices[:, 2:] = self.times, owed, self.terms[rows, :, np.newaxis]
        return matrices


class StoredHistory:
    def __init__(self, ledger: State) -> None:
        self._open, self._closed = ledger.table("history_today"), ledger.table("history")
        self._day: Day | None = None
        self._closing: Iterator[None] = iter(())

    def write(self, runs: Iterable[Positions]) -> None:
        for run in runs:
            if (day := day_ended(run.tick.end)) != self._day:
                self._begin(day)
            # Closing a day at once would double the time of a live tick, so each takes one step of it.
            deque(islice(self._closing, 1 if run.tick.span.count <= 1 else None), maxlen=0)
            if run.positions:
                block = _Block.of(run)
                self._open.put(f"{block.times[-1]:012}/{block.times[0]:012}", block.pack())

    def _begin(self, day: Day) -> None:
        days: list[Day] = self._closed.get_json("days", [])
        if self._day is None and len(days) > 1 and self._closed.get(str(days[-2])) is None:
            self._closing = self._close(days[-2])  # it was cut short by a restart
        self._day = day
        if days[-1:] == [day]:
            return
        deque(self._closing, maxlen=0)
        if days:
            self._closing = self._close(days[-1])
        self._closed.put_json("days", [*self._closed.get_json("days", []), day])

    def _close(self, day: Day) -> Iterator[None]:
        """Store a finished day by company. A reader finds the same history after each step."""
        yield
        next_days = f"{midnight(day + 1) + interval_seconds(day + 1):012}"
        names = [name for name in self._open.fields() if name < next_days]
        by_company_terms: dict[bytes, list[_Block]] = defaultdict(list)
        for first in range(0, len(names), _IN_A_STEP):
            for packed in filter(None, self._open.get_many(names[first : first + _IN_A_STEP])):
                by_company_terms[(block := _Block.unpack(packed)).company_terms].append(block)
            yield
        parts: dict[str, list[Ints]] = defaultdict(list)
        for company_terms, blocks in by_company_terms.items():
            matrices = np.concatenate([block.matrices(slice(None)) for block in blocks], axis=2)
            for company, matrix in zip(company_terms.decode().split("\n")[1:-1], matrices, strict=True):
                parts[company].append(matrix)
        for number, (company, pieces) in enumerate(parts.items()):
            if number % _IN_A_STEP == 0:
                yield
            steps = np.diff(np.hstack(pieces), prepend=0)
            self._closed.put(f"{day}/{company}", compress(steps.astype("<i8").tobytes()))
        yield
        self._forget_before(day + 1 - DAYS_KEPT)
        yield
        for name in names:
            self._open.delete(name)
        self._closed.put_json(str(day), list(parts))

    def _forget_before(self, first: Day) -> None:
        days: list[Day] = self._closed.get_json("days", [])
        for old in (each for each in days if each < first):
            for company in self._closed.get_json(str(old), []):
                self._closed.delete(f"{old}/{company}")
            self._closed.delete(str(old))
        self._closed.put_json("days", [each for each in days if each >= first])

    def of(self, company_id: str, start: Instant = ALWAYS, end: Instant = NEVER) -> PositionHistory:
        """Return a company's history from `start` to `end` inclusive, which is empty for an unknown company."""
        # Today is read first: if it closes meanwhile, it is found twice rather than not at all.
        today = self._today(company_id)
        days = [day for day in self._closed.get_json("days", []) if day <= day_at(end)]
        stored = self._closed.get_many(f"{day}/{company_id}" for day in days)
        closed = [np.frombuffer(decompress(each), "<i8").reshape(_ROWS, -1) for each in stored if each]
        matrix = np.hstack([np.zeros((_ROWS, 0), np.int64), *(steps.cumsum(axis=1) for steps in closed), *today])
        matrix = matrix[:, (start <= matrix[0]) & (matrix[0] <= end)][:, ::-1]
        matrix = matrix[:, np.unique(matrix[0], return_index=True)[1]]
        times, _, limit_cents, _, _, complete = matrix
        owed, limit, support, sda = cents_to_dollars(np.asarray(matrix[1:5], np.float64))
        limits = np.where(limit_cents == _NO_LIMIT, np.nan, limit)
        return PositionHistory(times, owed, limits, support, sda, complete != 0)

    def _today(self, company_id: str) -> list[Ints]:
        wanted, found = f"\n{company_id}\n".encode(), []
        for packed in self._open.everything().values() if "\n" not in company_id else ():
            block = _Block.unpack(packed)
            if (place := block.company_terms.find(wanted)) >= 0:
                row = block.company_terms.count(b"\n", 0, place)
                found.append(block.matrices(slice(row, row + 1))[0])
        return found
