"""A system need not have ingest or a forecaster, so each is missed only if it has run in the last week.

The day on which each last ran is part of the record, so a wipe of Redis does not make an absence look normal.
"""

import time
from contextlib import suppress

from redis import Redis

from prudentials.market_time import day_at
from prudentials.runtime.recording import RebuildingError, is_rebuilding
from prudentials.runtime.settings import Settings
from prudentials.runtime.state import State
from prudentials.runtime.store import keep

ATTENDANCE = "attendance"
_MISSED_DAYS = 7


def attend(redis: Redis, settings: Settings, service: str) -> None:
    """Call it often. It commits once a day."""
    state, today = State(redis, settings.namespace, ATTENDANCE), day_at(int(time.time()))
    if state.table("days").get_json(service, 0) < today and not is_rebuilding(redis, settings):
        state.table("days").put_json(service, today)
        with suppress(RebuildingError):
            keep(redis, settings.namespace, state)


def is_expected(redis: Redis, namespace: str, service: str) -> bool:
    last: int = State(redis, namespace, ATTENDANCE).table("days").get_json(service, 0)
    return day_at(int(time.time())) - last <= _MISSED_DAYS
