"""Everything that waits for an officer, gathered from every feature."""

from collections import Counter

from fastapi import APIRouter, Request, Response

from prudentials_services.api.console.features import Feature, Link, Task, tasks_of
from prudentials_services.api.console.pages import render
from prudentials_services.api.context import Ctx
from prudentials_services.api.http.access import Viewer
from prudentials_services.api.http.listing import Listing, Page

router = APIRouter(tags=["Work queue"])


@router.get("/api/v1/queue", response_model=Page[Task])
def queue(_: Viewer, request: Request, context: Ctx, listing: Listing) -> Page[Task] | Response:
    """Lists what needs a decision, the most urgent first."""
    return listing.answer(tasks_of(request, context), Task, "work-queue")


@router.get("/queue", include_in_schema=False)
def queue_page(_: Viewer, request: Request, context: Ctx, kind: str = "") -> Response:
    tasks = tasks_of(request, context)
    shown = [task for task in tasks if kind in ("", task.kind)]
    return render(request, "queue.html", tasks=shown, kinds=Counter(task.kind for task in tasks), kind=kind)


feature = Feature(router, links=[Link("Work queue", "/queue", order=20)])
