"""Four readings of the probability of exceedance (Credit Limit Procedures 3.1(c)), each adding to the one before.

The clause does not say what a company has done before the day on which it fails, and AEMO's own method is not known.
"""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from prudentials.arrays import Floats, Ints
from prudentials.events.fields import Model
from prudentials.market_time import Instant
from prudentials.money import HALF_A_CENT, dollars_to_cents
from prudentials.rules.limits.history import trailing_sums
from prudentials.rules.notices.reviews import exceeds_support, why_no_further_review
from prudentials.rules.parameters import Parameters


class ExceedanceDays(Model):
    """Counts the days that are exceedances under each reading."""

    as_written: int = Field(description="The season's limits stand, and nothing is ever lodged.")
    with_reviews: int = Field(description="Reviews under clause 9.5 also raise the limits.")
    with_deposits: int = Field(description="Each day's excess over the OSL is also met by a deposit, by the next day.")
    with_payments: int = Field(description="Weekly payments also go on through the reaction period.")


READINGS = tuple(ExceedanceDays.model_fields)


@dataclass(frozen=True)
class Owed:
    """Holds what a customer owes. Each array has a value for each day, which is NaN where prices are lacking."""

    today: Floats  # T_OSL days of purchases
    unpaid_later: Floats  # at the end of the reaction period, with nothing paid meanwhile
    paid_later: Floats  # likewise, with each day's bill paid when due

    @classmethod
    def of(cls, daily_purchases: Floats, t_osl: int, t_rp: int) -> "Owed":
        today = trailing_sums(daily_purchases, t_osl)
        return cls(today, _moved(trailing_sums(daily_purchases, t_osl + t_rp), -t_rp), _moved(today, -t_rp))

    def known_in(self, rows: slice) -> Ints:
        """List the rows of a season that can be tested."""
        days = np.arange(len(self.today))[rows]
        return days[~np.isnan(self.unpaid_later[days])]


def _moved(values: Floats, days: int) -> Floats:
    """Give each day the value of so many days earlier.

    >>> _moved(np.array([1.0, 2, 3]), 1).tolist(), _moved(np.array([1.0, 2, 3]), -2).tolist()
    ([nan, 1.0, 2.0], [3.0, nan, nan])
    """
    padded = np.pad(values, abs(days), constant_values=np.nan)
    return padded[abs(days) - days :][: len(values)]


def exceeded(outstandings: Floats, after_reaction: Floats, osl: Floats, mcl: Floats) -> tuple[Ints, Ints]:
    """Count the days over the OSL, and those that are then over the MCL too (3.1(c)). The last axis is the days.

    >>> owed, later = np.array([90, 101, 101]), np.array([130, 120, 121])
    >>> [count.tolist() for count in exceeded(owed, later, osl=np.array([[100]]), mcl=np.array([[120]]))]
    [[2], [1]]
    """
    breached = outstandings - osl >= HALF_A_CENT
    return breached.sum(axis=-1), (breached & (after_reaction - mcl >= HALF_A_CENT)).sum(axis=-1)


def reviewed_osl(owed: Floats, days: Ints, osl: float, pm: float, parameters: Parameters, time: Instant) -> Floats:
    """Give each day's OSL when every review that clause 9.5 allows is made, and takes effect on the next day."""
    averaged, falling = parameters.whole("review_days", time), parameters.whole("falling_days", time)
    averages = _moved(trailing_sums(owed, averaged) / averaged, 1)
    in_force, limits = osl, []
    for day in days.tolist():
        if not np.isnan(average := averages[day]):
            latest = owed[max(0, day - falling - 1) : day]
            accrued = [dollars_to_cents(each) for each in latest[~np.isnan(latest)].tolist()]
            may_ask = not why_no_further_review(accrued, latest[-1], in_force if in_force > osl else None, falling)
            if exceeds_support(average, in_force + pm) or (may_ask and average < in_force):
                in_force = max(osl, average)
        limits.append(in_force)
    return np.array(limits)


def exceedance_days(
    owed: Owed, days: Ints, osl: float, pm: float, parameters: Parameters, time: Instant
) -> ExceedanceDays:
    """Count one season's exceedances under each reading."""

    def count(limit: Floats, later: Floats) -> int:
        return int(exceeded(owed.today[days], later[days], limit, limit + pm)[1])

    reviewed = reviewed_osl(owed.today, days, osl, pm, parameters, time)
    with_deposit = np.fmax(reviewed, _moved(owed.today, 1)[days])  # a deposit has met yesterday's excess
    return ExceedanceDays(
        as_written=count(np.array([osl]), owed.unpaid_later),
        with_reviews=count(reviewed, owed.unpaid_later),
        with_deposits=count(with_deposit, owed.unpaid_later),
        with_payments=count(with_deposit, owed.paid_later),
    )
