"""A bulk transfer: how a company's points are shared out, and whose they then are."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping

from prudentials.events.inputs.entries import PointsReceived
from prudentials.events.inputs.facts import folded
from prudentials.market_time import Instant
from prudentials.rules.energy.rows_in_force import Turn

# A point that takes its receiver beyond its share by less than this much of the whole is not divided.
_NEAR_ENOUGH, _DECIMALS = 0.0001, 9


def shared_out(
    mwh: Mapping[str, float], shares: Mapping[str, float], divisible: Collection[str] = ()
) -> dict[str, dict[str, float]]:
    """Give each point, largest first, to the receiver that is furthest below its share of the energy.

    The `divisible` points go last, and one that is more than its receiver lacks is divided. Each point is given with
    the receiver's part of it. Points with no energy are shared by their number.

    >>> shared_out({"A": 5, "B": 3, "C": 1, "D": 1}, {"X": 60, "Y": 40})
    {'X': {'A': 1.0, 'C': 1.0}, 'Y': {'B': 1.0, 'D': 1.0}}
    >>> shared_out({"A": 8, "B": 2}, {"X": 70, "Y": 30}, divisible={"A"})
    {'X': {'B': 1.0, 'A': 0.625}, 'Y': {'A': 0.375}}
    """
    given: dict[str, dict[str, float]] = {receiver: {} for receiver in sorted(shares)}
    active = {point: energy for point, energy in mwh.items() if energy > 0}
    for sizes in (active, dict.fromkeys(mwh.keys() - active.keys(), 1.0)):
        total = sum(sizes.values())
        short = {receiver: total * shares[receiver] / sum(shares.values()) for receiver in given}
        for point, size in sorted(sizes.items(), key=lambda each: (each[0] in divisible, -each[1], each[0])):
            left = 1.0
            while left:
                receiver, part = max(short, key=short.__getitem__), left
                if point in divisible and total * _NEAR_ENOUGH < short[receiver] < left * size - total * _NEAR_ENOUGH:
                    part = round(short[receiver] / size, _DECIMALS)
                given[receiver][point], left = part, round(left - part, _DECIMALS)
                short[receiver] -= part * size
    return given


def after_transfers(turns: list[Turn], transfers: Iterable[PointsReceived]) -> list[Turn]:
    """From a transfer's time, whatever the points table gives the old owner of its points is the receiver's.

    A row that names any other owner stands, so the table can later say exactly who took each point.
    """
    by_point: dict[str, dict[tuple[Instant, str], list[PointsReceived]]] = defaultdict(lambda: defaultdict(list))
    for entry in sorted(transfers, key=lambda each: (each.valid_from, each.company_id)):
        for point_id in entry.point_ids:
            by_point[point_id][entry.valid_from, entry.reference].append(entry)
    if not by_point:
        return turns
    moved = []
    for turn in turns:
        pieces = [turn]
        for entries in by_point.get(turn.point_id, {}).values():
            pieces = [later for piece in pieces for later in _split(piece, entries)]
        moved += pieces
    return moved


def _split(turn: Turn, entries: list[PointsReceived]) -> Iterator[Turn]:
    """Apply one transfer, which has an entry for each receiver of the point."""
    time = entries[0].valid_from
    if turn.end <= time or folded(turn.fact.company_id) not in entries[0].from_ids:
        yield turn
        return
    if turn.start < time:
        yield turn._replace(end=time, next_start=time)
    start = max(turn.start, time)
    for entry in entries:
        row = turn.fact.model_copy(update={"company_id": entry.company_id, "valid_from": start, **entry.provenance})
        yield turn._replace(fact=row, start=start, part=turn.part * entry.parts.get(turn.point_id, 1))
