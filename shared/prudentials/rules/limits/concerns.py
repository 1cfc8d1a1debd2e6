"""Signs that a company's limits no longer fit it. Each gives what to tell an officer, or None."""

from collections.abc import Sequence

from prudentials.events.inputs.entries import PointsReceived
from prudentials.events.inputs.facts import Limits, Offset
from prudentials.market_time import ALWAYS, DAY, NEVER, Instant, date_of, day_at, day_number, midnight, show_time
from prudentials.money import Dollars, round_up, show, to_cent, to_dollars
from prudentials.rules.breach import breaches
from prudentials.rules.limits.categories import flows_both_ways
from prudentials.rules.limits.decisions import next_limits
from prudentials.rules.limits.mcl import maximum_credit_limit
from prudentials.rules.limits.seasons import season_of
from prudentials.rules.parameters import Parameters
from prudentials.rules.position import trading_limit
from prudentials.rules.register.companies import Company
from prudentials.rules.register.limits import ordinary_at
from prudentials.wording import count_of

_TRIFLING_MWH = 1


def _whole(dollars: Dollars) -> str:
    return show(dollars, cents=False)


def _warning_seconds(parameters: Parameters, now: Instant) -> int:
    return parameters.whole("limit_warning_days", now) * DAY


def support_shortfall(company_id: str, credit_support: Dollars, mcl: Dollars) -> str | None:
    """The MCL is the least credit support that must be lodged (clause 10). Deposits are not credit support."""
    if credit_support >= mcl:
        return None
    return (
        f"{company_id} has credit support of {show(credit_support)}, which is {show(mcl - credit_support)} below its "
        f"MCL of {show(mcl)}. The difference must be lodged."
    )


def review_due_at(company: Company, opened: Instant) -> Instant | None:
    """A review is due a year after the latest determination (11.2(a)). A substituted OSL is no determination.

    Undated limits run from when the ledger opened.
    """
    if not company.limits:
        return None
    starts = (row.valid_from or ALWAYS for row in company.determinations if not row.substituted)
    last = date_of(day_at(max(starts, default=ALWAYS) or opened))
    return midnight(
        day_number(last.replace(year=last.year + 1, day=min(last.day, 28) if last.month == 2 else last.day))
    )


def annual_review(company: Company, opened: Instant, parameters: Parameters, now: Instant) -> str | None:
    due = review_due_at(company, opened)
    if due is None or now < due - _warning_seconds(parameters, now):
        return None
    return f"The annual review of {company.id}'s limits is due by {date_of(day_at(due))}, with a new determination."


def season_unprepared(company: Company, parameters: Parameters, now: Instant) -> str | None:
    """Warn when limits were calculated for one season, and the next is near or begun with none determined for it."""
    latest = ordinary_at(company.determinations, NEVER)
    if not latest or not latest.offset or not latest.valid_from:
        return None
    following = season_of(season_of(day_at(latest.valid_from)).end)
    if now < midnight(following.first) - _warning_seconds(parameters, now):
        return None
    return f"The limits of {company.id} for {following.name}, from {date_of(following.first)}, are not yet determined."


def transition_risk(company: Company, current: Limits | None, new: Limits, outstandings: Dollars) -> str | None:
    """Warn if today's outstandings would breach the new trading limit, or a lowered OSL (9.4.10)."""
    start = new.valid_from or ALWAYS
    limit = trading_limit(to_dollars(company.credit_support(start)), new.pm)
    owed = f"{company.id}'s outstandings of {_whole(outstandings)} exceed"
    if breaches(outstandings, to_cent(limit)):
        return (
            f"{owed} the trading limit of {_whole(limit)} that it will have from {show_time(start)}. It needs "
            f"{_whole(round_up(outstandings - limit, 1))} more security by then."
        )
    mcl = maximum_credit_limit(new.osl, new.pm, new.mcl)
    if current and mcl < maximum_credit_limit(current.osl, current.pm, current.mcl) and outstandings > new.osl:
        return (
            f"{owed} the OSL of {_whole(new.osl)} that applies from {show_time(start)}. If it cuts its credit support "
            f"to the new MCL of {_whole(mcl)} it risks a breach. Keeping the support, or a least OSL, prevents that."
        )
    return None


def season_change(company: Company, outstandings: Dollars, parameters: Parameters, now: Instant) -> str | None:
    new = next_limits(company, now)
    if not new or (new.valid_from or ALWAYS) > now + _warning_seconds(parameters, now):
        return None
    current = company.limits_at(now)
    support_falls = company.credit_support(new.valid_from or ALWAYS) < company.credit_support(now)
    if current and new.osl >= current.osl and new.pm <= current.pm and not support_falls:
        return None  # nothing tightens, so any breach is not the change's doing
    return transition_risk(company, current, new, outstandings)


def credit_not_kept(limits: Limits, mwh: float, dollars: Dollars, parameters: Parameters, now: Instant) -> str | None:
    """Warn if the credit registered for the last day of the ex ante timetable is less than was assumed (9.4.6(h))."""
    kept = 1 - parameters.at("material_share", now)
    short = []
    if (assumed := limits.assumed_credit_mwh) and mwh < assumed * kept:
        short.append(f"{mwh:,.1f} MWh a day against {assumed:,.1f}")
    if (assumed := limits.assumed_dollar_credit) and dollars < assumed * kept:
        short.append(f"{_whole(dollars)} a day against {_whole(assumed)}")
    if not short:
        return None
    days = parameters.whole(f"ex_ante_{limits.offset or 'limited'}_days", now)
    return (
        f"{limits.company_id} has less credit reallocated {days} business days ahead than its limits assume: "
        f"{', and '.join(short)}. More must be registered, or its limits determined again."
    )


def volumes_moved(
    limits: Limits,
    category: str,
    daily_mwh: tuple[float, float],
    accrued: Dollars,
    parameters: Parameters,
    now: Instant,
) -> str | None:
    """Compare a new entrant's load and generation with those assumed (10.2.1(f), 10.2.2(e), 10.2.2(f))."""
    (load, generation), share = daily_mwh, parameters.at("material_share", now)
    assumed, expected = limits.assumed_load_mwh, limits.assumed_generation_mwh
    both_ways = flows_both_ways(load, generation, parameters.at("bidirectional_share", now))
    if assumed is not None and load > max(assumed * (1 + share), assumed + _TRIFLING_MWH):
        why = f"its load is {load:,.1f} MWh a day, against the {assumed:,.1f} assumed"
    elif category == "integrated" and expected and load and generation < expected * (1 - share):
        why = f"its generation is {generation:,.1f} MWh a day, against the {expected:,.1f} assumed"
    elif category == "integrated" and assumed is None and load > generation + _TRIFLING_MWH and not both_ways:
        why = f"it takes {load:,.1f} MWh a day and sends out only {generation:,.1f}, where a balance was assumed"
    elif assumed is None and accrued > max(limits.osl, 0):
        why = f"its accrued liabilities of {_whole(accrued)} have outgrown its nominal OSL of {_whole(limits.osl)}"
    else:
        return None
    return f"{limits.company_id} is a new entrant, and {why}. Its MCL needs a review."


def offset_changed(company_id: str, used: Offset, elected: Offset) -> str | None:
    if used == elected:
        return None
    return f"{company_id} has elected {elected} offset, but its limits use {used}. They must be determined again."


def points_transferred(company: Company, received: Sequence[PointsReceived]) -> str | None:
    """Prompt a review until limits have been determined since a transfer, and start no earlier than it does."""

    def allows_for(limits: Limits, transfer: PointsReceived) -> bool:
        return limits.place_in_history > transfer.known and (limits.valid_from or NEVER) >= transfer.valid_from

    if not (waiting := [each for each in received if not any(allows_for(row, each) for row in company.determinations)]):
        return None
    points = count_of(sum(len(each.point_ids) for each in waiting), "point")
    mwh = sum(each.daily_consumed_mwh - each.daily_sent_out_mwh for each in waiting)
    return (
        f"{company.id} takes over {points} from {show_time(min(each.valid_from for each in waiting))}, with a net load "
        f"of {mwh:,.1f} MWh a day. Its limits do not allow for them, and must be determined again."
    )
