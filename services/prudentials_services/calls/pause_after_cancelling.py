"""After a cancellation, no notice is raised until the time that the officer stated, or a material worsening."""

import numpy as np

from prudentials.events.positions.published import Position, Positions
from prudentials.market_time import Instant
from prudentials.money import cents_to_dollars
from prudentials.rules.breach import in_breach, margin_cents, worsens_materially
from prudentials.rules.parameters import Parameters
from prudentials.runtime.state import State
from prudentials.state.notices.notices import QuietPeriod, quiet_periods


class Quiet:
    def __init__(self, state: State) -> None:
        self._table, self._periods = state.table("quiet"), quiet_periods(state)

    def begin(self, position: Position, until: Instant) -> None:
        quiet = self._periods[position.company_id] = QuietPeriod(until=until, excess=-(position.trading_margin or 0))
        self._table.put_model(position.company_id, quiet)

    def end(self, company_id: str) -> None:
        if self._periods.pop(company_id, None):
            self._table.delete(company_id)

    def first_to_raise(self, run: Positions, company_id: str, row: int, first_breach: int) -> int | None:
        """Return the first assessment in the run at which this company's breach calls for a notice."""
        if not (quiet := self._periods.get(company_id)):
            return first_breach
        limit, parameters = run.positions[row].trading_limit or 0, Parameters(run.parameters)
        excesses = cents_to_dollars(-margin_cents(limit, run.outstandings_cents[row]))
        for column in np.flatnonzero(in_breach(run.outstandings_cents[row], limit)).tolist():
            time, excess = run.tick.assessed_at(column), float(excesses[column])
            if time >= quiet.until or worsens_materially(quiet.excess, excess, limit, parameters, time):
                return int(column)
        return None
