"""The sequencer's clock: when it ticks, and how far back the services still reach.

It runs to the end of the data in a replay, and with the wall clock and the feeds when live.
"""

from collections.abc import Callable
from dataclasses import dataclass

from prudentials.errors import RefusedError
from prudentials.events.control import Problem, Repriced, Tick, Trim
from prudentials.events.inputs.readings import Readings
from prudentials.market_time import DAY, NEVER, Instant, date_of, last_interval_end, next_interval_end, show_time
from prudentials.runtime.service import TopicLag
from prudentials.runtime.settings import Settings
from prudentials.runtime.state import State
from prudentials.state.loads.feed_intervals import Feeds
from prudentials.state.loads.loads import StoredLoads
from prudentials.state.loads.problems import problem_table
from prudentials.state.trims import last_trim, note_trim, outlived
from prudentials_services.sequencer.holds import Holds

# The least that any setting allows. A trim that asks for less did not come from the archive service.
_RESTATED_DAYS, _LIKE_DAYS, _CLOSED_DAYS = 35, 56, 65


@dataclass(frozen=True)
class Target:
    end: Instant  # close the intervals up to here
    at: Instant  # then take security and payments as at this time
    awaiting_history: bool = False


class Clock:
    def __init__(self, state: State, settings: Settings, wall: Callable[[], float], feeds: Feeds, holds: Holds) -> None:
        self._settings, self._wall, self._feeds, self._holds = settings, wall, feeds, holds
        self._stored, self._problems = StoredLoads(state), problem_table(state)
        self.reading = self._stored.clock()
        self._waiting_at: Instant | None = NEVER

    @property
    def at(self) -> Instant | None:
        return self.reading.at

    @property
    def is_live(self) -> bool:
        return self.reading.is_live

    def now(self) -> Instant:
        """Return the wall clock's time, or 0 in a replay."""
        return 0 if self._settings.replay else int(self._wall())

    def set(self, **changes: Instant | bool | None) -> None:
        if any(getattr(self.reading, name) != value for name, value in changes.items()):
            self.reading = self.reading.model_copy(update=changes)
            self._stored.set_clock(self.reading)

    @property
    def end(self) -> Instant:
        """Return the end of the latest interval closed, or 0 before the ledger opens."""
        return self.reading.end or 0

    def target(self, flow: TopicLag, until: Instant | None) -> Target | None:
        """Return how far the clock may run now, or None until the ledger can open."""
        now, replay = self.now(), self._settings.replay
        first, last = self._feeds.priced or (NEVER, 0)
        if self.end < first <= ((until or last) if replay else now):
            self.set(end=first, stale=True)
        if self.reading.end is None:
            return None
        self.move_opening()
        if first > self.end:  # every price so far has been voided
            return Target(self.end, self.end, awaiting_history=True)
        if replay:
            return replay_target(self.end, last, until)
        # A system that has gone live cannot be silenced by a new setting.
        go_live = (None if self.reading.is_live else self._settings.go_live) or self.reading.go_live or now
        self.set(go_live=go_live)
        waiting = None if self.reading.is_live else history_target(self.end, last, go_live, now)
        given_up_to = now - self._settings.grace_seconds if flow.drained else self.end
        return waiting or live_target(self.end, self._feeds, now, given_up_to)

    def move_opening(self) -> None:
        """Move the ledger's opening to the first price that stands. With no price, the ledger holds no interval."""
        first, _ = self._feeds.priced or (NEVER, 0)
        if (opened := min(first, self.end)) != self.reading.opened:
            self.set(opened=opened, stale=True)

    def tick(
        self, start: Instant, end: Instant, at: Instant, *, assess: bool = True, repriced: Repriced | None = None
    ) -> Tick:
        self.set(end=end, at=at, stale=False)
        return Tick(
            opened=self.reading.opened or start,
            start=start,
            end=end,
            at=at,
            assess=assess,
            history=not self.reading.is_live,
            confirm_after=self.reading.confirm_after,
            missing_feeds=[] if self._settings.replay else self._feeds.missing(end),
            held=self._holds.for_officers,
            repriced=repriced,
        )

    def report_wait(self, at: Instant | None) -> None:
        if at == self._waiting_at:
            return
        self._waiting_at = at
        if at is None:
            if self._problems.get("clock"):  # a worker that has only started must have nothing to commit
                self._problems.delete("clock")
            return
        message = f"The prices stop at {show_time(at)}. The clock waits there, and alerts nobody. Load later prices."
        self._problems.put_model("clock", Problem(kind="not_live", message=message))


def replay_target(end: Instant, last_priced: Instant, until: Instant | None) -> Target:
    at = max(end, until or last_priced)
    return Target(last_interval_end(at), at)


def history_target(end: Instant, last_priced: Instant, go_live: Instant, now: Instant) -> Target | None:
    """Stop the clock where the prices do, so that history can be loaded a month at a time.

    Return None once the prices come within a day of going live.
    """
    if end < go_live and last_priced < min(now, go_live) - DAY:
        return Target(max(end, last_priced), max(end, last_priced), awaiting_history=True)
    return None


def live_target(end: Instant, feeds: Feeds, now: Instant, given_up_to: Instant) -> Target:
    """Return how far a live clock may run.

    An interval closes once its feeds are in, or if it ended by `given_up_to`.
    """
    end = max(end, last_interval_end(given_up_to))
    while (following := next_interval_end(end)) <= now and feeds.are_in(following):
        end = following
    return Target(end, max(end, min(now, following)))


class RetentionLimit:
    def __init__(self, state: State) -> None:
        self._state, self._trim = state, last_trim(state)

    def holds(self, block: Readings) -> bool:
        return block.start >= self._trim.readings_from

    def check(self, block: Readings) -> None:
        if not self.holds(block):
            raise RefusedError(
                f"It is for {date_of(block.day)}, and readings are now kept only from "
                f"{date_of(self._trim.first_day_of_readings)}. Load that period's statement or revision instead, "
                "or use `prudentials replay` for old data."
            )

    def move(self, trim: Trim, now: Instant | None) -> None:
        if (
            trim.at > (now or 0)
            or trim.restate_from > trim.at - _RESTATED_DAYS * DAY
            or trim.readings_from > trim.restate_from - _LIKE_DAYS * DAY
            or trim.closed_before > trim.at - _CLOSED_DAYS * DAY
        ):
            raise RefusedError(
                f"A trim to {show_time(trim.restate_from)} would drop what is still needed. "
                "Leave trimming to the archive service."
            )
        if trim.restate_from < self._trim.restate_from or trim.readings_from < self._trim.readings_from:
            raise RefusedError("A later trim has already been made. Leave trimming to the archive service.")
        note_trim(self._state, trim)
        self._trim = trim
        for table in ("finished_batches", "action_ids"):
            for field in outlived(self._state, table, trim):
                self._state.table(table).delete(field)
