"""Notices, the audit trail and the rest, as the record holds them, however old."""

from collections.abc import Callable, Sequence
from enum import StrEnum
from typing import Any

from pydantic import BaseModel

from prudentials.errors import RefusedError
from prudentials.events.inputs.facts import folded
from prudentials.events.notices.alarms import Alarm
from prudentials.events.notices.defaults import Default
from prudentials.events.notices.notice import CallNotice, Review
from prudentials.events.topics import CHAIN
from prudentials.market_time import Instant
from prudentials.money import show
from prudentials.record.image import Image
from prudentials.record.past import states_ever
from prudentials.runtime.settings import Settings
from prudentials.state.ledger.audit import AuditEntry
from prudentials.state.loads.load_rows import ListedLoad, with_states
from prudentials.state.notices.deliveries import SERVICE, AlertReport
from prudentials.state.views import Views
from prudentials_services.app.running.data_folder import DataFolder
from prudentials_services.app.running.upkeep import up_to_date
from prudentials_services.app.running.wiring import factories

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


def everything_ever(settings: Settings, stopped: DataFolder | None) -> Views:
    return Views.over(states_ever(Image(up_to_date(settings, stopped).path, factories(settings)), (*CHAIN, SERVICE)))


def model_of(kind: ArchivedKind) -> type[BaseModel]:
    return _KINDS[kind][0]


def listed(
    views: Views, kind: ArchivedKind, company_id: str | None, first: Instant, last: Instant
) -> list[tuple[Line, Any]]:
    """List the items of a kind, oldest first, each with a line about it. A company's id may be in any letter case."""
    _, read, describe = _KINDS[kind]
    every = sorted(((describe(item), item) for item in read(views)), key=lambda pair: pair[0][0] or 0)
    own = (pair for pair in every if company_id is None or folded(company_id) == folded(pair[0][1] or ""))
    return [(line, item) for line, item in own if first <= (line[0] or 0) < last]


def sealed_export(views: Views, notice_id: str) -> bytes:
    """Return the bytes whose SHA-256 a notice gives: its export as issued, or else as raised."""
    notice = views.call_notices.get(notice_id)
    sha256 = notice and (notice.issue.export_sha256 if notice.issue else notice.export_sha256)
    if not (content := views.exports.content(sha256 or "")):
        raise RefusedError(f"The record has no notice {notice_id!r}. `prudentials archived notices` lists them.")
    return content
