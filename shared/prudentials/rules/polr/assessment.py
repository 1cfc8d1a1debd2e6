"""The procedures from end to end for each reliability gap period, and the debts and rebates that go on statements."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from prudentials.events.inputs.facts import OtherAmount, Parameter, Participant, Point
from prudentials.market_time import DAY, MINUTE, NEVER, Day, Instant, day_at, show_time
from prudentials.money import show, to_cent
from prudentials.rules.command_rows import CommandRow
from prudentials.rules.energy.series import Blocks
from prudentials.rules.parameters import Parameters
from prudentials.rules.polr.allocation import Allocation, allocate
from prudentials.rules.polr.case import Case, Compliance, cases_of, compliance_intervals
from prudentials.rules.polr.debts import Debt, Invoice, debts_of, invoices_of
from prudentials.rules.polr.liability import Liability, Shortfalls, liability, shortfalls
from prudentials.rules.polr.rebates import Rebates, energy_purchased, rebates_of
from prudentials.rules.polr.region_points import Meters, RegionPoints
from prudentials.rules.polr.rert import Rert, aggregates
from prudentials.rules.polr.tables import NotifiedDebt, Recovery, ReserveContract
from prudentials.rules.register.companies import company_of_alias
from prudentials.rules.register.versions import FactBook


@dataclass(frozen=True)
class GapAssessment:
    case: Case
    compliance: Compliance
    liability: Liability
    shortfalls: Shortfalls | None
    rert: Rert | None
    allocation: Allocation | None
    debts: dict[str, Debt]
    invoices: dict[str, Invoice]
    rebates: Rebates


def assess(
    entries: Iterable[CommandRow], book: FactBook, blocks: Blocks, as_at: Instant | None = None
) -> list[GapAssessment]:
    """Later notices and recoveries are left out. With no `as_at`, interest runs to the latest of them."""
    known = [row for row in entries if max(row.known_at or 0, _happened(row)) <= (as_at or NEVER)]
    today = day_at(as_at or max(map(_happened, known), default=0))
    cases = cases_of(known, Parameters(book.rows(Parameter)))
    _refuse_overlaps(cases)
    intervals = [compliance_intervals(case, blocks) for case in cases]
    points, company_of = book.rows(Point), company_of_alias(book.rows(Participant))
    assessments = []
    for case, compliance in zip(cases, intervals, strict=True):
        regional = [each for other, each in zip(cases, intervals, strict=True) if other.gap.region == case.gap.region]
        region_points, meters = RegionPoints(case, points, company_of, compliance.ends), Meters(case, blocks)
        assessments.append(_assess(case, compliance, _by_day(regional), region_points, meters, today))
    return assessments


def _happened(row: CommandRow) -> Instant:
    return row.notified_at if isinstance(row, NotifiedDebt) else row.recovered_at if isinstance(row, Recovery) else 0


def _refuse_overlaps(cases: list[Case]) -> None:
    for first, second in combinations((case.gap for case in cases), 2):
        if first.region == second.region and second.start < first.end:
            raise second.refusal(f"it overlaps {first.gap_id} in {first.region}. Correct the dates, or merge the two")


def _by_day(regional: list[Compliance]) -> dict[Day, Compliance]:
    """Give one region's compliance intervals by day. A day with any in another gap period counts too (4.7.1(b))."""
    ends, days, demand = (
        np.concatenate([getattr(each, name) for each in regional]) for name in ("ends", "days", "actual_demand_mw")
    )
    step = regional[-1].step
    return {day: Compliance(step, 0, ends[days == day], demand[days == day]) for day in np.unique(days).tolist()}


def _assess(
    case: Case,
    compliance: Compliance,
    cti_days: Mapping[Day, Compliance],
    region_points: RegionPoints,
    meters: Meters,
    today: Day,
) -> GapAssessment:
    if len(compliance.ends) and not region_points.ids:
        raise case.refusal(f"there is no customer or bidirectional point in {case.gap.region}. Add a points table")
    region_points.note_unregistered()
    liable = liability(case, compliance, cti_days, region_points, meters)
    short = shortfalls(case, compliance, liable.shares_mw)
    rert = aggregates(case, compliance, short.polr_intervals) if short and case.rows(ReserveContract) else None
    allocation = allocate(short.mw, rert, compliance) if short and rert else None
    debts, recoveries = debts_of(case, allocation), case.rows(Recovery)
    _note_debts(case, short, rert, debts)
    threshold, recovered = case.parameter("polr_rebate_threshold"), to_cent(sum(row.recovered for row in recoveries))
    purchased = energy_purchased(case, region_points, meters) if recovered and recovered >= threshold else {}
    meters.note_doubts()
    invoices, rebates = invoices_of(case, debts, today), rebates_of(recoveries, purchased, threshold)
    return GapAssessment(case, compliance, liable, short, rert, allocation, debts, invoices, rebates)


def _note_debts(case: Case, short: Shortfalls | None, rert: Rert | None, debts: dict[str, Debt]) -> None:
    notified = to_cent(math.fsum(debt.amount for debt in debts.values() if debt.notified))
    if rert is None:
        lacking = "rert_contracts" if short else "contract_positions or aer_polr_report"
        case.note(f"no debt is calculated, because there is no {lacking} table")
    elif notified > rert.recoverable:
        case.note(
            f"the notified debts of {show(notified)} exceed the RERT payments of {show(rert.recoverable)} "
            "from which they arise. They are used as notified: check both"
        )


def postings(assessment: GapAssessment) -> Iterator[OtherAmount]:
    """Post notified debts and rebates. A debt that is only calculated is left out, as is an opt-in customer's.

    A reference holds no amount or date, so a corrected row replaces the one loaded before.
    """
    case, gap_id = assessment.case, assessment.case.gap.gap_id
    for name, debt in assessment.debts.items():
        if debt.notified and not case.entities[name].opted_in:
            yield OtherAmount(
                company_id=name,
                description=f"PoLR debt for {gap_id}",
                amount=-debt.amount or 0,
                kind="polr_debt",
                reference=gap_id,
                **_timing(debt.notified.notified_at, debt.notified.period_start),
            )
    for number, instalment in enumerate(assessment.rebates.instalments, 1):
        for name, amount in instalment.amounts.items():
            yield OtherAmount(
                company_id=name,
                description=f"RERT rebate for {gap_id}, of PoLR debt recovered by {show_time(instalment.at)}",
                amount=amount,
                kind="polr_rebate",
                reference=f"{gap_id[:90]}/{number}",
                **_timing(instalment.at, instalment.period_start),
            )


def _timing(known_at: Instant, period_start: Instant | None) -> dict[str, Any]:
    """A posting counts from when it is known, in the billing period named or else in the one then running.

    That one is paid last of those it could join, so a debt never leaves outstandings before it can have been paid.
    """
    if period_start is None:
        return {"at": known_at}
    return {"at": min(max(known_at, period_start + MINUTE), period_start + 7 * DAY), "known_at": known_at}
