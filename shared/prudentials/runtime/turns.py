"""Work done in turn in one thread, while another watches for a turn that goes on too long."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from threading import Lock
from typing import Generic, TypeVar

SLOW_SECONDS = 0.25

T = TypeVar("T")
Who = TypeVar("Who")


class LeftBehind(BaseException):
    """Ends a thread whose place another has taken. No handler of a service's failures may catch it."""


@dataclass
class _Turn(Generic[Who]):
    who: Who
    began: float
    left_behind: bool = False
    is_sound: bool = False


class Turns(Generic[Who]):
    def __init__(self) -> None:
        self._turn: _Turn[Who] | None = None
        self._lock = Lock()

    def take(self, who: Who, work: Callable[[], T], alone: Callable[[T | Exception, bool], object]) -> T:
        """Return the work's result. If the turn was left behind, call `alone` with its outcome and `hand_over`'s."""
        turn = self._turn = _Turn(who, time.monotonic())
        outcome: T | Exception
        try:
            outcome = work()
        except Exception as error:
            outcome = error
        with self._lock:
            if not turn.left_behind:
                self._turn = None
        if turn.left_behind:
            alone(outcome, turn.is_sound)
            raise LeftBehind
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    @property
    def seconds_left(self) -> float:
        """Return the time before any turn can have gone on too long."""
        turn = self._turn
        return SLOW_SECONDS if turn is None else max(0, turn.began + SLOW_SECONDS - time.monotonic())

    def leave_the_slow_behind(self, hand_over: Callable[[Who], bool]) -> bool:
        """Leave a slow turn behind, from the watching thread. The slow thread then waits for `hand_over` to return."""
        with self._lock:
            if (turn := self._turn) is None or self.seconds_left:
                return False
            self._turn, turn.left_behind = None, True
            turn.is_sound = hand_over(turn.who)
        return True
