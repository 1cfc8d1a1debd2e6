"""Forecasts made with only what was known at each time, scored against the positions published later.

Run from the project's root: python -m benchmarks.forecast_backtest CRISIS_INPUTS PRICE_AND_DEMAND_FOLDER
"""

import sys
import tempfile
import zipfile
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from prudentials.events.inputs.facts import Facts, Guarantee, Limits, Point
from prudentials.events.inputs.readings import Demand, Metering, Prices
from prudentials.formats.loading import read_paths
from prudentials.market_time import DAY, HOUR, instant, show_time
from prudentials.rules.forecast.report import project_cases
from prudentials.rules.parameters import Parameters
from prudentials.state.forecast.outlook import read_outlook
from prudentials.state.ledger.history import StoredHistory
from tests.chain import Chain

STEP, DAYS, LEADS = 6 * HOUR, 7, (1, 3, 7)
METHODS = ("any case", "middle case", "straight line")
CALM_MONTHS, CALM_START, CALM_END = ("202007", "202008", "202009", "202010"), "2020-08-30", "2020-11-01"
# The calm market's trading limits, in days of what each retailer accrued in the four weeks before scoring starts.
LIMIT_DAYS = (28, 32, 36, 40)


@dataclass
class Seen:
    """What each method said of one company at one time."""

    at: int
    in_breach: bool
    trades: bool
    breach_at: dict  # by method
    ahead: dict = field(default_factory=dict)  # by lead in days: least, middle, greatest and straight-line OS


def straight_line(history, now):
    """Today's outstandings, plus the median of the last seven days' changes for each day, against today's limit."""
    daily = np.interp(now - DAY * np.arange(7, -1, -1), history.times, history.outstandings)
    owed, slope, limit = daily[-1], float(np.median(np.diff(daily))), history.trading_limit[-1]
    days = (limit - owed) / slope if slope > 0 else np.inf
    return owed, slope, now + days * DAY if days <= DAYS else None


def observe(outlook, ledger):
    now, record = outlook.now.at, StoredHistory(ledger)
    for name, paths in project_cases(outlook, outlook.price_cases()).items():
        position = outlook.position(name)
        if position.trading_limit is None:
            continue
        owed, slope, straight = straight_line(record.of(name, start=now - 8 * DAY, end=now), now)
        earliest = min(filter(None, (path.breach_at for path in paths.values())), default=None)
        times = dict(zip(METHODS, (earliest, paths["middle"].breach_at, straight), strict=True))
        seen = Seen(now, position.status == "breach", bool(outlook.flows.owned_by({name}).holdings), times)
        for lead in LEADS:
            column = outlook.horizon.column_at(now + lead * DAY)
            cases = {case: path.outstandings_cents[column] / 100 for case, path in paths.items()}
            seen.ahead[lead] = (min(cases.values()), cases["middle"], max(cases.values()), owed + slope * lead)
        yield name, seen


def outlooks(chain, start, end):
    for now in range(start, end, STEP):
        chain.load([], until=now)
        chain.topics.clear()
        yield read_outlook(chain.states["ledger"], chain.states["estimator"], DAYS)
    chain.load([], until=end)


def warnings(seen, method, hours):
    """Whether a warning stands after each forecast: from when a breach is near until none is in sight."""
    standing = False
    for each in seen:
        breach_at = each.breach_at[method]
        near = breach_at is not None and breach_at - each.at <= hours * HOUR
        standing = not each.in_breach and (near or (standing and breach_at is not None))
        yield standing


def first_breaches(history, start):
    """Those that follow at least 30 hours within the limit, so that a forecast a day ahead found it within."""
    times = history.times[history.outstandings > history.trading_limit]
    return [time for time in times[np.diff(times, prepend=0) > DAY + STEP].tolist() if time >= start + DAY]


def score(title, seen_by_company, ledger, start, end):
    hours = Parameters().at("forecast_warning_hours", start)
    histories = {name: StoredHistory(ledger).of(name) for name in seen_by_company}
    print(f"\n{title}: {len(histories)} companies, {sum(map(len, seen_by_company.values())):,} forecasts")
    for method in METHODS:
        caught, missed, raised, false, under = 0, [], 0, 0, []
        for name, seen in seen_by_company.items():
            history, standing = histories[name], list(warnings(seen, method, hours))
            over = history.times[history.outstandings > history.trading_limit]
            for time in first_breaches(history, start):
                warned = standing[(time - DAY - start) // STEP]
                caught += warned
                missed += [(name, time)] * (not warned)
            for each, now, before in zip(seen, standing, [False, *standing], strict=False):
                if now and not before and each.at + DAYS * DAY <= end:
                    raised += 1
                    false += not ((over > each.at) & (over <= each.at + DAYS * DAY)).any()
            under += [now for each, now in zip(seen, standing, strict=True) if not each.in_breach]
        print(
            f"  {method:<14} warned of {caught} of {caught + len(missed)} first breaches 24 h ahead; "
            f"{false} of {raised} warnings false; under warning {np.mean(under):.0%} of the time"
        )
        if method == METHODS[0]:
            print("    missed:", ", ".join(f"{name} {show_time(time)}" for name, time in missed) or "none")
    for lead in LEADS:
        _score_band(seen_by_company, histories, lead, end)


def _score_band(seen_by_company, histories, lead, end):
    """Only companies that trade energy: the others have no band of prices."""
    rows = [
        (*each.ahead[lead], np.interp(each.at + lead * DAY, histories[name].times, histories[name].outstandings))
        for name, seen in seen_by_company.items()
        for each in seen
        if each.at + lead * DAY <= end and each.trades
    ]
    least, middle, greatest, straight, actual = np.array(rows).T
    print(
        f"  {lead} d ahead: inside the band {np.mean((least <= actual) & (actual <= greatest)):.0%}, "
        f"above it {np.mean(actual > greatest):.0%}; mean error ${np.abs(middle - actual).mean():,.0f}, "
        f"straight line ${np.abs(straight - actual).mean():,.0f}"
    )


def calm_market(folder):
    """Real prices and demand. Each invented retailer has 2% of its region's demand, metered two days late."""
    with tempfile.TemporaryDirectory() as months:
        for path in folder.glob("*.zip"):
            with zipfile.ZipFile(path) as archive:
                archive.extractall(months, [n for n in archive.namelist() if any(m in n for m in CALM_MONTHS)])
        with read_paths([months]) as batch:
            messages = list(batch.messages())
    rrp = {(block.ids[0], block.start): block.rrp for block in messages if isinstance(block, Prices)}
    daily, start = defaultdict(float), instant(CALM_START)
    for block in [block for block in messages if isinstance(block, Demand)]:
        region, mwh = block.ids[0], 0.02 * block.mw * block.minutes / 60
        if start - 28 * DAY <= block.start < start:
            daily[region] += 1.1 * float((mwh * rrp[region, block.start]).sum()) / 28
        ids, times = (
            [f"{region}-{days}" for days in LIMIT_DAYS],
            block.model_dump(include={"first_interval", "minutes"}),
        )
        messages.append(Metering(ids=ids, consumed_mwh=mwh.repeat(len(ids), 0), known_at=block.end + 2 * DAY, **times))
    for region, accrual in daily.items():
        for days in LIMIT_DAYS:
            name, limit = f"{region}-{days}", round(accrual * days)
            point = Point(point_id=name, company_id=name, region=region, kind="customer")
            security = (
                Limits(company_id=name, osl=limit, pm=0),
                Guarantee(company_id=name, guarantee_id="G", amount=limit),
            )
            messages.append(Facts(facts=[point, *security]))
    return messages


def periods(crisis, prices):
    """Each one's title, its services run up to the first forecast, and its start and end."""
    services = ("sequencer", "estimator", "ledger")
    start = instant("2022-05-08")
    yield "Crisis", Chain(services).replay_paths([crisis], until=start), start, instant("2022-07-03")
    start = instant(CALM_START)
    yield "Calm", Chain(services).replay(calm_market(prices), until=start), start, instant(CALM_END)


def main(crisis, prices):
    for title, chain, start, end in periods(Path(crisis), Path(prices)):
        seen_by_company = defaultdict(list)
        for outlook in outlooks(chain, start, end):
            for name, seen in observe(outlook, chain.states["ledger"]):
                seen_by_company[name].append(seen)
        score(title, seen_by_company, chain.states["ledger"], start, end)


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) == 3 else sys.exit(__doc__)
