"""The determinations that officers have approved, with their working, as the reviews service keeps them."""

from prudentials.events.fields import Model, Time
from prudentials.events.notices.determinations import Determination
from prudentials.market_time import DAY, Instant
from prudentials.runtime.state import State

# Limits are reviewed at least yearly, so this outlasts any that are still in force.
_KEPT_SECONDS = 2 * 366 * DAY


class Approved(Model):
    id: str
    load: str
    by: str
    approved_by: str | None
    reason: str
    notified_at: Time
    effective_from: Time
    determination: Determination


class StoredDeterminations:
    """Each is kept under the load of the limits that it set, which is what a void names."""

    def __init__(self, reviews: State) -> None:
        self._table = reviews.table("determinations")

    def add(self, approved: Approved) -> None:
        self._table.put_model(approved.load, approved)

    def get(self, load: str | None) -> Approved | None:
        return self._table.get_model(load, Approved) if load else None

    def trim(self, before: Instant) -> None:
        for approved in self._table.models(Approved):
            if approved.effective_from < before - _KEPT_SECONDS:
                self._table.retire(approved.load)
