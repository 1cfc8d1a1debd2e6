"""The decision on a bulk transfer of a company's points."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import isclose
from typing import NamedTuple

import numpy as np

from prudentials.errors import RefusedError
from prudentials.events.actions.transfer_actions import TransferPoints
from prudentials.events.inputs.entries import PointsReceived
from prudentials.events.inputs.facts import folded
from prudentials.market_time import DAY, NEVER, Instant, date_of, last_interval_end, midnight, show_time, spans_between
from prudentials.regions import REGIONS, Region
from prudentials.rules.actions.decision import ActionSubject, Decision
from prudentials.rules.energy.estimation import Estimation
from prudentials.rules.energy.points import PointKind, Points
from prudentials.rules.energy.transfers import shared_out
from prudentials.rules.register.companies import Company, company_named
from prudentials.wording import count_of, some_of

# Choices: a point's size is its energy over this many days, and a time further ahead than this is a slip.
_DAYS_WEIGHED, _MOST_DAYS_AHEAD = 7, 90


class DailyEnergy(NamedTuple):
    consumed_mwh: float
    sent_out_mwh: float


def transfer_points(action: TransferPoints, subject: ActionSubject) -> Decision:
    shares, time = _shares(action, subject), action.effective_from
    _check_time(time, subject, [subject.company, *(subject.records.companies[name] for name in shares)])
    estimation = subject.records.estimation(subject.company)
    points = _to_move(action, subject, estimation.points)
    energy = _daily_energy(estimation, points, time, subject.moment.opened, subject.moment.end)
    _refuse_later_transfers(subject, time, set(energy))
    divisible = {name for name, count in subject.records.meters_in_points().items() if count > 1}
    divisible &= set(points.take(points.kind == PointKind.CUSTOMER).meters()[0])
    about = {
        "from_company_id": subject.id,
        "from_ids": sorted(set(map(folded, subject.company.ids))),
        "from": time,
        "reference": action.own_reference,
    }
    entries = [
        PointsReceived.model_validate(
            about
            | {"company_id": receiver, "region": region, "share": shares[receiver], "point_ids": sorted(parts)}
            | {"divided": [(name, part) for name, part in sorted(parts.items()) if part < 1]}
            | {"daily_consumed_mwh": sum(energy[name].consumed_mwh * part for name, part in parts.items())}
            | {"daily_sent_out_mwh": sum(energy[name].sent_out_mwh * part for name, part in parts.items())}
        )
        for region, named in _by_region(points).items()
        for receiver, parts in shared_out({name: sum(energy[name]) for name in named}, shares, divisible).items()
        if parts
    ]
    if unserved := shares.keys() - {entry.company_id for entry in entries}:
        raise RefusedError(
            f"{some_of(unserved)} would get no point: {subject.id} has only {count_of(len(energy), 'point')} to move, "
            "and only a point of several meters can be divided. Change the shares."
        )
    taken = "; ".join(_taken(name, entries) for name in shares)
    return Decision(entries, f"From {show_time(time)}, market time: {taken}. Their limits need a review.")


def share_taken(receiver: str, entries: Sequence[PointsReceived]) -> float:
    """Give a receiver's share of a transfer's energy or, if there was none, of its points."""
    sizes = [entry.daily_consumed_mwh + entry.daily_sent_out_mwh for entry in entries]
    sizes = sizes if any(sizes) else [sum(each.parts.get(n, 1) for n in each.point_ids) for each in entries]
    return sum(size for size, entry in zip(sizes, entries, strict=True) if entry.company_id == receiver) / sum(sizes)


def _taken(receiver: str, entries: Sequence[PointsReceived]) -> str:
    own = [entry for entry in entries if entry.company_id == receiver]
    count, divided = sum(len(entry.point_ids) for entry in own), sum(len(entry.parts) for entry in own)
    points = count_of(count, "point") + (f" ({divided} in part)" if divided else "")
    return f"{receiver} has {points}, with {share_taken(receiver, entries):.1%} of the energy"


def _shares(action: TransferPoints, subject: ActionSubject) -> dict[str, float]:
    """Give the shares by each receiver's own id."""
    shares: dict[str, float] = {}
    for name, share in action.shares.items():
        if not (company := company_named(subject.records.companies, name)):
            raise RefusedError(f"There is no company {name}. Check the id, or load its row first.")
        if company.id == subject.id or company.id in shares:
            raise RefusedError(f"{company.id} is named twice. Name each receiver once, and not the old owner.")
        if subject.records.open_default(company.id):
            raise RefusedError(f"{company.id} is in default, so it cannot take on more load. Choose another receiver.")
        shares[company.id] = share
    if not isclose(total := sum(shares.values()), 100, abs_tol=0.011):  # three thirds may be 33.33 each
        raise RefusedError(f"The shares add up to {total:g}%. Make them add up to 100.")
    return shares


def _check_time(time: Instant, subject: ActionSubject, parties: Sequence[Company]) -> None:
    if (start := last_interval_end(time)) != time:
        raise RefusedError(f"No interval starts at {show_time(time)}. The one before starts at {show_time(start)}.")
    if not subject.moment.opened <= time <= subject.now + _MOST_DAYS_AHEAD * DAY:
        raise RefusedError(
            f"{show_time(time)} is before the ledger opened, or over {_MOST_DAYS_AHEAD} days ahead. Check the date."
        )
    for company in parties:
        ended = (each for each in subject.records.periods(company) if time < midnight(each.start + 7) <= subject.now)
        if billed := [each.start for each in ended if each.statements or (each.is_paid and each.amount)]:
            raise RefusedError(
                f"{company.id}'s week of {date_of(max(billed))} has been billed or paid, and a transfer would not "
                f"change that. Start from {date_of(max(billed) + 7)} or later."
            )


def _to_move(action: TransferPoints, subject: ActionSubject, every: Points) -> Points:
    points = every.owned_by(subject.company.ids).in_regions([action.region] if action.region else REGIONS)
    points = points.take(points.end > action.effective_from)
    if action.customers_only:
        points = points.take(points.kind == PointKind.CUSTOMER)
    if points.is_settled.any():
        raise RefusedError(f"{subject.id}'s points come from AEMO's settlement runs, which alone say whose they are.")
    if not len(points):
        raise RefusedError(f"{subject.id} has no such point from {show_time(action.effective_from)} on.")
    return points


def _by_region(points: Points) -> dict[Region, list[str]]:
    regions = {fact.point_id.upper(): fact.region for fact in map(points.facts.__getitem__, points.row.tolist())}
    found = defaultdict(list)
    for name, region in regions.items():
        found[region].append(name)
    return dict(sorted(found.items()))


def _daily_energy(
    estimation: Estimation, points: Points, time: Instant, opened: Instant, end: Instant
) -> dict[str, DailyEnergy]:
    """Average the owner's part of each point's energy over the latest week, whoever owned it then."""
    ids, _ = points.meters()
    every, start = estimation.points.named(ids), max(opened, end - _DAYS_WEIGHED * DAY)
    mwh = np.zeros((len(points.point_ids), 2))
    for span in spans_between(start, end):
        for part, energy in estimation.estimate(every, span):
            flows = np.column_stack([energy.consumed_mwh.sum(axis=1), energy.sent_out_mwh.sum(axis=1)])
            np.add.at(mwh, part.point, np.abs(flows) * part.dlf[:, np.newaxis])
    firsts = np.full(len(mwh), NEVER)
    np.minimum.at(firsts, points.point, starts := np.maximum(points.start, time))
    held = np.bincount(points.point, points.part * (starts == firsts[points.point]), len(mwh))
    daily = np.round(mwh * held[:, np.newaxis] * DAY / max(end - start, 1), 6)
    return {name: DailyEnergy(*daily[points.point_numbers[name]].tolist()) for name in ids}


def _refuse_later_transfers(subject: ActionSubject, time: Instant, point_ids: set[str]) -> None:
    for other in subject.records.book.rows(PointsReceived):
        if other.valid_from >= time and not point_ids.isdisjoint(other.point_ids):
            raise RefusedError(
                f"Some of these points already pass to {other.company_id} at {show_time(other.valid_from)}. "
                "Void that transfer first, or start after it."
            )


def resting_on(voided: Sequence[PointsReceived], standing: Sequence[PointsReceived]) -> Iterator[PointsReceived]:
    """Find the later transfers that pass on points which these gave."""
    for given in voided:
        later = (each for each in standing if each.valid_from > given.valid_from and each not in voided)
        yield from (each for each in later if not set(given.point_ids).isdisjoint(each.point_ids))
