"""Liable load, adjusted peak demand and liable share (3.1, 3.2 and 3.4), and the part that is uncontracted."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from prudentials.arrays import Flags, Floats, Ints
from prudentials.market_time import Day, show_time
from prudentials.rules.polr.case import Case, Compliance
from prudentials.rules.polr.region_points import Meters, RegionPoints, refuse_missing
from prudentials.rules.polr.response import MeasuredResponses, measure
from prudentials.rules.polr.tables import ContractPosition, ReportedShortfall, WholesaleResponse
from prudentials.wording import some_of


def adjusted_metered_energy(demand_mwh: Floats, dlf: Floats) -> Floats:
    """|AME| is net metered energy × DLF, without UFE. The bars are those of 3.1.2(b), so a net export counts too.

    >>> adjusted_metered_energy(np.array([2.0, -2.0]), np.array([1.5, 1.5])).tolist()
    [3.0, 3.0]
    """
    return np.abs(demand_mwh * dlf)


def liable_load(own_ame: Floats, madr: Floats, dlf: Floats, wdrsq: Floats, tlf: Floats, per_hour: int) -> Floats:
    """LL = (AME + MADR × DLF + WDRSQ) × TLF × intervals in an hour, in MW, at one point (3.1.2(b), 3.1.3(c)).

    An opt-in customer's AME is its portion of the point's. A market participant's is what the opt-ins leave.

    >>> liable_load(own_ame=10, madr=2, dlf=1.5, wdrsq=1, tlf=0.5, per_hour=12)
    84.0
    """
    return (own_ame + madr * dlf + wdrsq) * tlf * per_hour


def adjusted_peak_demand(actual_demand_mw: Floats, madr_mwh: Floats, wdrsq_mwh: Floats, per_hour: int) -> Floats:
    """APD = AD + Σ MADR + Σ WDRSQ, each in MW (3.2.2(b)).

    >>> adjusted_peak_demand(3100, madr_mwh=5, wdrsq_mwh=1, per_hour=12)
    3172
    """
    return actual_demand_mw + (madr_mwh + wdrsq_mwh) * per_hour


def liable_share(liable_load_mw: Floats, one_in_two_peak_mw: float, highest_adjusted_peak_mw: float) -> Floats:
    """LS = LL × OITPDF ÷ HAPD, where that ratio is at most 1 (3.4).

    >>> liable_share(80, 3000, 3200), liable_share(80, 3000, 2900)
    (75.0, 80)
    """
    return liable_load_mw * min(one_in_two_peak_mw / highest_adjusted_peak_mw, 1)


@dataclass(frozen=True)
class EntityLoad:
    """The arrays have a row for each of an entity's relevant points, and are 0 where it does not hold the point."""

    points: Ints
    held: Flags
    portion: Floats
    ame: Floats  # of the whole point
    madr: Floats
    wdrsq: Floats
    point_mw: Floats

    @property
    def mw(self) -> Floats:
        """Give the entity's liable load in MW in each interval (3.1.2(c) and 3.1.3(d))."""
        return np.asarray(self.point_mw.sum(axis=0))


@dataclass(frozen=True)
class Liability:
    region_points: RegionPoints
    demand: Floats  # the region's points, at the meter
    responses: MeasuredResponses
    loads: dict[str, EntityLoad]
    madr_mwh: Floats
    wdrsq_mwh: Floats
    adjusted_peak_mw: Floats
    highest_adjusted_peak_mw: float | None  # 3.2.1; None with no compliance interval
    shares_mw: dict[str, Floats]


def liability(
    case: Case, compliance: Compliance, cti_days: Mapping[Day, Compliance], region_points: RegionPoints, meters: Meters
) -> Liability:
    demand = meters.demands(region_points.ids, compliance.ends).mwh
    _check_demand(case, compliance, region_points, demand)
    responses = measure(case, compliance, cti_days, region_points, meters, demand)
    wdrsq = _wholesale_response(case, compliance, region_points, responses)
    loads = {name: _load(name, compliance, region_points, demand, responses, wdrsq) for name in case.entities}
    madr_mwh, wdrsq_mwh = responses.madr.sum(axis=0), np.sum([load.wdrsq.sum(axis=0) for load in loads.values()], 0)
    adjusted = adjusted_peak_demand(compliance.actual_demand_mw, madr_mwh, wdrsq_mwh, compliance.per_hour)
    highest, peak = float(adjusted.max()) if len(adjusted) else None, case.gap.one_in_two_peak_mw
    shares = {name: liable_share(load.mw, peak, highest or peak) for name, load in loads.items()}
    return Liability(region_points, demand, responses, loads, madr_mwh, wdrsq_mwh, adjusted, highest, shares)


def _load(
    name: str,
    compliance: Compliance,
    region_points: RegionPoints,
    demand: Floats,
    responses: MeasuredResponses,
    wholesale: Floats,
) -> EntityLoad:
    rows, held, portion = region_points.relevant(name)
    dlf, own = region_points.dlf[rows], portion.reshape(-1, 1)
    ame, madr = adjusted_metered_energy(np.where(held, demand[rows], 0), dlf), np.zeros(held.shape)
    mine = np.array([row.entity_id == name for row in responses.contracts], np.bool_) & responses.active.any(axis=1)
    np.add.at(madr, np.searchsorted(rows, responses.points[mine]), responses.madr[mine])
    # Both formulas add the point's WDRSQ. At a shared point it is split like the energy, so that it counts once.
    wdrsq = wholesale[rows] * own * held
    point_mw = liable_load(ame * own, madr, dlf, wdrsq, region_points.tlf[rows], compliance.per_hour)
    return EntityLoad(rows, held, portion, ame, madr, wdrsq, point_mw)


def _check_demand(case: Case, compliance: Compliance, region_points: RegionPoints, demand: Floats) -> None:
    needed = np.zeros(demand.shape, np.bool_)
    for name in case.entities:
        rows, held, _ = region_points.relevant(name)
        needed[rows] |= held
    need = "metering is missing in a compliance interval"
    refuse_missing(case, region_points.ids, compliance.ends, needed & np.isnan(demand), need)
    if exporters := [region_points.ids[row] for row in np.flatnonzero((needed & (demand < 0)).any(axis=1))]:
        case.note(
            f"{some_of(exporters)} sent out more than it consumed in a compliance interval. "
            "3.1.2(b) takes the absolute value, so that adds to liable load"
        )


def _wholesale_response(
    case: Case, compliance: Compliance, region_points: RegionPoints, responses: MeasuredResponses
) -> Floats:
    wdrsq = np.zeros(region_points.dlf.shape)
    for row in case.rows(WholesaleResponse):
        point = region_points.row_of(row.wdr_point_id, row)
        if (column := compliance.column_of.get(row.interval_end)) is not None:
            wdrsq[point, column] = row.wdrsq_mwh
    both = responses.points[((responses.madr > 0) & (wdrsq[responses.points] > 0)).any(axis=1)]
    if len(both):
        case.note(
            f"{some_of({region_points.ids[row] for row in both})} has both a measured and a wholesale demand response "
            "in one interval, and both count. If they are the same reduction, end the contract's row for that time"
        )
    return wdrsq


def uncontracted_mw(liable_share_mw: Floats, net_contract_position_mw: Floats) -> Floats:
    """Uncontracted MW is the liable share less the net contract position, if that is positive (2.5(d)), to the watt.

    >>> uncontracted_mw(np.array([75.0, 75.0]), np.array([60.0, 80.0])).tolist()
    [15.0, 0.0]
    """
    return np.maximum(liable_share_mw - net_contract_position_mw, 0).round(6)


@dataclass(frozen=True)
class Shortfalls:
    positions_mw: dict[str, Floats] | None  # None when the AER PoLR report gave the shortfalls
    mw: dict[str, Floats]

    @property
    def total_mw(self) -> Floats:
        return np.asarray(np.sum(list(self.mw.values()), axis=0))

    @property
    def polr_intervals(self) -> Flags:
        """Give the compliance intervals in which some entity was short."""
        return self.total_mw > 0


def shortfalls(case: Case, compliance: Compliance, shares_mw: Mapping[str, Floats]) -> Shortfalls | None:
    """Take shortfalls from the AER PoLR report, or else from contract positions. With neither, give None."""
    if reported := case.rows(ReportedShortfall):
        return Shortfalls(None, _reported(case, compliance, reported))
    if not case.rows(ContractPosition):
        return None
    positions = _positions(case, compliance)
    return Shortfalls(positions, {name: uncontracted_mw(shares_mw[name], positions[name]) for name in case.entities})


def _reported(case: Case, compliance: Compliance, rows: list[ReportedShortfall]) -> dict[str, Floats]:
    mw = {name: np.zeros(len(compliance.ends)) for name in case.entities}
    for row in rows:
        if row.interval_end not in compliance.column_of:
            raise row.refusal(f"{show_time(row.interval_end)} is not a compliance interval. Correct it, or the demand")
        mw[row.entity_id][compliance.column_of[row.interval_end]] = row.uncontracted_mw
    return mw


def _positions(case: Case, compliance: Compliance) -> dict[str, Floats]:
    given = {(row.entity_id, row.interval_end): row.net_contract_position_mw for row in case.rows(ContractPosition)}
    positions = {}
    for name in case.entities:
        usual = given.get((name, None), np.nan)
        positions[name] = np.array([given.get((name, end), usual) for end in compliance.column_of], np.float64)
        if len(missing := compliance.ends[np.isnan(positions[name])]):
            raise case.refusal(
                f"{name} has no net contract position for the interval ending {show_time(int(missing[0]))}. "
                "Add a row to contract_positions, with 0 if it holds no contracts"
            )
    return positions
