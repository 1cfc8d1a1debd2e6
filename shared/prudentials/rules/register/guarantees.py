"""What a guarantee is worth at each time, from the rows that state its terms and the reductions since."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from pydantic import Field

from prudentials.events.fields import Time
from prudentials.events.inputs.entries import Reduction
from prudentials.events.inputs.facts import Guarantee
from prudentials.market_time import NEVER, Instant
from prudentials.money import Micro, to_dollars, to_micro, total_micro


class Cover(Guarantee):
    """Cover is a stretch of time in which a guarantee has one amount. `to` is still the guarantee's expiry."""

    until: Time | None = Field(None, description="When it expires, or its amount or terms next change.")

    def applies_at(self, time: Instant) -> bool:
        return self.start <= time < (self.until or NEVER)


class Terms(NamedTuple):
    """Terms are a row that states a guarantee's amount and dates. The amount allows for reductions before `stated`."""

    row: Guarantee
    stated: Instant

    @classmethod
    def of(cls, versions: Sequence[Guarantee]) -> "Terms":
        """Take the last version. A file that changes only the dates does not state the amount again."""
        *earlier, row = versions
        if row.keeps_expiry and (dated := [each for each in earlier if not each.keeps_expiry]):
            row = row.model_copy(update={"valid_to": dated[-1].valid_to, "keeps_expiry": False})
        stated = row.place_in_history
        while earlier and not row.is_entered and earlier[-1].amount == row.amount:
            stated = earlier.pop().place_in_history
        return cls(row, stated)


class GuaranteeHistory:
    """This works out one guarantee's amount over time.

    A guarantee of $1,000 is to rise to $1,500 in June, and $200 of it is returned in March:

    >>> row = Guarantee(company_id="A", guarantee_id="G", amount=1000)
    >>> rise = Guarantee(company_id="A", guarantee_id="G", amount=1500, valid_from="2025-06-01")
    >>> about = dict(company_id="A", guarantee_id="G", reference="R", received_at="2025-03-01")
    >>> back = Reduction(**about, kind="returned", amount=200, at="2025-03-01")
    >>> [each.amount for each in GuaranteeHistory([Terms.of([row]), Terms.of([rise])], [back]).cover()]
    [1000.0, 800.0, 1300.0]
    """

    def __init__(self, terms: Sequence[Terms], reductions: Sequence[Reduction]) -> None:
        self._reductions = sorted(reductions, key=lambda each: (each.at, each.place_in_history))
        self._terms: list[Terms] = []
        for each in sorted(terms, key=lambda each: (each.row.place_in_history, each.row.start)):
            self._add(each)

    def _add(self, new: Terms) -> None:
        if new.row.keeps_expiry and (amended := self._terms_at(new.row.start) or self._next_after(new.row.start)):
            new = new._replace(row=new.row.model_copy(update={"valid_to": amended.row.valid_to}))
        if moved := next((old for old in self._terms if self._moves_only_the_start(old.row, new.row)), None):
            self._terms.remove(moved)
            new = new._replace(stated=moved.stated)
        self._terms.append(new)

    def _next_after(self, time: Instant) -> Terms | None:
        return min((each for each in self._terms if each.row.start > time), key=lambda it: it.row.start, default=None)

    def _moves_only_the_start(self, old: Guarantee, new: Guarantee) -> bool:
        """A later row that changes only `from` corrects it, unless something else happened between the two."""
        first, last = sorted((old.start, new.start))
        between = [each.row.start for each in self._terms if each.row != old]
        between += [each.at for each in self._reductions]
        is_later = new.place_in_history > old.place_in_history
        same = (old.amount, old.end) == (new.amount, new.end)
        return is_later and same and not any(first <= time <= last for time in between)

    def _terms_at(self, time: Instant) -> Terms | None:
        """Of the rows in force that no later row amends, the last to start applies. In a tie, the smaller does."""
        started = [each for each in self._terms if each.row.start <= time]
        standing = (
            each
            for each in started
            if time < each.row.end and not any(self._amends(new.row, each.row) for new in started)
        )
        return max(standing, key=lambda each: (each.row.start, -each.row.amount, -each.row.end), default=None)

    def _amends(self, new: Guarantee, old: Guarantee) -> bool:
        """A row amends any earlier one that it overlaps. But an officer's top-up leaves a change dated after it."""
        if new.place_in_history <= old.place_in_history or not new.overlaps(old.start, old.end):
            return False
        is_top_up = new.is_entered and any(
            each.row.place_in_history < new.place_in_history and each.row.start <= new.start < each.row.end
            for each in self._terms
        )
        return not (is_top_up and old.start > new.start)

    @staticmethod
    def _left(terms: Terms, reductions: Sequence[Reduction]) -> Micro:
        since = [each.amount for each in reductions if each.place_in_history >= terms.stated]
        return Micro(0) if None in since else to_micro(terms.row.amount) - total_micro(amount or 0 for amount in since)

    def cover(self) -> Iterator[Cover]:
        times = {time for each in self._terms for time in (each.row.start, each.row.end)}
        for start, end in pairwise(sorted(times | {each.at for each in self._reductions})):
            if terms := self._terms_at(start):
                left = self._left(terms, [each for each in self._reductions if each.at <= start])
                stretch: dict[str, Any] = {"valid_from": start or None, "until": None if end == NEVER else end}
                stretch["amount"] = to_dollars(max(Micro(0), left))
                yield Cover.model_construct(**dict(terms.row) | stretch)

    def unsupported(self) -> Iterator[Reduction]:
        """Give the reductions that take more than the guarantee then had."""
        for count, reduction in enumerate(self._reductions, 1):
            terms = self._terms_at(reduction.at)
            if not terms or self._left(terms, self._reductions[:count]) < 0:
                yield reduction
