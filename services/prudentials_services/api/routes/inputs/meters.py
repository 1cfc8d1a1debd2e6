"""Single meters: how many have reported, how far behind their workers are, and one meter's versions."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from prudentials.errors import RefusedError, UnavailableError
from prudentials.market_time import date_of, day_number
from prudentials.runtime.process.partitions import PartitionStatus, read_partitions
from prudentials.state.meters.questions import MeterDay
from prudentials.users.accounts import EVERYONE, User
from prudentials_services.api.console.features import Feature, Link
from prudentials_services.api.console.pages import render
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import Member, Viewer
from prudentials_services.api.http.listing import Listing, Page
from prudentials_services.app.inputs.meters import MeterReport, ProviderDay, meter_report, one_meter

router = APIRouter(tags=["Meters"])

_MOST_POINTS = 25
MeterId = Annotated[str, Query(max_length=100)]


def _owners(context: Context, user: User, company_id: str | None) -> set[str] | None:
    """Give the ids of the company whose meters are wanted, or None for the whole market's."""
    chosen = company_id if user.is_staff else user.company_id or ""
    return context.credit.company(chosen or "").ids if chosen or not user.is_staff else None


def _report(context: Context, owners: set[str] | None, day: date | None, most_points: int) -> MeterReport:
    if not context.views.meter_rounds.exist:
        return MeterReport([], None, [])
    return context.workers.run(meter_report, context.settings, owners, day_number(day) if day else None, most_points)


@router.get("/api/v1/meters", response_model=Page[ProviderDay])
def meter_counts(
    user: Member, context: Ctx, listing: Listing, company_id: str | None = None, day: date | None = None
) -> Page[ProviderDay] | Response:
    """Counts the meters expected and received, by day and provider, for the 14 days up to `day` or the latest."""
    return listing.answer(_report(context, _owners(context, user, company_id), day, 0).days, ProviderDay, "meters")


@router.get("/api/v1/meters/versions")
def meter_versions(user: Member, context: Ctx, meter: MeterId, day: date) -> MeterDay:
    """Returns one meter's points on a day, and every version of its readings."""
    if not context.views.meter_rounds.exist:
        raise RefusedError("No single meters have been loaded. Load a meters table.")
    owners = _owners(context, user, None)
    return context.workers.run(one_meter, context.settings, owners, meter.strip(), day_number(day))


@router.get("/api/v1/partitions", response_model=list[PartitionStatus])
def partitions(_: Viewer, context: Ctx, listing: Listing) -> list[PartitionStatus] | Response:
    """Lists the worker and the lag of each partition of the meters service and the aggregator."""
    return listing.bare(_partitions(context), PartitionStatus, "partitions")


def _partitions(context: Context) -> list[PartitionStatus]:
    return read_partitions(context.redis, context.namespace) if context.views.meter_rounds.exist else []


@router.get("/meters", include_in_schema=False)
def meters_page(
    user: Member,
    request: Request,
    context: Ctx,
    company_id: str | None = None,
    day: date | None = None,
    meter: MeterId = "",
) -> Response:
    report = _report(context, _owners(context, user, company_id), day, _MOST_POINTS)
    day, found, failure = None if report.day is None else date_of(report.day), None, None
    if day and meter.strip():
        try:
            found = meter_versions(user, context, meter, day)
        except (RefusedError, UnavailableError) as error:
            failure = str(error)
    asked = {"company_id": company_id, "day": day, "meter": meter.strip(), "found": found, "failure": failure}
    statuses = _partitions(context) if user.is_staff else []
    return render(
        request, "meters/page.html", report=report, partitions=statuses, company_of=context.credit.company, **asked
    )


def _has_meters(context: Context) -> bool:
    return context.views.meter_rounds.exist


feature = Feature(router, links=[Link("Meters", "/meters", "Data", 25, EVERYONE, when=_has_meters)])
