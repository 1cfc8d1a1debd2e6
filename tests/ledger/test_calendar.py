"""Business days, and the billing calendar through the phase-in of the shortened cycle."""

import re

import pytest

from prudentials.market_time import date_of, day_at, instant
from prudentials.rules.billing.calendar import BillingCalendar, is_business_day


def test_the_weekdays_that_are_not_business_days_are_those_listed(shared):
    listed = re.findall(r"^\| (20\d\d) \| ([\d, -]+) \|$", (shared / "market-facts.md").read_text(), re.MULTILINE)
    assert len(listed) >= 10
    for year, dates in listed:
        days = range(day_at(instant(f"{year}-01-01")), day_at(instant(f"{year}-12-31")) + 1)
        closed = [date_of(day) for day in days if date_of(day).weekday() < 5 and not is_business_day(day)]
        assert (year, ", ".join(f"{day:%m-%d}" for day in closed)) == (year, dates)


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
