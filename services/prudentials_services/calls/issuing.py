"""What officers do to a call notice, the life of an issued one, and the flags on one whose inputs are revised."""

from collections.abc import Iterator

from prudentials.events.actions.call_actions import CancelNotice, IssueNotice
from prudentials.events.actions.kinds import Referral
from prudentials.events.notices.notice import CallNotice, Cancellation, Figures, Issue, Notice, Revision, Stage
from prudentials.events.positions.news import Departed, Responses, Restated, Restatement
from prudentials.market_time import Instant
from prudentials.rules.notices import calls
from prudentials.rules.notices.calls import call_deadline
from prudentials.rules.notices.revisions import revises
from prudentials.rules.parameters import Parameters
from prudentials.runtime.state import State
from prudentials.state.notices.notices import StoredSubjects
from prudentials_services.calls.bulletins import bulletin
from prudentials_services.calls.pause_after_cancelling import Quiet
from prudentials_services.calls.reopening import Reopener
from prudentials_services.calls.sealing import Sealer


class Issuing:
    def __init__(
        self, state: State, stored: StoredSubjects[CallNotice], sealer: Sealer, quiet: Quiet, reopener: Reopener
    ) -> None:
        self._stored, self._sealer, self._quiet, self._reopener = stored, sealer, quiet, reopener
        self._issued = state.table("issued")  # by company: the ids of its issued notices, oldest first

    def issue(self, action: IssueNotice, referral: Referral) -> Notice:
        inputs = self._sealer.take_inputs(action.id)
        notice, position, tick = self._stored.open[action.company_id], referral.position, referral.tick
        assert position  # only a company that is in breach is issued a notice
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
        return self._stored.write(
            notice.company_id, notice.model_copy(update={"state": "issued", "issue": issue}), tick
        )

    def issued_to(self, company_id: str) -> list[CallNotice]:
        """List the latest few notices issued to a company."""
        return list(filter(None, map(self._stored.get, self._issued.get_json(company_id, []))))

    def companies_issued(self) -> set[str]:
        return set(self._issued.fields())

    def _interim_from(self, company_id: str) -> Instant | None:
        """Return where a company's last interim statement ended. Cancelling a notice cancels its statement too."""
        standing = (each.issue for each in self.issued_to(company_id) if each.state != "cancelled")
        return max((issue.figures.trading_to for issue in standing if issue), default=None)

    def cancel(self, action: CancelNotice, referral: Referral) -> Notice:
        notice, tick = self._stored.open[action.company_id], referral.tick
        if referral.position:
            self._quiet.begin(referral.position, action.until)
        why = Cancellation(by=action.by, reason=action.reason, until=action.until)
        change = {"state": "cancelled", "closed_at": tick.at, "cancellation": why}
        return self._stored.write(notice.company_id, notice.model_copy(update=change), tick)

    def respond(self, news: Responses) -> Iterator[Notice]:
        notice = self._stored.get(news.notice_id)
        if not (notice and notice.issue and notice.issue.action_id == news.action_id):
            return
        answered = notice.model_copy(update={"responses": news.responses})
        if notice.state == "issued":
            self._stored.amend(notice.company_id, answered)
        elif news.void:
            then = calls.after_a_void(notice.responses, news.earlier, news.responses)
            closed = notice.model_copy(update={"responses": then})
            if notice.state != "met" or not closed.amount_due:
                self._stored.amend(notice.company_id, closed)
            elif answered.amount_due:
                yield from self._reopener.reopen(answered, news.void, news.tick)
            else:  # later money meets it instead
                self._stored.amend(notice.company_id, answered)

    def withdraw(self, news: Departed) -> Iterator[Notice]:
        """Withdraw the notices of companies that have no position, and so can be neither assessed nor called on."""
        for notice in filter(None, map(self._stored.open.get, news.companies)):
            cause = f"a void: {news.void.reason}" if news.void else "a change in the participants."
            why = Cancellation(by=news.void and news.void.by, reason=f"The company left the ledger through {cause}")
            change = {"state": "cancelled", "closed_at": news.tick.at, "cancellation": why}
            yield self._stored.write(notice.company_id, notice.model_copy(update=change), news.tick)


def flag_revisions(news: Restated, stored: StoredSubjects[CallNotice], issuing: Issuing) -> Iterator[Notice]:
    """Flag the open or issued notices whose inputs were revised. A notice that closed unissued bound nobody."""
    with_issued = issuing.companies_issued()
    for company_id in sorted(stored.open.keys() | with_issued):
        changes = [change for change in news.restatements if company_id in change.companies]
        if not changes:
            continue
        issued = issuing.issued_to(company_id) if company_id in with_issued else []
        notices = [*issued, stored.open.get(company_id)]
        for notice in {notice.id: notice for notice in notices if notice}.values():
            if new := _new_revisions(notice, changes, news.tick.at):
                stored.amend(company_id, notice.model_copy(update={"revisions": [*notice.revisions, *new]}))
                if notice.state in ("issued", "defaulted") and (inputs := [r.input for r in new if r.of == "issued"]):
                    message = f"Inputs to {notice.id} have been revised since it was issued: {', '.join(inputs)}."
                    key = f"{notice.id}-{len(notice.revisions)}"
                    yield bulletin("inputs_revised", "warning", key, company_id, message, news.tick, notice.id)


def _new_revisions(notice: CallNotice, changes: list[Restatement], at: int) -> list[Revision]:
    frozen: dict[Stage, Figures | None] = {
        "raised": notice.figures,
        "issued": notice.issue.figures if notice.issue else None,
    }
    found = {
        (stage, change.input)
        for stage, figures in frozen.items()
        for change in changes
        if figures and revises(change, figures)
    }
    new = found - {(revision.of, revision.input) for revision in notice.revisions}
    return [Revision(of=stage, input=what, at=at) for stage, what in sorted(new)]
