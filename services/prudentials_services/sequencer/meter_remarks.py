"""Words what the partitions have remarked on as problems: one of each kind, which tells of the latest day."""

from collections import defaultdict

import orjson

from prudentials.events.control import Problem
from prudentials.events.meters.messages import MOST_EXAMPLES, STANDING, MeterRemarks, Remark
from prudentials.market_time import Day, date_of
from prudentials.runtime.state import State
from prudentials.state.loads.problems import problem_table
from prudentials.state.meters.rounds import StoredRounds
from prudentials.wording import count_of

# For each kind, what is counted, and a sentence with places for the count, the day and the examples.
_WORDING = {
    "unclaimed_meters": (
        "meter",
        "There are readings for {} that no meters or points row names on {}: {}.",
        "They are kept, and count for nobody until a row is added.",
    ),
    "meter_conflict": (
        "meter",
        "There are two versions for {} on {}, and neither is known later: {}.",
        "Void one, or load the right one again with --again.",
    ),
    "absent_meters": (
        "point",
        "Meters have not reported for {} on {}: {}.",
        "Such a point is estimated until they do.",
    ),
    "unknown_point": (
        "point",
        "Meters add up into {} that no points table names on {}: {}.",
        "Their energy counts for nobody until a points row is added.",
    ),
    "meter_totals": (
        "point",
        "The meters of {} add up to more than the whole market on {}: {}.",
        "Those intervals are estimated. Check the unit of the readings, and void them.",
    ),
}


class MeterProblems:
    def __init__(self, state: State) -> None:
        self._table, self._problems = state.table("meter_remarks"), problem_table(state)
        self._rounds = StoredRounds(state)

    def note(self, message: MeterRemarks) -> None:
        for author, remarks in message.remarks.items():
            if remarks:
                self._table.put_json(f"{message.day}/{author}", [each.model_dump() for each in remarks])
            else:
                self._table.delete(f"{message.day}/{author}")

    def forget_before(self, first: Day) -> None:
        for field in self._table.fields():
            if STANDING < int(field.partition("/")[0]) < first:
                self._table.delete(field)
        self.report()

    def report(self) -> None:
        found: dict[str, dict[Day, list[Remark]]] = defaultdict(lambda: defaultdict(list))
        for field, stored in self._table.everything().items():
            for each in map(Remark.model_validate, orjson.loads(stored)):
                found[each.kind][int(field.partition("/")[0])].append(each)
        for day in self._rounds.silent_days():  # metering comes days late, so that is usual
            found["absent_meters"].pop(day, None)
        for kind in _WORDING:
            if found[kind]:
                self._problems.put_model(f"meters/{kind}", Problem(kind=kind, message=_worded(kind, found[kind])))
            else:
                self._problems.delete(f"meters/{kind}")


def _worded(kind: str, by_day: dict[Day, list[Remark]]) -> str:
    noun, sentence, remedy = _WORDING[kind]
    day = STANDING if STANDING in by_day else max(by_day)
    count = sum(each.count for each in by_day[day])
    names = sorted(name for each in by_day[day] for name in each.examples)[:MOST_EXAMPLES]
    examples = ", ".join(names) + (f" and {count - len(names):,} more" if count > len(names) else "")
    if day == STANDING:
        return (
            f'The meters table has two rows with one "from" for {count_of(count, noun)}, and neither is known later: '
            f'{examples}. Remove or void one, or give it its own "from".'
        )
    others = f" It is so on {count_of(len(by_day) - 1, 'earlier day')} too." if len(by_day) > 1 else ""
    return f"{sentence.format(count_of(count, noun), date_of(day), examples)}{others} {remedy}"
