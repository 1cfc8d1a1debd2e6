"""When an officer's decision on limits takes effect, and the row that it adds (Procedures 4.3.5, 9.5.2, 11.2)."""

from prudentials.errors import RefusedError
from prudentials.events.facts import Election, Fact, Limits, Season
from prudentials.events.limit_actions import AcceptReview, DetermineLimits, ElectOffset, FurtherReview, LimitAction
from prudentials.market_time import ALWAYS, DAY, Instant, day_at, midnight, next_interval_end, show_time
from prudentials.money import Dollars
from prudentials.rules.calendar import business_days_after, is_business_day
from prudentials.rules.companies import Company
from prudentials.rules.limits.seasons import season_of
from prudentials.rules.parameters import Parameters
from prudentials.rules.reviews import proposed_mcl
from prudentials.wording import count_of

_FURTHEST_AHEAD = 366 * DAY


def after_business_days(now: Instant, days: int) -> Instant:
    """The same time of day, that many business days on. Notice on another day runs from the next business day.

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


def first_time_in(season: Season, earliest: Instant) -> Instant:
    """That time if it is in the season, and else the season's next start."""
    current = season_of(day_at(earliest))
    return earliest if current.season == season else first_time_in(season, midnight(current.end))


def ordinary_limits(company: Company, time: Instant) -> Limits | None:
    """The latest in force that no review substituted: those of clauses 5 and 6."""
    return Company(company.id, limits=[row for row in company.limits if not row.substituted]).limits_at(time)


def next_limits(company: Company, time: Instant) -> Limits | None:
    """The next that are to take effect."""
    starts = [start for row in company.limits if (start := row.valid_from or ALWAYS) > time]
    return company.limits_at(min(starts)) if starts else None


def substituted_limits(company: Company, osl: Dollars, parameters: Parameters, time: Instant) -> Limits:
    """With this OSL in place of clause 5's (9.5.2(a)), but never below clauses 5 and 6 (9.5.2(b))."""
    ordinary = ordinary_limits(company, time) or Limits(company_id=company.id, osl=0, pm=0)
    changed: dict[str, object] = {"company_id": company.id, "valid_from": time}
    if osl > ordinary.osl:
        mcl = max(proposed_mcl(osl, ordinary.osl, ordinary.pm, parameters, time), ordinary.mcl or 0)
        changed |= {"osl": osl, "mcl": mcl, "substituted": True}
    return Limits.model_validate(ordinary.content | changed)


def rows_for(action: LimitAction, company: Company, parameters: Parameters, now: Instant) -> list[Fact]:
    time = effective_time(action.effective_from, now, parameters, election=isinstance(action, ElectOffset))
    standing = company.limits_at(time)
    match action:
        case ElectOffset():
            return [Election(company_id=company.id, elected_offset=action.offset, valid_from=time)]
        case DetermineLimits() if action.determination.company_id != company.id:
            raise RefusedError(f"The determination is for {action.determination.company_id}. Preview it again.")
        case DetermineLimits():
            return [action.determination.limits_from(time)]
        case AcceptReview():
            refuse_past_hold(action.until, now)
            # Only a further review may lower what an earlier review raised.
            osl = max(action.osl, standing.osl) if standing and standing.substituted else action.osl
            return [substituted_limits(company, osl, parameters, time)]
        case FurtherReview() if standing and standing.substituted:
            return [substituted_limits(company, action.osl, parameters, time)]
    raise RefusedError(f"{company.id} will have no substituted OSL at {show_time(time)}, so there is none to review.")


def refuse_past_hold(until: Instant, now: Instant) -> None:
    if not now < until <= now + _FURTHEST_AHEAD:
        raise RefusedError(
            f"No other review is to be triggered until {show_time(until)}, but it is {show_time(now)} now. "
            "Give a later time, within a year."
        )
