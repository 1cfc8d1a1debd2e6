"""What is arriving and what is not: feeds, data that is set aside, problems in the inputs, and dead letters."""

from collections.abc import Iterator
from typing import Literal

from fastapi import APIRouter, Request, Response
from pydantic import Field

from prudentials.events.control import DeadLetter, Problem, Tick
from prudentials.events.fields import Model, Time
from prudentials.market_time import day_ended
from prudentials.records.positions import PositionRecord
from prudentials.records.problems import read_problems
from prudentials.records.readings import ReadingRecord
from prudentials.runtime.dead_letters import read_dead_letters
from prudentials.runtime.health import Health, read_health
from prudentials.wording import count_of
from prudentials_services.api.access import Viewer
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.feature import Feature, Link, Task
from prudentials_services.api.filters import company_path
from prudentials_services.api.listing import Listing, Page
from prudentials_services.api.pages import render

router = APIRouter(tags=["Feeds"])

_METERING_DAYS = 14
_UNREGISTERED = ("unknown_point", "unknown_scada")
_SHELVES = {
    "parked": "Metering that waits its turn, so that prices are never delayed",
    "not_yet_known": 'Rows whose "known_at" is still to come',
}


class Feed(Model):
    feed: str
    latest: Time | None = Field(description="The end of the latest interval that it has delivered.")
    state: Literal["current", "late", "not_live", "in_arrears"] = Field(description="Metering is always in arrears.")


class Parked(Model):
    kind: str
    message: str
    messages: int | None = None


def _feeds(context: Context) -> list[Feed]:
    tick = PositionRecord(context.state("ledger")).tick()
    ranges = context.state("sequencer").table("feeds").get_json("ranges", {})
    feeds = [_feed(name, end, tick) for name, (_, end) in ranges.items()]
    feeds.sort(key=lambda feed: (feed.state != "late", feed.feed))
    return [*feeds, Feed(feed="metering", latest=_metered_to(context, tick.end), state="in_arrears")] if tick else feeds


def _feed(name: str, latest: int, tick: Tick | None) -> Feed:
    if tick is None or tick.history:
        return Feed(feed=name, latest=latest, state="not_live")
    return Feed(feed=name, latest=latest, state="late" if name in tick.missing_feeds else "current")


def _metered_to(context: Context, now: int) -> int | None:
    readings = ReadingRecord(context.state("estimator"))
    for day in range(day_ended(now), day_ended(now) - _METERING_DAYS, -1):
        if ends := [
            entry.end for entry in readings.entries(day).values() if entry.stream.startswith(("metering", "channel"))
        ]:
            return max(ends)
    return None


def _parked(context: Context, problems: list[Problem]) -> list[Parked]:
    sequencer = context.state("sequencer")
    counts = {name: len(sequencer.table(name).fields()) for name in _SHELVES}
    shelved = [Parked(kind=name, message=_SHELVES[name], messages=count) for name, count in counts.items() if count]
    return [
        *(Parked(kind=each.kind, message=each.message) for each in problems if each.kind in _UNREGISTERED),
        *shelved,
    ]


@router.get("/api/v1/feeds", response_model=Page[Feed])
def feeds(_: Viewer, context: Ctx, listing: Listing) -> Page[Feed] | Response:
    """How far each feed has got, with the late ones first."""
    return listing.answer(_feeds(context), Feed, "feeds")


@router.get("/api/v1/services", response_model=Page[Health])
def services(_: Viewer, context: Ctx, listing: Listing) -> Page[Health] | Response:
    """Each service's health, and how many messages it has yet to read."""
    return listing.answer(read_health(context.redis, context.namespace), Health, "services")


@router.get("/api/v1/parked", response_model=Page[Parked])
def parked(_: Viewer, context: Ctx, listing: Listing) -> Page[Parked] | Response:
    """Data that is kept, but does not count yet."""
    return listing.answer(_parked(context, read_problems(context.redis, context.namespace)), Parked, "parked")


@router.get("/api/v1/problems", response_model=Page[Problem])
def problems(_: Viewer, context: Ctx, listing: Listing) -> Page[Problem] | Response:
    """What is wrong with the inputs. Each leaves the list when it is cured."""
    return listing.answer(read_problems(context.redis, context.namespace), Problem, "problems")


@router.get("/api/v1/dead-letters", response_model=Page[DeadLetter])
def dead_letters(_: Viewer, context: Ctx, listing: Listing) -> Page[DeadLetter] | Response:
    """Each service's latest hundred refused messages. Their payloads are on the dead-letter topic."""
    return listing.answer(read_dead_letters(context.redis, context.namespace)[::-1], DeadLetter, "dead-letters")


@router.get("/feeds", include_in_schema=False)
def feeds_page(_: Viewer, request: Request, context: Ctx, listing: Listing) -> Response:
    found = read_problems(context.redis, context.namespace)
    return render(
        request,
        "data/feeds.html",
        feeds=_feeds(context),
        services=read_health(context.redis, context.namespace),
        parked=_parked(context, found),
        problems=listing.page([problem for problem in found if problem.kind not in _UNREGISTERED]),
        letters=read_dead_letters(context.redis, context.namespace)[::-1],
    )


def _tasks(context: Context) -> Iterator[Task]:
    def task(name: str, title: str, detail: str, severity: Literal["warning", "info"] = "warning") -> Task:
        return Task(id=name, kind="Data", severity=severity, title=title, detail=detail, link=f"/feeds#{name}")

    if (tick := context.snapshot.tick) and tick.missing_feeds:
        yield task("feeds", f"Late: {', '.join(tick.missing_feeds)}", "Positions rest on older data until it arrives.")
    if found := read_problems(context.redis, context.namespace):
        yield task("problems", f"{count_of(len(found), 'problem')} in the inputs", found[0].message)
    if count := sum(health.dead_letters for health in read_health(context.redis, context.namespace)):
        yield task(
            "dead-letters", f"{count_of(count, 'message')} refused", "Each must be corrected and resent.", "info"
        )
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
