"""AEMO's forecasts of price as evidence, weighted by their lead time and by how they have verified.

A matrix here has a row for each region, and a column for each five minutes.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from prudentials.arrays import Floats, median_of_known, or_zero
from prudentials.events.inputs.forecasts import RUN_NAMES, PriceForecast, Run
from prudentials.market_time import DAY, HALF_HOUR, HOUR, MINUTE, SLOT, UTC_OFFSET, Instant
from prudentials.regions import REGION_ROW, REGIONS
from prudentials.rules.forecast.horizon import Horizon
from prudentials.rules.forecast.model.constants import EvidenceConstants
from prudentials.rules.forecast.model.daily import without_spikes

VERIFIED_DAYS = 14
_SLOTS_A_DAY = DAY // SLOT
_VERIFIED_EVERY = 6 * HOUR
_USUAL_DAYS = 7
# Until runs have been verified, the fitted constants count as this many runs, and as this many spikes.
_PRIOR_RUNS, _PRIOR_SPIKES = 8, 4
_LEAST_SPIKE = 1000  # $/MWh above the rest of the run, for a spike to be verified
_MOST_WEIGHT = 0.95
_MOST_SPIKE_SHARE = 0.5


def is_verified(run: PriceForecast) -> bool:
    """Runs overlap, so one of each kind in six hours is enough to keep and to verify. PD7DAY comes less often."""
    return run.run == "pd7day" or (run.start + UTC_OFFSET) % _VERIFIED_EVERY == 0


class Verification(NamedTuple):
    """This is how one kind of run has done in each region."""

    runs: Floats
    skill: Floats  # the sum over runs: 1 for errors the size of the usual prices', 2 for none, and 0 for vast ones
    spikes: Floats  # the runs that foretold one
    came: Floats  # the sum over those runs of the share of the spike that came

    @property
    def trust(self) -> Floats:
        return (self.skill + _PRIOR_RUNS) / (self.runs + _PRIOR_RUNS)

    def spike_share(self, prior: float) -> Floats:
        return (self.came + _PRIOR_SPIKES * prior) / (self.spikes + _PRIOR_SPIKES)


class PriceEvidence(NamedTuple):
    calm: Floats  # the forecast price without its spikes, or NaN where there is none
    spikes: Floats  # the rest of it
    weight: Floats
    spike_share: Floats  # the mean share of the spike that comes
    kinds: tuple[Run, ...]


def _by_slot(run: PriceForecast, values: Floats, start: Instant, slots: int) -> Floats:
    """Lay a run's values on the five minutes from `start`, with NaN where it has none."""
    columns = (start + SLOT * np.arange(slots) - run.start) // (run.minutes * MINUTE)
    covered = (columns >= 0) & (columns < values.shape[1])
    laid = np.full((len(REGIONS), slots), np.nan)
    laid[[REGION_ROW[region] for region in run.regions]] = np.where(
        covered, values.take(columns, 1, mode="clip"), np.nan
    )
    return laid


def _calm(run: PriceForecast, day_before: Floats) -> Floats:
    """Take out a run's spikes. A run of under half a day cannot show that a rise lasts, so the day before is added."""
    if run.end - run.start >= DAY // 2:
        return without_spikes(run.rrp)
    joined = np.hstack([run.rrp, day_before[[REGION_ROW[region] for region in run.regions]]])
    return without_spikes(joined)[:, : run.rrp.shape[1]]


def verify(runs: Iterable[PriceForecast], recent: Floats, now: Instant) -> dict[Run, Verification]:
    """Set past runs against the prices that came. `recent` holds those, up to now."""
    sums = {kind: np.zeros((len(Verification._fields), len(REGIONS))) for kind in RUN_NAMES}
    for run in sorted(filter(is_verified, runs), key=_precedence):
        if now - VERIFIED_DAYS * DAY < run.end and run.start < now:
            sums[run.run] += verified(run, recent, now)
    return {kind: Verification(*each) for kind, each in sums.items()}


def verified(run: PriceForecast, recent: Floats, now: Instant) -> Verification:
    """A run is compared with the usual prices: the median at the same time of day, in the week before it was made."""
    first, slots = recent.shape[1] - (now - run.start) // SLOT, (min(run.end, now) - run.start) // SLOT
    if first < _USUAL_DAYS * _SLOTS_A_DAY:
        return Verification(*np.zeros((len(Verification._fields), len(REGIONS))))
    week = recent[:, first - _USUAL_DAYS * _SLOTS_A_DAY : first].reshape(len(REGIONS), _USUAL_DAYS, -1)
    usual = median_of_known(week.swapaxes(0, 1)).take(np.arange(slots), axis=1, mode="wrap")
    came = recent[:, first : first + slots]
    calm, forecast = (_by_slot(run, each, run.start, slots) for each in (_calm(run, week[:, -1]), run.rrp))
    known = ~np.isnan(came + calm + usual)
    own_error, usual_error = (np.abs(each - without_spikes(came)).sum(axis=1, where=known) for each in (calm, usual))
    counts = own_error + usual_error > 0
    skill = 2 * usual_error / np.where(counts, own_error + usual_error, 1)
    spikes = np.where(known & (forecast - calm >= _LEAST_SPIKE), forecast - calm, 0)
    share = np.clip(or_zero(came - calm), 0, spikes).sum(axis=1) / np.maximum(spikes.sum(axis=1), 1)
    return Verification(*np.array([counts, skill, spikes.any(axis=1), share]))


def _precedence(run: PriceForecast) -> tuple[int, Instant, Instant, str]:
    return list(RUN_NAMES).index(run.run), run.issued_at, run.received_at or 0, run.load or ""


def weigh(
    runs: Sequence[PriceForecast],
    records: dict[Run, Verification],
    recent: Floats,
    horizon: Horizon,
    constants: EvidenceConstants,
) -> PriceEvidence:
    """Each five minutes ahead takes the latest P5MIN that covers it, or else PREDISPATCH, or else PD7DAY.

    The lead time counts from when the run was made, so a stale run weighs less.
    """
    start = horizon.start
    ahead = sorted((run for run in runs if run.end > start and run.start < horizon.end), key=_precedence, reverse=True)
    slots = min((max((run.end for run in ahead), default=start) - start) // SLOT, horizon.slots)
    layers, kinds = np.full((4, len(REGIONS), slots), np.nan), []
    for run in ahead:
        forecast = _by_slot(run, run.rrp, start, slots)
        if not (taken := np.isnan(layers[0]) & ~np.isnan(forecast)).any():
            continue
        calm, record = _by_slot(run, _calm(run, recent[:, -_SLOTS_A_DAY:]), start, slots), records[run.run]
        lead = np.maximum(start + SLOT * np.arange(slots) - run.issued_at, 0)
        weight = np.outer(record.trust, constants.weight / (1 + lead / (constants.half_weight_hours * HOUR)))
        # A spike that is minutes away is much likelier than one that bids still have hours to undo.
        imminent = _MOST_SPIKE_SHARE * np.exp(-lead / HALF_HOUR)
        share = np.maximum(record.spike_share(constants.spike_share)[:, np.newaxis], imminent)
        layers = np.where(taken, [calm, forecast - calm, np.minimum(weight, _MOST_WEIGHT), share], layers)
        kinds.append(run.run)
    return PriceEvidence(
        layers[0], or_zero(layers[1]), or_zero(layers[2]), or_zero(layers[3]), tuple(dict.fromkeys(kinds))
    )
