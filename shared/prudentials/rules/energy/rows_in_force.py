"""The stretches of time in which each row of the points table counts, so that no plant counts twice."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from prudentials.events.inputs.facts import Point
from prudentials.market_time import NEVER, Instant
from prudentials.rules.register.versions import grouped, in_turn

Stretch = tuple[Instant, Instant]


class Turn(NamedTuple):
    """A turn is a stretch of time in which a point keeps its owner and factors."""

    fact: Point
    start: Instant
    end: Instant
    next_start: Instant  # until then the point has no row, and ought to have no readings
    is_settled: bool = False  # its energy is what AEMO's settlement runs give
    is_estimate_run: bool = False
    scada_share: float = 1
    part: float = 1  # of the point's energy, where a transfer has divided it

    @property
    def point_id(self) -> str:
        return self.fact.point_id.upper()

    def covers(self, time: Instant) -> bool:
        return self.start <= time < self.end


def scada_id_of(point: Point) -> str:
    """A unit's SCADA has the unit's id, and a customer's has its TNI's, unless the point names another."""
    return (point.scada_id or ((point.tni or "") if point.kind == "customer" else point.point_id)).upper()


def turns_of(rows: Iterable[Point]) -> list[Turn]:
    """Where a point's rows overlap, the one that starts later prevails."""
    turns: list[Turn] = []
    for group in grouped(rows, lambda row: row.point_id.upper()).values():
        history = list(in_turn(group, lambda row: row.start))
        next_starts = [*(start for _, start, _ in history[1:]), NEVER]
        turns += (Turn(*turn, following) for turn, following in zip(history, next_starts, strict=False))
    return turns


def without(turns: Iterable[Turn], stretches: Mapping[str, Sequence[Stretch]]) -> list[Turn]:
    """Take some stretches of time out of each point's turns. Its readings may go on in them, and do not count."""
    return [
        piece
        for turn in turns
        for piece in (_rest_of(turn, stretches[turn.point_id]) if turn.point_id in stretches else (turn,))
    ]


def _rest_of(turn: Turn, stretches: Sequence[Stretch]) -> Iterator[Turn]:
    start = turn.start
    for cut_from, cut_to in sorted(each for each in stretches if each[0] < turn.end and turn.start < each[1]):
        if start < cut_from:
            yield turn._replace(start=start, end=cut_from, next_start=cut_from)
        start = max(start, cut_to)
    if start < turn.end:
        yield turn._replace(start=start)


def joined_to_units(turns: list[Turn]) -> list[Turn]:
    """A point that names a unit's SCADA takes the unit's place. Points that name the same unit share its SCADA."""
    naming = defaultdict(list)
    for turn in turns:
        if turn.fact.scada_id:
            naming[scada_id_of(turn.fact)].append(turn)
    if not naming:
        return turns

    replaced = {
        unit: [(each.start, each.end) for each in named]
        for unit, named in naming.items()
        if all(each.point_id != unit for each in named)
    }
    return [
        piece
        for turn in without(turns, replaced)
        for piece in (_sharing(turn, naming[scada_id_of(turn.fact)]) if turn.fact.scada_id else (turn,))
    ]


def _sharing(turn: Turn, naming: Sequence[Turn]) -> Iterator[Turn]:
    """Cut a turn wherever the number of points that name its unit changes, and give each piece its share."""
    others = [each for each in naming if each.point_id != turn.point_id]
    changes = {time for each in others for time in (each.start, each.end) if turn.start < time < turn.end}
    for start, end in pairwise(sorted({turn.start, turn.end, *changes})):
        share = 1 / (1 + len({each.point_id for each in others if each.covers(start)}))
        yield turn._replace(
            start=start, end=end, next_start=end if end < turn.end else turn.next_start, scada_share=share
        )
