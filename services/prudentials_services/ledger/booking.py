"""Lists each decided action in the audit trail, and refers the accepted ones to the services after the ledger."""

import base64
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from prudentials.compression import compress
from prudentials.events.actions.action import Outcome
from prudentials.events.actions.call_actions import IssueNotice
from prudentials.events.actions.kinds import Decided, Referral
from prudentials.events.codec import dump
from prudentials.events.control import Tick
from prudentials.events.inputs.entries import SubstitutedOsl
from prudentials.events.inputs.facts import Limits
from prudentials.events.message import Message
from prudentials.events.positions.news import Evidence, Held
from prudentials.events.positions.published import Position, Positions
from prudentials.rules.billing.periods import Moment, periods_of
from prudentials.rules.register.companies import Company
from prudentials.runtime.state import State
from prudentials.state.ledger.audit import ActionLog, Outcomes
from prudentials.state.ledger.totals import Totals
from prudentials.state.ledger.trading import Trading
from prudentials.state.reports.notice_evidence import gather_inputs
from prudentials.state.trims import last_trim
from prudentials_services.ledger.responses import Watches


@dataclass(frozen=True)
class LedgerAccess:
    """The parts of the ledger that booking an action may read."""

    trading: Trading
    totals: Totals
    companies: Callable[[], Mapping[str, Company]]
    positions: Callable[[Tick], list[Positions]]


class ActionBooking:
    def __init__(self, state: State, books: LedgerAccess, watches: Watches) -> None:
        self._state, self._books, self._watches = state, books, watches
        self._log, self._outcomes, self._work = ActionLog(state), Outcomes(state), state.table("work")
        # The accepted actions that are answered once the positions show them: each one's id, message and company.
        self._unanswered: list[tuple[str, str, str | None]] = self._work.get_json("unanswered", [])

    def take(self, decided: Decided, last: Tick | None) -> Iterator[Message]:
        """Log a decided action, whose entries have already been booked, and refer it on if it was accepted."""
        action = decided.action
        now = last and last.model_copy(update={"start": last.end, "at": max(last.at, action.at or 0), "assess": True})
        was_waiting = self._list(decided)
        if now and (was_waiting or decided.outcome.state == "awaiting_approval"):
            about = {"action_id": action.id, "company_id": action.company_id, "by": action.by}
            ended = decided.outcome.state if was_waiting else None
            yield Held.model_validate({"tick": now, "summary": decided.summary, "ended": ended, **about})
        if not (now and decided.is_accepted) or action.type in ("approve", "decline"):
            self._outcomes.put(action, decided.outcome)
        elif action.APPLIED_BY == "ledger":
            company_id = action.company_id if decided.entries else None
            self._unanswered.append((action.id, decided.outcome.message, company_id))
            self._work.put_json("unanswered", self._unanswered)
        else:
            yield from self._refer(decided, now)

    def _list(self, decided: Decided) -> bool:
        """Log an action, and return whether it had been waiting for approval. If so, it keeps the time it was sent."""
        action = decided.action
        if waited := self._log.waiting.get(action.id) and self._log.get(action.id):
            action = action.model_copy(update={"received_at": waited.action.received_at})
            self._log.waiting.delete(action.id)
            self._outcomes.table.delete(action.id)
        elif decided.outcome.state == "awaiting_approval":
            self._log.waiting.put(action.id, b"1")
        self._log.put(action, decided.summary)
        return bool(waited)

    def answer(self, run: Positions) -> None:
        for action_id, message, company_id in self._unanswered:
            position = run.positions.get(company_id or "")
            said = " ".join(filter(None, [message, *(position.caveats if position else ())]))
            self._outcomes.table.put_model(action_id, Outcome(state="accepted", message=said))
        if self._unanswered:
            self._unanswered = []
            self._work.delete("unanswered")

    def _refer(self, decided: Decided, now: Tick) -> Iterator[Message]:
        action = decided.action
        (run,) = self._books.positions(now)
        referral = Referral(action=action, message=decided.outcome.message, tick=now, parameters=run.parameters)
        company, position = (
            self._books.companies().get(action.company_id or ""),
            run.positions.get(action.company_id or ""),
        )
        if company and position:
            if isinstance(action, IssueNotice) and position.trading_limit is not None:
                yield self._issue(action, company, position, now)
            starts = (entry.valid_from for entry in decided.entries if isinstance(entry, Limits | SubstitutedOsl))
            limits = next((company.limits_at(start or 0) for start in starts), None)
            about = {"position": position, "limits": limits, "counterparties": self._counterparties(company, now)}
            referral = referral.model_copy(update=about)
        yield referral

    def _counterparties(self, company: Company, now: Tick) -> dict[str, str]:
        company_of = {name: each.id for each in self._books.companies().values() for name in each.ids}
        others = {
            row.reallocation_id: row.debit_company_id if row.credit_company_id in company.ids else row.credit_company_id
            for row in self._books.trading.reallocations.running(company.ids, now.at)
        }
        return {reallocation: company_of.get(name, name) for reallocation, name in others.items()}

    def _issue(self, action: IssueNotice, company: Company, position: Position, now: Tick) -> Evidence:
        """Begin to watch for responses, and give the inputs of the notice's figures."""
        trading, totals = self._books.trading, self._books.totals
        moment = Moment.of(now, trading.facts.calendar, trading.facts.parameters)
        periods = periods_of(company, totals.periods_before(moment.current + 7), moment)
        self._watches.begin(action, company, position, periods, moment)
        inputs = gather_inputs(trading, totals, company, moment, last_trim(self._state).first_day)
        return Evidence(action_id=action.id, data=base64.b64encode(compress(dump(inputs))).decode())
