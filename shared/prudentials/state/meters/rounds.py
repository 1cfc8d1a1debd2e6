"""The sequencer's list of what has changed for single meters, and how far the adding up has got."""

from pydantic import Field

from prudentials.events.control import Void
from prudentials.events.fields import Model
from prudentials.events.meters.messages import MeterDelivery, Round
from prudentials.market_time import Day
from prudentials.runtime.state import State


class MeterChange(Model):
    """Holds one thing that the sequencer has accepted, and that can change a point's total."""

    number: int = 0
    delivery: MeterDelivery | None = None
    void: Void | None = None
    point_ids: list[str] = Field([], description="Newly registered. A meter with such an id is its own point.")
    channel_ids: list[str] = Field([], description="Their readings for `day` have changed in the estimator.")
    day: Day | None = None


class RoundProgress(Model):
    last_change: int = 0
    summed: int = Field(0, description="The last change that is in the totals.")
    rounds: int = 0
    open: Round | None = None
    ended: frozenset[int] = Field(frozenset(), description="The aggregator's partitions that have ended that round.")
    due: frozenset[Day] = Field(frozenset(), description="The days that the next round must sum.")
    undoing: Void | None = Field(None, description="A void whose effect on the totals is yet to be assessed.")

    @property
    def is_settled(self) -> bool:
        return self.open is None and self.summed == self.last_change and not self.due


class StoredRounds:
    def __init__(self, sequencer: State) -> None:
        self._progress, self._changes = sequencer.table("meter_rounds"), sequencer.table("meter_changes")

    @property
    def exist(self) -> bool:
        """Say whether the system has ever been given single meters."""
        return self._progress.get("progress") is not None

    def progress(self) -> RoundProgress:
        return self._progress.get_model("progress", RoundProgress) or RoundProgress()

    def set_progress(self, progress: RoundProgress) -> None:
        self._progress.put_model("progress", progress)

    def changes(self) -> list[MeterChange]:
        """List the changes, oldest first."""
        return self._changes.models(MeterChange)

    def put(self, change: MeterChange) -> None:
        self._changes.put_model(f"{change.number:012}", change)

    def retire(self, change: MeterChange) -> None:
        self._changes.retire(f"{change.number:012}")
