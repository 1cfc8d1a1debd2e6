"""`prudentials archived`: notices, the audit trail and the rest from the record, however old."""

import sys
from collections.abc import Callable, Sequence
from enum import StrEnum
from typing import Annotated, Any

import typer
from pydantic import BaseModel

from prudentials.errors import RefusedError
from prudentials.events.notices.alarms import Alarm
from prudentials.events.notices.defaults import Default
from prudentials.events.notices.notice import CallNotice, Review
from prudentials.events.topics import CHAIN
from prudentials.market_time import ALWAYS, NEVER, Instant, show_time
from prudentials.money import show
from prudentials.record.image import Image
from prudentials.record.past import states_ever
from prudentials.runtime.state import State
from prudentials.state.ledger.audit import AuditEntry
from prudentials.state.loads.load_rows import ListedLoad, with_states
from prudentials.state.notices.deliveries import SERVICE, AlertReport
from prudentials.state.notices.exports import StoredExports
from prudentials.state.notices.notices import stored_call_notices
from prudentials.state.views import Views
from prudentials_services.alerts.wording import one_line
from prudentials_services.app.arguments import time_option
from prudentials_services.app.running.upkeep import up_to_date
from prudentials_services.app.running.wiring import factories
from prudentials_services.cli import tables
from prudentials_services.cli.output import ON_SCREEN, Output
from prudentials_services.cli.terminal import console, progress_bar
from prudentials_services.cli.where import RecordOptions

Line = tuple[Instant | None, str | None, str, str]  # when, whose, how it stands, and what it is


class ArchivedKind(StrEnum):
    NOTICES = "notices"
    REVIEWS = "reviews"
    DEFAULTS = "defaults"
    ALARMS = "alarms"
    ALERTS = "alerts"
    ACTIONS = "actions"
    LOADS = "loads"


def _alerts(views: Views) -> Sequence[Any]:
    return views.alert_reports(views.alerts.ids())


def _action(entry: Any) -> Line:
    action, state = entry.action, entry.outcome.state if entry.outcome else "undecided"
    return action.received_at, action.company_id, state, f"{action.by}: {entry.summary}. Reason: {action.reason}"


_KINDS: dict[ArchivedKind, tuple[type[BaseModel], Callable[[Views], Sequence[Any]], Callable[[Any], Line]]] = {
    ArchivedKind.NOTICES: (
        CallNotice,
        lambda views: views.call_notices.every(),
        lambda notice: (notice.raised_at, notice.company_id, notice.state, f"{notice.id}: {show(notice.amount)}"),
    ),
    ArchivedKind.REVIEWS: (
        Review,
        lambda views: views.reviews.every(),
        lambda review: (review.triggered_at, review.company_id, review.state, review.id),
    ),
    ArchivedKind.DEFAULTS: (
        Default,
        lambda views: views.defaults.every(),
        lambda default: (default.recorded_at, default.company_id, default.state, default.id),
    ),
    ArchivedKind.ALARMS: (
        Alarm,
        lambda views: [alarm for stored in views.alarms for alarm in stored.every()],
        lambda alarm: (alarm.raised_at, alarm.company_id, alarm.state, alarm.message),
    ),
    ArchivedKind.ALERTS: (
        AlertReport,
        _alerts,
        lambda alert: (alert.at, alert.company_id, alert.severity, alert.message),
    ),
    ArchivedKind.ACTIONS: (AuditEntry, lambda views: views.audit.entries()[::-1], _action),
    ArchivedKind.LOADS: (
        ListedLoad,
        lambda views: with_states(views.loads.every(), views),
        lambda load: (load.received_at, None, load.state, f"{load.id} {load.source}"),
    ),
}


def archived_command(
    where: RecordOptions,
    kind: Annotated[
        ArchivedKind, typer.Argument(metavar="KIND", help=f"One of {', '.join(ArchivedKind)}.", show_default=False)
    ],
    company: Annotated[str | None, typer.Option(metavar="ID", help="Only this company's.")] = None,
    start: Annotated[str | None, typer.Option("--from", metavar="TIME", help="Only from this market time.")] = None,
    end: Annotated[str | None, typer.Option("--before", metavar="TIME", help="Only before this market time.")] = None,
    export: Annotated[
        str | None, typer.Option(metavar="NOTICE", help="Write this notice's sealed export to standard output.")
    ] = None,
    output: Output = ON_SCREEN,
) -> None:
    """List everything of one kind that the record holds, including what is too old for the console."""
    first, last = time_option("--from", start) or ALWAYS, time_option("--before", end) or NEVER
    if export is not None and kind != ArchivedKind.NOTICES:
        raise RefusedError("Only a call notice has an export. Write: prudentials archived notices --export NOTICE.")
    settings, stopped = where.locate()
    with progress_bar() as bar:
        bar.show("Reading the record")
        views = Views.over(
            states_ever(Image(up_to_date(settings, stopped).path, factories(settings)), (*CHAIN, SERVICE))
        )
    if export is not None:
        sys.stdout.buffer.write(_export(views.calls, export))
        return
    model, read, describe = _KINDS[kind]
    every = sorted(((describe(item), item) for item in read(views)), key=lambda pair: pair[0][0] or 0)
    found = [(line, item) for line, item in every if company in (None, line[1]) and first <= (line[0] or 0) < last]
    if output.replaces_tables:
        output.give({kind.value: [item for _, item in found]}, kind.value, model)
        return
    rows = ([show_time(at) if at else "", who or "", state, one_line(what)] for (at, who, state, what), _ in found)
    tables.print_table(console(), kind.capitalize(), ["Market time", "Company", "State", "What"], rows)


def _export(calls: State, notice_id: str) -> bytes:
    """Return the bytes whose SHA-256 a notice gives: its export as issued, or else as raised."""
    notice = stored_call_notices(calls).get(notice_id)
    sha256 = notice and (notice.issue.export_sha256 if notice.issue else notice.export_sha256)
    if not (content := StoredExports(calls).content(sha256 or "")):
        raise RefusedError(f"The record has no notice {notice_id!r}. `prudentials archived notices` lists them.")
    return content
