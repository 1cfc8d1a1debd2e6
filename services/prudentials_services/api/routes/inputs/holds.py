"""Data that is held for an officer: listing it, and releasing it. To discard it, void its load."""

import uuid

from fastapi import APIRouter, Request, Response
from pydantic import Field

from prudentials.events.actions.load_actions import APPROVAL, ReleaseLoad
from prudentials.events.fields import Model
from prudentials.state.loads.holds import HeldLoad
from prudentials_services.api.console.features import Feature, Link, Task
from prudentials_services.api.console.pages import render
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import Officer, Viewer
from prudentials_services.api.http.actions import add_action
from prudentials_services.api.http.listing import Listing, Page
from prudentials_services.app.load import LoadEffect, preview_action

router = APIRouter(tags=["Loads"])


class ReleaseScope(Model):
    replaces: bool | None = Field(None, description=ReleaseLoad.model_fields["replaces"].description)


def _held(context: Context) -> list[HeldLoad]:
    return context.views.holds.loads()


@router.get("/api/v1/holds", response_model=Page[HeldLoad])
def holds(_: Viewer, context: Ctx, listing: Listing) -> Page[HeldLoad] | Response:
    """Lists the loads that have data which does not count until an officer releases it, oldest first."""
    return listing.answer(_held(context), HeldLoad, "holds")


@router.post("/api/v1/loads/{load}/release/preview")
def preview_release(user: Officer, context: Ctx, load: str, body: ReleaseScope) -> LoadEffect:
    """Shows what releasing the held data would do to positions. Nothing changes."""
    release = ReleaseLoad(id=uuid.uuid4().hex, load=load, replaces=body.replaces, by=user.name, reason="Preview")
    return context.workers.run(preview_action, context.settings, release, context.demo_time)


add_action(router, "/api/v1/loads/{load}/release", ReleaseLoad, leave_out=("company_id",))


@router.get("/holds", include_in_schema=False)
def holds_page(_: Viewer, request: Request, context: Ctx, listing: Listing) -> Response:
    page, stored = listing.page(_held(context), 20), context.views.loads
    return render(
        request, "data/holds.html", page=page, loads={each.load: stored.get(each.load) for each in page.items}
    )


def _tasks(context: Context) -> list[Task]:
    return [
        Task(
            id=f"held-{held.load}",
            kind="Held data",
            severity="warning",
            title=f"Release or void what is held of {held.source or held.load}",
            detail=held.reasons[0],
            since=held.received_at,
            link="/holds",
            verb="Decide",
        )
        for held in _held(context)
        if held.kinds != [APPROVAL]  # its upload is among the approvals
    ]


feature = Feature(router, links=[Link("Held data", "/holds", "Data", 25)], tasks=_tasks)
