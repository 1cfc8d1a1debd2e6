"""What is arriving and what is not: feeds, data that is set aside, problems in the inputs, and dead letters."""

from collections.abc import Iterator

from fastapi import APIRouter, Request, Response

from prudentials.events.control import Problem
from prudentials.runtime.dead_letters.letters import read_dead_letters
from prudentials.runtime.process.health import Health, read_health
from prudentials.state.loads.feeds import UNREGISTERED, Feed, Parked, read_feeds, read_parked
from prudentials.wording import count_of
from prudentials_services.api.console.features import Feature, Link, Task
from prudentials_services.api.console.filters import company_path
from prudentials_services.api.console.pages import render
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import Viewer
from prudentials_services.api.http.listing import Listing, Page

router = APIRouter(tags=["Feeds"])


@router.get("/api/v1/feeds", response_model=Page[Feed])
def feeds(_: Viewer, context: Ctx, listing: Listing) -> Page[Feed] | Response:
    """Lists how far each feed has got, with the late ones first."""
    return listing.answer(read_feeds(context.views), Feed, "feeds")


@router.get("/api/v1/services", response_model=Page[Health])
def services(_: Viewer, context: Ctx, listing: Listing) -> Page[Health] | Response:
    """Lists each service's health, and how many messages it has yet to read."""
    return listing.answer(read_health(context.redis, context.namespace), Health, "services")


@router.get("/api/v1/parked", response_model=Page[Parked])
def parked(_: Viewer, context: Ctx, listing: Listing) -> Page[Parked] | Response:
    """Lists data that is kept, but does not count yet."""
    return listing.answer(read_parked(context.views), Parked, "parked")


@router.get("/api/v1/problems", response_model=Page[Problem])
def problems(_: Viewer, context: Ctx, listing: Listing) -> Page[Problem] | Response:
    """Lists what is wrong with the inputs. A problem leaves the list when it is cured."""
    return listing.answer(context.views.problems, Problem, "problems")


@router.get("/feeds", include_in_schema=False)
def feeds_page(_: Viewer, request: Request, context: Ctx, listing: Listing) -> Response:
    found = context.views.problems
    letters = read_dead_letters(context.redis, context.namespace)[::-1]
    return render(
        request,
        "data/feeds.html",
        feeds=read_feeds(context.views),
        services=read_health(context.redis, context.namespace),
        parked=read_parked(context.views),
        problems=listing.page([problem for problem in found if problem.kind not in UNREGISTERED]),
        letters=sorted(letters, key=lambda letter: (not letter.is_quarantine, letter.state != "open")),
    )


def _tasks(context: Context) -> Iterator[Task]:
    def task(name: str, title: str, detail: str) -> Task:
        return Task(id=name, kind="Data", severity="warning", title=title, detail=detail, link=f"/feeds#{name}")

    if (tick := context.snapshot.tick) and tick.missing_feeds:
        yield task("feeds", f"Late: {', '.join(tick.missing_feeds)}", "Positions rest on older data until it arrives.")
    if found := context.views.problems:
        yield task("problems", f"{count_of(len(found), 'problem')} in the inputs", found[0].message)
    for position in context.snapshot.positions:
        if position.status == "unassessed" and position.outstandings > 0:
            yield Task(
                id=f"unassessed-{position.company_id}",
                kind="Data",
                severity="warning",
                title="A debt with no limits set",
                detail="No call notice can be raised until it has limits or credit support.",
                company_id=position.company_id,
                amount=position.outstandings,
                link=company_path(position.company_id),
            )


feature = Feature(router, links=[Link("Feeds", "/feeds", "Data", 10)], tasks=_tasks)
