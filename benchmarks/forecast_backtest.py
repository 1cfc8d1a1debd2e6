"""Forecasts made with only what was known at each time, scored against AEMO's prices and demand.

Each is made with constants fitted on the other half of the data. Beside it stands the method at commit 47d481e, which
repeated the 10th, 50th and 90th percentile days of the last 14, and took pre-dispatch at face value.

Run from the project's root: python -m benchmarks.forecast_backtest PRICE_AND_DEMAND_FOLDER [--predispatch FOLDER]
"""

import argparse
import json
from collections import defaultdict
from functools import partial
from multiprocessing import Pool
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.forecast_history import HISTORY_DAYS, other_fold, read_history, read_runs, run_fold, year_fold
from prudentials.events.positions.energy import NANO
from prudentials.market_time import DAY, HOUR, SLOT, date_of, day_at, instant, midnight, period_of, spans_between
from prudentials.regions import REGIONS
from prudentials.rules.billing.calendar import BillingCalendar
from prudentials.rules.billing.periods import Moment
from prudentials.rules.energy.amounts import with_gst
from prudentials.rules.energy.like_days import usual_like_day
from prudentials.rules.forecast.company_paths import TradingChanges
from prudentials.rules.forecast.energy import Flows, OwnedPoints
from prudentials.rules.forecast.horizon import Horizon
from prudentials.rules.forecast.model.constants import Constants, DailyConstants, EvidenceConstants
from prudentials.rules.forecast.model.evidence import VERIFIED_DAYS, is_verified
from prudentials.rules.forecast.model.volumes import PastVolumes
from prudentials.rules.forecast.outlook import Outlook
from prudentials.rules.forecast.price_outlook import PriceOutlook
from prudentials.rules.forecast.prices import SLOTS_A_DAY
from prudentials.rules.parameters import Parameters
from prudentials_services.forecast.warnings import CLEARING_SHARE, EXPECTED

DAYS, LEADS, PERCENTILES = 7, np.array([1, 3, 7]), np.array([10, 50, 90])
STEP, PATHS, GST = 6 * HOUR, 200, 0.1
LOADS = ("demand", "flat")  # an invented retailer has 1% of its region's demand, or else a constant 50 MW
# In each spell a retailer has four trading limits, in days of what it accrued in the five weeks before.
SPELL_DAYS, LIMIT_DAYS = 91, (28, 32, 36, 40)
PARAMETERS = Parameters()
CALENDAR = BillingCalendar(PARAMETERS, [])
WARNING_HOURS, CONFIDENCE = (PARAMETERS.at(name, 0) for name in ("forecast_warning_hours", "forecast_confidence"))


class Costs(NamedTuple):
    """These are one retailer's costs from now to each hour ahead (a row)."""

    paths: np.ndarray
    old_cases: np.ndarray
    outcome: np.ndarray


def held_out(now, runs=()):
    folds = json.loads(Path(__file__).with_name("forecast_held_out.json").read_text(encoding="utf-8"))
    daily = folds[other_fold(year_fold(now))]["daily"]
    evidence = folds[other_fold(run_fold(now, runs) if runs else year_fold(now))]["evidence"]
    return Constants(DailyConstants(**daily), EvidenceConstants(**evidence))


def load_mwh(history, load, row, start, end):
    mw = history.mw[row, history.slots(start, end)]
    return (mw / 100 if load == "demand" else np.full_like(mw, 50)) * SLOT / HOUR


def like_day_mwh(history, load, row, start, end):
    spans = (span.on(usual_like_day(span.day, CALENDAR)) for span in spans_between(start, end))
    return np.concatenate([load_mwh(history, load, row, span.start, span.end) for span in spans])


def by_hour(by_slot):
    return by_slot.reshape(*by_slot.shape[:-1], -1, HOUR // SLOT).sum(axis=-1)


def cost_to_each_hour(mwh, rrp):
    return by_hour(with_gst(mwh * rrp, GST)).cumsum(axis=-1).T


def old_cases(recent, row, now, runs):
    days = recent[row, -14 * SLOTS_A_DAY :].reshape(14, -1)
    cases = np.tile(days[np.argsort(days.mean(axis=1), kind="stable")[[1, 6, 12]]], DAYS)
    for run in runs:
        ahead = run.rrp[run.regions.index(REGIONS[row])].repeat(run.minutes // 5)[max(0, now - run.start) // SLOT :]
        first = max(0, run.start - now) // SLOT
        cases[:, first : first + len(ahead)] = ahead
    return cases


def forecast(history, now, constants, runs=(), loads=LOADS):
    """Give the costs of each region's retailers, by load and region."""
    first, end, today = now - HISTORY_DAYS * DAY, now + DAYS * DAY, midnight(day_at(now))
    accounts = [(load, row) for load in loads for row in history.whole_regions(today - HISTORY_DAYS * DAY, end)]
    if not accounts:
        return {}
    horizon, recent = Horizon(now, end), history.rrp[:, history.slots(first, now)]
    holdings = [OwnedPoints(f"{load} {row}", REGIONS[row]) for load, row in accounts]
    expected = np.array([like_day_mwh(history, *each, now, end) for each in accounts])
    past = [-by_hour(load_mwh(history, *each, today - HISTORY_DAYS * DAY, today)).reshape(-1, 24) for each in accounts]
    outlook = Outlook(
        now=Moment(first, now, now, CALENDAR, PARAMETERS),
        horizon=horizon,
        companies={},
        so_far={},
        flows=Flows(holdings, -NANO * np.add.reduceat(expected, (horizon.starts - now) // SLOT, axis=1)),
        prices=PriceOutlook(horizon, recent, HISTORY_DAYS, runs, constants),
        volumes=PastVolumes(today, {holding[:2]: mwh for holding, mwh in zip(holdings, past, strict=True)}),
        reallocations=[],
        reallocation_periods=[],
        deregistrations=[],
    )
    market = outlook.market_paths(count=PATHS)
    changes, costs = TradingChanges(outlook, market), {}
    for (load, row), holding, mwh in zip(accounts, holdings, expected, strict=True):
        middle = cost_to_each_hour(mwh, market.middle[[row]])
        costs[load, row] = Costs(
            middle - changes.of([holding.owner])[0].cumsum(axis=0),
            cost_to_each_hour(mwh, old_cases(recent, row, now, runs)),
            cost_to_each_hour(load_mwh(history, load, row, now, end), history.rrp[row, history.slots(now, end)]),
        )
    return costs


def band_row(costs):
    """Give the new percentiles, the old ones, the 99th percentile and the outcome (rows) at each lead."""
    hours = 24 * LEADS - 1
    new = np.percentile(costs.paths[hours], [*PERCENTILES, 99], axis=1, method="hazen")
    return np.vstack([new[:3], np.sort(costs.old_cases[hours], axis=1).T, new[3], costs.outcome[hours]])


def pinball(band, outcome):
    errors, shares = outcome[:, np.newaxis] - band, PERCENTILES[:, np.newaxis] / 100
    return np.maximum(shares * errors, (shares - 1) * errors).mean(axis=(0, 1))


def print_bands(title, groups):
    print(f"\n{title}, at {', '.join(map(str, LEADS))} days")
    print("| | Forecasts | Inside | Above | Above the 99th | Inside, old | Above, old | Pinball loss ÷ old |")
    for name, rows in groups.items():
        new, old, top, outcome = np.split(np.array(rows), [3, 6, 7], axis=1)
        shares = [[(band[:, :1] <= outcome) & (outcome <= band[:, 2:]), outcome > band[:, 2:]] for band in (new, old)]
        cells = [
            " / ".join(f"{100 * share:.1f}" for share in each.mean(axis=(0, 1)))
            for each in (*shares[0], outcome > top, *shares[1])
        ]
        ratios = " / ".join(f"{ratio:.2f}" for ratio in pinball(new, outcome[:, 0]) / pinball(old, outcome[:, 0]))
        print(f"| {name} | {len(rows):,} | {' | '.join(cells)} | {ratios} |")


def band_rows(prices, now):
    return {account: band_row(costs) for account, costs in forecast(read_history(prices), now, held_out(now)).items()}


def score_bands(pool, prices, every_hours):
    history, groups = read_history(prices), {load: defaultdict(list) for load in LOADS}
    starts = range(history.start, history.end, every_hours * HOUR)
    for now, found in zip(starts, pool.imap(partial(band_rows, prices), starts, 20), strict=True):
        era = "Before 2020" if now < instant("2020-01-01") else "Since 2020"
        for (load, row), figures in found.items():
            for name in (REGIONS[row], era, "Every region"):
                groups[load][name].append(figures)
    for load, rows in groups.items():
        print_bands(f"Load: {load}", dict(sorted(rows.items(), key=lambda item: (item[0] not in REGIONS, item[0]))))


def score_predispatch(history, runs):
    groups = defaultdict(list)
    for now in range(runs[0].start - runs[0].start % STEP + STEP, runs[-1].start, STEP // 2):
        issued = [run for run in runs if now - (VERIFIED_DAYS + 2) * DAY < run.issued_at <= now]
        known = [*filter(is_verified, issued[:-1]), issued[-1]]
        with_runs, without = (forecast(history, now, held_out(now, runs), each, LOADS[:1]) for each in (known, ()))
        for account, costs in with_runs.items():
            groups["With pre-dispatch, as the old method too"].append(band_row(costs))
            groups["With it, and the old method without"].append(band_row(without[account]._replace(paths=costs.paths)))
            groups["Both without"].append(band_row(without[account]))
    print_bands("Pre-dispatch", groups)


def outstandings(history, row, start, end):
    """Give a retailer's outstandings at each hour after `start`, and how much of its trading it has paid by then."""
    weeks = range(period_of(day_at(start)) - 35, day_at(end), 7)
    first = midnight(weeks[0])
    owed = cost_to_each_hour(load_mwh(history, "demand", row, first, end), history.rrp[row, history.slots(first, end)])
    times, paid = np.arange(first + HOUR, end + 1, HOUR), np.zeros_like(owed)
    for week in weeks:
        if (due := CALENDAR.dates(week).payment_time) <= end:
            paid[times >= due] = owed[times == midnight(week + 7)]
    return (owed - paid)[times > start], paid[times > start]


class Watch(NamedTuple):
    """This is one retailer with one limit through a spell."""

    over: np.ndarray  # by hour: whether it was in breach
    odds: np.ndarray  # by forecast and lead: the probability of a breach
    old_cases: np.ndarray  # by forecast, lead and case: whether it breaches


def watches(history, start):
    end = start + (SPELL_DAYS + DAYS) * DAY
    rows = history.whole_regions(start - 42 * DAY, end)
    ledgers, peaks = {row: outstandings(history, row, start - HOUR, end) for row in rows}, defaultdict(list)
    for now in range(start, start + SPELL_DAYS * DAY, STEP) if rows else ():
        costs, hour = forecast(history, now, held_out(now), loads=LOADS[:1]), (now - start) // HOUR
        for row, (owed, paid) in ledgers.items():
            known = (owed[hour] + paid[hour] - paid[hour + 1 : hour + 1 + 24 * DAYS])[:, np.newaxis]
            ahead = known + np.hstack(costs["demand", row][:2])
            peaks[row].append([ahead[: 24 * lead].max(axis=0) for lead in LEADS])
    for row, (owed, _) in ledgers.items():
        before = history.slots(start - 35 * DAY, start)
        daily = with_gst(load_mwh(history, "demand", row, start - 35 * DAY, start) @ history.rrp[row, before], GST) / 35
        for limit in daily * np.array(LIMIT_DAYS):
            breaches = np.array(peaks[row]) > limit
            yield Watch(owed > limit, breaches[..., :PATHS].mean(axis=2), breaches[..., PATHS:])


def spell(prices, start):
    return list(watches(read_history(prices), start))


def standing(watch, raised, kept):
    """Say whether a warning stands after each forecast. A company in breach has a call notice instead."""
    stands = False
    for now, (is_raised, is_kept) in enumerate(zip(raised, kept, strict=True)):
        stands = not watch.over[now * STEP // HOUR] and (is_raised or (stands and is_kept))
        yield stands


def score_warnings(name, every, rule):
    """A first breach follows 30 hours within the limit. A warning is false if no breach follows within seven days."""
    warned, false, each = [], [], STEP // HOUR
    for watch in every:
        stands, hours = list(standing(watch, *rule(watch))), np.flatnonzero(watch.over)
        firsts = hours[(np.diff(hours, prepend=0) > 24 + each) & (hours < 24 * SPELL_DAYS)]
        warned += [stands[(hour - 24) // each] for hour in firsts]
        raised = np.flatnonzero(np.diff(stands, prepend=False) & stands) * each
        false += [not watch.over[hour : hour + 24 * DAYS + 1].any() for hour in raised]
    print(f"| {name} | {np.mean(warned):.1%} of {len(warned):,} | {np.mean(false):.1%} of {len(false):,} |")


def score_breaches(pool, prices, years):
    history = read_history(prices)
    starts = [
        each for each in range(history.start, history.end, SPELL_DAYS * DAY) if date_of(day_at(each)).year in years
    ]
    every = [watch for found in pool.imap(partial(spell, prices), starts) for watch in found]
    soon = LEADS.tolist().index(WARNING_HOURS / 24)

    def by_odds(share):
        return lambda watch: (watch.odds[:, soon] >= share, watch.odds[:, -1] >= share * CLEARING_SHARE)

    def by_cases(cases):
        return lambda watch: watch.old_cases[..., cases].any(axis=2).T[[soon, -1]]

    print("\n| Warning | First breaches warned of a day ahead | False warnings |")
    for share in sorted({EXPECTED, 0.4, 0.3, 0.2, round(1 - CONFIDENCE, 6)}):
        score_warnings(f"At {share:.0%}", every, by_odds(share))
    score_warnings("Old: the middle case", every, by_cases([1]))
    score_warnings("Old: any case", every, by_cases([0, 1, 2]))
    print_reliability(every)


def print_reliability(every):
    rows = [
        (odds, [watch.over[hour + 1 : hour + 1 + 24 * lead].any() for lead in LEADS])
        for watch in every
        for hour, odds in zip(range(0, 24 * SPELL_DAYS, STEP // HOUR), watch.odds, strict=True)
        if not watch.over[hour]
    ]
    odds, came = (np.array(each).T for each in zip(*rows, strict=True))
    print(f"\n| Probability given | Breaches that came, within {', '.join(map(str, LEADS))} days |")
    for least, most in ((0, 0.05), (0.05, 0.2), (0.2, 0.4), (0.4, 0.6), (0.6, 0.8), (0.8, 1.01)):
        picked = (least <= odds) & (odds < most)
        cells = (
            f"{c[p].mean():.1%} of {p.sum():,}, given {o[p].mean():.1%}"
            for o, c, p in zip(odds, came, picked, strict=True)
        )
        print(f"| {least:.0%} to {min(most, 1):.0%} | {' | '.join(cells)} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("prices", type=Path)
    parser.add_argument("--predispatch", type=Path, help="A folder of pre-dispatch runs within the prices' months.")
    parser.add_argument("--every-hours", type=int, default=54, help="Between forecasts of the band. 0 skips them.")
    parser.add_argument("--breach-years", type=int, nargs="*", default=[2019, 2022, 2024])
    parser.add_argument("--workers", type=int, help="Processes to use. By default, one for each core.")
    options = parser.parse_args()
    history = read_history(options.prices)
    with Pool(options.workers) as pool:
        if options.every_hours:
            score_bands(pool, options.prices, options.every_hours)
        if options.breach_years:
            score_breaches(pool, options.prices, options.breach_years)
    if options.predispatch:
        score_predispatch(history, read_runs(options.predispatch))


if __name__ == "__main__":
    main()
