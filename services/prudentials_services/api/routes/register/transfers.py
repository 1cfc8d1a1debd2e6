"""Bulk transfers of a company's points and their meters: previewing one, making it, and listing what has moved."""

import uuid

from fastapi import APIRouter, Request, Response
from pydantic import Field

from prudentials.events.actions.transfer_actions import TransferPoints
from prudentials.events.fields import Model, Time
from prudentials.events.inputs.entries import PointsReceived
from prudentials.events.positions.published import Position
from prudentials.market_time import day_at, midnight
from prudentials.regions import REGIONS, Region
from prudentials.users.accounts import User
from prudentials_services.api.console.features import Feature, Panel, is_operators
from prudentials_services.api.console.pages import fragment, render
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import Member, Officer
from prudentials_services.api.http.actions import add_action, request_model
from prudentials_services.api.http.listing import Listing, Page
from prudentials_services.app.credit.transfers import TransferPreview, preview_transfer

router = APIRouter(tags=["Transfers"])
_TRANSFERS = "/api/v1/companies/{company_id}/transfers"

Wanted = request_model("TransferPointsPreview", TransferPoints, _TRANSFERS, ("id", "reason"))


class MovedPoint(Model):
    point_id: str
    part: float = Field(description="Of what the old owner had. It is 1 unless the point was divided.")
    region: Region
    effective_from: Time
    direction: str = Field(description='"in" or "out".')
    other_company_id: str | None = Field(description="The old owner or the receiver. Null for a participant.")
    load: str | None = Field(description="Void this load to withdraw the whole transfer.")


def _transfers_of(context: Context, company_id: str) -> list[PointsReceived]:
    rows = context.credit.book.rows(PointsReceived)
    own = (row for row in rows if company_id in (row.company_id, row.from_company_id))
    return sorted(own, key=lambda row: (-row.valid_from, row.company_id, row.region))


@router.get(_TRANSFERS, response_model=Page[MovedPoint])
def moved_points(company_id: str, user: Member, context: Ctx, listing: Listing) -> Page[MovedPoint] | Response:
    """Lists each point that a bulk transfer has moved to or from the company, the latest transfer first."""
    own = context.position(company_id).company_id
    rows = [
        MovedPoint(
            point_id=point_id,
            part=row.parts.get(point_id, 1),
            region=row.region,
            effective_from=row.valid_from,
            direction="in" if row.company_id == own else "out",
            other_company_id=({row.company_id, row.from_company_id} - {own}).pop() if user.is_staff else None,
            load=row.load,
        )
        for row in _transfers_of(context, own)
        for point_id in row.point_ids
    ]
    return listing.answer(rows, MovedPoint, f"{own}-transfers")


add_action(router, _TRANSFERS, TransferPoints)


@router.post(f"{_TRANSFERS}/preview")
def preview(company_id: str, user: Officer, context: Ctx, body: Wanted) -> TransferPreview:  # type: ignore[valid-type]
    """Shows who would get what, and the effect on their positions, forecasts and MCLs. Nothing changes."""
    sent = {"company_id": company_id, "by": user.name, "id": uuid.uuid4().hex, "reason": "Preview"}
    action = TransferPoints.model_validate(dict(body) | sent)
    return context.workers.run(preview_transfer, context.settings, action, context.demo_time)


@router.post(f"{_TRANSFERS}/effect", include_in_schema=False)
def preview_as_html(company_id: str, user: Officer, context: Ctx, body: Wanted) -> dict[str, str]:  # type: ignore[valid-type]
    return {"html": fragment("transfers/effect.html", found=preview(company_id, user, context, body))}


@router.get("/companies/{company_id}/transfers", include_in_schema=False)
def transfers_page(company_id: str, _: Member, request: Request, context: Ctx) -> Response:
    position, tick = context.position(company_id), context.views.tick
    others = [each for each in context.credit.companies.values() if each.id != position.company_id]
    return render(
        request,
        "transfers/page.html",
        position=position,
        transfers=_transfers_of(context, position.company_id),
        others=others,
        regions=REGIONS,
        next_midnight=tick and midnight(day_at(tick.end) + 1),
    )


def _button(context: Context, user: User, position: Position) -> dict[str, object] | None:
    return {} if (user.can_act and is_operators(context)) or _transfers_of(context, position.company_id) else None


feature = Feature(router, panels=[Panel("transfers/button.html", _button, place="buttons", order=70)])
