"""Every company at once."""

from fastapi import APIRouter, Request, Response
from pydantic import Field

from prudentials.events.fields import Model, Time
from prudentials.events.positions import Position
from prudentials.records.positions import read_positions
from prudentials_services.api.access import Member
from prudentials_services.api.context import Ctx
from prudentials_services.api.feature import Feature, Link
from prudentials_services.api.pages import render

router = APIRouter(tags=["Positions"])


class PositionList(Model):
    as_at: Time | None = Field(description="The end of the latest interval assessed. Null until the ledger opens.")
    positions: list[Position]


@router.get("/api/v1/positions")
def positions(user: Member, context: Ctx) -> PositionList:
    """Every company's latest position, by company id."""
    snapshot = read_positions(context.redis, context.namespace)
    seen = [position for position in snapshot.positions if user.sees(position.company_id)]
    return PositionList(as_at=snapshot.tick.end if snapshot.tick else None, positions=seen)


@router.get("/", include_in_schema=False)
def overview_page(user: Member, request: Request, context: Ctx) -> Response:
    return render(request, "overview.html", positions=positions(user, context).positions)


feature = Feature(router, links=[Link("Overview", "/", order=10)])
