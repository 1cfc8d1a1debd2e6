"""The positions that the ledger last published."""

from collections.abc import Iterable
from dataclasses import dataclass

from redis import Redis

from prudentials.events.control import Tick
from prudentials.events.positions import Position
from prudentials.runtime.state import State

# No company has an empty id. Keeping the tick in the same hash lets one read see both at one moment.
_TICK = ""


@dataclass(frozen=True)
class Snapshot:
    tick: Tick | None  # None until the ledger opens; `tick.end` is the "as at" time
    positions: list[Position]  # by company id


class PositionRecord:
    def __init__(self, ledger: State) -> None:
        self._table = ledger.table("positions")

    def write(self, tick: Tick, positions: Iterable[Position], gone: Iterable[str] = ()) -> None:
        self._table.put_model(_TICK, tick)
        for position in positions:
            self._table.put_model(position.company_id, position)
        for company in gone:
            self._table.delete(company)

    def tick(self) -> Tick | None:
        return self._table.get_model(_TICK, Tick)

    def position(self, company_id: str) -> Position | None:
        return self._table.get_model(company_id, Position) if company_id else None

    def snapshot(self) -> Snapshot:
        stored = self._table.everything()
        tick = stored.pop(_TICK, None)
        positions = [Position.model_validate_json(value) for value in stored.values()]
        return Snapshot(Tick.model_validate_json(tick) if tick else None, positions)


def read_positions(redis: Redis, namespace: str) -> Snapshot:
    return PositionRecord(State(redis, namespace, "ledger")).snapshot()
