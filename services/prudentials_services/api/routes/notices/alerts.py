"""Alerts, their acknowledgement, and the log of their delivery."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, overload

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from pydantic import BeforeValidator, ConfigDict, Field

from prudentials.events.actions.action import Reason
from prudentials.events.fields import Model
from prudentials.events.notices.alarms import Alarm, Severity
from prudentials.events.notices.alerts import MOST_ACKNOWLEDGED, Acknowledge, AlertIds
from prudentials.rules.notices.warnings import as_it_stands
from prudentials.state.notices.deliveries import AlertReport, Delivery, SenderStatus, read_sender
from prudentials.wording import count_of
from prudentials_services.api.console.features import Feature, Link, Task
from prudentials_services.api.console.filters import company_path
from prudentials_services.api.console.pages import render
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import Officer, Viewer
from prudentials_services.api.http.actions import ActionAnswer, ActionId, act
from prudentials_services.api.http.listing import Listing, Page

router = APIRouter(tags=["Alerts"])

_NO_SENDER = "Nothing is sending alerts. `prudentials run` or `prudentials serve alerts` does, when it is running."
# Alarms that only an officer can end, and the work that each is.
_WORK = {"guarantee_expiring": "Get the guarantee renewed", "unassessed_debt": "Set limits and get credit support"}
_Blank = BeforeValidator(lambda value: value or None)  # a page's form sends its empty fields


class DeliveryRow(Delivery):
    alert_id: str
    company_id: str | None
    severity: Severity


class AcknowledgeRequest(Model):
    model_config = ConfigDict(defer_build=False)  # FastAPI warns of a body whose schema is deferred

    id: ActionId
    alert_ids: Annotated[AlertIds, BeforeValidator(lambda ids: ids.split("\n") if isinstance(ids, str) else ids)]
    reason: Reason = Field("Seen", description="A note for the audit trail.")


class _Reports(Sequence[AlertReport]):
    """A list of alerts with their deliveries, of which only the page that is asked for is read."""

    def __init__(self, context: Context, ids: list[str]) -> None:
        self._context, self.ids = context, ids

    def __len__(self) -> int:
        return len(self.ids)

    @overload
    def __getitem__(self, place: int) -> AlertReport: ...
    @overload
    def __getitem__(self, place: slice) -> list[AlertReport]: ...
    def __getitem__(self, place: int | slice) -> Any:
        ids = self.ids[place] if isinstance(place, slice) else [self.ids[place]]
        reports = self._context.views.alert_reports(ids)
        return reports if isinstance(place, slice) else reports[0]


@dataclass
class Choice:
    company_id: Annotated[str | None, _Blank, Query()] = None
    severity: Annotated[Severity | None, _Blank, Query()] = None
    cause: Annotated[str | None, _Blank, Query(description="Such as breach or stale_feed.")] = None
    awaiting: Annotated[bool, Query(description="Only those that await an acknowledgement.")] = False

    def reports(self, context: Context) -> _Reports:
        stored = context.views.alerts
        ids = stored.newest_first(awaiting=self.awaiting)
        if self.company_id or self.severity or self.cause:
            ids = [
                alert.id
                for alert in stored.get_many(ids)
                if self.company_id in (None, alert.company_id)
                and self.severity in (None, alert.severity)
                and self.cause in (None, alert.cause)
            ]
        return _Reports(context, ids)


Chosen = Annotated[Choice, Depends()]


def _open_alarms(context: Context) -> list[Alarm]:
    """Return the open alarms, worded with the figures of the latest positions."""
    tick, positions = context.snapshot.tick, {each.company_id: each for each in context.snapshot.positions}
    return [
        as_it_stands(alarm, positions[alarm.company_id], tick.at) if tick and alarm.company_id in positions else alarm
        for alarm in context.views.open_alarms
    ]


@router.get("/api/v1/alerts", response_model=Page[AlertReport])
def alerts(user: Viewer, context: Ctx, chosen: Chosen, listing: Listing) -> Page[AlertReport] | Response:
    """Lists alerts, newest first, each with its acknowledgement and deliveries."""
    return listing.answer(chosen.reports(context), AlertReport, "alerts")


@router.get("/api/v1/alerts/{alert_id}")
def alert(user: Viewer, context: Ctx, alert_id: str) -> AlertReport:
    """Returns one alert, with its acknowledgement and deliveries."""
    for report in context.views.alert_reports([alert_id]):
        return report
    raise HTTPException(404, f"There is no alert {alert_id}. It may be so old that only the archive has it.")


@router.post("/api/v1/acknowledgements", responses={202: {"model": ActionAnswer, "description": "Not yet decided."}})
def acknowledge(user: Officer, context: Ctx, body: AcknowledgeRequest) -> ActionAnswer:
    """Acknowledges some alerts, which stops their escalation. It closes no notice or alarm."""
    context.views.alerts.check_held(body.alert_ids)
    companies = {each.company_id for each in context.views.alerts.get_many(body.alert_ids)}
    company_id = companies.pop() if len(companies) == 1 else None
    return act(context, Acknowledge(**dict(body), by=user.name, company_id=company_id))


@router.get("/api/v1/deliveries", response_model=Page[DeliveryRow])
def deliveries(
    user: Viewer,
    context: Ctx,
    chosen: Chosen,
    listing: Listing,
    channel: str | None = None,
    state: Literal["waiting", "delivered", "dropped"] | None = None,
) -> Page[DeliveryRow] | Response:
    """Lists deliveries, with a row for each alert and channel, newest alert first."""
    rows = [
        DeliveryRow(**dict(one), alert_id=report.id, company_id=report.company_id, severity=report.severity)
        for report in chosen.reports(context)[:]
        for one in report.deliveries
        if channel in (None, one.channel) and state in (None, one.state)
    ]
    return listing.answer(rows, DeliveryRow, "deliveries")


@router.get("/api/v1/channels")
def channels(user: Viewer, context: Ctx) -> SenderStatus:
    """Shows how each channel is faring, the routes, and faults in the set-up, but never an address or a secret."""
    absent = "The demo sends nothing: its alerts are only shown here." if context.demo else _NO_SENDER
    return read_sender(context.redis, context.namespace) or SenderStatus(problems=[absent])


@router.get("/api/v1/alarms", response_model=Page[Alarm])
def alarms(user: Viewer, context: Ctx, listing: Listing) -> Page[Alarm] | Response:
    """Lists the alarms that are still raised, acknowledged or not."""
    return listing.answer(_open_alarms(context), Alarm, "alarms")


@router.get("/alerts", include_in_schema=False)
def alerts_page(
    request: Request, user: Viewer, context: Ctx, chosen: Chosen, listing: Listing, id: str | None = None
) -> Response:
    if id:
        return render(request, "alerts/one.html", alert=alert(user, context, id))
    reports, awaiting = chosen.reports(context), context.views.alerts.awaiting()
    return render(
        request,
        "alerts/list.html",
        page=listing.page(reports, 50),
        chosen=chosen,
        awaiting=len(awaiting),
        unanswered=[alert_id for alert_id in reports.ids if alert_id in awaiting][:MOST_ACKNOWLEDGED],
        sender=channels(user, context),
    )


def _tasks(context: Context) -> Iterator[Task]:
    if critical := context.views.alerts.times_of_critical():
        yield Task(
            id="alerts-awaiting",
            kind="Alerts",
            severity="warning",
            title=f"{count_of(len(critical), 'critical alert')} not acknowledged",
            since=min(critical),
            link="/alerts?awaiting=true&severity=critical",
            verb="Acknowledge",
        )
    yield from _delivery_tasks(context)
    for alarm in _open_alarms(context):
        if alarm.cause in _WORK and alarm.company_id:
            yield Task(
                id=alarm.id,
                kind="Security",
                severity=alarm.severity,
                title=_WORK[alarm.cause],
                detail=alarm.message,
                company_id=alarm.company_id,
                since=alarm.raised_at,
                link=company_path(alarm.company_id),
            )


def _delivery_tasks(context: Context) -> Iterator[Task]:
    if context.demo:
        return
    sender = read_sender(context.redis, context.namespace) or SenderStatus(problems=[_NO_SENDER])
    if sender.problems:
        title, detail = "Alerts may reach nobody", " ".join(sender.problems)
        yield Task(id="alerts-setup", kind="Alerts", severity="warning", title=title, detail=detail, link="/alerts")
    for channel in sender.channels:
        if channel.error:
            yield Task(
                id=f"channel-{channel.name}",
                kind="Alerts",
                severity="critical",
                title=f"{count_of(channel.waiting, 'alert')} not delivered to {channel.name}",
                detail=channel.error,
                link="/alerts",
            )


feature = Feature(router, links=[Link("Alerts", "/alerts", order=25)], tasks=_tasks)
