"""The one table from an action to the rule that decides it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from prudentials.errors import RefusedError
from prudentials.events.actions import call_actions, company_actions, limit_actions, market_actions, money_actions
from prudentials.events.actions.action import Action
from prudentials.events.actions.corrections import CorrectEntry, VoidEntry
from prudentials.events.actions.transfer_actions import TransferPoints
from prudentials.rules.actions import (
    cash,
    companies,
    corrections,
    deposits_and_guarantees,
    limits,
    market,
    notices,
    payments,
    reallocations,
    voids,
)
from prudentials.rules.actions.decision import ActionSubject, CurrentState, Decision
from prudentials.rules.actions.transfers import transfer_points

RULES: dict[type[Action], Callable[[Any, ActionSubject], Decision]] = {
    money_actions.LodgeGuarantee: deposits_and_guarantees.lodge_guarantee,
    money_actions.ReturnGuarantee: deposits_and_guarantees.return_guarantee,
    money_actions.DrawGuarantee: deposits_and_guarantees.draw_guarantee,
    money_actions.LodgeDeposit: deposits_and_guarantees.lodge_deposit,
    money_actions.ReturnDeposit: deposits_and_guarantees.return_deposit,
    money_actions.LodgeCash: cash.lodge_cash,
    money_actions.ConvertDeposit: cash.convert_deposit,
    money_actions.ConvertCash: cash.convert_cash,
    money_actions.RegisterReallocation: reallocations.register,
    money_actions.DeregisterReallocation: reallocations.deregister,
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
    company_actions.ChangeCompany: companies.change_company,
    company_actions.SaveContact: companies.save_contact,
    company_actions.RemoveContact: companies.remove_contact,
    TransferPoints: transfer_points,
    CorrectEntry: corrections.correct,
    VoidEntry: voids.void_entry,
}
# These are not about one company that exists.
MARKET_RULES: dict[type[Action], Callable[[Any, CurrentState], Decision]] = {
    money_actions.ConfirmWeek: payments.confirm_week,
    limit_actions.ApproveSeason: limits.approve_season,
    company_actions.AddCompany: companies.add_company,
    company_actions.SetIssuerLimit: companies.set_issuer_limit,
    market_actions.ChangeParameter: market.change_parameter,
    market_actions.SignOffDay: market.sign_off,
}


def decide(action: Action, records: CurrentState) -> Decision:
    """Decide an action about companies, or raise `RefusedError` with the cause and what to do instead."""
    try:
        if rule := MARKET_RULES.get(type(action)):
            return rule(action, records)
        subject = ActionSubject(records, action)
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
