"""The one table from an action to the rule that decides it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from prudentials.errors import RefusedError
from prudentials.events import call_actions, limit_actions, money_actions
from prudentials.events.actions import Action
from prudentials.events.corrections import CorrectEntry, VoidEntry
from prudentials.rules.desk import corrections, limits, notices, payments, security, voids
from prudentials.rules.desk.records import Decision, Records, Subject

RULES: dict[type[Action], Callable[[Any, Subject], Decision]] = {
    money_actions.LodgeGuarantee: security.lodge_guarantee,
    money_actions.ReturnGuarantee: security.return_guarantee,
    money_actions.DrawGuarantee: security.draw_guarantee,
    money_actions.LodgeDeposit: security.lodge_deposit,
    money_actions.ReturnDeposit: security.return_deposit,
    money_actions.DeregisterReallocation: security.deregister,
    money_actions.RecordPayment: payments.record_payment,
    money_actions.ConfirmPayment: payments.confirm_payment,
    money_actions.DefaultOnPayment: payments.default_on_payment,
    call_actions.IssueNotice: notices.issue,
    call_actions.CancelNotice: notices.cancel,
    call_actions.DefaultOnNotice: notices.default_on_notice,
    call_actions.Suspend: notices.suspend,
    call_actions.CureDefault: notices.cure,
    call_actions.SettlePrompt: notices.settle_prompt,
    limit_actions.DetermineLimits: limits.determine,
    limit_actions.ElectOffset: limits.elect,
    limit_actions.AcceptReview: limits.accept_review,
    limit_actions.DeclineReview: limits.decline_review,
    limit_actions.FurtherReview: limits.further_review,
    CorrectEntry: corrections.correct,
    VoidEntry: voids.void_entry,
}


def decide(action: Action, records: Records) -> Decision:
    """Decide an action about companies. Raises `RefusedError`, with the cause and what to do instead."""
    try:
        if isinstance(action, money_actions.ConfirmWeek):
            return payments.confirm_week(action, records)
        subject = Subject(records, action)
        return replace(RULES[type(action)](action, subject), company_id=subject.id)
    except ValidationError as error:
        first = error.errors()[0]
        field = f"{first['loc'][0]}: " if first["loc"] else ""
        raise RefusedError(f"{field}{first['msg'].removeprefix('Value error, ')}.") from None


def refuse_own_approval(action: Action, approval: Action) -> None:
    if action.by.strip().casefold() == approval.by.strip().casefold():
        raise RefusedError(f"{approval.by} sent this action, and so cannot approve it. Ask another officer.")
    if shared := sorted(action.people & approval.people):
        raise RefusedError(
            f"{', '.join(shared)} could have sent both this action and its approval, having made a token or set a "
            "password that was used. Ask another officer, or set your own password and sign in with it."
        )
