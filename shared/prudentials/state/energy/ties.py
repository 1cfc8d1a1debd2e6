"""Readings that disagree with nothing to rank them, listed as problems."""

from itertools import compress

from prudentials.events.control import Problem
from prudentials.market_time import Day, Span, date_of
from prudentials.rules.energy.series import subject_of, tied_series
from prudentials.runtime.state import State
from prudentials.state.energy.readings import BlockSummary, StoredReadings
from prudentials.state.loads.problems import problem_table
from prudentials.wording import some_of

_NAMES = {"scada": "SCADA", "metering": "metering", "price": "prices", "demand": "demand"}


def note_ties(state: State, readings: StoredReadings, entry: BlockSummary, *, withdrawn: bool = False) -> None:
    """List or clear the ties in a block's series on its day, after the block is added or withdrawn."""
    subject = subject_of(entry.stream)
    rivals = [other for other in readings.touching("", entry.ids, entry.span) if subject_of(other.stream) == subject]
    if len(rivals) < 2 and not withdrawn:
        return
    ids, day = sorted(entry.ids), Span.of_day(entry.span.day)
    name, table, problems = f"tie/{subject}/{day.day}", state.table("ties"), problem_table(state)
    before = set(table.get_json(name, []))
    tied = before - entry.ids | set(compress(ids, tied_series(readings, subject, ids, day)))
    if tied:
        files = {
            other.source or "a message"
            for other in readings.touching("", sorted(tied), day)
            if subject_of(other.stream) == subject
        }
        message = (
            f"There are two values of {_NAMES[subject.partition('/')[0]]} for {some_of(tied)} on {date_of(day.day)} "
            f"(in {some_of(files)}), and neither is known later. "
            'Remove or void one, or give the right one a later "known_at".'
        )
        table.put_json(name, sorted(tied))
        problems.put_model(name, Problem(kind="conflict", message=message))
    elif before:
        table.delete(name)
        problems.delete(name)


def forget_ties(state: State, before: Day) -> None:
    """Drop the ties on days that are no longer restated."""
    for name in state.table("ties").fields():
        if int(name.rpartition("/")[2]) < before:
            state.table("ties").delete(name)
            problem_table(state).retire(name)
