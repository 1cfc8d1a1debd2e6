"""A stress as sheets. Shares are rows, since a column for each creditor would make hundreds."""

from dataclasses import replace

from prudentials.formats.flattening import sheet_of
from prudentials.formats.writing import OutputSheet
from prudentials.market_time import show_time
from prudentials.rules.forecast.stress import Stress

_TOTALS = ("total_called", "total_to_cure", "total_shortfall", "unshared")
_BREACHES = (
    "company_id",
    "name",
    "breach_at",
    "in_breach_now",
    "call_amount",
    "deposit_to_cure",
    "credit_support",
    "owed_at_suspension",
    "shortfall",
)


def stress_sheets(stress: Stress) -> list[OutputSheet]:
    """The breaches come first, because a CSV file holds only the first sheet."""
    names, notes = stress.names, [f"From {show_time(stress.as_at)} to {show_time(stress.until)}.", stress.prices]
    breaches = sheet_of("Breaches", [each.model_dump(mode="json", include=set(_BREACHES)) for each in stress.breaches])
    shares = [[name, names.get(name), share] for name, share in stress.shares.items()]
    alone = [
        [each.company_id, name, names.get(name), share]
        for each in stress.breaches
        for name, share in each.shares.items()
    ]
    caveats = [[name, caveat] for name, caveats in stress.caveats.items() for caveat in caveats]
    caveats += [[name, "It comes to owe money, but has no limit to breach."] for name in stress.unassessed]
    return [
        replace(breaches, columns=_BREACHES, notes=notes),
        OutputSheet("Totals", _TOTALS, [[getattr(stress, name) for name in _TOTALS]]),
        OutputSheet("Shares if all default", ["company_id", "name", "share"], shares),
        OutputSheet("Shares if one defaults", ["defaulter", "company_id", "name", "share"], alone),
        OutputSheet("Caveats", ["company_id", "caveat"], caveats),
        OutputSheet("Problems", ["message"], [[problem.message] for problem in stress.problems]),
    ]
