"""Rebating what was recovered to those who paid for the RERT (7.3)."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from prudentials.market_time import Instant
from prudentials.money import Dollars, round_together, to_cent
from prudentials.rules.polr.case import Case, trading_intervals
from prudentials.rules.polr.region_points import Meters, RegionPoints, refuse_missing
from prudentials.rules.polr.tables import EnergyPurchase, Recovery


def rebates(recovered: Dollars, purchased_mwh: Mapping[str, float], threshold: Dollars) -> dict[str, Dollars]:
    """Rebate = debt recovered × own energy ÷ everyone's, once at least $5,000 is recovered (7.3(b) and (d)).

    >>> rebates(5000, {"A": 300, "B": 100}, threshold=5000), rebates(4999.99, {"A": 300, "B": 100}, threshold=5000)
    ({'A': 3750.0, 'B': 1250.0}, {})
    """
    if to_cent(recovered) < threshold or not to_cent(recovered):
        return {}
    total = math.fsum(purchased_mwh.values())
    return round_together({name: to_cent(recovered) * mwh / total for name, mwh in purchased_mwh.items()})


@dataclass(frozen=True)
class Instalment:
    """An instalment is the rebates that follow the payments received at one time (7.1(b))."""

    at: Instant
    period_start: Instant | None
    recovered_so_far: Dollars
    amounts: dict[str, Dollars]


@dataclass(frozen=True)
class Rebates:
    purchased_mwh: dict[str, float]
    recovered: Dollars
    amounts: dict[str, Dollars]
    instalments: list[Instalment]


def rebates_of(recoveries: Iterable[Recovery], purchased_mwh: dict[str, float], threshold: Dollars) -> Rebates:
    """Each instalment brings a company up to its share of everything recovered so far, so no cents build up."""
    recovered, instalments = 0.0, []
    given: dict[str, Dollars] = {}
    for at, group in groupby(sorted(recoveries, key=lambda row: row.recovered_at), lambda row: row.recovered_at):
        payments = list(group)
        recovered = to_cent(recovered + math.fsum(row.recovered for row in payments))
        if due := rebates(recovered, purchased_mwh, threshold):
            period = max(row.period_start or 0 for row in payments) or None
            more = {name: to_cent(amount - given.get(name, 0)) for name, amount in due.items()}
            instalments.append(Instalment(at, period, recovered, more))
            given = due
    return Rebates(purchased_mwh, recovered, given, instalments)


def energy_purchased(case: Case, region_points: RegionPoints, meters: Meters) -> dict[str, float]:
    """Give the energy that each payer of RERT fees bought in the region, over the whole gap period (7.3(c))."""
    if rows := case.rows(EnergyPurchase):
        purchased = {row.company_id: row.purchased_mwh for row in rows if row.paid_rert_fees}
    else:
        purchased = _metered(case, region_points, meters)
        case.note(
            "rebates are shared by the metering of the points given. Unless those are all of the region's, "
            "add an energy_purchases table"
        )
    if not any(purchased.values()):
        raise case.refusal("nobody who paid RERT fees purchased any energy, so nobody can be rebated. Check the energy")
    return {name: mwh for name, mwh in sorted(purchased.items()) if mwh}


def _metered(case: Case, region_points: RegionPoints, meters: Meters) -> dict[str, float]:
    """Adjusted gross energy is net metered energy × DLF + UFE, in each interval in which a point bought any."""
    ends, loads, rows = trading_intervals(case.gap), region_points.loads, region_points.point_rows
    mwh, missing = np.zeros(len(loads)), np.zeros((len(region_points.ids), len(ends)), np.bool_)
    for columns, net, ufe in meters.by_day(region_points.ids, ends):
        gross = np.where(region_points.covered(ends[columns]), net[rows] * loads.dlf[:, np.newaxis] + ufe[rows], 0)
        turns, gaps = np.nonzero(np.isnan(gross))
        missing[rows[turns], np.flatnonzero(columns)[gaps]] = True
        mwh += np.maximum(gross, 0).sum(axis=1)
    need = "metering is missing for sharing the rebates"
    refuse_missing(case, region_points.ids, ends, missing, need, ", or an energy_purchases table")
    purchased = dict.fromkeys(region_points.owners, 0.0)
    for owner, total in zip(region_points.owners, np.bincount(loads.account, mwh).tolist(), strict=False):
        purchased[owner] += total
    return purchased
