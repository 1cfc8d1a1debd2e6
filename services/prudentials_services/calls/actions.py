"""Routes accepted actions, and the ledger's news, to the notices and defaults that they concern."""

from collections.abc import Iterator

from prudentials.events.actions import call_actions as acts
from prudentials.events.actions.kinds import Referral
from prudentials.events.actions.money_actions import DefaultOnPayment, DeregisterReallocation, DrawGuarantee
from prudentials.events.control import Tick, Void
from prudentials.events.message import Message
from prudentials.events.notices.notice import Notice
from prudentials.events.positions import news
from prudentials.events.positions.published import Positions, Reassessed
from prudentials.market_time import date_of, day_at
from prudentials.runtime.state import State
from prudentials.state.ledger.audit import Outcomes
from prudentials.state.notices.alarms import AlarmBoard
from prudentials.state.notices.notices import stored_call_notices
from prudentials_services.calls.bulletins import bulletin
from prudentials_services.calls.defaults import Defaults
from prudentials_services.calls.issuing import Issuing, flag_revisions
from prudentials_services.calls.notices import CallNotices
from prudentials_services.calls.pause_after_cancelling import Quiet
from prudentials_services.calls.reopening import Reopener
from prudentials_services.calls.sealing import Sealer
from prudentials_services.calls.withdrawing import Withdrawing

_APPROVAL_WANTED = "approval_wanted"


class NoticeActions:
    def __init__(self, state: State) -> None:
        self.stored = stored_call_notices(state)
        self._outcomes, self._sealer, self._defaults = Outcomes(state), Sealer(state), Defaults(state)
        quiet = Quiet(state)
        self._reopening = Reopener(self.stored, self._defaults.open)
        self._issuing = Issuing(state, self.stored, self._sealer, quiet, self._reopening)
        self._notices = CallNotices(state, self.stored, self._sealer, quiet, self._reopening)
        self._withdrawing = Withdrawing(state, self.stored, self._notices, quiet, self._defaults.open)
        self._approvals = AlarmBoard(state, _APPROVAL_WANTED)

    def handle(self, message: Message) -> Iterator[Notice]:
        match message:
            case Positions() if message.tick.assess:
                if message.void:
                    yield from self._undo_default(message.void, message.tick)
                    yield from self._withdrawing.after_void(message)
                yield from self._notices.assess(message)
            case Reassessed() if not message.void:
                yield from self._withdrawing.reassess(message)
            case Referral() if message.action.APPLIED_BY == "calls":
                yield from self._apply(message)
                self._outcomes.accept(message.action, message.message)
            case news.Evidence():
                self._sealer.collect(message)
            case news.Responses():
                yield from self._issuing.respond(message)
            case news.Restated():
                yield from flag_revisions(message, self.stored, self._issuing)
            case news.Departed():
                yield from self._issuing.withdraw(message)
            case news.Held():
                yield from self._approval(message)

    def _apply(self, referral: Referral) -> Iterator[Notice]:
        match action := referral.action:
            case acts.IssueNotice():
                yield self._issuing.issue(action, referral)
            case acts.CancelNotice():
                yield self._issuing.cancel(action, referral)
            case acts.DefaultOnNotice():
                yield self._default(action, referral)
            case DefaultOnPayment():
                week = date_of(day_at(action.period_start))
                yield self._defaults.add_step(referral, "missed_payment", period_start=week)
            case DrawGuarantee():
                yield self._defaults.add_step(
                    referral, "drawing", drawn=action.amount, guarantee_id=action.guarantee_id
                )
            case acts.Suspend():
                yield self._defaults.add_step(referral, "suspension")
            case acts.CureDefault():
                yield self._defaults.add_step(referral, "cure")
            case acts.SettlePrompt():
                self._defaults.settle_prompt(action)
            case DeregisterReallocation():
                self._defaults.deregistered(action)

    def _default(self, action: acts.DefaultOnNotice, referral: Referral) -> Notice:
        """Default a company on its notice. The notice's change of state is the alert, so the default sends none."""
        notice, tick = self.stored.open[action.company_id], referral.tick
        self._defaults.add_step(referral, "missed_deadline", notice_id=notice.id)
        change = {"state": "defaulted", "closed_at": tick.at, "default_id": self._defaults.open[notice.company_id].id}
        return self.stored.write(notice.company_id, notice.model_copy(update=change), tick)

    def _undo_default(self, void: Void, tick: Tick) -> Iterator[Notice]:
        for company_id, step in self._defaults.void(void):
            message = f"{company_id}: {void.by} voided this entry. {step.happened} {void.reason}"
            yield bulletin("default_step_voided", "warning", f"{void.id}-{company_id}", company_id, message, tick)
            if (notice := self.stored.get(step.notice_id or "")) and notice.state == "defaulted":
                yield from self._reopening.reopen(notice.model_copy(update={"default_id": None}), void, tick)

    def _approval(self, held: news.Held) -> Iterator[Notice]:
        """Raise the alarm that asks for a second officer, or clear it once the action is decided."""
        yield from self._approvals.begin(held.tick)
        if held.ended:
            outcome = f"{held.summary}: {'approved' if held.ended == 'accepted' else held.ended}."
            yield from self._approvals.clear(_APPROVAL_WANTED, held.action_id, held.tick, outcome=outcome)
            return
        about = f" for {held.company_id}" if held.company_id else ""
        wanted = f"{held.by} needs a second officer's approval{about}: {held.summary}."
        yield from self._approvals.raise_(
            _APPROVAL_WANTED, held.action_id, wanted, held.tick, company_id=held.company_id
        )
