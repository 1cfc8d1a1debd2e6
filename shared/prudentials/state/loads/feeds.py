"""How far each feed has got, and the data that is kept but does not count yet."""

from typing import Literal

from pydantic import Field

from prudentials.events.control import Tick
from prudentials.events.fields import Model, Time
from prudentials.market_time import Instant, day_ended
from prudentials.runtime.state import State
from prudentials.state.meters.delivered import DeliveredMetering
from prudentials.state.views import Views

UNREGISTERED = ("unknown_point", "unknown_scada")
_METERING_DAYS = 14
_WHY_PARKED = {
    "parked": "Metering that waits its turn, so that prices are never delayed",
    "not_yet_known": 'Rows whose "known_at" is still to come',
}


class Feed(Model):
    feed: str
    latest: Time | None = Field(description="The end of the latest interval that it has delivered.")
    state: Literal["current", "late", "not_live", "in_arrears"] = Field(description="Metering is always in arrears.")


class Parked(Model):
    kind: str
    message: str
    messages: int | None = None


def interval_feeds(sequencer: State, tick: Tick | None) -> list[Feed]:
    """List the feeds that should deliver every interval, with the late ones first."""
    late = tick.missing_feeds if tick else []
    ranges = sequencer.table("feeds").get_json("ranges", {})
    usual: Literal["current", "not_live"] = "current" if tick and not tick.history else "not_live"
    feeds = [Feed(feed=name, latest=end, state="late" if name in late else usual) for name, (_, end) in ranges.items()]
    return sorted(feeds, key=lambda feed: (feed.state != "late", feed.feed))


def metered_to(views: Views, now: Instant) -> Instant | None:
    """Return the end of the latest metering, or None if there is none for the last fortnight."""
    delivered = DeliveredMetering(views)
    for day in range(day_ended(now), day_ended(now) - _METERING_DAYS, -1):
        if ends := [entry.end for entry in delivered.on(day)]:
            return max(ends)
    return None


def read_feeds(views: Views) -> list[Feed]:
    tick = views.tick
    feeds = interval_feeds(views.sequencer, tick)
    if tick:
        latest = metered_to(views, tick.end)
        feeds.append(Feed(feed="metering", latest=latest, state="in_arrears"))
    return feeds


def count_parked(views: Views) -> dict[str, int]:
    """Count the messages that the sequencer holds back, by reason."""
    return {name: len(views.sequencer.table(name).fields()) for name in _WHY_PARKED}


def read_parked(views: Views) -> list[Parked]:
    counts = count_parked(views)
    return [
        *(Parked(kind=each.kind, message=each.message) for each in views.problems if each.kind in UNREGISTERED),
        *(Parked(kind=name, message=_WHY_PARKED[name], messages=count) for name, count in counts.items() if count),
    ]
