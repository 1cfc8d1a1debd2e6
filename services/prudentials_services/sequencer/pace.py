"""How far the clock may run: to the end of the data in a replay, and with the wall clock and the feeds when live."""

from dataclasses import dataclass

from prudentials.market_time import DAY, Instant, last_interval_end, next_interval_end
from prudentials.state.loads.feed_intervals import Feeds


@dataclass(frozen=True)
class Target:
    end: Instant  # close the intervals up to here
    at: Instant  # then take security and payments as at this time
    awaiting_history: bool = False


def replay_target(end: Instant, last_priced: Instant, until: Instant | None) -> Target:
    at = max(end, until or last_priced)
    return Target(last_interval_end(at), at)


def history_target(end: Instant, last_priced: Instant, go_live: Instant, now: Instant) -> Target | None:
    """Until the prices come within a day of going live, the clock stops where they do, so that history can be
    loaded a month at a time. None once they have."""
    if end < go_live and last_priced < min(now, go_live) - DAY:
        return Target(max(end, last_priced), max(end, last_priced), awaiting_history=True)
    return None


def live_target(end: Instant, feeds: Feeds, now: Instant, given_up_to: Instant) -> Target:
    """An interval closes when it has ended and its feeds are in, or regardless if it ended by `given_up_to`."""
    end = max(end, last_interval_end(given_up_to))
    while (following := next_interval_end(end)) <= now and feeds.are_in(following):
        end = following
    return Target(end, max(end, min(now, following)))
