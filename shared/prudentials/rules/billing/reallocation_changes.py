"""When each part of a reallocation's amount became known, so that a statement is added to only by later changes."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from prudentials.arrays import Floats, Ints
from prudentials.events.inputs.facts import Deregistration, Reallocation, ReallocationPeriod, folded
from prudentials.market_time import Instant, Span
from prudentials.money import Micro
from prudentials.rules.billing.reallocations import Reallocations
from prudentials.rules.register.versions import FactBook, grouped

Row = Reallocation | ReallocationPeriod | Deregistration
_KINDS = (Reallocation, ReallocationPeriod, Deregistration)


class ReallocationChanges:
    """A reallocation that has been revised is valued as it stood each time. The change is the difference."""

    def __init__(self, book: FactBook, standing: Reallocations) -> None:
        self._standing = standing
        self.last_changed: dict[str, Instant] = {}  # by folded id
        self._stood: dict[str, tuple[Instant, Instant]] = {}  # from and until when, by the name of each earlier state
        every: list[Row] = [row for kind in _KINDS for row in book.all_of(kind)]  # type: ignore[misc]
        earlier = FactBook.of(
            row
            for name, rows in grouped(every, lambda row: folded(row.reallocation_id)).items()
            for row in self._earlier_states(name, rows, book)
        )
        self._earlier = Reallocations.in_book(earlier)
        self.earlier_parties = self._earlier.parties

    def _earlier_states(self, name: str, rows: list[Row], book: FactBook) -> Iterator[Row]:
        """Give the rows of each earlier state of a reallocation, under a name of that state's own."""
        versions = [each for row in {(type(row), row.key): row for row in rows}.values() for each in book.versions(row)]
        times = sorted({row.late_since for row in versions})
        self.last_changed[name] = times[-1]
        for since, until in pairwise(times):
            self._stood[state := f"{name}\n{since}"] = since, until
            yield from (
                row.model_copy(update={"reallocation_id": state}) for row in versions if row.late_since <= since
            )

    def by_party(self, span: Span, rrp: Floats, amounts: Ints) -> dict[str, dict[Instant, Micro]]:
        """Give each party's changes over a span, by when they became known. `amounts` is by standing row."""
        changes: dict[str, dict[Instant, Micro]] = defaultdict(lambda: defaultdict(Micro))

        def add(row: Reallocation, known: Instant, amount: Micro) -> None:
            if amount and known:
                changes[row.credit_company_id][known] += amount
                changes[row.debit_company_id][known] -= amount

        for row, name, amount in zip(self._standing.rows, self._standing.ids, amounts.tolist(), strict=True):
            add(row, self.last_changed[name], amount)
        if self._earlier.rows:
            for row, amount in zip(self._earlier.rows, self._earlier.amounts(span, rrp).sum(axis=1), strict=True):
                since, until = self._stood[row.reallocation_id]
                add(row, since, Micro(amount))
                add(row, until, -Micro(amount))
        return changes
