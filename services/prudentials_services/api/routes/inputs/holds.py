"""Data that is held for an officer: listing it, and releasing it. To discard it, void its load."""

from fastapi import APIRouter, Request, Response

from prudentials.events.actions.load_actions import APPROVAL, ReleaseLoad
from prudentials.state.loads.holds import HeldLoad
from prudentials_services.api.console.features import Feature, Link, Task
from prudentials_services.api.console.pages import render
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import Viewer
from prudentials_services.api.http.actions import add_action, add_preview
from prudentials_services.api.http.listing import Listing, Page

router = APIRouter(tags=["Loads"])


@router.get("/api/v1/holds", response_model=Page[HeldLoad])
def holds(_: Viewer, context: Ctx, listing: Listing) -> Page[HeldLoad] | Response:
    """Lists the loads that have data which does not count until an officer releases it, oldest first."""
    return listing.answer(context.views.holds.loads(), HeldLoad, "holds")


add_action(router, "/api/v1/loads/{load}/release", ReleaseLoad, leave_out=("company_id",))
add_preview(router, "/api/v1/loads/{load}/release", ReleaseLoad)


@router.get("/holds", include_in_schema=False)
def holds_page(_: Viewer, request: Request, context: Ctx, listing: Listing) -> Response:
    page, stored = listing.page(context.views.holds.loads(), 20), context.views.loads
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
        for held in context.views.holds.loads()
        if held.kinds != [APPROVAL]  # its upload is among the approvals
    ]


feature = Feature(router, links=[Link("Held data", "/holds", under="/loads")], tasks=_tasks)
