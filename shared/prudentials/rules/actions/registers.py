"""What a file of security and payments adds, changes and drops, beside the register that it may replace."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from prudentials.events.inputs.facts import Deposit, Fact, Guarantee, Limits, Movement, Reallocation, Statement, folded
from prudentials.market_time import ALWAYS, NEVER, Instant
from prudentials.money import Dollars, show
from prudentials.rules.actions.repeats import (
    Key,
    Row,
    Transfer,
    bank_reference,
    is_alike,
    is_doubtful,
    is_voided_again,
    key_of,
    may_repeat,
    outlines,
    party_of,
    register_rows,
    thing_of,
    transfer_or_key,
    with_party,
)
from prudentials.rules.actions.voids import overdrawn
from prudentials.rules.parameters import Parameters
from prudentials.rules.register.companies import Company
from prudentials.rules.register.versions import FactBook
from prudentials.rules.register.wording import describe, describe_some

# Security that grows this many times over was probably typed in dollars, in a sheet that is kept in thousands.
_OUT_OF_SCALE = 100


@dataclass
class RegisterComparison:
    added: list[Row] = field(default_factory=list)
    changed: list[tuple[Row, Row]] = field(default_factory=list)  # as it was, and as it would be
    missing: list[Row] = field(default_factory=list)  # rows of the earlier register that this one lacks
    gone: list[Row] = field(default_factory=list)  # those that the earlier one had dropped, and this one lacks too
    questions: list[str] = field(default_factory=list)  # why it is unclear whether it replaces them

    @property
    def replaced(self) -> list[Row]:
        """List the rows to drop if the file replaces the earlier one. A new row with the same key wins anyway.

        It drops again what the earlier register did, so that voiding that one brings nothing back.
        """
        return [*self.missing, *self.gone, *(old for old, new in self.changed if old.key != new.key)]

    @property
    def rivals(self) -> list[Row]:
        """List the earlier transfers to which the file gives another amount. They cannot both count."""
        return [old for old, new in self.changed if old.key == new.key and is_doubtful(old, new)]

    def lines(self, *, replaces: bool) -> list[str]:
        changed = [(old, new) for old, new in self.changed if replaces or old.key == new.key]
        added = [*self.added, *(new for old, new in self.changed if not replaces and old.key != new.key)]
        return [
            *(f"Drop {with_party(row)}" for row in self.missing if replaces),
            *(f"Change {with_party(old)} to {describe(new)}" for old, new in changed),
            *(f"Add {with_party(row)}" for row in added),
        ]


class Registers:
    """These are the rows that earlier files gave, and that still stand."""

    def __init__(self, book: FactBook, companies: Mapping[str, Company], now: Instant, voided: Sequence[Fact]) -> None:
        """`voided` are the entries that officers have voided one at a time."""
        self._book, self._now = book, now
        self._companies = {folded(name): company for company in companies.values() for name in company.ids}
        self._voided = [row for row in voided if isinstance(row, Row)]
        self.by_load: dict[str, list[Row]] = defaultdict(list)
        self._dropped_by: dict[str, list[Row]] = defaultdict(list)
        for _, row in book.every_version():
            if isinstance(row, Row) and row.load and not row.is_entered and row.dropped != bool(book.standing(row)):
                (self._dropped_by if row.dropped else self.by_load)[row.load].append(row)

    def compare(self, facts: Sequence[Fact], name: str, names: Mapping[str, str]) -> RegisterComparison:
        """Compare a file called `name` with the earlier files, whose `names` are by load."""
        rows = register_rows(facts)
        found, keys = RegisterComparison(), set(map(key_of, rows))
        for row in rows:
            self._place(row, keys, found)
        load = self._earlier_register(rows, keys | {key_of(old) for old, _ in found.changed}, name, names)
        self._pair_moved_rows(found, keys, {each for each in names if each == load or names[each] == name})
        earlier, changed = self.by_load[load] if load else [], {key_of(old) for old, _ in found.changed}
        is_successor = bool(load) and self._weigh(found, rows, earlier, keys | changed, names[load or ""], name)
        if is_successor or found.missing:
            found.gone = [row for row in self._dropped_by[load or ""] if key_of(row) not in keys]
        own = set(map(key_of, earlier)) if is_successor else set()
        repeats_a_row = not own.isdisjoint(keys - changed)
        for old, new in found.changed:
            is_corrected = key_of(old) in own and (repeats_a_row or old.key[:-1] == new.key[:-1])
            if is_doubtful(old, new) and not is_corrected:
                found.questions.append(may_repeat(new, old))
            elif 0 < _OUT_OF_SCALE * _security(old) <= _security(new):
                found.questions.append(f"{new.place} changes {with_party(old)} to {describe(new)}. Check its scale.")
        self._drop_whole_guarantees(found, rows)
        found.questions += self._unsafe_effects(found)
        return found

    def _pair_moved_rows(self, found: RegisterComparison, keys: set[Key], related: set[str]) -> None:
        """Pair each added row with one that the file lacks, if they differ only in company, week or time.

        The earlier row must come from a related file, unless both have one bank reference.
        """
        paired = keys | {key_of(old) for old, _ in found.changed}
        lacking = {
            outline: old
            for load, earlier in self.by_load.items()
            for old in earlier
            if (load in related or (isinstance(old, Movement) and bank_reference(old))) and key_of(old) not in paired
            for outline in outlines(old)
            if load in related or outline[0] in ("company_id", "period_start")
        }
        added, found.added = found.added, []
        for new in added:
            if (old := next(filter(None, map(lacking.get, outlines(new))), None)) and key_of(old) not in paired:
                paired.add(key_of(old))
                found.changed.append((old, new))
            else:
                found.added.append(new)

    def _drop_whole_guarantees(self, found: RegisterComparison, rows: list[Row]) -> None:
        """Drop every row of a guarantee that the file no longer lists, so that older terms do not come back."""
        listed, dropped = set(map(thing_of, rows)), set(map(key_of, found.missing))
        for row in [each for each in found.missing if isinstance(each, Guarantee) and thing_of(each) not in listed]:
            for other in self._book.rows(Guarantee):
                if thing_of(other) == thing_of(row) and key_of(other) not in dropped:
                    dropped.add(key_of(other))
                    found.missing.append(other)
                    if other.place_in_history > row.place_in_history:
                        found.questions.append(
                            f"It lacks {with_party(other)} ({other.place}), which was recorded later."
                        )

    def _unsafe_effects(self, found: RegisterComparison) -> Iterator[str]:
        """Ask before a file restores what was returned or drawn, or takes away a deposit that has been used."""
        incoming = [*found.added, *(new for _, new in found.changed)]
        incoming += (row.model_copy(update={"dropped": True, "known_at": NEVER}) for row in found.replaced)
        by_company = defaultdict(list)
        for row in incoming:
            if isinstance(row, Guarantee | Deposit) and (company := self._companies.get(party_of(row))):
                by_company[company.id].append(row)
        revised = (*found.replaced, *(old for old, _ in found.changed))
        depositors = {party_of(row) for row in revised if isinstance(row, Deposit)}
        for name, rows in by_company.items():
            before = self._companies[folded(name)]
            after = before.from_entries([*before.entries, *rows], Parameters([]))
            for guarantee in sorted(before.reduced_guarantees):
                was, now = (each.most_cover(guarantee, self._now) for each in (before, after))
                if now > was:
                    yield (
                        f"It gives {name} {show(now)} of guarantee {guarantee}, of which {show(was)} is left after "
                        "a return or a drawing."
                    )
            if not depositors.isdisjoint(map(folded, before.ids)):
                already = list(overdrawn(before))
                if used := [row for row in overdrawn(after) if row not in already]:
                    yield f"It leaves {name} too little on deposit for {describe_some(used)}."

    def _place(self, row: Row, keys: set[Key], found: RegisterComparison) -> None:
        if old := self._book.standing(row):
            reported = [each for each in self._book.versions(row) if not each.is_entered]
            if row.says not in (old.says, *(each.says for each in reported[-1:])):
                found.changed.append((old, row))
        elif any(each.corrects for each in self._book.copies(row)):
            return  # an officer's correction stands in its place
        elif old := next((each for each in self._alike(row) if key_of(each) not in keys), None):
            if transfer_or_key(old) != transfer_or_key(row) or old.is_entered == row.is_entered:
                found.changed.append((old, row))
        else:
            found.added.append(row)
            if any(is_voided_again(each, row) for each in self._voided):
                found.questions.append(f"{row.place} brings back {describe(row)}, which an officer voided.")

    def _alike(self, row: Row) -> Iterator[Row]:
        """Find the standing rows that may be the same money, under another time, amount or reference."""
        if not (isinstance(row, Movement) and (company := self._companies.get(party_of(row)))):
            return
        held: list[Row] = [*company.deposits, *company.payments, *company.other_amounts]
        yield from (old for old in held if is_alike(old, row) and not old.is_aemos)

    def _earlier_register(self, rows: list[Row], matched: set[Key], name: str, names: Mapping[str, str]) -> str | None:
        """Find the file that shares the most rows with this one, or else the latest of its name and companies."""
        parties, things = set(map(party_of, rows)), set(map(thing_of, rows)) - {None}

        def likeness(load: str) -> tuple[int, bool, Instant]:
            earlier = self.by_load[load]
            shared = sum(key_of(row) in matched or thing_of(row) in things for row in earlier)
            is_namesake = names[load] == name and (shared > 0 or not parties.isdisjoint(map(party_of, earlier)))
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
        """Note the earlier file's rows that the new file lacks, and say whether it is plainly that file, corrected."""
        things, tables = set(map(thing_of, rows)) - {None}, set(map(type, rows))
        amended = things - {thing_of(row) for row in earlier if key_of(row) in matched}
        kept = [
            row for row in earlier if key_of(row) in matched or (thing_of(row) in things and not self._is_ahead(row))
        ]
        kept += [row for row in earlier if thing_of(row) in amended and self._is_ahead(row)]
        postponed = self._postponed(rows, earlier, matched) if its_name == name else []
        kept_keys = set(map(key_of, kept)) - set(map(key_of, postponed))
        lacking = [row for row in earlier if key_of(row) not in kept_keys and self._still_counts(row)]
        lacking = [row for row in lacking if its_name == name or type(row) in tables]
        most_kept = len(kept) >= len(lacking)
        news = set(map(type, found.added))
        moves_on = bool(lacking) and all(type(row) in news and _is_older(row, rows) for row in lacking)
        is_plain = not (moves_on or postponed or Reallocation in map(type, lacking) or _has_rolled_on(lacking, rows))
        if its_name == name and kept and most_kept and is_plain:
            found.missing = lacking
            return True
        unchanged = matched - {key_of(old) for old, _ in found.changed}
        is_a_copy = most_kept and any(key_of(row) in unchanged for row in kept)
        shares_a_table = not tables.isdisjoint(map(type, lacking))
        if lacking and (is_a_copy or (its_name == name and (kept or (shares_a_table and not moves_on)))):
            found.missing = lacking
            other = "the earlier file of that name" if its_name == name else its_name
            found.questions.append(f"{name} may replace {other}, but it lacks {describe_some(list(lacking))}.")
        return False

    def _postponed(self, rows: list[Row], earlier: list[Row], matched: set[Key]) -> list[Row]:
        """List the guarantees in force for which the file gives only other terms, from a later date."""
        in_force = {thing_of(row) for row in rows if not self._is_ahead(row)}
        ahead = {thing_of(row): row for row in rows if isinstance(row, Guarantee) and thing_of(row) not in in_force}
        return [
            old
            for old in earlier
            if isinstance(old, Guarantee) and key_of(old) not in matched and not self._is_ahead(old)
            if (new := ahead.get(thing_of(old))) and (new.amount, new.end) != (old.amount, old.end)
        ]

    def _is_ahead(self, row: Row) -> bool:
        return isinstance(row, Guarantee | Limits | Reallocation) and (row.valid_from or ALWAYS) > self._now

    def _still_counts(self, row: Row) -> bool:
        """A register need not go on listing what has ended, a statement, or limits that have taken effect."""
        if isinstance(row, Guarantee) and (company := self._companies.get(party_of(row))):
            left = (each for each in company.guarantees if thing_of(each) == thing_of(row) and each.amount)
            return any((each.until or self._now + 1) > self._now for each in left)
        if isinstance(row, Limits | Statement):
            return self._is_ahead(row)
        return not isinstance(row, Reallocation) or row.end > self._now


def _security(row: Row) -> Dollars:
    return row.amount if isinstance(row, Guarantee | Deposit) else 0


def _is_older(row: Row, rows: list[Row]) -> bool:
    """Say whether a transfer is from before all those of its kind that a file lists."""
    times = [each.at for each in rows if type(each) is type(row) and isinstance(each, Transfer)]
    return bool(times) and isinstance(row, Transfer) and row.at < min(times)


def _has_rolled_on(lacking: list[Row], rows: list[Row]) -> bool:
    """Say whether a file may be a bank's list of the latest days, from which older transfers simply fall off."""
    return all(isinstance(row, Transfer) for row in rows) and any(_is_older(row, rows) for row in lacking)
