"""Notes what changes for single meters, and has them added up in rounds, one round at a time.

A round takes in every change so far. It ends when each partition of the aggregator has sent its totals.
"""

import secrets
from collections.abc import Iterable
from typing import Any

from prudentials.events.control import Problem, Void
from prudentials.events.inputs.facts import Facts, Point
from prudentials.events.inputs.readings import Channel, MeterTotals
from prudentials.events.message import Input
from prudentials.events.meters import messages
from prudentials.events.meters.messages import STANDING, MeterCounts, MeterDelivery, MeterRemarks, Round, RoundEnded
from prudentials.market_time import Day, date_of
from prudentials.rules.register.versions import FactBook
from prudentials.runtime.state import State
from prudentials.state.energy.readings import BlockSummary, StoredReadings
from prudentials.state.ledger.facts import StoredFacts
from prudentials.state.loads.loads import StoredLoads
from prudentials.state.loads.problems import problem_table
from prudentials.state.meters.counts import StoredMeterCounts
from prudentials.state.meters.facts import MeterChange
from prudentials.state.meters.rounds import StoredRounds
from prudentials.state.trims import last_trim
from prudentials.state.views import Views
from prudentials_services.sequencer.meter_remarks import MeterProblems


class MeterRounds:
    def __init__(self, state: State) -> None:
        self._state, self._stored = state, StoredRounds(state)
        self._counts, self._problems = StoredMeterCounts(state), MeterProblems(state)
        self._days = state.table("meter_days")  # each with the round that last summed it
        self._loads, self._silent = self._stored.loads, self._stored.silent
        self._points = state.table("meter_point_ids")
        self._exist, self.progress = self._stored.exist, self._stored.progress()

    def _set(self, **changes: Any) -> None:
        self.progress = self.progress.model_copy(update=changes)
        self._stored.set_progress(self.progress)

    # Changes

    def _note(self, change: MeterChange, days: Iterable[Day]) -> None:
        """Note a change to some days. One to the standing data bears on every day."""
        number = self.progress.last_change + 1
        self._stored.put(change.model_copy(update={"number": number}))
        self._set(last_change=number, due=self.progress.due.union(days))

    def _note_readings(self, days: Iterable[Day]) -> None:
        for day in self._stored.silent_days().intersection(days):
            self._silent.delete(str(day))

    def deliver(self, delivery: MeterDelivery) -> None:
        assert delivery.load
        self._exist, first = True, last_trim(self._state).first_day_of_readings
        blocks = {day: counts for day, counts in delivery.blocks.items() if day == STANDING or day >= first}
        if len(blocks) < len(delivery.blocks):
            message = (
                f"{delivery.source} has readings from before {date_of(first)}, which are no longer kept, and do not "
                "count. Load that period's statement or revision instead, or use `prudentials replay` for old data."
            )
            key = f"load\t{delivery.load}\t{delivery.source}\ttoo old"
            problem_table(self._state).put_model(key, Problem(kind="doubtful_rows", message=message))
        if (earlier := self._loads.get_json(delivery.load)) is None:
            load = StoredLoads(self._state).get(delivery.load)
            for void in load.voids if load else ():
                self._note(MeterChange(void=void), ())
        self._loads.put_json(delivery.load, sorted({*(earlier or ()), *blocks}))
        self._note(MeterChange(delivery=delivery.model_copy(update={"blocks": blocks})), blocks)
        self._note_readings(blocks)
        self._set(rows=self.progress.rows + delivery.rows)

    def see(self, admitted: Input) -> None:
        """Note a new point, which may be a meter, or readings that have gone straight to the estimator."""
        if self._exist and isinstance(admitted, Facts):
            self._note_points(fact.point_id for fact in admitted.facts if isinstance(fact, Point))
        elif self._exist and isinstance(admitted, Channel):
            self._note_channels([BlockSummary.of("", admitted)])

    def _note_points(self, point_ids: Iterable[str]) -> None:
        names = sorted({name.upper() for name in point_ids})
        if new := [name for name, known in zip(names, self._points.get_many(names), strict=True) if known is None]:
            for name in new:
                self._points.put(name, b"")
            self._note(MeterChange(point_ids=new), [STANDING])

    def _note_voided_points(self, void: Void, book: FactBook) -> None:
        rows = [row for _, row in book.every_version() if isinstance(row, Point)]
        kept = {row.point_id.upper() for row in rows if not void.withdraws(row)}
        if gone := sorted({row.point_id.upper() for row in rows} - kept):
            for name in gone:
                self._points.delete(name)
            self._note(MeterChange(voided_point_ids=gone), [STANDING])

    def _note_channels(self, entries: Iterable[BlockSummary]) -> None:
        for entry in (entry for entry in entries if entry.stream.startswith("channel/")):
            self._note(MeterChange(channel_ids=sorted(entry.ids), day=entry.span.day), [entry.span.day])
            self._note_readings([entry.span.day])

    def void(self, void: Void) -> None:
        """Note a void. It cuts short the open round, which may be failing on the very rows."""
        if not self._exist:
            return
        estimator, last_change = Views.around(self._state).estimator, self.progress.last_change
        self._note_channels(StoredReadings(estimator).withdrawn_by(void))
        self._note_voided_points(void, StoredFacts(estimator).book)
        if (days := self._loads.get_json(void.load)) is not None:
            self._note(MeterChange(void=void), days)
        if self.progress.last_change == last_change:
            return
        if self.progress.open:
            self._sum_afresh(self.progress.open.days)
        earliest = min(filter(None, [void, self.progress.undoing]), key=lambda each: each.loaded_at or 0)
        self._set(open=None, undoing=earliest, is_undone=False)

    def _sum_afresh(self, days: Iterable[Day]) -> None:
        for day in (kept := [day for day in days if self._days.get(str(day)) is not None]):
            self._days.put(str(day), b"")
        self._set(due=self.progress.due.union(kept))

    # Rounds

    def reach(self, first: Day, last: Day) -> None:
        """Note the days that the ledger holds or is about to, since a point needs totals when no meter reports."""
        if self._exist and (first, last) != self.progress.ledger_days:
            self._set(ledger_days=(first, last))
            self._set(due=self.progress.due | self._add_silent_days())

    def _add_silent_days(self) -> set[Day]:
        """Add, and give, the ledger's days that have no readings but follow a weekday that has."""
        known, (first, last) = self.progress.due.union(map(int, self._days.fields())), self.progress.ledger_days
        first = max(first, last_trim(self._state).first_day_of_readings)
        later = _with_later_weekdays(known - self._stored.silent_days())
        for day in (new := {day for day in later - known if first <= day <= last}):
            self._days.put(str(day), b"")
            self._silent.put(str(day), b"")
        return new

    @property
    def is_due(self) -> bool:
        return self.progress.open is None and not self.progress.is_settled

    def open_round(self) -> Round:
        """Open a round. The estimator must have applied the whole journal, since the meters service reads its state."""
        if not self.progress.rounds:
            self._adopt()
        due, first = self.progress.due, last_trim(self._state).first_day_of_readings
        for day in due:
            if day >= max(first, STANDING + 1) and self._days.get(str(day)) is None:
                self._days.put(str(day), b"")
        wanted = _with_later_weekdays(due) | self._add_silent_days()
        summed = {int(day): last.decode() for day, last in self._days.everything().items()}
        opened = Round(
            id=secrets.token_hex(6),
            number=self.progress.rounds + 1,
            after=self.progress.summed,
            upto=self.progress.last_change,
            first_day=first,
            days={day: last for day, last in summed.items() if STANDING in due or day in wanted},
        )
        self._set(rounds=opened.number, open=opened, ended=frozenset(), lacking=frozenset(), due=frozenset())
        return opened

    def _adopt(self) -> None:
        """Note the points and the days of NEM12 that came before the system had meters."""
        estimator = Views.around(self._state).estimator
        self._note_points(row.point_id for row in StoredFacts(estimator).book.rows(Point))
        readings = StoredReadings(estimator)
        streams = ((day, entry.stream) for day in readings.days() for entry in readings.entries(day).values())
        self._set(due=self.progress.due.union(day for day, stream in streams if stream.startswith("channel/")))

    def is_wanted(self, message: MeterTotals | MeterCounts | MeterRemarks | RoundEnded) -> bool:
        """Say whether a message is for the open round. Any other is a repeat, or from a worker that was frozen."""
        if self.progress.open is None or message.round != self.progress.open.id:
            return False
        return (
            isinstance(message, RoundEnded) or message.day == STANDING or self._days.get(str(message.day)) is not None
        )

    def hear(self, message: MeterCounts | MeterRemarks | RoundEnded) -> None:
        if not self.is_wanted(message):
            return
        if isinstance(message, MeterCounts):
            self._counts.put(message)
        elif isinstance(message, MeterRemarks):
            self._problems.note(message)
        elif message.partition not in self.progress.ended:
            self._set(
                ended=self.progress.ended | {message.partition}, lacking=self.progress.lacking.union(message.lacking)
            )
            if len(self.progress.ended) == messages.POINT_PARTITIONS:
                self._end()

    def _end(self) -> None:
        ended = self.progress.open
        assert ended
        for day in ended.days:
            if self._days.get(str(day)) is not None:
                self._days.put(str(day), ended.id.encode())
        self._sum_afresh(self.progress.lacking)
        self._set(open=None, summed=ended.upto, is_undone=not self.progress.lacking)
        self._problems.report()

    def take_void(self) -> Void | None:
        """Give the void whose totals have now all come, if there is one."""
        void = self.progress.undoing if self.progress.is_undone else None
        if void:
            self._set(undoing=None)
        return void

    def forget_before(self, first: Day) -> None:
        for day in [int(day) for day in self._days.fields() if int(day) < first]:
            self._days.delete(str(day))
            self._silent.delete(str(day))
            self._counts.drop(day)
        for load in self._loads.fields():
            if STANDING not in (days := self._loads.get_json(load)) and max(days, default=0) < first:
                self._loads.delete(load)
        for change in self._stored.changes():
            if self._is_spent(change, first):
                self._stored.retire(change)
        if self._exist:
            self._problems.forget_before(first)

    def _is_spent(self, change: MeterChange, first: Day) -> bool:
        if (about := change.void or change.delivery) and not self._stored.has_load(about.load or ""):
            return True
        days = change.delivery.blocks if change.delivery else [change.day] if change.day else []
        return bool(days) and STANDING not in days and max(days) < first


def _with_later_weekdays(days: Iterable[Day]) -> set[Day]:
    """An absent meter takes an earlier weekday's readings, so a day bears on the weekdays after it."""
    return {day + 7 * weeks for day in days for weeks in range(messages.WEEKS_BACK + 1)}
