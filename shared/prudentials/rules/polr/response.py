"""Measured actual demand response, MADR (4.5, 4.7.4), in MWh at the meter."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from prudentials.arrays import Flags, Floats, Ints
from prudentials.market_time import Day, show_time
from prudentials.rules.polr.baseline import Baselines, baselines, plan_for
from prudentials.rules.polr.case import Case, Compliance
from prudentials.rules.polr.region_points import Meters, RegionPoints
from prudentials.rules.polr.tables import ResponseContract
from prudentials.wording import some_of


def demand_response(adjusted_baseline: Floats, demand: Floats) -> Floats:
    """MADR = B − c, and 0 where demand was above the baseline (4.7.4(a) and (b)).

    >>> demand_response(np.array([2.0, 2.0]), np.array([1.5, 2.5])).tolist()
    [0.5, 0.0]
    """
    return np.maximum(adjusted_baseline - demand, 0)


def capped(response: Floats, contract_response: Floats, volume_mwh: Floats) -> Floats:
    """A response is capped at the unadjusted contract volume (4.7.4(c)). A contract's points share that by response.

    >>> capped(np.array([3.0, 1.0]), contract_response=np.array([4.0, 4.0]), volume_mwh=np.array([2.0, 2.0])).tolist()
    [1.5, 0.5]
    """
    over = contract_response > volume_mwh
    return response * np.divide(volume_mwh, contract_response, out=np.ones_like(response), where=over)


@dataclass(frozen=True)
class MeasuredResponses:
    """The arrays have a row for each of `contracts`, and a column for each compliance interval."""

    contracts: list[ResponseContract]
    points: Ints  # each row's point among the region's
    meters: Ints  # and in the baselines' demands
    active: Flags
    baselines: dict[Day, Baselines]
    adjusted_baseline: Floats
    uncapped: Floats
    contract_response: Floats
    madr: Floats


def measure(
    case: Case,
    compliance: Compliance,
    cti_days: Mapping[Day, Compliance],
    region_points: RegionPoints,
    meters: Meters,
    demand: Floats,
) -> MeasuredResponses:
    """Measure each contract's response. `demand` has every point's demand in the compliance intervals."""
    contracts = sorted(case.rows(ResponseContract), key=lambda row: (row.entity_id, row.contract_id, row.point_id))
    points = np.array([region_points.row_of(row.point_id, row) for row in contracts], np.int64)
    active = _active(case, compliance, region_points, contracts, points)
    metered, meter_rows = np.unique(points, return_inverse=True)
    ids = [region_points.ids[row] for row in metered.tolist()]
    needed = {day: np.unique(meter_rows[active[:, compliance.days == day].any(axis=1)]) for day in cti_days}
    named = {day: [ids[row] for row in rows.tolist()] for day, rows in needed.items() if len(rows)}
    plans = [plan_for(case, day, cti_days, names) for day, names in named.items()]
    demands = meters.demands(ids, np.concatenate([compliance.ends[:0], *(plan.every_end for plan in plans)]))
    by_day = {plan.day: baselines(case, plan, demands, needed[plan.day], named[plan.day]) for plan in plans}
    adjusted = _by_interval(by_day, compliance, len(ids))[meter_rows]
    uncapped = np.where(active, demand_response(adjusted, demand[points]), 0)
    together = _contract_totals(contracts, compliance, active, uncapped)
    volumes = np.array([row.unadjusted_volume_mw for row in contracts]).reshape(-1, 1) / compliance.per_hour
    madr = capped(uncapped, together, volumes)
    return MeasuredResponses(contracts, points, meter_rows, active, by_day, adjusted, uncapped, together, madr)


def _by_interval(by_day: Mapping[Day, Baselines], compliance: Compliance, count: int) -> Floats:
    adjusted = np.full((count, len(compliance.ends)), np.nan)
    for day, each in by_day.items():
        own = np.isin(each.plan.intervals, compliance.ends)
        adjusted[np.ix_(each.rows, np.flatnonzero(compliance.days == day))] = each.adjusted[:, own]
    return adjusted


def _active(
    case: Case, compliance: Compliance, region_points: RegionPoints, contracts: list[ResponseContract], points: Ints
) -> Flags:
    """Flag where each contract is in force at a point for which its holder is responsible, or has opted in (4.5(a))."""
    held: dict[tuple[str, int], Flags] = {}
    for entity in {row.entity_id for row in contracts}:
        rows, when, _ = region_points.relevant(entity)
        held |= {(entity, row): flags for row, flags in zip(rows.tolist(), when, strict=True)}
    active = np.zeros((len(contracts), len(compliance.ends)), np.bool_)
    taken, lapsed = np.zeros(region_points.dlf.shape, np.bool_), set()
    for number, (row, point) in enumerate(zip(contracts, points.tolist(), strict=True)):
        in_force = row.covers(compliance.ends, compliance.step)
        active[number] = in_force & held.get((row.entity_id, point), False)
        if (twice := active[number] & taken[point]).any():
            raise row.refusal(
                f"{row.point_id} is under another row's contract at {show_time(int(compliance.ends[twice][0]))}, and "
                'its response can count only once. Merge the rows, or give them "from" and "to" that do not overlap'
            )
        taken[point] |= active[number]
        if (in_force != active[number]).any():
            lapsed.add(f"{row.contract_id} at {row.point_id}")
    if lapsed:
        case.note(f"{some_of(lapsed)} does not count while its holder is not responsible for the point (4.5(a))")
    return active


def _contract_totals(contracts: list[ResponseContract], compliance: Compliance, active: Flags, mwh: Floats) -> Floats:
    """Give each row the response of its whole contract."""
    members: dict[tuple[str, str], list[int]] = {}
    for number, row in enumerate(contracts):
        members.setdefault((row.entity_id, row.contract_id), []).append(number)
    totals = np.zeros_like(mwh)
    for rows in members.values():
        totals[rows] = mwh[rows].sum(axis=0)
        volumes = np.array([contracts[number].unadjusted_volume_mw for number in rows])[:, np.newaxis]
        if (less := active[rows] & (volumes < (volumes * active[rows]).max(axis=0))).any():
            place, column = np.argwhere(less)[0]
            raise contracts[rows[place]].refusal(
                f"another row gives this contract a different volume at {show_time(int(compliance.ends[column]))}. "
                "Give the whole contract's volume on each of its rows, or give each point its own contract_id"
            )
    return totals
