"""Everything that waits for an officer, gathered from every feature."""

from collections import Counter

from fastapi import APIRouter, Request, Response

from prudentials_services.api.console.features import Feature, Link, is_own_copy
from prudentials_services.api.console.pages import render
from prudentials_services.api.context import Ctx
from prudentials_services.api.http.access import Viewer
from prudentials_services.api.http.listing import Listing, Page
from prudentials_services.api.routes.officers.handover import QueueItem, queue_items

router = APIRouter(tags=["Work queue"])


@router.get("/api/v1/queue", response_model=Page[QueueItem])
def queue(user: Viewer, request: Request, context: Ctx, listing: Listing) -> Page[QueueItem] | Response:
    """Lists what needs a decision, the most urgent first, with who has taken it."""
    return listing.answer(queue_items(request, context, user), QueueItem, "work-queue")


@router.get("/queue", include_in_schema=False)
def queue_page(user: Viewer, request: Request, context: Ctx, kind: str = "", mine: bool = False) -> Response:
    tasks = queue_items(request, context, user)
    own = [task for task in tasks if task.owner == user.name]
    shown = own if mine else [task for task in tasks if kind in ("", task.kind)]
    kinds = Counter(task.kind for task in tasks)
    name = "To do" if is_own_copy(context) else "Work queue"
    return render(request, "queue/list.html", name=name, tasks=shown, kinds=kinds, kind=kind, own=len(own), mine=mine)


feature = Feature(router, links=[Link("Work queue", "/queue", order=20, own_label="To do")])
