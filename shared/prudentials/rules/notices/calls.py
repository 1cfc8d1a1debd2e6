"""When a call notice is raised, for how much, when it must be answered, and what closes it (NER 3.3.11)."""

from datetime import datetime

from prudentials.events.notices.notice import CallNotice, Figures, Response
from prudentials.events.positions.published import Position
from prudentials.market_time import Instant, day_number, midnight
from prudentials.money import Dollars, to_cent
from prudentials.rules.billing.calendar import SYDNEY, business_days_after, is_business_day, sydney_time
from prudentials.rules.breach import breaches
from prudentials.rules.limits.mcl import maximum_credit_limit
from prudentials.rules.parameters import Parameters

_AS_IN_THE_POSITION = (Figures.model_fields.keys() & Position.model_fields.keys() | {"caveats"}) - {"mcl"}


def only_raised_by(notice: CallNotice, before: Position, after: Position) -> bool:
    """A void unmakes a notice that was not issued if, without what it withdrew, no breach stands or stood."""
    if notice.state != "raised" or before.trading_margin is None or after.trading_margin is None:
        return False
    gain = after.trading_margin - before.trading_margin
    return after.trading_margin >= 0 and not breaches(notice.outstandings - gain, notice.trading_limit)


def call_amount(outstandings: Dollars, trading_limit: Dollars, typical_accrual: Dollars | None) -> Dollars:
    """The call amount is max(OS − TypA, OS − TL), or OS − TL for a company with no typical accrual.

    NER 3.3.11(a)(2) has only the first term. The second is a choice: without it, meeting a call can leave the breach.

    >>> call_amount(120, 100, 70), call_amount(120, 100, 110), call_amount(120, 100, None)
    (50.0, 20.0, 20.0)
    """
    target = trading_limit if typical_accrual is None else min(trading_limit, typical_accrual)
    return to_cent(outstandings - target)


def shortfall(notice: CallNotice, position: Position) -> Dollars:
    """The shortfall is the call amount, less the growth in credit support + SDA since the notice was raised."""
    return to_cent(notice.call_amount - (position.security - notice.security))


def is_met(notice: CallNotice, position: Position) -> bool:
    return notice.state == "raised" and shortfall(notice, position) <= 0


def lapses(notice: CallNotice, position: Position) -> bool:
    """A notice lapses at a 24:00 assessment if OS ≤ TL, and no missing data could be hiding a breach."""
    within = position.trading_limit is not None and not breaches(position.outstandings, position.trading_limit)
    return notice.state == "raised" and within and position.complete


def room_to_spare(closed: CallNotice, position: Position) -> Dollars | None:
    """Give the dollars by which a position passes the test that closed a notice. They are negative when it fails."""
    if closed.state == "met":
        return -shortfall(closed, position)
    return position.trading_margin if closed.state == "lapsed" else None


def room_lost(closed: CallNotice, before: Position, after: Position) -> Dollars:
    """Give the dollars by which a void lessens a closed notice's room to spare."""
    was, now = room_to_spare(closed, before), room_to_spare(closed, after)
    return 0 if was is None or now is None else to_cent(was - now)


def moved_towards(counted: Dollars, change: Dollars, now: Dollars) -> Dollars:
    """Move a figure from a notice's closing by what a void changed, but only towards what that figure is now.

    The rest of the change undoes something that came after the closing, and that the figure never counted.

    >>> moved_towards(60, -60, 0), moved_towards(60, 40, 60), moved_towards(60, -10, 20)
    (0.0, 60.0, 50.0)
    """
    return to_cent(sorted((counted, counted + change, now))[1])


def after_a_void(counted: list[Response], before: list[Response], after: list[Response]) -> list[Response]:
    """Change the responses that closed a notice as a void changed them. Money that came later is left out.

    Security that the notice's figures had counted, and that the void withdrew, is a negative response.
    """
    was, now = ({(each.kind, each.reference): each for each in responses} for responses in (before, after))
    kept = {(each.kind, each.reference): each for each in counted}
    kept |= {
        name: each.model_copy(update={"amount": 0})
        for name, each in now.items()
        if name not in kept and each.amount < 0
    }
    for name, each in kept.items():
        old, new = (responses[name].amount if name in responses else 0 for responses in (was, now))
        kept[name] = each.model_copy(update={"amount": moved_towards(each.amount, new - old, new)})
    return [each for each in kept.values() if each.amount]


def figures_of(position: Position, trading_to: Instant, at: Instant) -> Figures:
    """Give the figures that a call notice states (NER 3.3.11(a)(2))."""
    assert position.trading_limit is not None  # only a company with a limit can breach it
    unbilled = [midnight(day_number(row.period_start)) for row in position.periods if row.basis == "estimate"]
    return Figures(
        **{name: getattr(position, name) for name in _AS_IN_THE_POSITION},
        at=at,
        trading_to=trading_to,
        unbilled_from=min(unbilled, default=trading_to),
        mcl=None if position.osl is None else maximum_credit_limit(position.osl, position.pm, position.mcl),
        call_amount=call_amount(position.outstandings, position.trading_limit, position.typical_accrual),
    )


def call_deadline(issued_at: Instant, parameters: Parameters) -> Instant:
    """The deadline is 11:00 in Sydney on the next business day.

    A notice issued after 14:00, or (a choice) on a day that is not a business day, counts as issued on the next one.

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
