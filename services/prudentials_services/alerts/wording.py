"""What a person is told about a call notice, review or alarm."""

from typing import Literal

from prudentials.events.alarms import Alarm, Bulletin
from prudentials.events.notices import Alert, CallNotice, Review
from prudentials.market_time import show_time
from prudentials.money import show

_WHY_CLOSED = {
    "met": "was met: credit support and deposits have grown by the call amount",
    "lapsed": "lapsed: outstandings were within the trading limit at the end of the day",
}


def alert_for(subject: CallNotice | Review | Alarm | Bulletin) -> Alert:
    """Its id names the subject and the step in its life, and never an amount."""
    if isinstance(subject, Bulletin):
        told = subject.model_dump(include={"id", "at", "severity", "company_id", "message"})
        return Alert(**told, subject_id=subject.subject_id or subject.id)
    reopenings = subject.reopenings if isinstance(subject, CallNotice) else []
    return Alert(
        id=f"{subject.id}:{subject.state}{f'-{len(reopenings) + 1}' if reopenings else ''}",
        at=subject.closed_at or (reopenings[-1].at if reopenings else subject.opened_at),
        severity=_severity(subject),
        company_id=subject.company_id,
        subject_id=subject.id,
        message=_message(subject),
    )


def _severity(subject: CallNotice | Review | Alarm) -> Literal["critical", "warning", "info"]:
    if not subject.is_open:
        return "info"
    return "critical" if isinstance(subject, CallNotice) else "warning"


def _message(subject: CallNotice | Review | Alarm) -> str:
    if isinstance(subject, Alarm):
        return subject.message if subject.is_open else f"Cleared: {subject.message}"
    text = _of_call(subject) if isinstance(subject, CallNotice) else _of_review(subject)
    return " ".join([text, *subject.caveats]) if subject.is_open else text


def _of_call(notice: CallNotice) -> str:
    which = f"The call notice of {show_time(notice.raised_at)} on {notice.company_id} for {show(notice.call_amount)}"
    if not notice.is_open:
        return f"{which} {_WHY_CLOSED.get(notice.state, f'is {notice.state}')}."
    if notice.reopenings:
        last = notice.reopenings[-1]
        return f"{which} is open again: {last.by} voided what had closed it ({last.reason!r})."
    return (
        f"Call notice on {notice.company_id} for {show(notice.call_amount)}: at {show_time(notice.raised_at)} its "
        f"outstandings of {show(notice.outstandings)} exceeded its trading limit of {show(notice.trading_limit)}."
    )


def _of_review(review: Review) -> str:
    if review.is_open:
        return (
            f"Review of {review.company_id}: its average accrued liabilities of "
            f"{show(review.average_accrued_liabilities)} exceed its credit support of {show(review.credit_support)}. "
            f"The proposed MCL is {show(review.proposed_mcl, cents=False)}."
        )
    why = "lapsed: the average no longer exceeds credit support" if review.state == "lapsed" else f"is {review.state}"
    return f"The review of {review.company_id} from {show_time(review.triggered_at)} {why}."
