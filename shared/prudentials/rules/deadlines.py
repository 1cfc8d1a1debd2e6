"""When a call notice must be answered."""

from datetime import datetime

from prudentials.market_time import Instant, day_number
from prudentials.rules.calendar import SYDNEY, business_days_after, is_business_day, sydney_time
from prudentials.rules.parameters import Parameters


def call_deadline(issued_at: Instant, parameters: Parameters) -> Instant:
    """11:00 in Sydney on the next business day. A notice issued after 14:00, or (a choice) on a day that is not a
    business day, counts as issued on the next one.

    >>> from prudentials.market_time import instant
    >>> for issued in ("2022-06-14 14:00", "2022-06-14 14:01", "2022-12-23 13:30"):  # market time
    ...     print(show_sydney(call_deadline(instant(issued), Parameters())))
    11:00 AEST on Wednesday 15 June 2022
    11:00 AEST on Thursday 16 June 2022
    11:00 AEDT on Thursday 29 December 2022
    """
    day = day_number(datetime.fromtimestamp(issued_at, SYDNEY).date())
    in_time = is_business_day(day) and issued_at <= sydney_time(day, parameters.at("call_cutoff_hour", issued_at))
    return sydney_time(business_days_after(day, 1 if in_time else 2), parameters.at("call_deadline_hour", issued_at))


def show_sydney(time: Instant) -> str:
    local = datetime.fromtimestamp(time, SYDNEY)
    return f"{local:%H:%M %Z} on {local:%A} {local.day} {local:%B %Y}"
