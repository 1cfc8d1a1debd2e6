"""Small markets for tests. Sunday 2024-03-03 starts a billing period."""

import numpy as np

from prudentials.events.inputs.facts import Facts, Point
from prudentials.events.inputs.readings import Demand, Metering, Prices, Scada
from prudentials.market_time import DAY, day_at, instant, interval_seconds
from tests.chain import Chain

SUNDAY = "2024-03-03"


def after(day, days=0, minutes=0):
    return instant(day) + round(days * DAY) + 60 * minutes


def _days(kind, series, day, days, minutes, values, **more):
    for start in (after(day, each) for each in range(days)):
        length = minutes or interval_seconds(day_at(start)) // 60
        matrices = {name: np.broadcast_to(value, (1, 1440 // length)).astype(float) for name, value in values.items()}
        yield kind(ids=[series], first_interval=start + 60 * length, minutes=length, **matrices, **more)


def prices(rrp, day=SUNDAY, days=1, region="NSW1", minutes=None, **more):
    return list(_days(Prices, region, day, days, minutes, {"rrp": rrp}, **more))


def demand(mw, day=SUNDAY, days=1, region="NSW1", minutes=None, **more):
    return list(_days(Demand, region, day, days, minutes, {"mw": mw}, **more))


def scada(name, mw, day=SUNDAY, days=1, minutes=None, **more):
    return list(_days(Scada, name, day, days, minutes, {"mw": mw}, **more))


def metering(consumed, day=SUNDAY, days=1, point="P", minutes=None, sent_out=0, ufe=0, **more):
    values = {"consumed_mwh": consumed, "sent_out_mwh": sent_out, "ufe_mwh": ufe}
    return list(_days(Metering, point, day, days, minutes, values, **more))


def point(kind="customer", **more):
    return Point(**{"point_id": "P", "company_id": "X", "region": "NSW1", "kind": kind} | more)


def messages(*inputs):
    """Lists of messages, and facts."""
    return [each for item in inputs for each in (item if isinstance(item, list) else [Facts(facts=[item])])]


def replay(*inputs, until=None):
    return Chain().replay(messages(*inputs), until)
