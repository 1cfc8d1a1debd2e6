"""Words an alert: what a person is told about a call notice, review, alarm or bulletin."""

import re

from prudentials.events.notices.alarms import Alarm, Bulletin, Severity
from prudentials.events.notices.alerts import Alert
from prudentials.events.notices.notice import CallNotice, Review
from prudentials.market_time import show_time
from prudentials.money import show
from prudentials.rules.notices.calls import show_sydney

# Every cause of an alert, with its title.
TITLES = {
    "breach": "Trading limit breached",
    "breach_worsened": "Breach has grown",
    "near_limit": "Near the trading limit",
    "deadline_near": "Call notice due soon",
    "deadline_missed": "Call notice deadline missed",
    "guarantee_expiring": "Guarantee expiring",
    "payment_overdue": "Payment overdue",
    "unassessed_debt": "Debt with no limits set",
    "stale_feed": "Stale feed",
    "held_data": "Data held for an officer",
    "incomplete_position": "Incomplete position",
    "quarantined": "Input quarantined",
    "approval_wanted": "Approval wanted",
    "inputs_revised": "Call notice's inputs revised",
    "response_voided": "Response to a call notice voided",
    "missed_payment": "Default on a payment",
    "payments_unconfirmed": "Payments to confirm",
    "default_step_voided": "Default's entry voided",
    "drawing": "Guarantee drawn",
    "suspension": "Company suspended",
    "default_cured": "Default cured",
    "review": "Credit limit review",
    "review_reopened": "Review reopened",
    "limits_determined": "Limits determined",
    "offset_elected": "Offset elected",
    "support_below_mcl": "Credit support below the MCL",
    "annual_review_due": "Annual review due",
    "offset_changed": "Offset changed",
    "points_transferred": "Points transferred",
    "season_limits_due": "Limits due for next season",
    "season_change_breach": "New limits risk a breach",
    "credit_not_kept_ahead": "Credit reallocations running out",
    "volumes_beyond_assumed": "New entrant's volumes have moved",
    "further_review_available": "Further review available",
    "deposit_releasable": "Deposit may be released",
    "breach_expected": "Breach expected",
    "breach_possible": "Breach possible",
    "breach_without_trading": "Payment or expiry would cause a breach",
    "differs_from_aemo": "Our figure differs from AEMO's",
    "morning_number": "Morning number",
}
_WHY_CLOSED = {
    "met": "was met",
    "lapsed": "lapsed: outstandings were within the trading limit at the end of the day",
    "defaulted": "was not met, and a default has been recorded",
}
_CALL_FIGURES = {"call_amount", "outstandings", "trading_limit", "typical_accrual"}
_REVIEW_FIGURES = {"average_accrued_liabilities", "credit_support", "proposed_osl", "proposed_mcl"}
# Controls, line breaks, and marks that reverse the direction of the text after them.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]+")


def title_of(cause: str) -> str:
    """Return the title of an alert with this cause.

    >>> title_of("near_limit"), title_of("something_new")
    ('Near the trading limit', 'Something new')
    """
    return TITLES.get(cause, cause.replace("_", " ").capitalize())


def one_line(text: str) -> str:
    r"""Replace line breaks and other unprintable characters with spaces.

    >>> one_line("Acme\r\nBcc: someone")
    'Acme Bcc: someone'
    """
    return _UNPRINTABLE.sub(" ", text)


def alert_for(subject: CallNotice | Review | Alarm | Bulletin) -> Alert:
    """Word the alert for a subject. The alert's id names the subject and the step in its life, never an amount."""
    match subject:
        case CallNotice():
            return _of_call(subject)
        case Review():
            return _of_review(subject)
        case Alarm():
            return _of_alarm(subject)
    told = subject.model_dump(include={"id", "at", "cause", "severity", "company_id", "message"})
    return Alert(**told, title=title_of(subject.cause), subject_id=subject.subject_id or subject.id)


def _of_alarm(alarm: Alarm) -> Alert:
    title = title_of(alarm.cause)
    return Alert(
        id=alarm.id if alarm.is_open else f"{alarm.id}:cleared",
        at=alarm.closed_at or alarm.raised_at,
        cause=alarm.cause,
        severity=alarm.severity if alarm.is_open else "info",
        title=title if alarm.is_open else f"{title} (ended)",
        message=alarm.message if alarm.is_open else alarm.outcome or f"No longer so: {alarm.message}",
        company_id=alarm.company_id,
        subject_id=alarm.id,
        clears=None if alarm.is_open else alarm.severity,
    )


def _of_call(notice: CallNotice) -> Alert:
    life = f"-{len(notice.reopenings) + 1}" if notice.reopenings else ""
    step = f"{notice.state}{life}"
    breached = notice.state == "raised" or _is_reopened(notice)
    severity: Severity = "critical" if breached or notice.state == "defaulted" else "info"
    steps = [notice.raised_at, *(each.at for each in notice.reopenings), notice.issue.figures.at if notice.issue else 0]
    return Alert(
        id=notice.id if step == "raised" else f"{notice.id}:{step}",
        at=notice.closed_at or max(steps),
        cause="breach",
        severity=severity,
        title=title_of("breach") if step == "raised" else f"Call notice {'reopened' if breached else notice.state}",
        message=" ".join([_call_message(notice), *(notice.caveats if breached else ())]),
        company_id=notice.company_id,
        subject_id=notice.id,
        clears="critical" if severity == "info" else None,
        figures=(notice.issue.figures if notice.issue else notice).model_dump(include=_CALL_FIGURES),
    )


def _is_reopened(notice: CallNotice) -> bool:
    """Say whether the notice was reopened, and has not been issued since."""
    issued_at = notice.issue.figures.at if notice.issue else 0
    return notice.is_open and bool(notice.reopenings) and issued_at <= notice.reopenings[-1].at


def _call_message(notice: CallNotice) -> str:
    which = f"The call notice of {show_time(notice.raised_at)} on {notice.company_id}"
    due = f"{show(notice.amount_due)} is due by {show_sydney(notice.deadline)}." if notice.deadline else ""
    if notice.cancellation and notice.cancellation.by:
        return f"{which} was cancelled by {notice.cancellation.by} ({notice.cancellation.reason!r})."
    if notice.cancellation:
        return f"{which} is withdrawn. {notice.cancellation.reason}"
    if not notice.is_open:
        return f"{which} {_WHY_CLOSED.get(notice.state, f'is {notice.state}')}."
    if _is_reopened(notice):
        last = notice.reopenings[-1]
        return f"{which} is open again: {last.by} voided what had closed it ({last.reason!r}). {due}".strip()
    if notice.issue:
        return f"{which} was issued by {notice.issue.by}: {due}"
    return (
        f"Call notice on {notice.company_id} for {show(notice.call_amount)}: at {show_time(notice.raised_at)} its "
        f"outstandings of {show(notice.outstandings)} exceeded its trading limit of {show(notice.trading_limit)}."
    )


def _of_review(review: Review) -> Alert:
    return Alert(
        id=review.id if review.is_open else f"{review.id}:{review.state}",
        at=review.closed_at or review.triggered_at,
        cause="review",
        severity="warning" if review.is_open else "info",
        title=title_of("review") if review.is_open else f"Review {review.state}",
        message=" ".join([_review_message(review), *(review.caveats if review.is_open else ())]),
        company_id=review.company_id,
        subject_id=review.id,
        clears=None if review.is_open else "warning",
        figures=review.model_dump(include=_REVIEW_FIGURES),
    )


def _review_message(review: Review) -> str:
    if review.is_open:
        return (
            f"Review of {review.company_id}: its average accrued liabilities of "
            f"{show(review.average_accrued_liabilities)} exceed its credit support of {show(review.credit_support)}. "
            f"The proposed MCL is {show(review.proposed_mcl, cents=False)}."
        )
    if review.withdrawn:
        return (
            f"The review of {review.company_id} from {show_time(review.triggered_at)} is withdrawn. {review.withdrawn}"
        )
    why = "lapsed: the average no longer exceeds credit support" if review.state == "lapsed" else f"was {review.state}"
    return f"The review of {review.company_id} from {show_time(review.triggered_at)} {why}."
