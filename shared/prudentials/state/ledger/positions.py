"""The positions that the ledger last published."""

from collections.abc import Iterable
from dataclasses import dataclass

import orjson

from prudentials.compression import QUICKLY
from prudentials.events.control import Tick
from prudentials.events.matrix import pack_wholes, unpack_wholes
from prudentials.events.positions.position import Position
from prudentials.events.positions.table import CompanyTerms, PositionTable, unpack_company_terms
from prudentials.runtime.state import State


@dataclass(frozen=True)
class LatestPositions:
    tick: Tick | None  # None until the ledger opens; `tick.end` is the "as at" time
    positions: list[Position]  # by company id


class StoredPositions:
    def __init__(self, ledger: State) -> None:
        self._table = ledger.table("positions")
        self._written: CompanyTerms | None = None

    def write(self, tick: Tick, positions: Iterable[Position]) -> None:
        table = positions if isinstance(positions, PositionTable) else PositionTable.of(positions)
        self._table.put_model("tick", tick)
        self._table.put_json("moving", pack_wholes(table.figures.T, level=QUICKLY))
        if table.company_terms != self._written:
            self._table.put("terms", table.company_terms.packed.encode())
        self._written = table.company_terms

    def tick(self) -> Tick | None:
        return self._table.get_model("tick", Tick)

    def position(self, company_id: str) -> Position | None:
        return self.read()[1].get(company_id)

    def snapshot(self) -> LatestPositions:
        tick, table = self.read()
        return LatestPositions(tick, list(table))

    def read(self) -> tuple[Tick | None, PositionTable]:
        """Read the tick and every position in one call, so that all are of one moment."""
        tick, terms, moving = self._table.get_many(["tick", "terms", "moving"])
        if not (tick and terms and moving):
            return Tick.model_validate_json(tick) if tick else None, PositionTable.of([])
        matrix = unpack_wholes(orjson.loads(moving)).T
        return Tick.model_validate_json(tick), PositionTable(unpack_company_terms(terms.decode()), matrix)
