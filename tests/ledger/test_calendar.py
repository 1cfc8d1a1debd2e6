"""The billing calendar through the phase-in of the shortened cycle."""

import pytest

from prudentials.market_time import date_of, day_at, instant
from prudentials.rules.calendar import BillingCalendar


@pytest.mark.parametrize(
    ("week", "preliminary", "final", "payment"),
    [
        ("08-02", "08-14", "09-02", "09-04"),  # 5, 18 and 20 business days
        ("08-09", "08-19", "09-07", "09-09"),  # 3, 16 and 18
        ("08-23", "09-02", "09-17", "09-21"),  # this payment date and the next three are as reported
        ("08-30", "09-09", "09-23", "09-25"),
        ("09-27", "10-07", "10-15", "10-19"),
        ("10-04", "10-14", "10-21", "10-23"),
        ("10-11", "10-21", "10-27", "10-29"),  # 3, 7 and 9
        ("10-18", "10-28", "11-03", "11-05"),
    ],
)
def test_each_week_of_2026_is_stated_and_paid_a_business_day_sooner(week, preliminary, final, payment):
    dates = BillingCalendar().dates(day_at(instant(f"2026-{week}")))
    found = [f"{date_of(day):%m-%d}" for day in (dates.preliminary, dates.final, dates.payment)]
    assert found == [preliminary, final, payment]
