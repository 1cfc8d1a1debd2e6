"""The life of a call notice: the list, one notice, and issuing, cancelling and defaulting."""

from collections.abc import Iterable, Iterator
from typing import Annotated, Any, Literal, NamedTuple, get_args

from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import Field

from prudentials.events.actions.call_actions import CancelNotice, DefaultOnNotice, IssueNotice, NoticeAction
from prudentials.events.fields import Model, Time
from prudentials.events.notices.notice import FIGURE_NAMES, CallNotice
from prudentials.events.positions.published import Position
from prudentials.market_time import DAY, HOUR, Instant, show_time
from prudentials.money import Dollars, show
from prudentials.rules.notices import calls
from prudentials.rules.notices.calls import call_deadline, show_sydney
from prudentials.state.ledger.audit import AuditEntry
from prudentials.state.ledger.positions import StoredPositions
from prudentials.state.notices.notices import quiet_periods
from prudentials.users.accounts import EVERYONE, User
from prudentials_services.api.console.features import Feature, Link, Panel, Task, is_own_copy
from prudentials_services.api.console.filters import company_path, segment
from prudentials_services.api.console.pages import render
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import Member, Officer, check_sees
from prudentials_services.api.http.actions import ActionAnswer, ActionRequest, act
from prudentials_services.api.http.listing import Listing, Page

router = APIRouter(tags=["Call notices"])
_NOTICE = "/api/v1/notices/{notice_id}"
States = Literal["open", "raised", "issued", "met", "lapsed", "cancelled", "defaulted", "all"]
_STATES = get_args(States)
Which = Annotated[States, Query(description="Open is raised or issued.")]


class NoticeRow(Model):
    id: str
    company_id: str
    state: str
    raised_at: Time
    outstandings: Dollars = Field(description="As raised, like the next three.")
    trading_limit: Dollars
    typical_accrual: Dollars | None
    call_amount: Dollars
    issued_at: Time | None
    issued_amount: Dollars | None
    deadline: Time | None
    received: Dollars
    amount_due: Dollars | None = Field(description="Null unless it stands issued or was defaulted on.")
    closed_at: Time | None
    revised: bool = Field(description="Whether an input has changed since its figures were frozen.")

    @classmethod
    def of(cls, notice: CallNotice) -> "NoticeRow":
        same = notice.model_dump(include=set(cls.model_fields))
        return cls(
            **same,
            issued_at=notice.issue.figures.at if notice.issue else None,
            issued_amount=notice.amount if notice.issue else None,
            deadline=notice.deadline,
            received=notice.received,
            amount_due=notice.amount_due if notice.state in ("issued", "defaulted") else None,
            revised=bool(notice.revised_inputs),
        )


def find_notice(context: Context, user: User, notice_id: str) -> CallNotice:
    """Return a call notice that the user may see. A participant is not shown officers' reasons."""
    if not (notice := context.views.call_notices.get(notice_id)):
        raise HTTPException(404, f"There is no call notice {notice_id}. The Call notices page lists them.")
    check_sees(user, notice.company_id)
    if user.is_staff:
        return notice
    blank = {"reason": ""}
    change = {
        "issue": notice.issue and notice.issue.model_copy(update=blank),
        "cancellation": notice.cancellation and notice.cancellation.model_copy(update=blank),
        "reopenings": [each.model_copy(update=blank) for each in notice.reopenings],
    }
    return notice.model_copy(update=change)


class NoticeEvent(NamedTuple):
    at: Instant
    title: str
    detail: str = ""


def _history_of(notice: CallNotice) -> list[NoticeEvent]:
    """List what has happened to a call notice, oldest first."""
    return sorted(_events(notice), key=lambda event: event.at)


def _events(notice: CallNotice) -> Iterator[NoticeEvent]:
    yield NoticeEvent(notice.raised_at, f"Raised for {show(notice.call_amount)}")
    if issue := notice.issue:
        approval = f" and approved by {issue.approved_by}" if issue.approved_by else ""
        yield NoticeEvent(issue.figures.at, f"Issued for {show(notice.amount)} by {issue.by}{approval}", issue.reason)
    for each in notice.reopenings:
        yield NoticeEvent(each.at, f"Reopened: {each.by} voided what had left it {each.was}", each.reason)
    for response in notice.responses:
        yield NoticeEvent(response.at, f"{response.kind.capitalize()} of {show(response.amount)}", response.reference)
    for revision in notice.revisions:
        yield NoticeEvent(revision.at, f"Revised since it was {revision.of}: {revision.input}")
    if notice.closed_at:
        yield _closing(notice, notice.closed_at)


def _closing(notice: CallNotice, at: Instant) -> NoticeEvent:
    if why := notice.cancellation:
        quiet = f", with no new notice before {show_time(why.until)}" if why.until and why.until > at else ""
        return NoticeEvent(at, f"Cancelled{f' by {why.by}' if why.by else ''}{quiet}", why.reason)
    if notice.state == "met" and notice.deadline and at > notice.deadline:
        return NoticeEvent(at, "Met late", f"It was due by {show_sydney(notice.deadline)}.")
    why_closed = {
        "lapsed": "The company was within its limit at midnight.",
        "defaulted": f"{show(notice.amount_due)} had not been provided.",
    }
    return NoticeEvent(at, notice.state.capitalize(), why_closed.get(notice.state, ""))


class Cancelling(ActionRequest):
    until: Time = Field(description=CancelNotice.model_fields["until"].description)


def _rows(context: Context, user: User, state: str, company_id: str | None) -> list[NoticeRow]:
    stored = context.views.call_notices
    notices = stored.open.values() if state in _STATES[:3] else stored.every()
    rows = [
        NoticeRow.of(notice)
        for notice in notices
        if user.sees(notice.company_id) and company_id in (None, notice.company_id)
        if state in ("open", "all", notice.state)
    ]
    return sorted(rows, key=lambda row: (-row.raised_at, row.id))


@router.get("/api/v1/notices", response_model=Page[NoticeRow])
def notices(
    user: Member, context: Ctx, listing: Listing, state: Which = "all", company_id: str | None = None
) -> Page[NoticeRow] | Response:
    """Lists call notices, newest first."""
    return listing.answer(_rows(context, user, state, company_id), NoticeRow, "call-notices")


@router.get(_NOTICE)
def notice(user: Member, context: Ctx, notice_id: str) -> CallNotice:
    """Returns a call notice: its figures as raised and as issued, its responses, and any revision of its inputs."""
    return find_notice(context, user, notice_id)


def _act(context: Context, user: User, notice_id: str, kind: type[NoticeAction], body: ActionRequest) -> ActionAnswer:
    about = {"notice_id": notice_id, "company_id": find_notice(context, user, notice_id).company_id, "by": user.name}
    return act(context, kind.model_validate(body.model_dump() | about))


@router.post(f"{_NOTICE}/issue", responses={202: {"model": ActionAnswer}})
def issue_notice(user: Officer, context: Ctx, notice_id: str, body: ActionRequest) -> ActionAnswer:
    """Issues the notice at the figures of that moment, and sets its deadline. The figures as raised are kept."""
    return _act(context, user, notice_id, IssueNotice, body)


@router.post(f"{_NOTICE}/cancel", responses={202: {"model": ActionAnswer}})
def cancel_notice(user: Officer, context: Ctx, notice_id: str, body: Cancelling) -> ActionAnswer:
    """Cancels the notice, with its interim statement."""
    return _act(context, user, notice_id, CancelNotice, body)


@router.post(f"{_NOTICE}/default", responses={202: {"model": ActionAnswer}})
def default_on_notice(user: Officer, context: Ctx, notice_id: str, body: ActionRequest) -> ActionAnswer:
    """Records that the notice's deadline has passed without its being met."""
    return _act(context, user, notice_id, DefaultOnNotice, body)


@router.get("/notices", include_in_schema=False)
def notices_page(user: Member, request: Request, context: Ctx, listing: Listing, state: Which = "open") -> Response:
    page = listing.page(_rows(context, user, state, None), 500)
    return render(
        request, "notices/list.html", page=page, state=state, states=_STATES, open=_rows(context, user, "open", None)
    )


def _waiting(context: Context) -> dict[str, AuditEntry]:
    """Return, by notice, the requests to issue that await a second officer."""
    entries = context.views.audit.awaiting_approval()
    return {entry.action.notice_id: entry for entry in entries if isinstance(entry.action, IssueNotice)}


def _view(context: Context, notice: CallNotice, position: Position | None) -> dict[str, Any]:
    """Gather what a notice's buttons and forms need."""
    ledger = context.views.ledger
    values: dict[str, Any] = {"notice": notice, "now": None, "deadline_if_issued": None}
    tick = StoredPositions(ledger).tick()
    assert tick  # a notice comes from an assessment
    if notice.is_open and position and position.trading_limit is not None:
        deadline = call_deadline(tick.at, context.credit.parameters)
        values |= {"now": calls.figures_of(position, tick.end, tick.at), "deadline_if_issued": deadline}
    return values | {
        "at": tick.at,
        "in_breach": bool(position and position.status == "breach"),
        "still_to_meet": _still_to_meet(notice, position),
        "waiting": _waiting(context).get(notice.id) if notice.state == "raised" else None,
        "needs_approval": context.settings.second_officer,
        "quiet_until": tick.at - tick.at % HOUR + DAY,
    }


def _still_to_meet(notice: CallNotice, position: Position | None) -> float:
    return notice.amount_due if notice.issue or not position else max(0, calls.shortfall(notice, position))


@router.get("/notices/{notice_id}", include_in_schema=False)
def notice_page(user: Member, request: Request, context: Ctx, notice_id: str) -> Response:
    found = find_notice(context, user, notice_id)
    position = context.views.positions.position(found.company_id)
    view = _view(context, found, position)
    return render(
        request, "notices/one.html", view=view, position=position, life=_history_of(found), names=FIGURE_NAMES
    )


def _panel(context: Context, user: User, position: Position) -> dict[str, Any] | None:
    found = context.views.call_notices.open_for(position.company_id)
    if not found:
        return None
    is_participant = not user.is_staff or is_own_copy(context)
    return {"view": _view(context, found, position), "is_participant": is_participant}


def _under_cancellation(context: Context, positions: Iterable[Position]) -> Iterator[tuple[Position, Instant]]:
    """Return each breach whose notice is held back by a cancellation, with the time until which it is."""
    quiet = quiet_periods(context.views.calls)
    for position in positions:
        if position.status == "breach" and position.company_id in quiet.keys() - context.open_notices.keys():
            yield position, quiet[position.company_id].until


def _quiet_panel(context: Context, user: User, position: Position) -> dict[str, Any] | None:
    return next(({"until": until} for _, until in _under_cancellation(context, [position])), None)


def _tasks(context: Context) -> Iterator[Task]:
    for position, until in _under_cancellation(context, context.snapshot.positions):
        yield Task(
            id=f"cancelled-{position.company_id}",
            kind="Call notice",
            severity="warning",
            title="In breach, under a cancellation",
            detail=f"No notice is raised before {show_time(until)}, unless the breach worsens materially.",
            company_id=position.company_id,
            amount=-(position.trading_margin or 0),
            due=until,
            link=company_path(position.company_id),
        )
    notices, tick = context.open_notices.values(), context.snapshot.tick
    if not (notices and tick):
        return
    waiting = _waiting(context)
    breaches = {position.company_id: position for position in context.snapshot.positions if position.status == "breach"}
    for each in notices:
        if each.issue or (each.company_id in breaches and each.id not in waiting):
            told = _issued_task(each, tick.at) if each.issue else _raised_task(breaches[each.company_id])
            yield Task(
                **(told | _own_words(each, tick.at) if is_own_copy(context) else told),
                id=each.id,
                kind="Call notice",
                company_id=each.company_id,
                since=each.raised_at,
                due=each.deadline,
                link=f"/notices/{segment(each.id)}",
            )


def _own_words(notice: CallNotice, now: Instant) -> dict[str, Any]:
    if not notice.issue:
        return {"title": "You are over your trading limit: expect a call notice", "verb": "Open"}
    is_late = now > (notice.deadline or now)
    return {"title": "Your answer to the call notice is late" if is_late else "Answer the call notice", "verb": "Open"}


def _raised_task(breach: Position) -> dict[str, Any]:
    detail = f"Outstandings are {show(breach.outstandings)} against a limit of {show(breach.trading_limit)}."
    detail = " ".join([detail, *breach.if_paid])
    return {
        "severity": "critical",
        "title": "In breach: issue or cancel the notice",
        "amount": calls.call_amount(breach.outstandings, breach.trading_limit or 0, breach.typical_accrual),
        "detail": detail,
        "verb": "Decide",
    }


def _issued_task(notice: CallNotice, now: Instant) -> dict[str, Any]:
    deadline = notice.deadline or now
    detail = f"{show(notice.received)} of {show(notice.amount)} received. Due by {show_sydney(deadline)}."
    told = {"detail": detail, "amount": notice.amount_due}
    if now > deadline:
        return told | {"severity": "critical", "title": "Deadline missed", "verb": "Decide"}
    revised = ", and its inputs have been revised" if notice.revised_inputs else ""
    return told | {"severity": "warning", "title": f"Awaiting a response{revised}"}


feature = Feature(
    router,
    links=[Link("Call notices", "/notices", order=30, roles=EVERYONE)],
    panels=[Panel("notices/panel.html", _panel, "top", 10), Panel("notices/quiet.html", _quiet_panel, "top", 10)],
    tasks=_tasks,
)
