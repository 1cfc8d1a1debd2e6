"""The overview: every company's position, ranked by risk, and the prices that move them."""

from collections import Counter
from typing import Annotated, Literal
from urllib.parse import quote

import numpy as np
from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.responses import RedirectResponse
from pydantic import Field

from prudentials.arrays import Floats
from prudentials.events.control import Tick
from prudentials.events.fields import Model, Time
from prudentials.events.positions.published import Position, Status
from prudentials.market_time import DAY, HOUR, spans_between
from prudentials.regions import REGIONS
from prudentials.rules.energy import series
from prudentials.state.energy.readings import StoredReadings
from prudentials_services.api.console.charts import position_chart, sparkline
from prudentials_services.api.console.features import Feature, Link, is_own_copy, tasks_of
from prudentials_services.api.console.filters import TONES, company_path
from prudentials_services.api.console.pages import render
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import Member, Officer
from prudentials_services.api.http.listing import Listing
from prudentials_services.api.routes.participant.home import home_page
from prudentials_services.api.routes.participant.start import start_page
from prudentials_services.app.positions.past import positions_at

_RANKS = {"breach": 0, "warning": 1, "ok": 3, "unassessed": 4}
_UNASSESSED_DEBT = 2
router = APIRouter(tags=["Positions"])

_PRICE_HOURS, _CHART_DAYS = 6, 1
Order = Literal["company_id", "risk", "outstandings", "trading_margin"]


def risk_order(position: Position) -> tuple[int, float]:
    """Rank by status, then by the margin as a share of the limit. A debt with no limits comes after the warnings."""
    if position.trading_limit is None or position.trading_margin is None:
        return _UNASSESSED_DEBT if position.outstandings > 0 else _RANKS["unassessed"], -position.outstandings
    return _RANKS[position.status], position.trading_margin / max(abs(position.trading_limit), 1)


def limit_used(position: Position) -> float | None:
    """Return outstandings as a share of the trading limit, or None unless the limit is positive."""
    limit = position.trading_limit
    return max(position.outstandings, 0) / limit if limit and limit > 0 else None


_ORDERS = {
    "risk": risk_order,
    "outstandings": lambda position: -position.outstandings,
    "trading_margin": lambda position: (position.trading_margin is None, position.trading_margin),
}


class PositionList(Model):
    as_at: Time | None = Field(description="The end of the latest interval assessed. Null until the ledger opens.")
    positions: list[Position]
    total: int
    next: str | None = Field(description="The path of the next page, or null on the last.")


class RegionPrices(Model):
    region: str
    interval_end: Time
    rrp: float | None = Field(description="In $/MWh. Null when it has not arrived.")
    recent: list[float | None] = Field(description=f"The last {_PRICE_HOURS} hours, oldest first.")


@router.get("/api/v1/positions", response_model=PositionList)
def positions(
    user: Member,
    context: Ctx,
    listing: Listing,
    search: Annotated[str, Query(max_length=200, description="Part of a company's id or name.")] = "",
    status: Status | None = None,
    order: Annotated[Order, Query(description="The worst come first.")] = "company_id",
    as_at: Annotated[Time | None, Query(description="As they were known then. Default: the latest.")] = None,
) -> PositionList | Response:
    """Returns every company's position. All are given at once, unless there is a limit."""
    snapshot = context.snapshot if as_at is None else context.workers.run(positions_at, context.settings, as_at)
    found = [
        position
        for position in snapshot.positions
        if user.sees(position.company_id)
        and status in (None, position.status)
        and search.casefold() in f"{position.company_id}\n{position.name or ''}".casefold()
    ]
    if order in _ORDERS:
        found.sort(key=_ORDERS[order])
    if listing.format != "json":
        return listing.file(found, Position, "positions")
    page = listing.page(found, len(found))
    assessed_to = snapshot.tick.end if snapshot.tick else None
    return PositionList(as_at=assessed_to, positions=page.items, total=page.total, next=page.next)


def _recent_prices(context: Context, tick: Tick | None) -> dict[str, Floats]:
    if tick is None or tick.end == tick.opened:
        return {}
    readings = StoredReadings(context.views.ledger)
    spans = spans_between(max(tick.opened, tick.end - _PRICE_HOURS * HOUR), tick.end)
    rows = zip(REGIONS, np.hstack([series.prices(readings, span) for span in spans]), strict=True)
    return {region: row for region, row in rows if not np.isnan(row).all() or f"prices {region}" in tick.missing_feeds}


def _region_prices(region: str, row: Floats, tick: Tick) -> RegionPrices:
    recent = [None if np.isnan(price) else price for price in row.tolist()]
    return RegionPrices(region=region, interval_end=tick.end, rrp=recent[-1], recent=recent)


@router.get("/api/v1/prices", response_model=list[RegionPrices])
def prices(_: Member, context: Ctx, listing: Listing) -> list[RegionPrices] | Response:
    """Returns each region's price in the latest interval assessed."""
    tick = context.views.tick
    found = [_region_prices(region, row, tick) for region, row in _recent_prices(context, tick).items() if tick]
    return listing.bare(found, RegionPrices, "prices")


@router.post("/api/v1/demo/{speed}", status_code=204, include_in_schema=False)
def set_demo_speed(_: Officer, context: Ctx, speed: Literal["paused", "slow", "fast"]) -> None:
    if context.demo is None:
        raise HTTPException(404, "Only the demo has a clock that can be set.")
    context.demo.speed = speed


@router.get("/", include_in_schema=False)
def overview_page(user: Member, request: Request, context: Ctx, as_at: str = "") -> Response:
    """A participant gets its own home page, and so does anyone who runs the monitor for one company."""
    if as_at:
        past = f"{company_path(user.company_id)}/explain?as_known=" if user.company_id else "/reports/positions?as_at="
        return RedirectResponse(past + quote(as_at), 303)
    if user.company_id:
        return home_page(user, request, context, context.position(user.company_id))
    snapshot = context.snapshot
    if not snapshot.positions:
        return start_page(user, request, context)
    if is_own_copy(context):
        return home_page(user, request, context, snapshot.positions[0])
    tick, ranked = snapshot.tick, sorted(snapshot.positions, key=risk_order)
    recent, since = _recent_prices(context, tick).items(), (tick.end if tick else 0) - _CHART_DAYS * DAY
    return render(
        request,
        "overview.html",
        tick=tick,
        rows=[(position, limit_used(position), TONES[position.status]) for position in ranked],
        statuses=Counter(position.status for position in ranked),
        owed=sum(max(position.outstandings, 0) for position in ranked),
        excess=-sum(min(position.trading_margin or 0, 0) for position in ranked),
        incomplete=sum(not position.complete for position in ranked),
        unopened=sum(not position.opening_known for position in ranked),
        notices=context.open_notices,
        defaults=context.views.defaults.open,
        forecasts={each.company_id: each for each in context.views.forecasts.every()},
        tasks=tasks_of(request, context),
        prices=[(_region_prices(region, row, tick), sparkline(row)) for region, row in recent if tick],
        chart=position_chart(context, ranked[0].company_id, since, small=True),
    )


feature = Feature(router, links=[Link("Overview", "/", order=10, own_label="Home")])
