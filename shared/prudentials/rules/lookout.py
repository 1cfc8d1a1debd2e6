"""What a position must show so that a person can be warned of it: payments overdue, and guarantees about to end."""

from collections.abc import Iterable
from datetime import date

from prudentials.events.positions import Expiry
from prudentials.market_time import date_of, midnight
from prudentials.money import to_dollars
from prudentials.rules.companies import Company
from prudentials.rules.periods import Moment, Period


def overdue_periods(periods: Iterable[Period], moment: Moment) -> list[date]:
    """Those of which the participant still owes a cent or more, at or after their payment time."""
    return [date_of(period.start) for period in periods if to_dollars(period.unpaid) < 0 and period.due <= moment.at]


def expiries(company: Company, moment: Moment) -> list[Expiry]:
    """When credit support will fall. A guarantee that another of the same size follows without a gap is no fall.

    It looks ahead from the end of the current billing period, so that the answer holds until the facts change.
    """
    horizon = midnight(moment.current + 7 + moment.parameters.whole("expiry_warning_days", moment.at))
    found = []
    for end in sorted({row.end for row in company.guarantees if moment.at < row.end <= horizon}):
        ending = sorted(row.guarantee_id for row in company.guarantees_at(end - 1) if row.end == end)
        if ending and (left := company.credit_support(end)) < company.credit_support(end - 1):
            found.append(Expiry(at=end, guarantee_ids=ending, credit_support=to_dollars(left)))
    return found
