"""The sequencer's list of what has changed for single meters, and how far the adding up has got."""

from threading import Lock

from cachetools import LRUCache, cached
from pydantic import Field

from prudentials.events.control import Void
from prudentials.events.fields import Model
from prudentials.events.meters.messages import Round
from prudentials.market_time import Day
from prudentials.runtime.state import State
from prudentials.state.meters.facts import MeterChange, MeterFacts
from prudentials.state.trims import last_trim


class RoundProgress(Model):
    last_change: int = 0
    summed: int = Field(0, description="The last change that is in the totals.")
    rounds: int = 0
    rows: int = Field(0, description="All that have ever been delivered.")
    open: Round | None = None
    ended: frozenset[int] = Field(frozenset(), description="The aggregator's partitions that have ended that round.")
    lacking: frozenset[Day] = Field(frozenset(), description="The days that any of them lacked.")
    due: frozenset[Day] = Field(frozenset(), description="The days that the next round must sum.")
    ledger_days: tuple[Day, Day] = Field((0, 0), description="The first and last that need totals, readings or not.")
    undoing: Void | None = Field(None, description="A void whose effect on the totals is yet to be assessed.")
    is_undone: bool = Field(False, description="Whether all the totals that follow from it have come.")

    @property
    def is_settled(self) -> bool:
        return self.open is None and self.summed == self.last_change and not self.due


class StoredRounds:
    def __init__(self, sequencer: State) -> None:
        self._progress, self._changes = sequencer.table("meter_rounds"), sequencer.table("meter_changes")
        self._state = sequencer
        self.loads = sequencer.table("meter_loads")  # each with its days
        self.silent = sequencer.table("meter_silent_days")

    def silent_days(self) -> set[Day]:
        """Give the days for which no meter has reported, and whose totals rest on earlier weekdays alone."""
        return set(map(int, self.silent.fields()))

    @property
    def exist(self) -> bool:
        """Say whether the system has ever been given single meters."""
        return self._progress.get("progress") is not None

    def has_load(self, load_id: str) -> bool:
        return self.loads.get(load_id) is not None

    def progress(self) -> RoundProgress:
        return self._progress.get_model("progress", RoundProgress) or RoundProgress()

    def set_progress(self, progress: RoundProgress) -> None:
        self._progress.put_model("progress", progress)

    def changes(self) -> list[MeterChange]:
        """List the changes, oldest first."""
        return self._changes.models(MeterChange)

    @cached(LRUCache(1), key=lambda _, opened: opened.id, lock=Lock())  # a worker has several partitions
    def facts_for(self, opened: Round) -> MeterFacts:
        return MeterFacts(self.changes(), opened.after, opened.upto, opened.first_day)

    def facts_as_summed(self) -> MeterFacts:
        """Give the facts that the points' present totals rest on."""
        summed = self.progress().summed
        return MeterFacts(self.changes(), summed, summed, last_trim(self._state).first_day_of_readings)

    def facts_now(self) -> MeterFacts:
        progress, first_day = self.progress(), last_trim(self._state).first_day_of_readings
        return MeterFacts(self.changes(), progress.summed, progress.last_change, first_day)

    def put(self, change: MeterChange) -> None:
        self._changes.put_model(f"{change.number:012}", change)

    def retire(self, change: MeterChange) -> None:
        self._changes.retire(f"{change.number:012}")
