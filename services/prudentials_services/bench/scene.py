"""The invented market as the benchmark runs it: five weeks of history, then a day with a price spike."""

from collections.abc import Iterator

from prudentials.events.inputs.facts import Facts, Parameter
from prudentials.events.message import Message
from prudentials.market_time import Day
from prudentials.rules.billing.calendar import BillingCalendar
from prudentials.rules.parameters import Parameters
from prudentials.runtime.settings import Settings
from prudentials_services.app.arguments import settings_from
from prudentials_services.demo import timeline
from prudentials_services.demo.market import InventedMarket

GO_LIVE = timeline.GO_LIVE
LAST_METERED: Day = timeline.last_metered_day(GO_LIVE)
OPENING: Day = timeline.OPENING - 7
# The market's dates are fixed. With this clock and grace, an interval closes as soon as its feeds are in.
LATER, _GRACE_SECONDS = GO_LIVE + 10**7, 10**9
# The longer billing cycle, under which nearly all of the days held are still unpaid.
_CYCLE = [
    Parameter(parameter=name, value=days)
    for name, days in {"preliminary_days": 5, "final_days": 18, "payment_days": 20}.items()
]
CALENDAR = BillingCalendar(Parameters(_CYCLE))


def settings(redis: str | None, kafka: str | None) -> Settings:
    own = {"redis_url": redis, "kafka": kafka, "replay": False, "go_live": GO_LIVE, "grace_seconds": _GRACE_SECONDS}
    return settings_from(**own).model_copy(update=own)


def history(market: InventedMarket) -> Iterator[Message]:
    yield Facts(facts=_CYCLE, source="bench")
    yield from timeline.history(market, OPENING)
