"""Which point each meter belongs to, at each time. The rules are those of the points table."""

from typing import Any

import numpy as np

from prudentials.arrays import Flags, Ints
from prudentials.events.meters.blocks import Ids, Records, columns_of, records
from prudentials.market_time import ALWAYS, NEVER, Day
from prudentials.rules.meters.slots import WHOLE_DAY, between, has_any, no_slots


def is_among(ids: Ids, others: Ids) -> Flags:
    """Flag the ids that are among the others, in a fraction of the time that `np.isin` takes."""
    if not len(ordered := np.sort(others, kind="stable")):
        return np.zeros(len(ids), np.bool_)
    return np.asarray(ordered[np.searchsorted(ordered, ids).clip(max=len(ordered) - 1)] == ids)


def as_the_next(rows: Records, *names: str) -> Flags:
    """Flag each row that agrees with the next one in these columns."""
    same = np.zeros(len(rows), np.bool_)
    same[:-1] = np.logical_and.reduce([rows[name][1:] == rows[name][:-1] for name in names])
    return same


def standing(rows: Records) -> tuple[Records, Ids]:
    """Of two rows for one meter and `from`, keep the one known later. Also name the meters whose rows are tied.

    The result is in order of meter and time.
    """
    rows = rows[np.lexsort([rows[name] for name in ("line", "delivery", "known", "start", "meter")])]
    replaced = as_the_next(rows, "meter", "start")
    tied = replaced & ~np.roll(replaced, -1) & as_the_next(rows, "known") & ~as_the_next(rows, "point", "dlf", "end")
    return rows[~replaced], rows["meter"][tied]


def without_repeats(rows: Records) -> Records:
    """Drop each row that a later one for the same point had replaced before this round, and still replaces."""
    rows = rows[np.lexsort([rows[name] for name in ("known", "point", "start", "meter")])]
    is_firm = rows["counted"] & rows["counts"]
    is_repeat = as_the_next(rows, "meter", "start", "point") & ~as_the_next(rows, "known") & np.roll(is_firm, -1)
    return np.asarray(rows[~is_repeat])


def members_on(day: Day, rows: Records) -> Records:
    """Give the standing rows that apply on a day, with their `slots`. Of two that overlap, the later one prevails."""
    slots = between(day, rows["start"], rows["end"])
    rows, slots = rows[applies := has_any(slots)], slots[applies]
    own, earlier, step = slots.copy(), np.flatnonzero(as_the_next(rows, "meter")), 1
    while len(earlier):
        slots[earlier] &= ~own[earlier + step]
        step += 1
        earlier = earlier[(earlier + step < len(rows)) & has_any(slots[earlier])]
        earlier = earlier[rows["meter"][earlier] == rows["meter"][earlier + step]]
    return records(**columns_of(rows), slots=slots)[has_any(slots)]


def with_own_rows(rows: Records, point_ids: Ids) -> Records:
    """Give a row to each point whose own meter is at some time in another point. Any other row prevails over it.

    Such a point is then made of meters. So it uses nothing while its meter is away, and is not estimated for that time.
    """
    away = rows["meter"][rows["meter"] != rows["point"]] if len(point_ids) else point_ids
    if not len(ids := point_ids[is_among(point_ids, away)]):
        return rows
    joined = np.concatenate([_own_rows(ids, rows), rows])
    return joined[np.argsort(joined["meter"], kind="stable")]


def _own_rows(ids: Ids, like: Records, **more: Any) -> Records:
    own = {"meter": ids, "point": ids, "dlf": 1.0, "provider": b"", "start": ALWAYS, "end": NEVER, "delivery": -1}
    columns: dict[str, Any] = {**dict.fromkeys(columns_of(like), False), **own, **more}
    return records(**columns)


def with_own_points(members: Records, ids: Ids) -> Records:
    """Make each of these meters its own point, whenever it is in no other. The ids must be in order."""
    if not len(ids):
        return members
    taken, listed = no_slots(len(ids)), members[is_among(members["meter"], ids)]
    np.bitwise_or.at(taken, np.searchsorted(ids, listed["meter"]), listed["slots"])
    rows = _own_rows(ids, members, slots=WHOLE_DAY & ~taken)
    return np.concatenate([members, rows[has_any(rows["slots"])]])


def first_times(points: Ids, rows: Records) -> Ints:
    """Give the earliest `start` among each point's rows, or `NEVER`. The points must be in order."""
    since, rows = np.full(len(points), NEVER), rows[["point", "start"]][is_among(rows["point"], points)]
    np.minimum.at(since, np.searchsorted(points, rows["point"]), rows["start"])
    return since


def differing(before: Records, after: Records, *names: str) -> Ids:
    """Name the meters that have a row on only one side, comparing these columns as well."""
    if not len(before) or not len(after):
        return np.concatenate([before["meter"], after["meter"]])
    both = records(**columns_of(np.concatenate([before, after]), "meter", *names))
    _, first, count = np.unique(both.view(f"V{both.itemsize}"), return_index=True, return_counts=True)
    return np.asarray(both["meter"][first[count == 1]])
