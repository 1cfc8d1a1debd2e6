"""What a company's bills say of its ancillary services, and of an MNSP's liabilities (Procedures 9.4.5, 10.3)."""

import re
from collections import defaultdict
from collections.abc import Mapping

from prudentials.market_time import DAY, Day, Instant, day_at, day_ended, midnight
from prudentials.money import Dollars, to_cent, unrounded_dollars
from prudentials.rules.billing.calendar import BillingCalendar
from prudentials.rules.billing.periods import Traded, period_of_amount
from prudentials.rules.billing.statements import Billing, distinct, traders_among
from prudentials.rules.limits.seasons import SeasonDays
from prudentials.rules.register.companies import Company

_ANCILLARY = re.compile(r"ancillary|\b(fcas|nscas|sras)\b", re.IGNORECASE)
_YEAR = 365 * DAY
_WEEK_DAYS = 7


def daily_ancillary(company: Company, like: SeasonDays, now: Instant) -> Dollars | None:
    """EAS$ is the daily mean of the other amounts that are described as ancillary services, if there are any (9.4.5).

    It is taken over the previous like season if they cover it, and else since they began, within the last year.
    """
    rows = [row for row in company.other_amounts if row.at <= now and _ANCILLARY.search(row.description)]
    if not rows:
        return None
    began = min(map(period_of_amount, rows))
    days = like.days if began <= like.first else range(max(began, day_at(now - _YEAR)), day_ended(now) + 1)
    return to_cent(sum(row.amount for row in rows if day_ended(row.at) in days) / max(len(days), _WEEK_DAYS))


def weekly_amounts(company: Company, traded: Mapping[Day, Mapping[str, Traded]], now: Instant) -> dict[Day, Dollars]:
    """A period amounts to its statements less any reallocations valued, or else its energy and other amounts."""
    amounts: dict[Day, Dollars] = defaultdict(float)
    own = {period: Traded.total(ids[name] for name in company.ids if name in ids) for period, ids in traded.items()}
    for row in company.other_amounts:
        if row.at <= now:
            amounts[period_of_amount(row)] += row.amount
    for period, part in own.items():
        amounts[period] += unrounded_dollars(part.energy)
    issued = [row for row in company.statements if row.issued_at <= now]
    billing = Billing(company, issued, traders_among(company, traded.values()))
    for period in {row.period for row in issued}:
        in_use = distinct(billing.in_use(row for row in issued if row.period == period))
        stated = sum(row.amount - (row.deposit_applied or 0) for row in in_use)
        amounts[period] = stated - unrounded_dollars(own.get(period, Traded()).reallocations)
    return dict(amounts)


def highest_unpaid_liability(weeks: Mapping[Day, Dollars], calendar: BillingCalendar, now: Instant) -> Dollars | None:
    """Find the most owed at the end of any billing period or payment in the last 12 months, if it is known
    (10.3(a)(i)).
    """
    unpaid = [(min(midnight(week + 7), now), calendar.dates(week).payment_time, -owed) for week, owed in weeks.items()]
    times = {time for start, end, _ in unpaid for time in (start, end) if now - _YEAR <= time <= now}
    if not times:
        return None
    return to_cent(max(0, *(sum(owed for start, end, owed in unpaid if start <= time < end) for time in times)))
