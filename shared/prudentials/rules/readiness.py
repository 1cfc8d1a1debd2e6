"""What a system still lacks before its positions can be relied on."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import compress
from typing import Literal

from pydantic import Field

from prudentials.events.control import Problem, Tick
from prudentials.events.fields import Model
from prudentials.events.inputs.readings import Quality
from prudentials.events.positions.published import Position
from prudentials.market_time import Instant, Span, day_at
from prudentials.rules.energy.estimation import Estimation, chunks
from prudentials.rules.energy.points import PointKind
from prudentials.rules.limits.mcl import maximum_credit_limit
from prudentials.wording import count_of, some_of

_MINOR_PROBLEMS = (
    "gap",
    "unrecognised_file",
    "unused_file",
    "unused_columns",
    "hidden_sheet",
    "remark",
    "unknown_scada",
)


class Finding(Model):
    check: str
    severity: Literal["missing", "note"]
    message: str
    ids: list[str] = Field([], description="Every company or point that it is about.")


def _finding(check: str, severity: Literal["missing", "note"], ids: list[str], message: str) -> Iterator[Finding]:
    if ids:
        yield Finding(check=check, severity=severity, message=message.format(some_of(ids, 8)), ids=sorted(ids))


def opening_statements(positions: list[Position]) -> Iterator[Finding]:
    lacking = defaultdict(list)
    for position in positions:
        lacking[", ".join(map(str, position.unknown_periods))].append(position.company_id)
    for weeks, ids in sorted(lacking.items()):
        message = f"No statement for the weeks of {weeks} for {{}}, so outstandings may be far too low. "
        remedy = "Load a statements table, with an amount of 0 for a week with no trading."
        yield from _finding("opening_statements", "missing", ids if weeks else [], message + remedy)


def limits(positions: list[Position]) -> Iterator[Finding]:
    assessed = [position for position in positions if position.status != "unassessed"]
    yield from _finding(
        "limits",
        "missing",
        [position.company_id for position in positions if position.status == "unassessed"],
        "No limits or credit support for {}, so no call notice can be raised. Load both tables.",
    )
    yield from _finding(
        "limits",
        "missing",
        [position.company_id for position in assessed if position.osl is None],
        "No limits row is in force for {}, so the prudential margin is taken as 0. Load a limits table.",
    )
    yield from _finding(
        "limits",
        "note",
        [
            each.company_id
            for each in assessed
            if each.credit_support < maximum_credit_limit(each.osl, each.pm, each.mcl)
        ],
        "Credit support is below the maximum credit limit for {}. Check that every guarantee is loaded.",
    )
    yield from _finding(
        "limits",
        "note",
        [each.company_id for each in assessed if each.osl is not None and each.typical_accrual is None],
        "No typical accrual for {}, so a call would be for the breach alone.",
    )


def incomplete(positions: list[Position], tick: Tick) -> Iterator[Finding]:
    ids = [position.company_id for position in positions if not position.complete]
    yield from _finding("gaps", "missing", ids, "Energy or prices are missing from an unpaid week for {}. Load them.")
    yield from _finding("feeds", "missing", tick.missing_feeds, "These feeds have stopped: {}.")


def problems(listed: list[Problem]) -> Iterator[Finding]:
    """Report each problem as a finding. Minor kinds are only notes, since a gap that matters is reported apart."""
    for problem in listed:
        minor = problem.kind in _MINOR_PROBLEMS
        yield Finding(check=problem.kind, severity="note" if minor else "missing", message=problem.message)


def like_day_history(estimates: Estimation, now: Instant) -> Iterator[Finding]:
    """Report the customers' points that lack a like-day at some time in the next seven days."""
    lacking: set[str] = set()
    for day in range(day_at(now), day_at(now) + 7):
        span = Span.of_day(day).within(now, Span.of_day(day).end)
        points = estimates.points.during(span)
        for part in chunks(points.take((points.kind == PointKind.CUSTOMER) & ~points.sole_at_tni), span):
            basis = estimates.basis(part, span)
            bare = ((basis.like_day == 0) & (basis.quality == Quality.NONE) & part.covered(span)).any(axis=1)
            lacking.update(compress((part.facts[row].point_id for row in part.row), bare))
    message = (
        f"No like-day for {count_of(len(lacking), 'point')} at some time in the next seven days: {{}}. "
        "Their energy will be missing until it is metered. Load their last three weeks of metering."
    )
    yield from _finding("like_day_history", "missing", list(lacking), message)


def days_for_review(opened: Instant, end: Instant, review_days: int) -> Iterator[Finding]:
    if (days := day_at(end) - day_at(opened)) < review_days:
        message = f"The ledger has {days} of the {review_days} days that an extreme-conditions review needs."
        yield Finding(check="review_record", severity="note", message=message)
