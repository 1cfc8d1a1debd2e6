"""A company's trading in one day, valued again point by point, and divided by point, interval or source."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from prudentials.arrays import Flags, Floats
from prudentials.events.inputs.facts import Reallocation
from prudentials.events.positions.energy import NANO
from prudentials.explain import clauses
from prudentials.explain.clauses import SOURCE_NAMES, level_of
from prudentials.explain.entries import origin_of
from prudentials.explain.lines import Mark, Place, UnroundedLine, part
from prudentials.market_time import Instant, Span, show_time
from prudentials.money import Micro, show, to_dollars
from prudentials.regions import REGION_ROW
from prudentials.rules.energy.amounts import adjusted_nano_mwh, energy_amounts
from prudentials.rules.energy.hierarchy import Source
from prudentials.rules.energy.points import Points
from prudentials.rules.energy.series import Codes
from prudentials.rules.energy.used_prices import Rrp
from prudentials.state.energy.estimates import Estimates
from prudentials.state.ledger.trading import Trading
from prudentials.wording import count_of


@dataclass(frozen=True)
class EnergyGrid:
    """The grid has a row for each of `points`, and a column for each interval. Positive is consumed, and owed."""

    points: Points
    source: Codes
    mwh: Floats
    micro: Floats
    rrp: Floats  # 0 where there is none at all
    carried: Flags

    @classmethod
    def of(cls, estimates: Estimates, trading: Trading, points: Points, span: Span) -> "EnergyGrid":
        points = points.during(span)
        sources, nanos = [np.zeros((0, span.count), np.int8)], [np.zeros((0, span.count), np.int64)]
        for some, estimate in estimates.estimate(points, span):
            sources.append(estimate.source)
            nanos.append(-adjusted_nano_mwh(some, estimate))
        source, nano_mwh, prices = np.vstack(sources), np.vstack(nanos), trading.rrp(span)
        rrp, gst = np.nan_to_num(prices.used)[points.region], trading.facts.parameters.over("gst", span)[points.region]
        carried = prices.missing[points.region] & (source != Source.NOT_OWNED)
        return cls(points, source, nano_mwh / NANO, energy_amounts(nano_mwh, rrp, gst), rrp, carried)


@dataclass(frozen=True)
class Leg:
    """A leg is the company's side of one reallocation, in each interval. Between its own ids it has both sides."""

    row: int  # among all the reallocations
    terms: Reallocation
    is_debit: bool
    micro: Floats  # positive is owed
    covered: Flags
    carried: Flags


def legs_of(trading: Trading, ids: set[str], span: Span, prices: Rrp) -> list[Leg]:
    every = trading.reallocations
    amounts, covered = every.amounts(span, prices.used), every.covered(span)
    carried = every.needs_price(span) & prices.missing[every.region]
    return [
        Leg(row, terms, is_debit, amounts[row] if is_debit else -amounts[row], covered[row], carried[row])
        for row, terms in enumerate(every.rows)
        for party, is_debit in ((terms.credit_company_id, False), (terms.debit_company_id, True))
        if party in ids and covered[row].any()
    ]


def interval_name(end: Instant) -> str:
    """Name an interval by its end. The last interval of a day is 24:00, as it belongs to that day."""
    return show_time(end)[-5:].replace("00:00", "24:00")


def _energy(grid: EnergyGrid, cells: list[int] | Flags | tuple[slice, int]) -> tuple[Micro, dict[str, Any]]:
    """Give what some cells amount to, and the fields of a line for them."""
    counts = np.bincount(grid.source[cells].ravel(), minlength=len(Source))
    used = {source: int(counts[source]) for source in SOURCE_NAMES if counts[source]}
    mwh, rrp = grid.mwh[cells], grid.rrp[cells]
    # Weighted by size whichever way it flows, so that a battery's price lies among those at which it traded.
    weights = np.abs(mwh) if mwh.any() else grid.source[cells] != Source.NOT_OWNED
    flags: dict[Mark, object] = {
        "estimated": used.keys() - {Source.ACTUAL, Source.MISSING},
        "missing": Source.MISSING in used,
        "price_carried": grid.carried[cells].any(),
    }
    return Micro(grid.micro[cells].sum()), {
        "mwh": round(float(mwh.sum()), 6) + 0 if used else None,
        "price": round(float(np.average(rrp, weights=weights)), 5) if used else None,
        "source": "mixed" if len(used) > 1 else next((source.name.lower() for source in used), None),
        "detail": _mix(used),
        "marks": [mark for mark, applies in flags.items() if applies],
        "clause": clauses.ESTIMATES if used else None,
    }


def _mix(used: dict[Source, int]) -> str:
    if len(used) == 1:
        return level_of(*used)
    return ", ".join(f"{count:,} from {SOURCE_NAMES[source]}" for source, count in used.items())


def _narrowed(place: Place, **more: Any) -> Place:
    return place.model_copy(update={"by": None} | more)


def by_point(grid: EnergyGrid, legs: list[Leg], place: Place) -> list[UnroundedLine]:
    """Give a line for each point and reallocation, with the largest first."""
    rows = defaultdict(list)
    for row in np.flatnonzero((grid.source != Source.NOT_OWNED).any(axis=1)).tolist():
        rows[grid.points.facts[grid.points.row[row]].point_id].append(row)
    parts = []
    for point_id, own in rows.items():
        point, (micro, fields) = grid.points.facts[grid.points.row[own[-1]]], _energy(grid, own)
        fields["detail"] = f"{point.region} {point.kind}. {fields['detail']}"
        parts.append(part("point", point_id, micro, opens=_narrowed(place, point=point_id), **fields))
    return sorted([*parts, *_reallocations(legs, place)], key=lambda each: -abs(each.micro))


def by_source(grid: EnergyGrid, legs: list[Leg], place: Place) -> list[UnroundedLine]:
    parts = []
    for source in SOURCE_NAMES:
        if (cells := grid.source == source).any():
            micro, fields = _energy(grid, cells)
            fields["detail"] = count_of(int(cells.sum()), "point-interval")
            parts.append(part("source", level_of(source), micro, **fields))
    return [*parts, *_reallocations(legs, place)]


def by_interval(grid: EnergyGrid, legs: list[Leg], place: Place, span: Span, prices: Rrp) -> list[UnroundedLine]:
    parts = []
    for column, end in enumerate((span.starts + span.step).tolist()):
        micro, fields = _energy(grid, (slice(None), column))
        live = [leg for leg in legs if leg.covered[column]]
        if not (fields["source"] or live):
            continue
        reallocated = Micro(sum(leg.micro[column] for leg in live))
        if fields["source"] and reallocated:
            fields["detail"] += f"; {show(to_dollars(reallocated))} of it is reallocations"
        elif not fields["source"]:
            regions = {REGION_ROW[leg.terms.region] for leg in live}
            rrp = float(prices.used[regions.pop(), column])
            fields |= {
                "detail": None,
                "clause": clauses.REALLOCATION,
                "price": None if regions or np.isnan(rrp) else rrp,
            }
        if any(leg.carried[column] for leg in live) and "price_carried" not in fields["marks"]:
            fields["marks"].append("price_carried")
        opens = _narrowed(place, day=None, interval=end)
        parts.append(part("interval", interval_name(end), micro + reallocated, opens=opens, **fields))
    return parts


def terms_of(leg: Leg) -> str:
    terms = leg.terms
    size = "a quantity by period" if terms.quantity is None else f"{terms.quantity:,.10g} MW"
    if terms.type == "dollar" and terms.quantity is not None:
        size = f"{show(terms.quantity)} an hour"
    strike = f" at {show(terms.strike)}" if terms.strike is not None and terms.type in ("swap", "cap", "floor") else ""
    side = (
        f"debit party, to {terms.credit_company_id}" if leg.is_debit else f"credit party, from {terms.debit_company_id}"
    )
    return f"{terms.region} {terms.type}, {size}{strike}; {side}"


def _reallocations(legs: list[Leg], place: Place) -> list[UnroundedLine]:
    by_id = defaultdict(list)
    for leg in legs:
        by_id[leg.terms.reallocation_id].append(leg)
    return [
        part(
            "reallocation",
            f"Reallocation {name}",
            Micro(sum(leg.micro.sum() for leg in own)),
            detail=". ".join(dict.fromkeys(map(terms_of, own))),
            clause=clauses.REALLOCATION,
            marks=["price_carried"] if any(leg.carried.any() for leg in own) else [],
            origin=origin_of(own[-1].terms),
            opens=_narrowed(place, reallocation=name),
        )
        for name, own in by_id.items()
    ]
