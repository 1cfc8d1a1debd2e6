"""Recording that a call notice or a review should never have opened."""

from prudentials.events.control import Tick
from prudentials.events.notices import Notice
from prudentials.records.notices import Register, S


def record_withdrawal(register: Register[S], about: str, withdrawn: S, tick: Tick) -> Notice:
    """It may have closed since, and another may be open."""
    if about in register.open and register.open[about].id == withdrawn.id:
        return register.write(about, withdrawn, tick)
    register.amend(about, withdrawn)
    return Notice(subject=withdrawn, history=tick.history)
