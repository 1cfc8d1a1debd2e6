"""Fits the price model's constants, and writes them into the product.

Each is also fitted on half of the data at a time, so that the back-test can score each half with the other's constants.

Run from the project's root: python -m benchmarks.forecast_fit PRICE_AND_DEMAND_FOLDER PREDISPATCH_FOLDER
"""

import json
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares, minimize

from benchmarks.forecast_history import FOLDS, HISTORY_DAYS, read_history, read_runs, run_fold, year_fold
from prudentials.market_time import DAY, HOUR, SLOT, instant
from prudentials.rules.forecast.horizon import Horizon
from prudentials.rules.forecast.model import fitted
from prudentials.rules.forecast.model.constants import Constants, DailyConstants, EvidenceConstants
from prudentials.rules.forecast.model.daily import DailyModel, PastDays, to_level, without_spikes
from prudentials.rules.forecast.model.draws import even_shares, normal_scores
from prudentials.rules.forecast.model.evidence import is_verified, verified
from prudentials.rules.forecast.price_outlook import PriceOutlook, rest_shares
from prudentials.rules.forecast.prices import SLOTS_A_DAY

HELD_OUT = Path(__file__).with_name("forecast_held_out.json")
START = DailyConstants(0.9, 0.7, 0.8, 0.2, 1, 1, 1, 0.3, -0.05, 0.1, 0.2, *[0.3] * 5, *[0.6] * 5)
LEAST = DailyConstants(0.5, 0, 0, 0, 0, 0, 0.1, 0, -1, 0.01, 0, *[0] * 10)
MOST = DailyConstants(0.99, 1, 0.95, 1, 2, 3, 3, 2, 1, 1, 1, *[2] * 5, *[3] * 5)
QUANTILES = np.array([0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98])
BAND = [1, 5]
EVERY, LONG_EVERY = 54 * HOUR, 8  # starts move through the times of day and the weekdays; one in 8 looks a month ahead
LEADS, LONG_LEADS = (1, 3, 7), (28,)
PATHS, SETS_OF_PATHS = 100, 32
# Prices have been far more variable since 2020, so the band is held to its percentiles before and since.
RECENT, COVERAGE_WEIGHT = instant("2020-01-01"), 1.0


class Sample(NamedTuple):
    """Each row is one region at one starting time."""

    past: PastDays
    rest: np.ndarray  # by day ahead
    outcomes: np.ndarray  # the mean price up to each lead
    leads: tuple
    groups: np.ndarray  # of a region and an era


def sample(history, starts, leads):
    rows, days = [], HISTORY_DAYS + leads[-1]
    for now in starts:
        first = now - HISTORY_DAYS * DAY
        if regions := history.whole_regions(first, first + days * DAY):
            prices = history.rrp[regions, history.slots(first, first + days * DAY)].reshape(len(regions), days, -1)
            summary = PastDays.of(prices, rest_shares(first, days)[regions])
            rows += [(np.array(summary)[:, at], 2 * row + (now >= RECENT)) for at, row in enumerate(regions)]
    summaries, groups = map(np.array, zip(*rows, strict=True))
    past, ahead = (PastDays(*each) for each in np.split(summaries.swapaxes(0, 1), [HISTORY_DAYS], axis=2))
    return Sample(past, ahead.rest, ahead.mean @ averaging(leads).T, leads, groups)


def averaging(leads):
    leads = np.array(leads)[:, np.newaxis]
    return (np.arange(leads.max()) < leads) / leads


def quantiles(cases, constants):
    """Give the model's quantiles of the mean price, by row, lead and quantile."""
    found, generator = np.empty((*cases.outcomes.shape, len(QUANTILES))), np.random.default_rng(0)
    for first in range(SETS_OF_PATHS):
        rows = slice(first, None, SETS_OF_PATHS)
        scores = normal_scores(even_shares(generator, cases.leads[-1], PATHS))
        means = DailyModel(PastDays(*(each[rows] for each in cases.past)), constants).means(
            cases.rest[rows], scores, cases.groups[rows] // 2
        )
        ordered = np.sort(averaging(cases.leads) @ means, axis=2)
        above = np.rint(QUANTILES * PATHS).astype(int)
        found[rows] = (ordered[..., above - 1] + ordered[..., above]) / 2
    return found


def residuals(cases, constants):
    """Their squares add up to the mean pinball loss, in levels, plus a penalty on the band's coverage."""
    calm = to_level(cases.past.calm)
    # A wild spell counts for more than a calm one, but not in full proportion.
    size = np.sqrt(np.abs(np.diff(calm)).mean(axis=1) + 0.02)[:, np.newaxis, np.newaxis]
    outcomes = cases.outcomes[..., np.newaxis]
    errors = (to_level(outcomes) - to_level(quantiles(cases, constants))) / size
    loss = np.maximum(QUANTILES * errors, (QUANTILES - 1) * errors) / np.sqrt(QUANTILES * (1 - QUANTILES))
    smoothed = np.sign(errors) * np.sqrt((np.hypot(loss, 0.03) - 0.03) / errors.size)
    below = 0.5 - 0.5 * np.tanh(errors[..., BAND] / (0.1 * size))
    missed = [below[cases.groups == group].mean(axis=0) - QUANTILES[BAND] for group in np.unique(cases.groups)]
    return np.concatenate([smoothed.ravel(), COVERAGE_WEIGHT * np.ravel(missed)])


def fit_daily(history, folds):
    starts = [now for now in range(history.start, history.end, EVERY) if year_fold(now) in folds]
    week, month = sample(history, starts, LEADS), sample(history, starts[::LONG_EVERY], LONG_LEADS)
    scale = np.maximum(np.abs(START), 0.3)

    def constants(steps):
        return DailyConstants(*(START + (steps - 1) * scale).tolist())

    def both(steps):
        return np.concatenate([residuals(week, constants(steps)), residuals(month, constants(steps)) / 3])

    bounds = [1 + (np.array(each) - START) / scale for each in (LEAST, MOST)]
    return constants(least_squares(both, np.ones(len(START)), bounds=bounds, diff_step=3e-3, max_nfev=10).x)


def level_gaps(history, run, daily):
    """Give how far a run and the outcome lay above the middle path from history. The outcome runs a day longer."""
    now, end = run.start, run.end + DAY
    recent = history.rrp[:, history.slots(now - HISTORY_DAYS * DAY, now)]
    outlook = PriceOutlook(Horizon(now, end), recent, HISTORY_DAYS, [run], fitted.FITTED._replace(daily=daily))
    usual, forecast = to_level(outlook.from_history), to_level(outlook.evidence.calm)
    came = to_level(without_spikes(history.rrp[:, history.slots(now, end)]))
    rows = ~np.isnan(forecast).any(axis=1)
    return (forecast - usual[:, : forecast.shape[1]])[rows], (came - usual)[rows]


def fit_evidence(history, runs, daily):
    """Find the weights with the least absolute error, since the weight sets the median."""
    gaps = [level_gaps(history, run, daily) for run in filter(is_verified, runs)]

    def pulls(weight, hours):
        for forecast, came in gaps:
            weights = weight / (1 + np.arange(forecast.shape[1]) * SLOT / HOUR / hours)
            yield weights, weights * forecast, *np.split(came, [forecast.shape[1]], axis=1)

    def error(terms):
        return sum(np.abs(came - pull).sum() for _, pull, came, _ in pulls(*terms))

    weight, hours = minimize(error, [0.5, 24], method="Nelder-Mead", bounds=[(0, 1), (1, 48)]).x
    days = [
        (np.full(len(pull), weights.mean()), pull.mean(1), came.mean(1), pull[:, -SLOTS_A_DAY:].mean(1), later.mean(1))
        for weights, pull, came, later in pulls(weight, hours)
    ]
    weights, pull, came, last_pull, later = np.hstack(days)
    narrowing = (1 - np.abs(came - pull).sum() / np.abs(came).sum()) / weights.mean()
    carry = min(np.linspace(0, 1, 21), key=lambda share: np.abs(later - share * last_pull).sum())
    return EvidenceConstants(weight, hours, max(narrowing, 0), carry, spike_share(history, runs))


def spike_share(history, runs):
    """Laplace's rule adds one spike that came and one that did not, so that a calm month does not rule them out."""
    records = [verified(run, history.rrp[:, history.slots(run.start - 7 * DAY, run.end)], run.end) for run in runs]
    spikes, came = np.sum([(each.spikes, each.came) for each in records], axis=(0, 2))
    return (came + 1) / (spikes + 2)


def rounded(constants):
    return {name: float(f"{value:.3g}") for name, value in constants._asdict().items()}


def write_fitted(constants):
    path = Path(fitted.__file__)
    lines = [path.read_text(encoding="utf-8").partition("FITTED =")[0] + "FITTED = Constants("]
    for part in constants:
        values = (f"        {name}={value}," for name, value in rounded(part).items())
        lines += [f"    {type(part).__name__}(", *values, "    ),"]
    path.write_text("\n".join([*lines, ")\n"]), encoding="utf-8")


def main(prices, forecasts):
    history, runs, held_out = read_history(Path(prices)), read_runs(Path(forecasts)), {}
    daily = {fold: fit_daily(history, [fold]) for fold in FOLDS}
    (without_their_year,) = (daily[fold] for fold in FOLDS if fold != year_fold(runs[len(runs) // 2].issued_at))
    for fold in FOLDS:
        half = [run for run in runs if run_fold(run.issued_at, runs) == fold]
        evidence = fit_evidence(history, half, without_their_year)
        held_out[fold] = {"daily": rounded(daily[fold]), "evidence": rounded(evidence)}
    HELD_OUT.write_text(json.dumps(held_out, indent=2) + "\n", encoding="utf-8")
    every_year = fit_daily(history, FOLDS)
    write_fitted(Constants(every_year, fit_evidence(history, runs, every_year)))


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) == 3 else sys.exit(__doc__)
