"""Takes officers' actions: lists each for the audit trail, books what it brings, and refers it onward."""

import base64
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from pydantic import ValidationError

from prudentials.compression import compress
from prudentials.errors import RefusedError
from prudentials.events.action_kinds import Referral
from prudentials.events.actions import Action
from prudentials.events.approvals import Approve, Decline
from prudentials.events.call_actions import IssueNotice
from prudentials.events.codec import dump
from prudentials.events.control import Tick, Void
from prudentials.events.desk_news import Evidence, Held
from prudentials.events.facts import Fact, Guarantee, Limits, Reallocation
from prudentials.events.limit_actions import LimitAction
from prudentials.events.limit_checks import LimitsBooked
from prudentials.events.message import Message
from prudentials.events.money_actions import MoneyAction
from prudentials.events.positions import Position, Positions
from prudentials.events.uploads import Upload
from prudentials.market_time import NEVER, next_interval_end
from prudentials.money import show
from prudentials.records.audit import ActionLog, Outcomes
from prudentials.records.evidence import gather_inputs
from prudentials.records.totals import Totals
from prudentials.records.trading import Trading
from prudentials.records.trims import last_trim
from prudentials.rules.companies import Company
from prudentials.rules.periods import Moment, periods_of
from prudentials.runtime.state import State
from prudentials.wording import some_of
from prudentials_services.ledger.approvals import Approvals
from prudentials_services.ledger.bookings import Standing, booked_by
from prudentials_services.ledger.responses import Watches

_EVIDENCE_BYTES = 300_000


@dataclass(frozen=True)
class Books:
    """What the desk may ask of the ledger."""

    trading: Trading
    totals: Totals
    companies: Callable[[], Mapping[str, Company]]
    positions: Callable[[Tick], list[Positions]]
    add_facts: Callable[[list[Fact]], None]


class Desk:
    def __init__(self, state: State, books: Books, watches: Watches) -> None:
        self._state, self._books, self._watches = state, books, watches
        self._log, self._outcomes, self._approvals = ActionLog(state), Outcomes(state), Approvals(state)

    def note_void(self, void: Void) -> None:
        self._log.put(void)
        self._outcomes.accept(void, self._left_standing(void))
        self._approvals.withdraw(void)

    def _left_standing(self, void: Void) -> str:
        """A later return or drawing states what is left of a guarantee, and goes on saying so."""
        facts = self._books.trading.facts
        gone = [row for row in facts.withdrawn_by(void).values() if isinstance(row, Guarantee)]
        since = {(row.company_id, row.guarantee_id): row.known for row in gone}
        later = {
            f"{row.guarantee_id} at {show(row.amount)} (load {row.load})"
            for row in facts.book.rows(Guarantee)
            if row.load != void.load and row.known > since.get((row.company_id, row.guarantee_id), NEVER)
        }
        return (
            f"A later entry still stands, for guarantee {some_of(later)}. Void it too if it is wrong." if later else ""
        )

    def take(self, action: Action, last: Tick | None) -> list[Message]:
        if self._log.get(action.id):
            return []
        self._log.put(action)
        if isinstance(action, Upload):  # only for the record, and the files may be what opens the ledger
            self._outcomes.accept(action)
            return []
        return self._decide(action, last)

    def _decide(self, action: Action, last: Tick | None) -> list[Message]:
        try:
            if last is None:
                raise RefusedError("The ledger has not opened, because no price has been loaded. Load prices first.")
            now = {"start": last.end, "at": max(last.at, action.at or 0), "assess": True}
            return list(self._act(action, last.model_copy(update=now)))
        except RefusedError as refusal:
            self._outcomes.refuse(action, str(refusal))
            return []

    def _act(self, action: Action, now: Tick) -> Iterator[Message]:
        if isinstance(action, Approve):
            approved = self._approvals.approve(action)
            self._outcomes.accept(action)
            yield from self._decide(approved, now)
            if (outcome := self._outcomes.get(approved.id)) and outcome.state == "refused":
                self._outcomes.refuse(action, outcome.message)
        elif isinstance(action, Decline):
            self._approvals.decline(action)
            self._outcomes.accept(action)
        else:
            standing = self._standing(action, now)
            facts = _facts_of(action, standing)
            if action.needs_approval and not action.approved_by:
                self._approvals.hold(action)
                about = {"action_id": action.id, "company_id": action.company_id, "by": action.by}
                yield Held.model_validate({"tick": now, "summary": action.summary, **about})
            else:
                yield from self._carry_out(action, facts, standing, now)

    def _standing(self, action: Action, now: Tick) -> Standing | None:
        """None for an action that needs no company."""
        if not isinstance(action, MoneyAction | IssueNotice | LimitAction):
            return None
        position = _position_in(self._books.positions(now)[0], action.company_id)
        companies, facts = self._books.companies(), self._books.trading.facts
        if not position:
            owner = next((each.id for each in companies.values() if action.company_id in each.ids), None)
            remedy = f"It is a participant id of {owner}: name that" if owner else "Check the id, or load its row first"
            raise RefusedError(f"There is no company {action.company_id}. {remedy}.")
        company = companies[action.company_id]
        moment = Moment(now.opened, now.end, now.at, facts.calendar, facts.parameters)
        periods = periods_of(company, self._books.totals.periods_before(moment.current + 7), moment)
        return Standing(company, position, periods, self._running(company, now), moment)

    def _running(self, company: Company, now: Tick) -> list[Reallocation]:
        every, ids = self._books.trading.reallocations, company.ids
        rows = zip(every.rows, (every.end > next_interval_end(now.at - 1)).tolist(), strict=True)
        return [row for row, to_come in rows if to_come and {row.credit_company_id, row.debit_company_id} & ids]

    def _carry_out(self, action: Action, facts: list[Fact], standing: Standing | None, now: Tick) -> Iterator[Message]:
        if facts:
            origin = {"load": action.own_load, "source": action.origin, "received_at": action.received_at}
            self._books.add_facts([fact.model_copy(update=origin) for fact in facts])
        yield from (LimitsBooked(action_id=action.id, limits=fact) for fact in facts if isinstance(fact, Limits))
        if isinstance(action, IssueNotice) and standing:
            self._watches.begin(action, standing)
            yield from self._evidence(action, standing)
        (run,) = self._books.positions(now)
        position = _position_in(run, action.company_id)
        if action.DECIDER == "ledger":
            self._outcomes.accept(action, " ".join(position.caveats) if position and facts else "")
        about = {"position": position, "counterparties": self._counterparties(action.company_id, now)}
        yield Referral.model_validate({"action": action, "tick": now, "parameters": run.parameters, **about})

    def _counterparties(self, company_id: str | None, now: Tick) -> dict[str, str]:
        companies = self._books.companies()
        if not (company := companies.get(company_id or "")):
            return {}
        company_of = {name: each.id for each in companies.values() for name in each.ids}
        others = {
            row.reallocation_id: row.debit_company_id if row.credit_company_id in company.ids else row.credit_company_id
            for row in self._running(company, now)
        }
        return {reallocation: company_of.get(name, name) for reallocation, name in others.items()}

    def _evidence(self, action: IssueNotice, standing: Standing) -> Iterator[Evidence]:
        books, first_day = self._books, last_trim(self._state).first_day
        inputs = gather_inputs(books.trading, books.totals, standing.company, standing.moment, first_day)
        data = base64.b64encode(compress(dump(inputs))).decode()
        for start in range(0, len(data), _EVIDENCE_BYTES):
            yield Evidence(action_id=action.id, data=data[start : start + _EVIDENCE_BYTES])


def _facts_of(action: Action, standing: Standing | None) -> list[Fact]:
    try:
        return booked_by(action, standing) if standing else action.facts()
    except ValidationError as error:
        raise RefusedError(f"{error.errors()[0]['msg'].removeprefix('Value error, ')}.") from None


def _position_in(run: Positions, company_id: str | None) -> Position | None:
    return run.positions.get(company_id or "")
