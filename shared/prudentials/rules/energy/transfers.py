"""A bulk transfer: how a company's points are shared out, and whose they then are."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from prudentials.events.inputs.entries import PointsReceived
from prudentials.events.inputs.facts import folded
from prudentials.rules.energy.turns import Turn


def shared_out(mwh: Mapping[str, float], shares: Mapping[str, float]) -> dict[str, list[str]]:
    """Give each point, largest first, to the receiver that is furthest below its share of the energy.

    Points with no energy are shared by their number.

    >>> shared_out({"A": 5, "B": 3, "C": 1, "D": 1}, {"X": 60, "Y": 40})
    {'X': ['A', 'C'], 'Y': ['B', 'D']}
    """
    given: dict[str, list[str]] = {receiver: [] for receiver in sorted(shares)}
    active = {point: energy for point, energy in mwh.items() if energy > 0}
    for sizes in (active, dict.fromkeys(mwh.keys() - active.keys(), 1.0)):
        total = sum(sizes.values())
        short = {receiver: total * shares[receiver] / 100 for receiver in given}
        for point, size in sorted(sizes.items(), key=lambda each: (-each[1], each[0])):
            receiver = max(short, key=short.__getitem__)
            given[receiver].append(point)
            short[receiver] -= size
    return given


def after_transfers(turns: list[Turn], transfers: Iterable[PointsReceived]) -> list[Turn]:
    """From a transfer's time, whatever the points table gives the old owner of its points is the receiver's.

    A row that names any other owner stands, so the table can later say exactly who took each point.
    """
    by_point = defaultdict(list)
    for transfer in sorted(transfers, key=lambda each: each.valid_from):
        for point_id in transfer.point_ids:
            by_point[point_id].append(transfer)
    if not by_point:
        return turns
    moved = []
    for turn in turns:
        pieces = [turn]
        for transfer in by_point.get(turn.point_id, ()):
            pieces = [part for piece in pieces for part in _split(piece, transfer)]
        moved += pieces
    return moved


def _split(turn: Turn, transfer: PointsReceived) -> Iterator[Turn]:
    time = transfer.valid_from
    if turn.end <= time or folded(turn.fact.company_id) not in transfer.from_ids:
        yield turn
        return
    if turn.start < time:
        yield turn._replace(end=time, next_start=time)
    start = max(turn.start, time)
    row = turn.fact.model_copy(update={"company_id": transfer.company_id, "valid_from": start, **transfer.provenance})
    yield turn._replace(fact=row, start=start)
