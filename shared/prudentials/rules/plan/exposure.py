"""How far each path goes over the trading limit, and how much of that a mix of instruments takes away."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from prudentials.arrays import Floats, Ints
from prudentials.market_time import DAY, HOUR, Instant
from prudentials.money import HALF_A_CENT
from prudentials.regions import Region
from prudentials.rules.forecast.company_paths import simulate
from prudentials.rules.forecast.market_paths import MarketPaths
from prudentials.rules.forecast.outlook import Outlook
from prudentials.rules.plan.offers import InstrumentOffer


@dataclass(frozen=True)
class Exposure:
    """A step is the intervals from one sampled assessment to the next. `levels` have a row for each offer, and a column
    for each stage.
    """

    excess: Floats  # OS − TL, by path and assessment
    stage: Ints  # of each assessment
    worth: dict[Region, Floats]  # of a reallocated MW, by path and step
    unpaid: Floats  # by assessment and step: 1 while the step's trading is in outstandings
    step_stage: Floats  # by step and stage: 1 where the step lies in the stage
    early_breaches: int  # paths that breach before the first stage

    @classmethod
    def of(cls, outlook: Outlook, market: MarketPaths, edges: list[Instant], regions: set[Region]) -> "Exposure":
        (paths,), horizon = simulate(outlook, market, step=DAY, also=edges), outlook.horizon
        firsts = np.concatenate([[0], paths.columns[:-1] + 1])
        hours = (horizon.ends - horizon.starts) / HOUR
        # Weeks are paid in turn, so the intervals that are still unpaid are always the latest.
        first_unpaid = paths.columns + 1 - np.rint(paths.unpaid(np.ones((1, horizon.count)))[0])
        unpaid = (firsts >= first_unpaid[:, np.newaxis]) & (firsts <= paths.columns[:, np.newaxis])
        planned = (paths.times >= edges[0]) & (paths.times < edges[-1])
        step_stage = np.searchsorted(edges, horizon.starts[firsts], "right") - 1
        return cls(
            paths.excess[:, planned],
            np.searchsorted(edges, paths.times[planned], "right") - 1,
            {each: np.add.reduceat(market.prices(each), firsts, axis=1) * hours[firsts] for each in regions},
            unpaid[planned].astype(np.float64),
            (step_stage[:, np.newaxis] == np.arange(len(edges) - 1)).astype(np.float64),
            int((paths.excess[:, paths.times < edges[0]] > HALF_A_CENT).any(axis=1).sum()),
        )

    @classmethod
    def joined(cls, parts: Sequence["Exposure"]) -> "Exposure":
        first = parts[0]
        return cls(
            np.vstack([each.excess for each in parts]),
            first.stage,
            {region: np.vstack([each.worth[region] for each in parts]) for region in first.worth},
            first.unpaid,
            first.step_stage,
            sum(each.early_breaches for each in parts),
        )

    @property
    def count(self) -> int:
        return len(self.excess)

    @cached_property
    def spread(self) -> Floats:
        """Give how widely the paths differ at each assessment, in dollars. It is never nothing."""
        low, high = np.percentile(self.excess, [10, 90], axis=0)
        return np.asarray(np.maximum(high - low, max(1, (high - low).max() / 100, np.abs(high).max() / 1000)))

    def left(self, offers: Sequence[InstrumentOffer], levels: Floats) -> Floats:
        """Give the excess that is left, by path and assessment. Security lowers it dollar for dollar."""
        left = self.excess.copy()
        for offer, level in zip(offers, levels, strict=True):
            if not offer.region:
                left -= level[self.stage]
            elif level.any():
                left -= (self.worth[offer.region] * (self.step_stage @ level)) @ self.unpaid.T
        return left

    def breaches(self, offers: Sequence[InstrumentOffer], levels: Floats) -> int:
        """Count the paths that breach at any time in the plan."""
        return int((self.left(offers, levels) > HALF_A_CENT).any(axis=1).sum())

    def relief(self, offer: InstrumentOffer, paths: Ints, assessments: Ints) -> Floats:
        """Give what one unit in each stage (a column) takes off each of these paths, at its own assessment."""
        if offer.region:
            return np.asarray((self.worth[offer.region][paths] * self.unpaid[assessments]) @ self.step_stage)
        return np.eye(self.step_stage.shape[1])[self.stage[assessments]]
