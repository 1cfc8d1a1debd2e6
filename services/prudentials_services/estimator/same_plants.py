"""Lists, as a problem, the points that plainly carry the same plant."""

from collections.abc import Mapping, Set
from itertools import islice

from prudentials.events.control import Problem
from prudentials.rules.energy.same_plant import same_plants
from prudentials.runtime.state import State
from prudentials.state.energy.estimates import Estimates
from prudentials.state.loads.problems import problem_table

_DAYS_SEARCHED, _MOST_TOLD = 35, 5


def report_same_plants(state: State, estimates: Estimates, seen: Mapping[str, Set[str]]) -> None:
    """`seen` has the ids that have had metering, and those that have had SCADA."""
    days = estimates.readings.days()[-_DAYS_SEARCHED:]
    found = same_plants(estimates.points, seen["metering"], seen["scada"], estimates.readings, days)
    if told := " ".join(islice(found, _MOST_TOLD)):
        problem_table(state).put_model("same_plant", Problem(kind="same_plant", message=told))
    else:
        problem_table(state).delete("same_plant")
