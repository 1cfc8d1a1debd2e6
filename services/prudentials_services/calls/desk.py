"""Routes officers' actions, and the ledger's news, to the notices and defaults that they concern."""

from collections.abc import Iterator

from prudentials.events import call_actions as acts
from prudentials.events import desk_news as news
from prudentials.events.action_kinds import Referral
from prudentials.events.message import Message
from prudentials.events.money_actions import DefaultOnPayment, DeregisterReallocation, DrawGuarantee
from prudentials.events.notices import Notice
from prudentials.events.positions import Positions
from prudentials.market_time import date_of, day_at
from prudentials.money import show
from prudentials.records.audit import Outcomes
from prudentials.records.notices import call_register
from prudentials.rules.deadlines import show_sydney
from prudentials.runtime.state import State
from prudentials_services.calls.bulletins import bulletin
from prudentials_services.calls.defaults import Defaults
from prudentials_services.calls.flags import flag_revisions
from prudentials_services.calls.issuing import Issuing
from prudentials_services.calls.notices import CallNotices
from prudentials_services.calls.quiet import Quiet
from prudentials_services.calls.sealing import Sealer


class Desk:
    def __init__(self, state: State) -> None:
        self.register = call_register(state)
        self._outcomes, self._sealer, self._defaults = Outcomes(state), Sealer(state), Defaults(state)
        quiet = Quiet(state)
        self._issuing = Issuing(state, self.register, self._sealer, quiet)
        self._notices = CallNotices(state, self.register, self._sealer, quiet, self._defaults.open)

    def handle(self, message: Message) -> Iterator[Notice]:
        match message:
            case Positions() if message.tick.assess:
                if message.void:
                    self._defaults.voided(message.void)
                yield from self._notices.assess(message)
            case Referral() if message.action.DECIDER == "calls":
                with self._outcomes.deciding(message.action) as say:
                    said, notices = self._decide(message)
                    say(said)
                    yield from notices
            case Referral():
                yield from self._observe(message)
            case news.Evidence():
                self._sealer.collect(message)
            case news.Responses():
                yield from self._issuing.respond(message)
            case news.Restated():
                yield from flag_revisions(message, self.register, self._issuing)
            case news.Departed():
                yield from self._issuing.withdraw(message)
            case news.Held():
                wanted = f"{message.by} needs a second officer's approval for {message.company_id}: {message.summary}."
                yield bulletin(
                    "approval_wanted", "warning", message.action_id, message.company_id, wanted, message.tick
                )

    def _decide(self, referral: Referral) -> tuple[str, list[Notice]]:
        """What to tell the officer, and the messages that result."""
        match action := referral.action:
            case acts.IssueNotice():
                told = self._issuing.issue(action, referral)
                notice = self.register.open[action.company_id]
                return f"Issued for {show(notice.amount)}, due by {show_sydney(notice.deadline or 0)}.", [told]
            case acts.CancelNotice():
                return "", [self._issuing.cancel(action, referral)]
            case acts.DefaultOnNotice():
                return "", self._default(action, referral)
            case acts.Suspend():
                return "", [self._defaults.suspend(referral)]
            case acts.CureDefault():
                return "", [self._defaults.cure(referral)]
            case acts.SettlePrompt():
                self._defaults.settle(action)
        return "", []

    def _default(self, action: acts.DefaultOnNotice, referral: Referral) -> list[Notice]:
        """The notice's change of state is the alert, so the default sends none of its own."""
        notice, tick = self._issuing.overdue(action, referral.tick.at), referral.tick
        self._defaults.record(referral, "missed_deadline", notice_id=notice.id)
        change = {"state": "defaulted", "closed_at": tick.at, "default_id": self._defaults.open[notice.company_id].id}
        return [self.register.write(notice.company_id, notice.model_copy(update=change), tick)]

    def _observe(self, referral: Referral) -> Iterator[Notice]:
        """The ledger has already booked these."""
        match action := referral.action:
            case DefaultOnPayment():
                week = date_of(day_at(action.period_start))
                yield self._defaults.record(referral, "missed_payment", period_start=week)
            case DrawGuarantee():
                yield self._defaults.record(referral, "drawing", drawn=action.amount, guarantee_id=action.guarantee_id)
            case DeregisterReallocation():
                self._defaults.deregistered(action)
