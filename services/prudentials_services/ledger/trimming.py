"""What the ledger lets go of. No position changes: a period that is no longer restated keeps its totals."""

from prudentials.events.control import Trim
from prudentials.market_time import Day, date_of
from prudentials.runtime.state import State
from prudentials.state.energy.ties import forget_ties
from prudentials.state.ledger.audit import ActionLog, Outcomes
from prudentials.state.ledger.totals import Totals
from prudentials.state.ledger.trading import Trading
from prudentials.state.loads.problems import problem_table
from prudentials.state.trims import last_trim, note_trim


def trim_ledger(state: State, trading: Trading, totals: Totals, trim: Trim) -> None:
    for day in [day for day in totals.days if last_trim(state).first_day <= day < trim.first_day]:
        trading.energy.drop(day)
        state.table("work").delete(f"unpriced/{day}")
        problem_table(state).retire(f"gap/{date_of(day)}")
    totals.fold_before(trim.first_day_of_totals)
    trading.readings.drop(_spent_prices(trading, trim))
    forget_ties(state, trim.first_day)
    waiting = set(state.table("awaiting-approval").fields())
    ActionLog(state).trim(trim.closed_before, waiting)
    Outcomes(state).trim(trim, waiting)
    note_trim(state, trim)


def _spent_prices(trading: Trading, trim: Trim) -> list[Day]:
    """List the days whose prices can go. A region's last earlier price stays, because it may be carried forward."""
    spent, priced = [], set[str]()
    for day in reversed([day for day in trading.readings.days() if day < trim.first_day]):
        regions = {region for entry in trading.readings.entries(day).values() for region in entry.ids}
        if regions <= priced and day < trim.first_day_of_readings:
            spent.append(day)
        priced |= regions
    return spent
