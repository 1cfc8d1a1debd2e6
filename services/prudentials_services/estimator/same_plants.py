"""Lists, as a problem, the points that plainly carry the same plant."""

from collections.abc import Iterable, Mapping, Set
from itertools import islice

from prudentials.events.control import Problem
from prudentials.rules.energy.same_plant import same_plants, shared_units
from prudentials.runtime.state import State
from prudentials.state.energy.estimates import Estimates
from prudentials.state.loads.problems import problem_table

_DAYS_SEARCHED, _MOST_TOLD = 35, 5


def report_same_plants(state: State, estimates: Estimates, seen: Mapping[str, Set[str]]) -> None:
    """`seen` has the ids that have had metering, and those that have had SCADA."""
    days = estimates.readings.days()[-_DAYS_SEARCHED:]
    found = same_plants(estimates.points, seen["metering"], seen["scada"], estimates.readings, days)
    _list(state, "same_plant", "same_plant", found)
    _list(state, "shared_unit", "remark", shared_units(estimates.points))


def _list(state: State, name: str, kind: str, found: Iterable[str]) -> None:
    if told := " ".join(islice(found, _MOST_TOLD)):
        problem_table(state).put_model(name, Problem(kind=kind, message=told))
    else:
        problem_table(state).delete(name)
