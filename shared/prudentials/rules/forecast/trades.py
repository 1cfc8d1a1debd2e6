"""What each participant id is to trade in each interval ahead, valued as the ledger values it."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from prudentials.arrays import Floats, sum_rows_by
from prudentials.market_time import Instant
from prudentials.money import Micro
from prudentials.regions import REGION_ROW
from prudentials.rules.billing.periods import Traded
from prudentials.rules.billing.reallocations import Reallocations
from prudentials.rules.energy.amounts import energy_amounts
from prudentials.rules.forecast.energy import Flows
from prudentials.rules.forecast.horizon import Horizon
from prudentials.rules.parameters import Parameters


@dataclass(frozen=True)
class Trades:
    """Trades are micro-dollars in each interval, by participant id."""

    count: int
    energy: dict[str, Floats]
    reallocations: dict[str, dict[Instant, Floats]]  # and by the reallocation's own `known_at`, or 0

    def amounts(self, names: list[str]) -> Floats:
        parts = [self.energy[name] for name in names if name in self.energy]
        parts += [amounts for name in names for amounts in self.reallocations.get(name, {}).values()]
        return sum(parts, np.zeros(self.count))

    def traded(self, name: str, columns: slice) -> Traded:
        energy = Micro(self.energy[name][columns].sum() if name in self.energy else 0)
        sums = {known: Micro(amounts[columns].sum()) for known, amounts in self.reallocations.get(name, {}).items()}
        return Traded(energy, sum(sums.values(), Micro(0)), tuple(item for item in sums.items() if all(item)))


def value(flows: Flows, reallocations: Reallocations, rrp: Floats, horizon: Horizon, parameters: Parameters) -> Trades:
    """Value the energy and reallocations ahead at `rrp`, which is by region.

    A region with no price trades at nothing.
    """
    gst = np.hstack([parameters.over("gst", span) for span in horizon.spans])
    accounts: dict[tuple[str, str], int] = {}
    groups = [accounts.setdefault((holding.owner, holding.region), len(accounts)) for holding in flows.holdings]
    nano_mwh = sum_rows_by(np.array(groups, np.int64), len(accounts), flows.nano_mwh)
    regions = [REGION_ROW[region] for _, region in accounts]
    energy: dict[str, Floats] = defaultdict(lambda: np.zeros(horizon.count))
    amounts = energy_amounts(nano_mwh, np.nan_to_num(rrp)[regions], gst[regions])
    for (owner, _), row in zip(accounts, amounts, strict=True):
        energy[owner] += row
    return Trades(horizon.count, dict(energy), _reallocated(reallocations, rrp, horizon))


def _reallocated(reallocations: Reallocations, rrp: Floats, horizon: Horizon) -> dict[str, dict[Instant, Floats]]:
    paid = np.hstack([reallocations.amounts(span, rrp[:, horizon.columns(span)]) for span in horizon.spans])
    parties: dict[str, dict[Instant, Floats]] = defaultdict(lambda: defaultdict(lambda: np.zeros(horizon.count)))
    for row in np.flatnonzero(paid.any(axis=1)).tolist():
        fact = reallocations.rows[row]
        parties[fact.credit_company_id][fact.known_at or 0] += paid[row]
        parties[fact.debit_company_id][fact.known_at or 0] -= paid[row]
    return dict(parties)
