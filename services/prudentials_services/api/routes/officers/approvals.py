"""Actions that wait for a second officer."""

from collections.abc import Iterator
from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response

from prudentials.events.actions.action import STAMPS, Approve, Decline
from prudentials.events.actions.call_actions import IssueNotice
from prudentials.events.actions.limit_actions import ApproveSeason
from prudentials.events.actions.load_actions import ReleaseLoad, Upload
from prudentials.events.actions.market_actions import ChangeParameter
from prudentials.events.positions.published import Position
from prudentials.rules.notices import calls
from prudentials.rules.parameter_history import describe_steps, steps_of
from prudentials.state.ledger.audit import AuditEntry
from prudentials.state.loads.loads import Load
from prudentials.users.accounts import User
from prudentials_services.api.console.features import Feature, Link, Panel, Task
from prudentials_services.api.console.pages import render
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import Officer, Viewer
from prudentials_services.api.http.actions import ActionAnswer, ActionRequest, act, add_action
from prudentials_services.api.http.listing import Listing, Page
from prudentials_services.api.routes.register.seasons import reviews_of

router = APIRouter(tags=["Approvals"])
_APPROVAL = "/api/v1/approvals/{action_id}"
_SHOWN_ELSEWHERE = {"by", "reason", "company_id", "amount", "notice_id", "entry", "load", "loads", "determination"}
_SHOWN_ELSEWHERE |= {"limits", "review_id"}
_NOT_FOR_PEOPLE = {"v", "type", "id", *STAMPS}


def _waiting(context: Context) -> list[AuditEntry]:
    return context.views.audit.awaiting_approval()


@router.get("/api/v1/approvals", response_model=Page[AuditEntry])
def approvals(_: Viewer, context: Ctx, listing: Listing) -> Page[AuditEntry] | Response:
    """Lists the actions that await approval, oldest first."""
    return listing.answer(_waiting(context), AuditEntry, "approvals")


@router.post(f"{_APPROVAL}/approve", responses={202: {"model": ActionAnswer}})
def approve(user: Officer, context: Ctx, action_id: str, body: ActionRequest) -> ActionAnswer:
    """Lets the action take effect now. The answer is that action's own outcome."""
    if not (entry := context.views.audit.get(action_id)):
        raise HTTPException(404, f"There is no action {action_id}. The Approvals page lists those that wait.")
    if isinstance(entry.action, ApproveSeason) and entry.outcome and entry.outcome.state == "awaiting_approval":
        reviews_of(context).check_none_needs_holding(entry.action.review_id)
    company_id = entry.action.company_id
    decision = act(context, Approve(**body.model_dump(), by=user.name, action_id=action_id, company_id=company_id))
    return act(context, entry.action) if decision.state == "accepted" else decision


add_action(router, f"{_APPROVAL}/decline", Decline, leave_out=("company_id",))


def _amount(context: Context, entry: AuditEntry) -> float | None:
    """Return an action's amount. For a call notice, that is the amount for which it would be issued now."""
    if not isinstance(entry.action, IssueNotice):
        return getattr(entry.action, "amount", None)
    now = next((each for each in context.snapshot.positions if each.company_id == entry.action.company_id), None)
    if not now or now.status != "breach" or now.trading_limit is None:
        return None
    return calls.call_amount(now.outstandings, now.trading_limit, now.typical_accrual)


def _terms(context: Context, entry: AuditEntry) -> list[tuple[str, str]]:
    """List what an action's summary may leave out: its other fields, or the value that a parameter has now."""
    if isinstance(action := entry.action, ChangeParameter):
        steps = steps_of(action.parameter.lower(), context.credit.parameters, action.region)
        return [("Parameter", steps[0].meaning), ("Without this change", describe_steps(steps, action.valid_from))]
    given = action.model_dump(mode="json", exclude=_SHOWN_ELSEWHERE | _NOT_FOR_PEOPLE, exclude_defaults=True)
    return [(name.replace("_", " ").capitalize(), str(value)) for name, value in given.items()]


def _rows(context: Context, company_id: str | None = None) -> list[dict[str, Any]]:
    entries = [entry for entry in _waiting(context) if company_id in (None, entry.action.company_id)]
    return [
        {
            "entry": entry,
            "amount": _amount(context, entry),
            "terms": _terms(context, entry),
            "loads": _loads(context, entry),
            "may_approve": _may_approve(context, entry),
        }
        for entry in entries
    ]


def _may_approve(context: Context, entry: AuditEntry) -> bool:
    """Say whether the caller is a second person: nobody could have sent both the action and this request."""
    assert context.caller
    approval = Approve(id="unsent", by=context.caller.name, reason="Unsent", action_id=entry.action.id)
    return entry.action.people.isdisjoint(context.signed(approval).people)


def _loads(context: Context, entry: AuditEntry) -> list[Load]:
    """Return the loads that would count once the action is approved."""
    action = entry.action
    ids = list(action.loads) if isinstance(action, Upload) else [action.load] if isinstance(action, ReleaseLoad) else []
    return list(filter(None, map(context.views.loads.get, ids)))


@router.get("/approvals", include_in_schema=False)
def approvals_page(_: Viewer, request: Request, context: Ctx) -> Response:
    return render(request, "notices/approvals.html", rows=_rows(context), in_use=context.settings.second_officer)


def _panel(context: Context, user: User, position: Position) -> dict[str, Any] | None:
    return {"rows": rows} if user.is_staff and (rows := _rows(context, position.company_id)) else None


def _tasks(context: Context) -> Iterator[Task]:
    for entry in _waiting(context):
        yield Task(
            id=f"approval-{entry.action.id}",
            kind="Approval",
            severity="critical" if isinstance(entry.action, IssueNotice) else "warning",
            title=entry.summary,
            detail=f"{entry.action.by}: {entry.action.reason}",
            company_id=entry.action.company_id,
            amount=_amount(context, entry),
            since=entry.action.at,
            link="/approvals",
            verb="Approve" if _may_approve(context, entry) else "Open",
        )


feature = Feature(
    router,
    links=[Link("Approvals", "/approvals", order=45, under="/queue")],
    panels=[Panel("notices/approvals_panel.html", _panel, "top", 20)],
    tasks=_tasks,
)
