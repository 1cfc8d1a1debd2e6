"""Notes the real prices that come for intervals already assessed, until those can be assessed again."""

from collections.abc import Mapping

from prudentials.events.control import Repriced
from prudentials.events.fields import Model
from prudentials.market_time import MINUTE, Instant
from prudentials.runtime.state import State

# The rest of a load is waited for, so that its SCADA and metering count too, but no longer than this.
_PATIENCE_SECONDS = 5 * MINUTE


class _Waiting(Model):
    repriced: Repriced
    since: Instant


class Repricing:
    def __init__(self, state: State) -> None:
        self._table = state.table("clock")
        self._waiting = self._table.get_model("repriced", _Waiting)

    def note(
        self, filled: Mapping[str, tuple[Instant, Instant]], closed: tuple[Instant, Instant], now: Instant
    ) -> None:
        """Note new prices for closed intervals.

        `filled` has each region's newly priced times; `closed` is the ledger's.
        """
        within = {region: (max(start, closed[0]), min(end, closed[1])) for region, (start, end) in filled.items()}
        if not (gaps := [(region, start, end) for region, (start, end) in within.items() if start < end]):
            return
        if earlier := self._waiting and self._waiting.repriced:
            gaps += [(region, earlier.start, earlier.end) for region in earlier.regions]
        regions, starts, ends = zip(*gaps, strict=True)
        repriced = Repriced(regions=sorted(set(regions)), start=min(starts), end=max(ends))
        self._waiting = _Waiting(repriced=repriced, since=self._waiting.since if self._waiting else now)
        self._table.put_model("repriced", self._waiting)

    def take(self, now: Instant, *, inputs_waiting: bool) -> Repriced | None:
        if not self._waiting or (inputs_waiting and now < self._waiting.since + _PATIENCE_SECONDS):
            return None
        repriced, self._waiting = self._waiting.repriced, None
        self._table.delete("repriced")
        return repriced
