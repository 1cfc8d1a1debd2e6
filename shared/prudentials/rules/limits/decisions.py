"""When an officer's decision on limits takes effect, and the limits that it sets (Procedures 4.3.5, 9.5.2, 11.2)."""

from prudentials.errors import RefusedError
from prudentials.events.inputs.entries import SubstitutedOsl
from prudentials.events.inputs.facts import Limits, Season
from prudentials.market_time import ALWAYS, DAY, LATEST, Instant, day_at, midnight, next_interval_end, show_time
from prudentials.money import Dollars, to_cent, to_dollars
from prudentials.rules.billing.calendar import business_days_after, is_business_day
from prudentials.rules.limits.mcl import maximum_credit_limit
from prudentials.rules.limits.seasons import season_of
from prudentials.rules.parameters import Parameters
from prudentials.rules.register.companies import Company
from prudentials.wording import count_of

_FURTHEST_AHEAD = 366 * DAY


def after_business_days(now: Instant, days: int) -> Instant:
    """Give the same time of day, some business days on. Notice on another day runs from the next business day.

    >>> from prudentials.market_time import instant
    >>> [show_time(after_business_days(instant(when), 1)) for when in ("2025-04-17 16:02", "2025-04-19 09:00")]
    ['2025-04-22 16:05', '2025-04-23 00:00']
    """
    today = day_at(now)
    if not is_business_day(today):
        return midnight(business_days_after(today, days + 1))
    return next_interval_end(now - 1 + (business_days_after(today, days) - today) * DAY)


def effective_time(asked: Instant | None, now: Instant, parameters: Parameters, *, election: bool = False) -> Instant:
    """Limits apply no sooner than one business day after notice (11.2(b)), and an election ten (4.3.5(b))."""
    days = parameters.whole("election_days" if election else "limit_notice_days", now)
    earliest = after_business_days(now, days)
    if asked is not None and asked < earliest:
        clause = "4.3.5" if election else "11.2"
        raise RefusedError(
            f"It cannot take effect at {show_time(asked)}, because it needs notice of {count_of(days, 'business day')} "
            f"(Credit Limit Procedures {clause}). Give {show_time(earliest)} or later, or no time."
        )
    if asked is not None and asked > now + _FURTHEST_AHEAD:
        raise RefusedError(f"{show_time(asked)} is over a year ahead. Check the year.")
    return asked or earliest


def season_start(wanted: Instant, now: Instant, parameters: Parameters) -> Instant:
    """A review can wait days for its approval, so its limits start when wanted or as soon after as notice allows."""
    return max(wanted, effective_time(None, now, parameters))


def mcl_of(limits: Limits) -> Dollars:
    return maximum_credit_limit(limits.osl, limits.pm, limits.mcl)


def shortfall_at(company: Company, time: Instant) -> Dollars:
    """Give how far the credit support in force at a time is below the MCL in force then."""
    limits = company.limits_at(time)
    return max(0, to_cent(mcl_of(limits) - to_dollars(company.credit_support(time)))) if limits else 0


def first_time_in(season: Season, earliest: Instant) -> Instant:
    """Give the time itself if it is in the season, and else the season's next start."""
    current = season_of(day_at(earliest))
    return earliest if current.season == season else first_time_in(season, midnight(current.end))


def next_limits(company: Company, time: Instant) -> Limits | None:
    """Give the next limits that are to take effect."""
    starts = [start for row in company.limits if (start := row.valid_from or ALWAYS) > time]
    return company.limits_at(min(starts)) if starts else None


def substituted_limits(
    company: Company, osl: Dollars, review_id: str | None, parameters: Parameters, time: Instant
) -> Limits:
    """Give the limits that substituting this OSL from a time would set. A further review has no `review_id`."""
    about = {"company_id": company.id, "reference": "proposed", "received_at": LATEST}
    entry = SubstitutedOsl.model_validate({"osl": osl, "review_id": review_id, "from": time, **about})
    limits = company.from_entries([*company.entries, entry], parameters).limits_at(time)
    assert limits
    return limits


def refuse_past_hold(until: Instant, now: Instant) -> None:
    if not now < until <= now + _FURTHEST_AHEAD:
        raise RefusedError(
            f"No other review is to be triggered until {show_time(until)}, but it is {show_time(now)} now. "
            "Give a later time, within a year."
        )
