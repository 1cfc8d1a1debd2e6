"""How much of a company's own load is left to reallocate."""

import math

import numpy as np

from prudentials.arrays import Floats
from prudentials.events.positions.energy import NANO
from prudentials.market_time import HOUR, SLOT, Instant, midnight
from prudentials.regions import REGIONS, Region
from prudentials.rules.forecast.outlook import Outlook


class OwnLoad:
    """The load of an outlook's one company is what it takes in a region, less what it sends out there."""

    def __init__(self, outlook: Outlook) -> None:
        self._horizon, flows = outlook.horizon, outlook.flows
        self._load_mwh = {
            region: -flows.nano_mwh[[each.region == region for each in flows.holdings]].sum(axis=0) / NANO
            for region in REGIONS
        }
        self._credited_mwh = _credited_mwh(outlook)

    @property
    def regions(self) -> list[Region]:
        """List the regions in which the company has load, with the largest first."""
        totals = {region: mwh.sum() for region, mwh in self._load_mwh.items()}
        return sorted((region for region in totals if totals[region] > 0), key=lambda region: -totals[region])

    def free_mw(self, region: Region, start: Instant, end: Instant, limit_mw: float | None = None) -> float:
        """Give the mean load between two times, or a limit if that is less, beyond what is already credited to it."""
        within, hours = self._horizon.between(start, end), (end - start) / HOUR
        mw = min(self._load_mwh[region][within].sum() / hours, math.inf if limit_mw is None else limit_mw)
        return max(0, math.floor(round(mw - self._credited_mwh[region][within].sum() / hours, 6) * 1000) / 1000)


def _credited_mwh(outlook: Outlook) -> dict[Region, Floats]:
    """Add up the energy and swap reallocations that credit the company, in each interval."""
    (company,), horizon = outlook.companies.values(), outlook.horizon
    every = outlook.reallocation_terms
    rows = [
        number
        for number, row in enumerate(every.rows)
        if row.credit_company_id in company.ids and row.type in ("energy", "swap")
    ]
    by_slot = np.zeros((len(REGIONS), horizon.slots))
    if rows:
        first = (horizon.start - midnight(horizon.spans[0].day)) // SLOT
        quantities = np.hstack([every.terms(span.day, rows)[0] for span in horizon.spans])
        np.add.at(by_slot, every.region[rows], quantities[:, first : first + horizon.slots])
    by_interval = np.add.reduceat(by_slot, (horizon.starts - horizon.start) // SLOT, axis=1)
    return dict(zip(REGIONS, np.maximum(by_interval, 0), strict=True))
