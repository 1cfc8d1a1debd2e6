"""How any service that writes to `notices` raises and clears alarms."""

from collections.abc import Iterator

from prudentials.events.control import Tick
from prudentials.events.notices.alarms import Alarm, Severity
from prudentials.events.notices.notice import Notice
from prudentials.market_time import Instant
from prudentials.runtime.state import State
from prudentials.state.notices.notices import stored_alarms


class AlarmBoard:
    """The alarms of some causes. A service may have several boards, so long as they share no cause.

    Raising what is already raised only brings its words up to date. Clearing what is not raised does nothing.
    """

    def __init__(self, state: State, *causes: str) -> None:
        self._causes = causes
        self._alarms = stored_alarms(state)
        self._alarms.open = {key: alarm for key, alarm in self._alarms.open.items() if alarm.cause in causes}

    def begin(self, tick: Tick) -> list[Notice]:
        """Announce the alarms that history left open, at the first live tick. Call this first for every tick."""
        return self._alarms.announce(tick)

    def open(self, cause: str | None = None) -> list[Alarm]:
        """List the open alarms in the order of their ids, which a restart does not change."""
        found = (alarm for alarm in self._alarms.open.values() if cause in (None, alarm.cause))
        return sorted(found, key=lambda alarm: alarm.id)

    def get(self, cause: str, about: str) -> Alarm | None:
        return self._alarms.open.get(f"{cause}/{about}")

    def raise_(
        self,
        cause: str,
        about: str,
        message: str,
        tick: Tick,
        *,
        company_id: str | None,
        severity: Severity = "warning",
        at: Instant | None = None,
    ) -> Iterator[Notice]:
        if cause not in self._causes:
            raise ValueError(f"This board does not keep {cause} alarms.")
        if (raised := self.get(cause, about)) and raised.message != message:
            self._alarms.amend(f"{cause}/{about}", raised.model_copy(update={"message": message}))
        elif not raised:
            time = tick.at if at is None else at
            alarm = Alarm(
                id=self._alarms.new_id(cause.replace("_", "-"), time, about),
                cause=cause,
                severity=severity,
                about=about,
                company_id=company_id,
                raised_at=time,
                message=message,
            )
            yield self._alarms.write(f"{cause}/{about}", alarm, tick)

    def clear(
        self, cause: str, about: str, tick: Tick, *, at: Instant | None = None, outcome: str | None = None
    ) -> Iterator[Notice]:
        if alarm := self.get(cause, about):
            time = tick.at if at is None else at
            cleared = alarm.model_copy(update={"state": "cleared", "closed_at": time, "outcome": outcome})
            yield self._alarms.write(f"{cause}/{about}", cleared, tick)
