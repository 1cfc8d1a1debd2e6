"""When the assessments in a run of positions took place."""

from prudentials.events.control import Tick
from prudentials.market_time import Instant


def assessed_at(tick: Tick, column: int) -> Instant:
    """The end of that column's interval. A tick with no intervals follows an action, and has its time."""
    return tick.start + (column + 1) * tick.span.step if tick.start < tick.end else tick.at
