"""What a file of security and payments adds, changes and drops, beside the register that it may replace."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from prudentials.events.inputs.facts import (
    Deposit,
    Fact,
    Guarantee,
    Limits,
    Movement,
    OtherAmount,
    Payment,
    Reallocation,
    folded,
)
from prudentials.market_time import ALWAYS, Instant
from prudentials.rules.actions.repeats import bank_reference, may_be_the_same
from prudentials.rules.register.companies import Company
from prudentials.rules.register.movements import transfer_of
from prudentials.rules.register.versions import FactBook
from prudentials.rules.register.wording import describe, describe_some

Row = Guarantee | Deposit | Payment | OtherAmount | Limits | Reallocation
Key = tuple[type[Fact], Hashable]


@dataclass
class RegisterComparison:
    added: list[Row] = field(default_factory=list)
    changed: list[tuple[Row, Row]] = field(default_factory=list)  # as it was, and as it would be
    missing: list[Row] = field(default_factory=list)  # rows of the earlier register that this one lacks
    gone: list[Row] = field(default_factory=list)  # those that the earlier one had dropped, and this one lacks too
    questions: list[str] = field(default_factory=list)  # why it is unclear whether it replaces them

    @property
    def replaced(self) -> list[Row]:
        """The rows that must be dropped if it does. A new row with the same key needs no help to win.

        It drops again what the earlier register did, so that voiding that one brings nothing back.
        """
        return [*self.missing, *self.gone, *(old for old, new in self.changed if old.key != new.key)]

    def lines(self, *, replaces: bool) -> list[str]:
        changed = [(old, new) for old, new in self.changed if replaces or old.key == new.key]
        added = [*self.added, *(new for old, new in self.changed if not replaces and old.key != new.key)]
        return [
            *(f"Drop {_named(row)}" for row in self.missing if replaces),
            *(f"Change {_named(old)} to {describe(new)}" for old, new in changed),
            *(f"Add {_named(row)}" for row in added),
        ]


def _party(row: Row) -> str:
    return folded(row.credit_company_id if isinstance(row, Reallocation) else row.company_id)


def _named(row: Row) -> str:
    return f"{describe(row)}, of {row.credit_company_id if isinstance(row, Reallocation) else row.company_id}"


def _key(row: Fact) -> Key:
    return type(row), row.key


class Registers:
    """The rows that earlier files gave, and that still stand."""

    def __init__(self, book: FactBook, companies: Mapping[str, Company], now: Instant, voided: Sequence[Fact]) -> None:
        """`voided` are the entries that officers have voided one at a time."""
        self._book, self._now = book, now
        self._companies = {folded(name): company for company in companies.values() for name in company.ids}
        self._voided = {_key(row): row for row in voided}
        self.by_load: dict[str, list[Row]] = defaultdict(list)
        self._dropped_by: dict[str, list[Row]] = defaultdict(list)
        for _, row in book.every_version():
            if isinstance(row, Row) and row.load and not row.is_entered and row.dropped != bool(book.standing(row)):
                (self._dropped_by if row.dropped else self.by_load)[row.load].append(row)

    def compare(self, facts: Sequence[Fact], name: str, names: Mapping[str, str]) -> RegisterComparison:
        """`name` is the new file's, and `names` are the earlier files' by load. AEMO's own reports are left out."""
        rows = [row for row in facts if isinstance(row, Row) and row.revised_at is None]
        found, keys = RegisterComparison(), set(map(_key, rows))
        for row in rows:
            self._place(row, keys, found)
        matched = keys | {_key(old) for old, _ in found.changed}
        load = self._earlier_register(rows, matched, name, names)
        earlier = self.by_load[load] if load else []
        is_successor = bool(load) and self._weigh(found, rows, earlier, matched, names[load or ""], name)
        if is_successor or found.missing:
            found.gone = [row for row in self._dropped_by[load or ""] if _key(row) not in keys]
        own = set(map(_key, earlier)) if is_successor else set()
        for old, new in found.changed:
            if _key(old) not in own and _is_doubtful(old, new):
                found.questions.append(
                    f"{new.place} gives {describe(new)}. That may correct or repeat {describe(old)} ({old.place})."
                )
        return found

    def _place(self, row: Row, keys: set[Key], found: RegisterComparison) -> None:
        if old := self._book.standing(row):
            reported = [each for each in self._book.versions(row) if not each.is_entered]
            if row.says not in (old.says, *(each.says for each in reported[-1:])):
                found.changed.append((old, row))
        elif any(each.corrects for each in self._book.copies(row)):
            return  # an officer's correction stands in its place
        elif old := next((each for each in self._alike(row) if _key(each) not in keys), None):
            if _transfer(old) != _transfer(row) or old.is_entered == row.is_entered:
                found.changed.append((old, row))
        else:
            found.added.append(row)
            if (voided := self._voided.get(_key(row))) and voided.says == row.says:
                found.questions.append(f"{row.place} brings back {describe(row)}, which an officer voided.")

    def _alike(self, row: Row) -> Iterator[Row]:
        """The standing rows that may be the same money, under another time, amount or reference."""
        if not (isinstance(row, Movement) and (company := self._companies.get(_party(row)))):
            return
        for old in (*company.deposits, *company.payments, *company.other_amounts):
            if type(old) is type(row) and _is_alike(old, row):
                yield old

    def _earlier_register(self, rows: list[Row], matched: set[Key], name: str, names: Mapping[str, str]) -> str | None:
        """The file that shares the most rows with it. Failing that, the latest of its name about the same companies."""
        parties, things = set(map(_party, rows)), set(map(_thing, rows))

        def likeness(load: str) -> tuple[int, bool, Instant]:
            earlier = self.by_load[load]
            shared = sum(_key(row) in matched or _thing(row) in things - {None} for row in earlier)
            is_namesake = names[load] == name and (shared > 0 or not parties.isdisjoint(map(_party, earlier)))
            return shared, is_namesake, max(row.received_at or 0 for row in earlier)

        ranked = {load: likeness(load) for load in self.by_load if load in names}
        return max((load for load, rank in ranked.items() if any(rank[:2])), key=ranked.__getitem__, default=None)

    def _weigh(
        self,
        found: RegisterComparison,
        rows: list[Row],
        earlier: list[Row],
        matched: set[Key],
        its_name: str,
        name: str,
    ) -> bool:
        """Note what it lacks of the earlier register. Returns whether it is plainly that register, corrected."""
        things, tables = set(map(_thing, rows)) - {None}, set(map(type, rows))
        repeated = {_thing(row) for row in earlier if _key(row) in matched}
        kept = [row for row in earlier if _key(row) in matched or (_thing(row) in things and not self._is_ahead(row))]
        kept += [row for row in earlier if _thing(row) in things - repeated and self._is_ahead(row)]
        lacking = [row for row in earlier if row not in kept and self._still_counts(row)]
        lacking = [row for row in lacking if its_name == name or type(row) in tables]
        most_kept = len(kept) >= len(lacking)
        moves_on = bool(lacking) and all(_is_older(row, rows, found.added) for row in lacking)
        if its_name == name and kept and most_kept and not moves_on and Reallocation not in map(type, lacking):
            found.missing = lacking
            return True
        changed = {_key(old) for old, _ in found.changed}
        is_a_copy = most_kept and any(_key(row) in matched - changed for row in kept)
        shares_a_table = not tables.isdisjoint(map(type, lacking))
        if lacking and (is_a_copy or (its_name == name and (kept or (shares_a_table and not moves_on)))):
            found.missing = lacking
            found.questions.append(f"{name} may replace {its_name}, but it lacks {describe_some(list(lacking))}.")
        return False

    def _is_ahead(self, row: Row) -> bool:
        return isinstance(row, Guarantee | Limits | Reallocation) and (row.valid_from or ALWAYS) > self._now

    def _still_counts(self, row: Row) -> bool:
        """A register need not go on listing what has ended. Limits that have taken effect are history too."""
        if isinstance(row, Guarantee) and (company := self._companies.get(_party(row))):
            left = (each for each in company.guarantees if _thing(each) == _thing(row) and each.amount)
            return any((each.until or self._now + 1) > self._now for each in left)
        if isinstance(row, Limits):
            return self._is_ahead(row)
        return not isinstance(row, Reallocation) or row.end > self._now


def _thing(row: Row) -> Hashable:
    """The guarantee or reallocation of which it is a row."""
    if isinstance(row, Guarantee):
        return _party(row), folded(row.guarantee_id)
    return folded(row.reallocation_id) if isinstance(row, Reallocation) else None


def _is_alike(old: Deposit | Payment | OtherAmount, new: Deposit | Payment | OtherAmount) -> bool:
    have_references = bool(bank_reference(old) and bank_reference(new))
    if isinstance(old, Deposit | Payment) and isinstance(new, Deposit | Payment) and may_be_the_same(old, new):
        # A payer may use one reference for all of its transfers.
        return not have_references or old.amount == new.amount or old.at == new.at
    return not have_references and old.key[:-1] == new.key[:-1] and old.amount * new.amount > 0


def _transfer(row: Row) -> Hashable:
    return transfer_of(row) if isinstance(row, Deposit | Payment) else row.key


def _is_older(row: Row, rows: list[Row], added: list[Row]) -> bool:
    """Whether it is from before all that a file lists, as in a bank's file of the latest days."""
    times = [each.at for each in rows if type(each) is type(row) and isinstance(each, Deposit | Payment | OtherAmount)]
    has_news = any(type(each) is type(row) for each in added)
    return has_news and isinstance(row, Deposit | Payment | OtherAmount) and row.at < min(times)


def _is_doubtful(old: Row, new: Row) -> bool:
    """Whether taking a change unasked could count money twice, or silently replace it."""
    if old.key != new.key:
        return isinstance(new, Movement) and _transfer(old) != _transfer(new)
    return isinstance(new, Deposit | Payment) and old.credit != new.credit and new.known_at is None
