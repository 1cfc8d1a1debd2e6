"""Whether a form or a file's row may repeat or correct an entry that is already recorded."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import permutations

from prudentials.errors import RefusedError
from prudentials.events.actions.action import reference_of
from prudentials.events.inputs.facts import (
    Deposit,
    Fact,
    Guarantee,
    Limits,
    Movement,
    OtherAmount,
    Payment,
    Reallocation,
    Statement,
    folded,
)
from prudentials.rules.register.movements import is_about_the_same_time, transfer_of
from prudentials.rules.register.wording import describe

Row = Guarantee | Deposit | Payment | OtherAmount | Limits | Reallocation | Statement
Transfer = Deposit | Payment | OtherAmount
Key = tuple[type[Fact], tuple[Hashable, ...]]

# A row that differs from an earlier one in just one of these may be that row, put where it belongs.
_PLACES = ("company_id", "period_start", "at", "paid_at")


def bank_reference(row: Movement) -> str | None:
    """Give a row's reference, unless it is only the one that an officer's entry is given for want of any."""
    is_own = row.reference == reference_of(row.load or "")
    return folded(row.reference) if row.reference and not is_own else None


def may_be_the_same(one: Deposit | Payment, other: Deposit | Payment) -> bool:
    """Two rows may be one transfer if they share a reference, or an amount and a time with no references."""
    if getattr(one, "period", None) != getattr(other, "period", None) or one.amount * other.amount <= 0:
        return False
    ours, theirs = bank_reference(one), bank_reference(other)
    if ours and theirs:
        return ours == theirs
    return one.amount == other.amount and is_about_the_same_time(one.at, other.at)


def refuse_a_repeat(new: Deposit | Payment, held: Iterable[Deposit | Payment]) -> None:
    """Refuse a form that may repeat an entry. A form with neither a reference nor a time is taken as its own."""
    for old in held:
        is_told_apart = old.reference and not bank_reference(old) and new.reference
        if old.key == new.key or (may_be_the_same(old, new) and not is_told_apart):
            raise RefusedError(
                f"It is already recorded, as {describe(old)} ({old.place}). "
                "If that is wrong, correct it. If this is another, give each its own reference."
            )


def party_of(row: Row) -> str:
    return folded(row.credit_company_id if isinstance(row, Reallocation) else row.company_id)


def with_party(row: Row) -> str:
    return f"{describe(row)}, of {row.credit_company_id if isinstance(row, Reallocation) else row.company_id}"


def key_of(row: Fact) -> Key:
    return type(row), row.key


def questions_between(files: Mapping[str, Sequence[Fact]]) -> Iterator[tuple[str, str]]:
    """Ask about each file that may be another version of one that came with it, since they have no order."""
    keyed = {load: {key_of(row): row for row in register_rows(facts)} for load, facts in files.items()}
    for (load, ours), (_, theirs) in permutations(keyed.items(), 2):
        only_theirs = defaultdict(list)
        for kind, key in theirs.keys() - ours.keys():
            only_theirs[kind, key[0]].append(theirs[kind, key])
        shared = next((row for key, row in theirs.items() if key[0] is Guarantee and key in ours), None)
        for (kind, key), row in ((key, row) for key, row in ours.items() if key not in theirs):
            if kind is Guarantee and shared:
                yield load, f"{row.place} gives {describe(row)}, which {shared.source} lacks. They were sent together."
            for old in only_theirs[kind, key[0]]:
                if is_alike(old, row) and is_doubtful(old, row):
                    yield load, f"{may_repeat(row, old)} They were sent together."


def register_rows(facts: Sequence[Fact]) -> list[Row]:
    """Leave out AEMO's own reports, which have their own order of revisions."""
    return [row for row in facts if isinstance(row, Row) and row.revised_at is None]


def may_repeat(new: Row, old: Row) -> str:
    return f"{new.place} gives {with_party(new)}. That may correct or repeat {with_party(old)} ({old.place})."


def outlines(row: Row) -> Iterator[tuple[Hashable, ...]]:
    """Give what a row says with its company, its week or its time left out, one at a time."""
    says = row.says
    for place in _PLACES:
        if place in says:
            yield place, *(value for name, value in says.items() if name != place)


def is_voided_again(voided: Row, row: Row) -> bool:
    if isinstance(voided, Deposit | Payment) and isinstance(row, Deposit | Payment):
        return party_of(voided) == party_of(row) and voided.amount == row.amount and may_be_the_same(voided, row)
    return key_of(voided) == key_of(row) and voided.says == row.says


def thing_of(row: Row) -> Hashable:
    """Name the guarantee or reallocation that a row is about."""
    if isinstance(row, Guarantee):
        return party_of(row), folded(row.guarantee_id)
    return folded(row.reallocation_id) if isinstance(row, Reallocation) else None


def is_alike(old: Row, new: Row) -> bool:
    """Say whether two rows of one company may be one transfer, under another time, amount or reference."""
    if not (isinstance(old, Transfer) and isinstance(new, Transfer) and type(old) is type(new)):
        return False
    have_references = bool(bank_reference(old) and bank_reference(new))
    if isinstance(old, Deposit | Payment) and isinstance(new, Deposit | Payment) and may_be_the_same(old, new):
        # A payer may use one reference for all of its transfers.
        return not have_references or old.amount == new.amount or is_about_the_same_time(old.at, new.at)
    return not have_references and old.key[:-1] == new.key[:-1] and old.amount * new.amount > 0


def transfer_or_key(row: Row) -> Hashable:
    return transfer_of(row) if isinstance(row, Deposit | Payment) else row.key


def is_doubtful(old: Row, new: Row) -> bool:
    """Say whether taking a change unasked could count money twice, or silently replace it."""
    if old.key != new.key:
        return party_of(old) != party_of(new) or transfer_or_key(old) != transfer_or_key(new)
    return isinstance(new, Deposit | Payment) and old.credit != new.credit and new.known_at is None
