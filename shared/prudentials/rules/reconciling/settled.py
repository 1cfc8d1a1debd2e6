"""What AEMO's settlement runs said of each day, as they stood at some time."""

from collections import defaultdict

from prudentials.events.inputs.facts import folded
from prudentials.market_time import Day, Instant
from prudentials.money import Micro, to_micro
from prudentials.rules.aemo.reports import AemoReports
from prudentials.rules.aemo.statements import amount_with_gst
from prudentials.rules.parameters import Parameters

_OWN_CATEGORY = ("energy", "fees", "reallocations")  # every other item is an ancillary service


def settled_by(reports: AemoReports, day: Day, time: Instant, parameters: Parameters) -> dict[str, Micro]:
    """Total a day's amounts by category, with GST, from the latest run of each item that had been made by a time."""
    made = [row for row in reports.runs_by_day.get(day, ()) if (row.revised_at or 0) <= time]
    latest = {(folded(row.company_id), row.item): row.run for row in sorted(made, key=lambda row: row.run)}
    totals: dict[str, Micro] = defaultdict(Micro)
    for row in made:
        if row.run == latest[folded(row.company_id), row.item]:
            totals[row.item if row.item in _OWN_CATEGORY else "ancillary"] += to_micro(amount_with_gst(row, parameters))
    return dict(totals)
