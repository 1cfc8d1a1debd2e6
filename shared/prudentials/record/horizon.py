"""How much of the past the services still need."""

from prudentials.events.control import Trim
from prudentials.market_time import DAY, day_at, day_number, midnight, period_of
from prudentials.rules.energy.like_days import like_days
from prudentials.runtime.settings import Settings
from prudentials.state.ledger.facts import StoredFacts
from prudentials.state.trims import last_trim
from prudentials.state.views import Views

# A new system's history is often loaded in several goes, and in no order.
DAYS_BEFORE_FIRST_TRIM = 14
_LIKE_DAY_WEEKS = 8


def trim_due(views: Views, settings: Settings) -> Trim | None:
    """Return a trim if one is due. It keeps `restate_days`, and any unpaid period that rests on an estimate."""
    clock, published = views.loads.clock(), views.positions.snapshot()
    if not (published.tick and clock.go_live and published.tick.end >= clock.go_live + DAYS_BEFORE_FIRST_TRIM * DAY):
        return None
    today = day_at(published.tick.end)
    balances = (period for position in published.positions for period in position.periods)
    unsettled = min((day_number(each.period_start) for each in balances if each.basis == "estimate"), default=today)
    first = period_of(min(today - settings.restate_days, max(unsettled, today - settings.unsettled_days)))
    last = last_trim(views.sequencer)
    first, closed = max(first, last.first_day), period_of(today - settings.closed_days)
    if midnight(first) <= last.restate_from and midnight(closed) <= last.closed_before:
        return None
    facts = StoredFacts(views.ledger)
    wanted = (like for day in range(first, today + 1) for like in like_days(day, facts.calendar, facts.parameters))
    return Trim(
        at=published.tick.end,
        restate_from=midnight(first),
        readings_from=max(last.readings_from, midnight(min(first - 7 * _LIKE_DAY_WEEKS, *wanted))),
        closed_before=max(last.closed_before, midnight(closed)),
    )
