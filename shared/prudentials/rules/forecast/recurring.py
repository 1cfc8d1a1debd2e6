"""Other amounts that come every day, such as a network service's residues, carried on into the future."""

from dataclasses import replace

import numpy as np

from prudentials.events.inputs.facts import OtherAmount
from prudentials.market_time import DAY, Instant
from prudentials.rules.forecast.horizon import Horizon
from prudentials.rules.register.companies import Company


def with_recurring_amounts(company: Company, now: Instant, horizon: Horizon, history_days: int) -> Company:
    """Each day ahead ends with the median of its recent days' other amounts, so that a one-off is not repeated.

    A company that has some announced for the future keeps only those.
    """
    if not company.other_amounts or any(row.at > now for row in company.other_amounts):
        return company
    daily = np.zeros(history_days)
    for row in company.other_amounts:
        if (days_ago := (now - row.at) // DAY) < history_days:
            daily[days_ago] += row.amount
    if not (usual := float(np.median(daily))):
        return company
    ends = [span.end for span in horizon.spans if span.end == span.of_day(span.day).end]
    ahead = [OtherAmount(company_id=company.id, description="Recurring", amount=usual, at=end) for end in ends]
    return replace(company, other_amounts=[*company.other_amounts, *ahead])
