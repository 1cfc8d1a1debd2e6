"""Other amounts from AEMO's reports: fees, ancillary services, revisions and lump sums, and estimates of the rest."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import median
from typing import Any, NamedTuple

from prudentials.events.inputs.aemo_facts import BilledAmount, SettledAmount
from prudentials.events.inputs.facts import OtherAmount, folded
from prudentials.market_time import Day, Instant, date_of, day_at, day_ended, midnight, period_of
from prudentials.money import Dollars, to_cent
from prudentials.rules.aemo.reports import AemoReports
from prudentials.rules.aemo.rows import AemoAmount, Category, category_of, from_report, period_of_amount
from prudentials.rules.aemo.statements import amount_with_gst
from prudentials.rules.parameters import Parameters

_DAILY: dict[str, Category] = {
    "fees": "fees",
    "fcas_recovery": "ancillary",
    "fcas_payment": "ancillary",
    "fpp": "ancillary",
    "nmas_recovery": "ancillary",
}
_LUMP_SUMS: dict[str, Category] = {"revision": "revision", "rert": "rert", "apc": "apc"}
_NAMES: dict[Category, str] = {
    "fees": "Market fees",
    "ancillary": "Ancillary services",
    "rert": "RERT recovery",
    "apc": "Administered price compensation recovery",
}
# By then the like-days have run out too, and the position says that it is incomplete.
_MOST_DAYS_ESTIMATED = 63

_Source = SettledAmount | BilledAmount | AemoAmount


class OtherAmounts(NamedTuple):
    counted: list[OtherAmount]
    superseded: list[OtherAmount]  # a user's own rows, for which AEMO's stand


def with_aemo_amounts(own: Sequence[OtherAmount], reports: AemoReports, parameters: Parameters) -> OtherAmounts:
    """In each week and category, AEMO's amounts stand for the user's own, and the user's own for an estimate."""
    daily = list(_daily_charges(reports, parameters))
    stated = [*daily, *_lump_sums(reports, parameters), *_settled_reallocations(reports)]
    carried = set(map(_week_and_category, stated))
    kept = [row for row in own if _week_and_category(row) not in carried]
    given = set(map(_week_and_category, kept))
    estimates = [row for row in _estimates(daily, reports, parameters) if _week_and_category(row) not in given]
    return OtherAmounts([*kept, *stated, *estimates], [row for row in own if _week_and_category(row) in carried])


def _week_and_category(row: OtherAmount) -> tuple[Day, Category | None]:
    return period_of_amount(row), category_of(row)


def _amount(row: _Source, at: Instant, **said: Any) -> AemoAmount:
    return AemoAmount.model_construct(company_id=row.company_id, at=at, **said, **from_report(row, at))


def _of_day(row: _Source, day: Day, category: Category, amount: Dollars, **said: Any) -> AemoAmount:
    """A day's charges are dated when the day ends."""
    description = f"{_NAMES[category]} for {date_of(day)}"
    return _amount(row, midnight(day + 1), description=description, category=category, amount=amount, **said)


def _daily_charges(reports: AemoReports, parameters: Parameters) -> Iterator[AemoAmount]:
    by_day = defaultdict(list)
    for row in reports.settled:
        if category := _DAILY.get(row.item):
            by_day[row.day, folded(row.company_id), category].append(row)
    for (day, _, category), rows in by_day.items():
        yield _of_day(rows[0], day, category, sum(amount_with_gst(row, parameters) for row in rows))


def _estimates(daily: Sequence[AemoAmount], reports: AemoReports, parameters: Parameters) -> Iterator[AemoAmount]:
    """Estimate each day that no run has settled. A week that is only billed gives each of its days a seventh."""
    guides: dict[tuple[str, Category], dict[Day, AemoAmount]] = defaultdict(dict)
    for row in reports.billed:
        for day in range(row.period, row.period + 7) if row.item == "fees" else ():
            seventh = amount_with_gst(row, parameters) / 7
            guides[folded(row.company_id), "fees"][day] = _of_day(row, day, "fees", seventh, is_estimate=True)
    for charge in daily:
        guides[folded(charge.company_id), charge.category][day_ended(charge.at)] = charge
    for by_day in guides.values():
        yield from _missing_days(by_day, parameters)


def _missing_days(guides: dict[Day, AemoAmount], parameters: Parameters) -> Iterator[AemoAmount]:
    days = sorted(guides)
    amounts = [guides[day].amount for day in days]
    yield from (row for row in guides.values() if row.is_estimate)
    for day in range(period_of(days[0]), days[-1] + _MOST_DAYS_ESTIMATED):
        if day not in guides:
            earlier, count = bisect_left(days, day), parameters.whole("charge_days", midnight(day))
            latest = guides[days[max(0, earlier - 1)]]
            yield _of_day(latest, day, latest.category, usual_charge(amounts, earlier, count), is_estimate=True)


def usual_charge(amounts: Sequence[Dollars], earlier: int, count: int) -> Dollars:
    """A day's estimate is the median of the latest settled days before it, so that a one-off is not repeated.

    The first `earlier` of the amounts are before the day. If none is, it takes the days that follow.

    >>> usual_charge([-900, -100, -5000, -120, -80], earlier=4, count=3), usual_charge([-90, -70], earlier=0, count=3)
    (-120.0, -80.0)
    """
    return to_cent(median(amounts[max(0, earlier - count) : earlier] or amounts[:count]))


def _lump_sums(reports: AemoReports, parameters: Parameters) -> Iterator[AemoAmount]:
    """A lump sum belongs to the week that bills it, from when the run is posted. A later run adds only its change."""
    so_far: dict[tuple[Day, str, str, Instant | None], Dollars] = {}
    for row in reports.billed:
        if category := _LUMP_SUMS.get(row.item):
            which = row.period, folded(row.company_id), row.item, row.revises
            amount = amount_with_gst(row, parameters)
            name = f"Revision of the week of {date_of(day_at(row.revises))}" if row.revises else _NAMES[category]
            if change := to_cent(amount - so_far.get(which, 0)):
                yield _amount(
                    row,
                    _billed_at(row, reports),
                    description=f"{name}, as changed in run {row.run}" if which in so_far else name,
                    category=category,
                    amount=change,
                    billed_in=row.period_start,
                )
            so_far[which] = amount


def _billed_at(row: BilledAmount, reports: AemoReports) -> Instant:
    run = reports.billing_runs.get((row.period, row.run))
    return reports.posted_at(run) if run else row.revised_at or midnight(row.period + 7)


def unvalued_reallocations(reports: AemoReports) -> list[SettledAmount]:
    """List the settled reallocations whose agreements are not loaded, and which the ledger therefore cannot value.

    A user's agreement under an id that AEMO did not settle that day is taken to be one of them, under another name.
    """
    by_day = defaultdict(list)
    for row in reports.settled:
        if row.item == "reallocations":
            by_day[row.day].append(row)
    unvalued: list[SettledAmount] = []
    for day, rows in by_day.items():
        agreements = [each for each in reports.reallocations if each.overlaps(midnight(day), midnight(day + 1))]
        settled = {folded(row.reference or "") for row in rows}
        if all(each.quantity is None or folded(each.reallocation_id) in settled for each in agreements):
            loaded = {folded(each.reallocation_id) for each in agreements}
            unvalued += (row for row in rows if folded(row.reference or "") not in loaded)
    return unvalued


def _settled_reallocations(reports: AemoReports) -> Iterator[AemoAmount]:
    for row in unvalued_reallocations(reports):
        description = f"Reallocation {row.reference} as settled for {date_of(row.day)}"
        yield _amount(row, midnight(row.day + 1), description=description, category="reallocations", amount=row.amount)
