"""Decisions on call notices and defaults."""

from prudentials.errors import RefusedError
from prudentials.events.actions import call_actions as acts
from prudentials.events.inputs.entries import DefaultStep
from prudentials.events.notices.notice import CallNotice
from prudentials.market_time import DAY, show_time
from prudentials.money import show
from prudentials.rules.actions.decision import ActionSubject, Decision
from prudentials.rules.notices.calls import call_deadline, figures_of, show_sydney

# A mistyped year must not silence a company.
_LONGEST_QUIET_DAYS = 35


def issue(action: acts.IssueNotice, subject: ActionSubject) -> Decision:
    _notice(action, subject, "raised")
    position = subject.position
    if position.status != "breach":
        raise RefusedError(
            f"{subject.id} is not in breach now: its outstandings are {show(position.outstandings)} and its "
            f"trading limit is {show(position.trading_limit)}. Cancel the notice, or leave it to lapse."
        )
    amount = figures_of(position, subject.moment.end, subject.now).call_amount
    deadline = call_deadline(subject.now, subject.moment.parameters)
    return Decision(message=f"Issued for {show(amount)}, due by {show_sydney(deadline)}.")


def cancel(action: acts.CancelNotice, subject: ActionSubject) -> Decision:
    notice = _notice(action, subject, "raised", "issued")
    if action.until > subject.now + _LONGEST_QUIET_DAYS * DAY:
        raise RefusedError(f"{show_time(action.until)} is over {_LONGEST_QUIET_DAYS} days away. Give an earlier time.")
    return Decision(guarded=notice.state == "issued")


def default_on_notice(action: acts.DefaultOnNotice, subject: ActionSubject) -> Decision:
    notice = _notice(action, subject, "issued")
    if notice.deadline and subject.now <= notice.deadline:
        raise RefusedError(f"{subject.id} has until {show_sydney(notice.deadline)} to answer {notice.id}.")
    return _step("missed_deadline", action, subject)


def suspend(action: acts.Suspend, subject: ActionSubject) -> Decision:
    if subject.default().state == "suspended":
        raise RefusedError(f"{subject.id} is already suspended.")
    return _step("suspension", action, subject)


def cure(action: acts.CureDefault, subject: ActionSubject) -> Decision:
    subject.default()
    return _step("cure", action, subject)


def settle_prompt(action: acts.SettlePrompt, subject: ActionSubject) -> Decision:
    default = subject.default()
    if action.prompt_id not in {prompt.id for prompt in default.open_prompts}:
        raise RefusedError(f"{default.id} has no open prompt {action.prompt_id}.")
    return Decision()


def _notice(action: acts.NoticeAction, subject: ActionSubject, *states: str) -> CallNotice:
    notice = subject.records.notice(action.notice_id)
    if not notice or notice.company_id != subject.id:
        raise RefusedError(f"{subject.id} has no call notice {action.notice_id}. Check the id.")
    if notice.state not in states:
        raise RefusedError(f"{notice.id} is {notice.state}. This is only for one that is {' or '.join(states)}.")
    return notice


def _step(kind: str, action: acts.CallAction, subject: ActionSubject) -> Decision:
    step = {"company_id": subject.id, "kind": kind, "at": subject.now, "reference": action.own_reference}
    return Decision([DefaultStep.model_validate(step)])
