"""What officers do to a call notice, and the life of one that has been issued."""

from collections.abc import Iterator

from prudentials.errors import RefusedError
from prudentials.events.action_kinds import Referral
from prudentials.events.call_actions import CancelNotice, DefaultOnNotice, IssueNotice, NoticeAction
from prudentials.events.call_life import Cancellation, Issue
from prudentials.events.desk_news import Departed, Responses
from prudentials.events.notices import CallNotice, Notice, Reopening
from prudentials.market_time import DAY, Instant, show_time
from prudentials.money import show
from prudentials.records.notices import Register
from prudentials.rules import calls
from prudentials.rules.deadlines import call_deadline, show_sydney
from prudentials.rules.parameters import Parameters
from prudentials.runtime.state import State
from prudentials_services.calls.bulletins import bulletin
from prudentials_services.calls.quiet import Quiet
from prudentials_services.calls.sealing import Sealer

# A mistyped year must not silence a company.
_LONGEST_QUIET_DAYS = 35


class Issuing:
    def __init__(self, state: State, register: Register[CallNotice], sealer: Sealer, quiet: Quiet) -> None:
        self._register, self._sealer, self._quiet = register, sealer, quiet
        self._issued = state.table("issued")  # by company: the ids of its issued notices, oldest first

    def issue(self, action: IssueNotice, referral: Referral) -> Notice:
        inputs = self._sealer.take_inputs(action.id)
        notice, position, tick = self._find(action, "raised"), referral.position, referral.tick
        assert position  # the ledger refers only a company that is in breach
        figures = calls.figures_of(position, tick.end, tick.at)
        terms = {
            "deadline": call_deadline(tick.at, Parameters(referral.parameters)),
            "interim_from": self._interim_from(notice.company_id),
        }
        sha256 = self._sealer.seal(
            notice.id, position, figures, referral.parameters, inputs=inputs, software=action.software, **terms
        )
        who = action.model_dump(include={"by", "approved_by", "reason", "received_at"})
        issue = Issue.model_validate(
            {"action_id": action.id, "figures": figures, "export_sha256": sha256} | who | terms
        )
        self._issued.put_json(notice.company_id, [*self._issued.get_json(notice.company_id, [])[-19:], notice.id])
        return self._register.write(
            notice.company_id, notice.model_copy(update={"state": "issued", "issue": issue}), tick
        )

    def issued_to(self, company_id: str) -> list[CallNotice]:
        """The latest few."""
        return list(filter(None, map(self._register.get, self._issued.get_json(company_id, []))))

    def companies_issued(self) -> set[str]:
        return set(self._issued.fields())

    def _interim_from(self, company_id: str) -> Instant | None:
        """Cancelling a notice cancels its interim statement too."""
        standing = (each.issue for each in self.issued_to(company_id) if each.state != "cancelled")
        return max((issue.figures.trading_to for issue in standing if issue), default=None)

    def cancel(self, action: CancelNotice, referral: Referral) -> Notice:
        notice, tick = self._find(action, "raised", "issued"), referral.tick
        if action.until > tick.at + _LONGEST_QUIET_DAYS * DAY:
            raise RefusedError(
                f"{show_time(action.until)} is over {_LONGEST_QUIET_DAYS} days away. Give an earlier time."
            )
        if referral.position:
            self._quiet.begin(referral.position, action.until)
        why = Cancellation(by=action.by, reason=action.reason, until=action.until)
        change = {"state": "cancelled", "closed_at": tick.at, "cancellation": why}
        return self._register.write(notice.company_id, notice.model_copy(update=change), tick)

    def overdue(self, action: DefaultOnNotice, at: Instant) -> CallNotice:
        notice = self._find(action, "issued")
        if notice.deadline and at <= notice.deadline:
            raise RefusedError(f"{notice.company_id} has until {show_sydney(notice.deadline)} to answer {notice.id}.")
        return notice

    def _find(self, action: NoticeAction, *states: str) -> CallNotice:
        notice = self._register.get(action.notice_id)
        if not notice or notice.company_id != action.company_id:
            raise RefusedError(f"{action.company_id} has no call notice {action.notice_id}. Check the id.")
        if notice.state not in states:
            raise RefusedError(f"{notice.id} is {notice.state}. This is only for one that is {' or '.join(states)}.")
        return notice

    def respond(self, news: Responses) -> Iterator[Notice]:
        notice = self._register.get(news.notice_id)
        if not (notice and notice.issue and notice.issue.action_id == news.action_id):
            return
        answered = notice.model_copy(update={"responses": news.responses})
        if notice.state == "issued":
            self._register.amend(notice.company_id, answered)
        elif notice.state == "met" and news.void and calls.unmeets(notice, news.earlier_total, answered.received):
            yield from self._reopen(answered, news)

    def _reopen(self, notice: CallNotice, news: Responses) -> Iterator[Notice]:
        assert news.void
        if notice.company_id in self._register.open:
            message = (
                f"A void withdrew security that had met {notice.id}, which is now {show(notice.amount_due)} short. "
                "It stays closed, because a newer notice is open."
            )
            key = f"{news.void.id}-{notice.id}"
            yield bulletin("response_voided", "critical", key, notice.company_id, message, news.tick, notice.id)
            return
        why = Reopening(at=news.tick.at, was="met", **news.void.model_dump(include={"load", "by", "reason"}))
        change = {"state": "issued", "closed_at": None, "reopenings": [*notice.reopenings, why]}
        yield self._register.write(notice.company_id, notice.model_copy(update=change), news.tick)

    def withdraw(self, news: Departed) -> Iterator[Notice]:
        """A company with no position can be neither assessed nor called on."""
        for notice in filter(None, map(self._register.open.get, news.companies)):
            cause = f"a void: {news.void.reason}" if news.void else "a change in the participants."
            why = Cancellation(by=news.void and news.void.by, reason=f"The company left the ledger through {cause}")
            change = {"state": "cancelled", "closed_at": news.tick.at, "cancellation": why}
            yield self._register.write(notice.company_id, notice.model_copy(update=change), news.tick)
