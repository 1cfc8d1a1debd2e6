"""Whether a deposit or a payment may be money that is already recorded."""

from collections.abc import Iterable

from prudentials.errors import RefusedError
from prudentials.events.actions.action import reference_of
from prudentials.events.inputs.facts import Deposit, Movement, Payment, folded
from prudentials.market_time import DAY
from prudentials.rules.register.wording import describe

# A choice: a file often gives only the day on which money moved, and a bank's day can differ from an officer's.
_SAME_TIME_SECONDS = 3 * DAY


def bank_reference(row: Movement) -> str | None:
    """Its reference, unless that is only the one that an officer's entry is given for want of any."""
    is_own = row.reference == reference_of(row.load or "")
    return folded(row.reference) if row.reference and not is_own else None


def may_be_the_same(one: Deposit | Payment, other: Deposit | Payment) -> bool:
    """They share a reference. Or they have one amount at about one time, and no references to tell them apart."""
    if getattr(one, "period", None) != getattr(other, "period", None) or one.amount * other.amount <= 0:
        return False
    ours, theirs = bank_reference(one), bank_reference(other)
    if ours and theirs:
        return ours == theirs
    return one.amount == other.amount and abs(one.at - other.at) <= _SAME_TIME_SECONDS


def refuse_a_repeat(new: Deposit | Payment, held: Iterable[Deposit | Payment]) -> None:
    """Two entries by officers, with neither a reference nor a time, are two transfers."""
    for old in held:
        has_own_id = old.is_entered and not (bank_reference(old) and bank_reference(new))
        if old.key == new.key or (may_be_the_same(old, new) and not (has_own_id and new.reference)):
            raise RefusedError(
                f"It is already recorded, as {describe(old)} ({old.place}). "
                "If that is wrong, correct it. If this is another, give it its own reference."
            )
