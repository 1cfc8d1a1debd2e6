"""A call notice as the console and the API show it."""

from collections.abc import Iterator
from typing import NamedTuple

from fastapi import HTTPException
from pydantic import Field

from prudentials.events.fields import Model, Time
from prudentials.events.notices.notice import CallNotice
from prudentials.market_time import Instant, show_time
from prudentials.money import Dollars, show
from prudentials.rules.notices.calls import show_sydney
from prudentials.state.notices.notices import read_call_notice
from prudentials.users.accounts import User
from prudentials_services.api.access import check_sees
from prudentials_services.api.context import Context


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
    """Officers' reasons are notes among themselves, so a participant gets none."""
    if not (notice := read_call_notice(context.state("calls"), notice_id)):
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


class Event(NamedTuple):
    at: Instant
    title: str
    detail: str = ""


def life_of(notice: CallNotice) -> list[Event]:
    """Oldest first."""
    return sorted(_events(notice), key=lambda event: event.at)


def _events(notice: CallNotice) -> Iterator[Event]:
    yield Event(notice.raised_at, f"Raised for {show(notice.call_amount)}")
    if issue := notice.issue:
        approval = f" and approved by {issue.approved_by}" if issue.approved_by else ""
        yield Event(issue.figures.at, f"Issued for {show(notice.amount)} by {issue.by}{approval}", issue.reason)
    for each in notice.reopenings:
        yield Event(each.at, f"Reopened: {each.by} voided what had left it {each.was}", each.reason)
    for response in notice.responses:
        yield Event(response.at, f"{response.kind.capitalize()} of {show(response.amount)}", response.reference)
    for revision in notice.revisions:
        yield Event(revision.at, f"Revised since it was {revision.of}: {revision.input}")
    if notice.closed_at:
        yield _closing(notice, notice.closed_at)


def _closing(notice: CallNotice, at: Instant) -> Event:
    if why := notice.cancellation:
        quiet = f", with no new notice before {show_time(why.until)}" if why.until and why.until > at else ""
        return Event(at, f"Cancelled{f' by {why.by}' if why.by else ''}{quiet}", why.reason)
    if notice.state == "met" and notice.deadline and at > notice.deadline:
        return Event(at, "Met late", f"It was due by {show_sydney(notice.deadline)}.")
    why_closed = {
        "lapsed": "The company was within its limit at midnight.",
        "defaulted": f"{show(notice.amount_due)} had not been provided.",
    }
    return Event(at, notice.state.capitalize(), why_closed.get(notice.state, ""))
