"""Limits and credit support from AEMO's positions, for a company that has no rows of its own."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from prudentials.events.inputs.aemo_facts import CompanyPosition
from prudentials.events.inputs.facts import Limits
from prudentials.market_time import ALWAYS, NEVER
from prudentials.money import Dollars, to_cent, to_dollars, to_micro, total_micro
from prudentials.rules.aemo.reports import AemoReports
from prudentials.rules.aemo.rows import from_report
from prudentials.rules.register.guarantees import Cover

HELD_BY_AEMO = "Held by AEMO"


def prudential_margin(position: CompanyPosition) -> Dollars | None:
    """The margin is as stated, or else PM = CS − TL (NER 3.3.10)."""
    if position.prudential_margin is None and position.credit_support is not None:
        return None if position.trading_limit is None else max(0, position.credit_support - position.trading_limit)
    return position.prudential_margin


def aemo_limits(own: Sequence[Limits], reports: AemoReports) -> list[Limits]:
    """Give a row for each change in AEMO's limits, until the company's own first row is in force."""
    until = min((row.valid_from or ALWAYS for row in own), default=NEVER)
    rows = filter(None, (_limits(row, reports) for row in reports.positions if row.prudential_date < until))
    return [next(same) for _, same in groupby(rows, lambda row: (row.osl, row.pm, row.daily_typical_accrual))]


def _limits(position: CompanyPosition, reports: AemoReports) -> Limits | None:
    """MCL = OSL + PM. AEMO's typical accrual is for the days that it covers, so a day's is that over their number."""
    if (pm := prudential_margin(position)) is None:
        return None
    days = sum(min(7, position.day - week) for week in reports.weeks_not_due(position))
    return Limits.model_construct(
        company_id=position.company_id,
        osl=0 if position.mcl is None else to_cent(position.mcl - pm),
        pm=pm,
        mcl=position.mcl,
        daily_typical_accrual=None if position.typical_accrual is None or not days else position.typical_accrual / days,
        valid_from=position.prudential_date,
        **from_report(position, reports.ran_at(position)),
    )


def aemo_cover(entered: Sequence[Cover], reports: AemoReports) -> Iterator[Cover]:
    """Give the credit support that AEMO holds, less what had been entered by hand when it ran.

    A guarantee that is entered therefore counts at once, and does not count again when AEMO's position shows it.
    """

    def rest(position: CompanyPosition) -> Dollars:
        known = total_micro(row.amount for row in entered if row.applies_at(reports.ran_at(position)))
        return max(0, to_dollars(to_micro(position.credit_support or 0) - known))

    stated = (row for row in reports.positions if row.credit_support is not None)
    changes = [next(same) for _, same in groupby(stated, rest)]
    for position, following in pairwise([*changes, None]):
        if position and rest(position):
            yield Cover.model_construct(
                company_id=position.company_id,
                guarantee_id=HELD_BY_AEMO,
                amount=rest(position),
                valid_from=position.prudential_date,
                until=following.prudential_date if following else None,
                **from_report(position, reports.ran_at(position)),
            )
