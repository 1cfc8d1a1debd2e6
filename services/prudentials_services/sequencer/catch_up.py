"""After downtime, keeps the clock still until all that was waiting is in, so that it assesses what a replay would."""

from prudentials.events.control import Intake, Problem
from prudentials.market_time import MINUTE, Instant, next_interval_end, show_time
from prudentials.runtime.state import State
from prudentials.state.loads.loads import StoredCatchUp
from prudentials.state.loads.problems import problem_table

# A running clock closes an interval as soon as its grace period ends. One that is later by this much was stopped.
_OVERDUE_SECONDS = 30
# Ingest speaks every few seconds while it has files, so after this long it is not running.
SILENCE_SECONDS = 5 * MINUTE
# Nothing is assessed while the clock waits, so it never waits for longer than this.
LONGEST_SECONDS = 30 * MINUTE


class CatchUp:
    def __init__(self, state: State, grace_seconds: int, now: Instant) -> None:
        self._stored, self._problems, self._grace = StoredCatchUp(state), problem_table(state), grace_seconds
        self._progress = self._stored.get()
        self._heard_at, self._looked_at = now, self._progress.since or now

    def hear(self, intake: Intake, now: Instant) -> None:
        self._heard_at = now
        is_answer = intake.since is not None and intake.since == self._progress.since and not intake.waiting
        self._set(has_ingest=True, files_are_in=self._progress.files_are_in or is_answer)

    def holds_the_clock(self, end: Instant, now: Instant, *, inputs_waiting: bool) -> bool:
        """Say whether the clock must wait at `end`.

        `inputs_waiting` covers the topics, and loads that are partly in.
        """
        was_stopped, self._looked_at = now - self._looked_at > SILENCE_SECONDS, now
        if now <= next_interval_end(end) + self._grace + _OVERDUE_SECONDS:
            self._end()
            return False
        if self._progress.since is None or was_stopped:
            if not (inputs_waiting or self._progress.has_ingest):
                return False
            self._begin(end, now)
        if not self._progress.files_are_in and now - self._heard_at > SILENCE_SECONDS:
            self._set(has_ingest=False)
        files_waiting = self._progress.has_ingest and not self._progress.files_are_in
        return (files_waiting or inputs_waiting) and now - (self._progress.since or now) <= LONGEST_SECONDS

    def _begin(self, end: Instant, now: Instant) -> None:
        self._heard_at = now
        self._set(since=now, files_are_in=False)
        message = (
            f"Catching up from {show_time(end)}. What was waiting is being taken in, "
            "and every interval since then will be assessed next."
        )
        self._problems.put_model("catching_up", Problem(kind="catching_up", message=message))

    def _end(self) -> None:
        if self._progress.since is not None:
            self._set(since=None, files_are_in=False)
            self._problems.delete("catching_up")

    def _set(self, **changes: Instant | bool | None) -> None:
        if (progress := self._progress.model_copy(update=changes)) != self._progress:
            self._progress = progress
            self._stored.put(progress)
