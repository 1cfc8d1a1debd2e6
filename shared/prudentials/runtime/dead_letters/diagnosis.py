"""Deciding when a service's failures call for a quarantine, and running the trials that find it."""

from collections.abc import Callable
from functools import partial

from prudentials.runtime.batch import ServiceBatch
from prudentials.runtime.commits import RECOMPUTED
from prudentials.runtime.dead_letters.quarantine import Quarantine, find_quarantine
from prudentials.runtime.process.logs import if_defect
from prudentials.runtime.service import TopicLag, WaitingInputError
from prudentials.runtime.store import SupersededError
from prudentials.runtime.transport.topics import TopicMessage

# The first failure may be of any message in a batch. The second is of one message alone.
_FAILURES_BEFORE_A_SEARCH = 2


class Diagnosis:
    """Counts one service's failures since its last commit. Only a defect counts, never a server or a disk."""

    def __init__(self, service: str, fresh_batch: Callable[[], ServiceBatch], *, enabled: bool) -> None:
        """`fresh_batch` builds the service anew from what is committed."""
        self._service, self._fresh_batch, self._enabled = service, fresh_batch, enabled
        self._defects, self._cause = 0, ""
        self._searched_at: list[TopicMessage | None] = []
        self._blamed: list[WaitingInputError] = []  # the latest failures, while they name one input

    def failed(self, error: Exception) -> None:
        if self._enabled and isinstance(error, WaitingInputError):
            self._blamed = [*(each for each in self._blamed if each.key == error.key), error]
        if self._enabled and if_defect(error) and not isinstance(error, SupersededError):
            self._defects, self._cause = self._defects + 1, f"{type(error).__name__}: {error}"
        else:
            self.reset()

    def reset(self) -> None:
        self._defects, self._searched_at = 0, []

    @property
    def is_pending(self) -> bool:
        """Whether the service has failed, and a quarantine may yet let it go on."""
        return 0 < self._defects <= _FAILURES_BEFORE_A_SEARCH

    def take_blame(self) -> WaitingInputError | None:
        """Return the failure on a waiting input, once it has recurred. Other work may have been committed between."""
        if len(self._blamed) < _FAILURES_BEFORE_A_SEARCH:
            return None
        blamed, self._blamed = self._blamed[-1], []
        return blamed

    def search(self, incoming: TopicMessage | None, flow: TopicLag) -> Quarantine | None:
        """Look for a quarantine, once for each message that the service is stuck at. `flow` is of its last step."""
        if self._defects < _FAILURES_BEFORE_A_SEARCH or self._searched_at == [incoming] or self._blamed[1:]:
            return None
        if incoming is None and self._service in RECOMPUTED:  # the record ties their quarantines to a message
            return None
        self._searched_at, batch = [incoming], self._fresh_batch()
        message = batch.open(incoming) if incoming else None
        return find_quarantine(self._cause, message, batch.service.suspects, partial(self._works, incoming, flow))

    def _works(self, incoming: TopicMessage | None, flow: TopicLag, quarantine: Quarantine) -> bool:
        try:
            batch = self._fresh_batch()
            batch.quarantine(incoming, quarantine)
            batch.emit(batch.service.end_batch(flow))
        except Exception as error:
            if not if_defect(error):
                raise
            return False
        return True
