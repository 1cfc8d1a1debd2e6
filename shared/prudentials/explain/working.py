"""The bottom of an explanation: one point or reallocation in one interval, with every number that went into it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from prudentials.events.inputs.facts import Point
from prudentials.explain import clauses
from prudentials.explain.clauses import level_of
from prudentials.explain.entries import day_name, origin_of
from prudentials.explain.lines import UnroundedLine, WorkingStep, part
from prudentials.explain.trading import Leg, terms_of
from prudentials.market_time import Span
from prudentials.money import Micro, show, to_cent, to_dollars, to_micro
from prudentials.regions import REGION_ROW, Region
from prudentials.rules.energy import series
from prudentials.rules.energy.amounts import adjusted_mwh, tlf_in_force, with_gst
from prudentials.rules.energy.hierarchy import Source
from prudentials.rules.energy.overlay import overlay
from prudentials.rules.energy.points import Points
from prudentials.state.energy.estimates import Estimates
from prudentials.state.energy.readings import StoredReadings
from prudentials.state.ledger.trading import Trading
from prudentials.wording import figure, some_of

_METERED = (Source.ACTUAL, Source.MDP_ESTIMATE, Source.MSATS_ESTIMATE)
_UNIT_VALUES = {
    "dollar": "1",
    "energy": "RRP",
    "swap": "(RRP − strike)",
    "cap": "max(RRP − strike, 0)",
    "floor": "max(strike − RRP, 0)",
}
Steps = Iterator[tuple[str, str]]


def _steps(*every: Steps) -> list[WorkingStep]:
    return [WorkingStep(label=label, value=value) for steps in every for label, value in steps]


def _files(readings: StoredReadings, prefixes: tuple[str, ...], name: str, span: Span) -> set[str]:
    """Name the files that give a value for this series and time."""
    streams = [blocks for prefix in prefixes for blocks in readings.streams(prefix, [name], span).values()]
    layers = ((block, overlay([block], [name], span)) for blocks in streams for block in blocks)
    return {block.source for block, layer in layers if block.source and layer and layer.present.any()}


_ASSUMED = (
    "assumed because this interval has none: the last price is carried forward for 30 minutes, "
    "and then the median at this time over seven days is used"
)


def _read_from(label: str, files: set[str]) -> Steps:
    if files:
        yield label, some_of(files, 3) + (" (the best and latest value is used)" if len(files) > 1 else "")


def _price(trading: Trading, region: Region, span: Span) -> Steps:
    prices, row = trading.rrp(span), REGION_ROW[region]
    if np.isnan(rrp := prices.used[row, 0]):
        yield f"{region} price", "None is known, so the interval adds nothing"
        return
    carried = f", {_ASSUMED}" if prices.missing[row, 0] else ""
    yield f"{region} price", f"{figure(rrp)} $/MWh{carried}"
    yield from _read_from("Price read from", _files(trading.readings, ("price/",), region, span))


class _Cell(NamedTuple):
    source: Source
    consumed_mwh: float
    sent_out_mwh: float
    ufe_mwh: float
    factor: float
    like_day: int
    like_consumed_mwh: float
    like_sent_out_mwh: float
    like_demand_mw: float
    like_scada_mw: float


class PointWorking:
    """This is one point's working in one interval. `points` has the owner's parts of it in that interval, `span`."""

    def __init__(self, estimates: Estimates, trading: Trading, points: Points, span: Span) -> None:
        self._estimates, self._trading, self._span = estimates, trading, span
        self._part = float(points.part.sum())
        points = replace(points.take(slice(1)), part=np.array([self._part]))
        self._point: Point = points.facts[points.row[0]]
        self._scada_id, self._scada_share = points.scada_series()[0][0], float(points.scada_share[0])
        self._is_settled = bool(points.is_settled[0])
        ((_, estimate),), basis = estimates.estimate(points, span), estimates.basis(points, span)
        source, *values = (np.asarray(matrix).item() for matrix in (*estimate, *basis.matrices[4:]))
        self._cell = cell = _Cell(Source(source), *values)
        self._tlf = float(tlf_in_force(points, estimate).item())
        factors = np.array([cell.sent_out_mwh, cell.consumed_mwh, cell.ufe_mwh, self._point.dlf, self._tlf])
        self._mwh = -float(adjusted_mwh(*factors))
        self._rrp = float(np.nan_to_num(trading.rrp(span).used[points.region[0], 0]))
        self._gst = trading.facts.parameters.at("gst", span.start, self._point.region)

    def parts(self) -> list[UnroundedLine]:
        cell = self._cell
        energies = {
            ("consumed", "Consumed"): cell.consumed_mwh,
            ("sent_out", "Sent out"): -cell.sent_out_mwh,
            ("ufe", "Unaccounted-for energy"): cell.ufe_mwh,
            ("losses", "Loss factors"): self._mwh - (cell.consumed_mwh - cell.sent_out_mwh + cell.ufe_mwh),
        }
        parts = [
            part(*name, to_micro(mwh * self._rrp), mwh=round(mwh, 6), price=self._rrp, clause=_clause_of(name[0]))
            for name, mwh in energies.items()
            if round(mwh, 9)
        ]
        return [*parts, part("gst", "GST", to_micro(self._mwh * self._rrp * self._gst))] if parts else []

    def steps(self) -> list[WorkingStep]:
        return _steps(self._energy(), _price(self._trading, self._point.region, self._span), self._sum())

    def _energy(self) -> Steps:
        point, cell = self._point, self._cell
        registered = f" ({origin})" if (origin := origin_of(point)) else ""
        yield "Point", f"{point.point_id}, a {point.region} {point.kind} point of {point.company_id}{registered}"
        if self._is_settled and cell.source in _METERED:
            run = "A settlement run on meter data" if cell.source == Source.ACTUAL else "AEMO's estimate run"
            yield "Source", f"{run}, whose energy is already adjusted for DLF"
        else:
            yield "Source", f"{level_of(cell.source)} ({clauses.ESTIMATES})"
        if cell.source in _METERED:
            yield from self._metering("Metering read from", self._span)
        elif cell.source == Source.SCADA:
            yield from self._scada()
        elif cell.source == Source.MISSING:
            wanted = "metering, nor a like-day with any" if point.kind == "customer" else "actual metering or SCADA"
            yield "Missing", f"There is no {wanted}. Load some: until then the position is incomplete"
        if cell.like_day and (cell.source > Source.MSATS_ESTIMATE or point.kind == "generator"):
            yield from self._like_day()

    def _metering(self, label: str, span: Span) -> Steps:
        return _read_from(
            label, _files(self._estimates.readings, ("metering/", "channel/"), self._point.point_id.upper(), span)
        )

    def _scada_mw(self) -> float:
        return float(series.scada(self._estimates.readings, [self._scada_id], self._span)[0, 0])

    def _scada(self) -> Steps:
        point, mw, minutes = self._point, self._scada_mw(), f"{self._span.step // 60} minutes"
        if point.kind == "customer":
            yield "SCADA", f"{figure(mw)} MW at {self._scada_id}, where the point is alone, × {minutes}"
        else:
            factor = self._estimates.facts.parameters.at("scada_factor", self._span.start, point.region)
            floor = "; a generator's negative output counts as 0" if mw < 0 and point.kind == "generator" else ""
            yield "SCADA", f"{figure(mw)} MW × {minutes} × a SCADA factor of {figure(factor)}{floor}"
        if self._scada_share < 1:
            yield "Share", f"× {figure(self._scada_share)}, as other points name {self._scada_id} too"
        yield from _read_from(
            "SCADA read from", _files(self._estimates.readings, ("scada",), self._scada_id, self._span)
        )

    def _like_day(self) -> Steps:
        point, cell = self._point, self._cell
        usual = self._estimates.like_days(self._span.day)[0]
        instead = "" if usual == cell.like_day else f", because {day_name(usual)} has no metering"
        yield "Like-day", f"{day_name(cell.like_day)}{instead}"
        output = f", {figure(cell.like_sent_out_mwh)} MWh sent out" if point.kind == "customer" else ""
        yield "Like-day energy", f"{figure(cell.like_consumed_mwh)} MWh consumed{output}"
        yield from self._metering("Like-day read from", self._span.on(cell.like_day))
        if cell.source == Source.LIKE_DAY_TNI:
            yield "TNI factor", self._ratio(f"{self._scada_id} SCADA", self._scada_mw(), cell.like_scada_mw)
        else:
            demand = float(series.demand(self._estimates.readings, self._span)[REGION_ROW[point.region], 0])
            yield "Regional factor", self._ratio(f"{point.region} demand", demand, cell.like_demand_mw)
        if cell.source == Source.LIKE_DAY_REGRESSION:
            yield "Refined", f"α {point.alpha:g} × the regional factor + β {point.beta:g} = {figure(cell.factor)}"
        estimated = "energy" if point.kind == "customer" else "consumption"
        yield "Estimate", f"The like-day's {estimated} × {figure(cell.factor)}"

    def _ratio(self, name: str, now_mw: float, then_mw: float) -> str:
        if np.isnan(now_mw) or not then_mw > 0:
            return f"1, because {name} is unknown, or was not positive on the like-day"
        parameters, ratio = self._estimates.facts.parameters, now_mw / then_mw
        low, high = (parameters.at(f"like_day_factor_{edge}", self._span.start) for edge in ("min", "max"))
        held = "" if low <= ratio <= high else f", held to {figure(low if ratio < low else high)}"
        return f"{name} of {figure(now_mw)} MW ÷ {figure(then_mw)} MW on the like-day = {figure(ratio)}{held}"

    def _sum(self) -> Steps:
        point, cell, mwh = self._point, self._cell, figure(self._mwh)
        if self._part < 1:
            yield (
                "Part",
                f"{figure(100 * self._part)}% of the point's energy, since a transfer divided it",
            )
        net = f"({figure(cell.consumed_mwh)} consumed − {figure(cell.sent_out_mwh)} sent out)"
        losses = f"× {figure(point.dlf)} DLF + {figure(cell.ufe_mwh)} UFE) × {figure(self._tlf)} TLF"
        yield "Energy", f"({net} {losses} = {mwh} MWh"
        owed = show(to_cent(with_gst(self._mwh * self._rrp, self._gst)))
        yield "Owed", f"{mwh} MWh × {figure(self._rrp)} $/MWh × (1 + {figure(self._gst)} GST) = {owed}"


def _clause_of(kind: str) -> str | None:
    return {"ufe": clauses.UFE, "losses": None}.get(kind, clauses.ESTIMATES)


def reallocation_steps(trading: Trading, leg: Leg, span: Span) -> list[WorkingStep]:
    return _steps(_reallocation(trading, leg, span))


def _reallocation(trading: Trading, leg: Leg, span: Span) -> Steps:
    terms = leg.terms
    yield "Terms", terms_of(leg) + (f" ({origin})" if (origin := origin_of(terms)) else "")
    quantity, strikes = trading.reallocations.terms_in(leg.row, span)
    size = show(quantity) if terms.type == "dollar" else f"{figure(quantity)} MWh"
    yield "Quantity", f"{size} in {span.step // 60} minutes"
    if terms.type != "dollar":
        yield from _price(trading, terms.region, span)
    if "strike" in _UNIT_VALUES[terms.type]:
        yield "Strike", f"{', '.join(map(figure, strikes))} $/MWh"
    sign = "" if leg.is_debit else "−"
    yield "Owed", f"{sign}{size} × {_UNIT_VALUES[terms.type]} = {show(to_dollars(Micro(leg.micro[0])))}, with no GST"
