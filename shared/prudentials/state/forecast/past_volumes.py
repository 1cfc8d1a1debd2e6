"""Each account's recent energy by the hour, from which a forecast learns how far a like-day can be wrong."""

from collections import defaultdict
from collections.abc import Collection

import numpy as np

from prudentials.arrays import Floats
from prudentials.compression import QUICKLY, compress, decompress
from prudentials.events.positions.energy import NANO
from prudentials.market_time import DAY, HOUR, Instant, day_at, midnight
from prudentials.regions import REGIONS
from prudentials.rules.forecast.model.volumes import PastVolumes
from prudentials.runtime.state import State, StateTable
from prudentials.state.ledger.energy_days import EnergyDays

_HOURS = DAY // HOUR
_DAYS_HELD = ""  # no account has an empty name

Accounts = dict[tuple[str, str], Floats]


def read_past_volumes(
    ledger: State, now: Instant, days: int, owners: Collection[str] | None = None, kept: State | None = None
) -> PastVolumes:
    """Read the whole days before today. The forecaster keeps them in `kept`, which is trusted for named `owners`."""
    today = day_at(now)
    table, held = (kept or State()).table("volumes"), [today - days, today]
    if owners is not None and table.get_json(_DAYS_HELD) == held:
        return PastVolumes(midnight(today), _kept_for(table, owners))
    accounts = _from_ledger(ledger, range(*held), owners)
    if kept and owners is None:
        _keep(table, accounts)
        table.put_json(_DAYS_HELD, held)
    return PastVolumes(midnight(today), accounts)


def _from_ledger(ledger: State, days: range, owners: Collection[str] | None) -> Accounts:
    stored = EnergyDays(ledger)
    accounts: Accounts = defaultdict(lambda: np.full((len(days), _HOURS), np.nan))
    for place, energy in enumerate(map(stored.of, days)):
        hourly = energy.nano_mwh.reshape(len(energy.rows), _HOURS, energy.span.count // _HOURS).sum(axis=2) / NANO
        # A day with a gap, or before the account's points began, says nothing of how its energy varies.
        lacking = {owner for owner, _ in energy.gaps}
        for (owner, region), row in energy.rows.items():
            if (owners is None or owner in owners) and owner not in lacking and energy.counts[row, 0]:
                accounts[owner, region][place] = hourly[row]
    return dict(accounts)


def _kept_for(table: StateTable, owners: Collection[str]) -> Accounts:
    accounts = [(owner, region) for owner in owners for region in REGIONS]
    stored = table.get_many([f"{region}/{owner}" for owner, region in accounts])
    return {
        account: np.frombuffer(decompress(each)).reshape(-1, _HOURS)
        for account, each in zip(accounts, stored, strict=True)
        if each
    }


def _keep(table: StateTable, accounts: Accounts) -> None:
    before = table.everything()
    packed = {f"{region}/{owner}": compress(mwh.tobytes(), QUICKLY) for (owner, region), mwh in accounts.items()}
    for name in before.keys() - packed.keys() - {_DAYS_HELD}:
        table.delete(name)
    for name, value in packed.items():
        if value != before.get(name):
            table.put(name, value)
