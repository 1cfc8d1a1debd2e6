"""`prudentials archived`: notices, the audit trail and the rest from the record, however old."""

import sys
from collections.abc import Callable, Sequence
from enum import StrEnum
from typing import Annotated, Any

import typer

from prudentials.errors import RefusedError
from prudentials.events.topics import CHAIN
from prudentials.market_time import ALWAYS, NEVER, Instant, show_time
from prudentials.money import show
from prudentials.record.image import Image
from prudentials.record.retired import states_ever
from prudentials.runtime.state import State
from prudentials.state.ledger.audit import AuditTrail
from prudentials.state.loads.load_rows import with_states
from prudentials.state.loads.loads import StoredLoads
from prudentials.state.notices.alerts import StoredAlerts
from prudentials.state.notices.deliveries import SERVICE, reports_in
from prudentials.state.notices.exports import StoredExports
from prudentials.state.notices.notices import (
    StoredDefaults,
    alarms_in,
    call_notices_in,
    reviews_in,
    stored_call_notices,
)
from prudentials_services.alerts.wording import one_line
from prudentials_services.app.arguments import time_option
from prudentials_services.app.wiring import factories
from prudentials_services.cli import options, tables
from prudentials_services.cli.kept import locate, up_to_date
from prudentials_services.cli.progress_bar import progress_bar
from prudentials_services.cli.terminal import AsJson, console, print_json

States = dict[str, State]
Line = tuple[Instant | None, str | None, str, str]  # when, whose, how it stands, and what it is


class ArchivedKind(StrEnum):
    NOTICES = "notices"
    REVIEWS = "reviews"
    DEFAULTS = "defaults"
    ALARMS = "alarms"
    ALERTS = "alerts"
    ACTIONS = "actions"
    LOADS = "loads"


def _alerts(states: States) -> Sequence[Any]:
    record = StoredAlerts(states["alerts"])
    return reports_in(record, states[SERVICE], record.ids())


def _action(entry: Any) -> Line:
    action, state = entry.action, entry.outcome.state if entry.outcome else "undecided"
    return action.received_at, action.company_id, state, f"{action.by}: {entry.summary}. Reason: {action.reason}"


_KINDS: dict[ArchivedKind, tuple[Callable[[States], Sequence[Any]], Callable[[Any], Line]]] = {
    ArchivedKind.NOTICES: (
        lambda states: call_notices_in(states["calls"]),
        lambda notice: (notice.raised_at, notice.company_id, notice.state, f"{notice.id}: {show(notice.amount)}"),
    ),
    ArchivedKind.REVIEWS: (
        lambda states: reviews_in(states["reviews"]),
        lambda review: (review.triggered_at, review.company_id, review.state, review.id),
    ),
    ArchivedKind.DEFAULTS: (
        lambda states: StoredDefaults(states["calls"]).every(),
        lambda default: (default.recorded_at, default.company_id, default.state, default.id),
    ),
    ArchivedKind.ALARMS: (
        lambda states: [*alarms_in(states["calls"]), *alarms_in(states["reviews"])],
        lambda alarm: (alarm.raised_at, alarm.company_id, alarm.state, alarm.message),
    ),
    ArchivedKind.ALERTS: (_alerts, lambda alert: (alert.at, alert.company_id, alert.severity, alert.message)),
    ArchivedKind.ACTIONS: (lambda states: AuditTrail(states).entries()[::-1], _action),
    ArchivedKind.LOADS: (
        lambda states: with_states(StoredLoads(states["sequencer"]).every(), states["sequencer"]),
        lambda load: (load.received_at, None, load.state, f"{load.id} {load.source}"),
    ),
}


def command(
    kind: Annotated[
        ArchivedKind, typer.Argument(metavar="KIND", help=f"One of {', '.join(ArchivedKind)}.", show_default=False)
    ],
    company: Annotated[str | None, typer.Option(metavar="ID", help="Only this company's.")] = None,
    start: Annotated[str | None, typer.Option("--from", metavar="TIME", help="Only from this market time.")] = None,
    end: Annotated[str | None, typer.Option("--before", metavar="TIME", help="Only before this market time.")] = None,
    export: Annotated[
        str | None, typer.Option(metavar="NOTICE", help="Write this notice's sealed export to standard output.")
    ] = None,
    data: options.Data = None,
    record: options.Record = None,
    redis: options.RedisUrl = None,
    namespace: options.Namespace = None,
    as_json: AsJson = False,
) -> None:
    """List everything of one kind that the record holds, including what is too old for the console."""
    first, last = time_option("--from", start) or ALWAYS, time_option("--before", end) or NEVER
    if export is not None and kind != ArchivedKind.NOTICES:
        raise RefusedError("Only a call notice has an export. Write: prudentials archived notices --export NOTICE.")
    settings, stopped = locate(data, record, redis, None, namespace)
    with progress_bar() as bar:
        bar.show("Reading the record")
        states = states_ever(Image(up_to_date(settings, stopped).path, factories(settings)), (*CHAIN, SERVICE))
    if export is not None:
        sys.stdout.buffer.write(_export(states["calls"], export))
        return
    read, describe = _KINDS[kind]
    every = sorted(((describe(item), item) for item in read(states)), key=lambda pair: pair[0][0] or 0)
    found = [(line, item) for line, item in every if company in (None, line[1]) and first <= (line[0] or 0) < last]
    if as_json:
        print_json({kind.value: [item for _, item in found]})
        return
    rows = ([show_time(at) if at else "", who or "", state, one_line(what)] for (at, who, state, what), _ in found)
    tables.print_table(console(), kind.capitalize(), ["Market time", "Company", "State", "What"], rows)


def _export(calls: State, notice_id: str) -> bytes:
    """As issued, or else as raised: the very bytes whose SHA-256 the notice gives."""
    notice = stored_call_notices(calls).get(notice_id)
    sha256 = notice and (notice.issue.export_sha256 if notice.issue else notice.export_sha256)
    if not (content := StoredExports(calls).content(sha256 or "")):
        raise RefusedError(f"The record has no notice {notice_id!r}. `prudentials archived notices` lists them.")
    return content
