"""Watches over limits: keeps accrued liabilities, carries reviews through, and stores what officers determine."""

from collections.abc import Iterator

import orjson

from prudentials.events.actions.kinds import Referral
from prudentials.events.control import Tick, Trim
from prudentials.events.message import Message
from prudentials.events.notices.notice import Notice
from prudentials.events.positions.news import Departed, LimitChecks
from prudentials.events.positions.published import Position, Positions, Reassessed
from prudentials.market_time import day_at
from prudentials.money import Dollars
from prudentials.rules.parameters import Parameters
from prudentials.runtime.service import Service
from prudentials.runtime.state import State
from prudentials.state.notices.notices import stored_alarms
from prudentials.state.notices.reviews import Accruals
from prudentials_services.reviews.alarms import LimitAlarms
from prudentials_services.reviews.lifecycle import Decisions, ReviewLife


def _days_open(tick: Tick) -> int:
    """Count the 24:00 assessments since the ledger opened."""
    return day_at(tick.end) - day_at(tick.opened)


class Reviews(Service):
    def __init__(self, state: State) -> None:
        self._state = state
        self._accruals, self._alarms = Accruals(state), LimitAlarms(state)
        self._life = ReviewLife(state, self._accruals)
        self._decisions = Decisions(state, self._life)
        self._substituted = state.table("substituted")
        # For each company whose OSL a review has substituted, its ordinary OSL and PM.
        self._ordinary: dict[str, tuple[Dollars, Dollars]] = {
            company_id: tuple(orjson.loads(stored)) for company_id, stored in self._substituted.everything().items()
        }

    def handle(self, message: Message) -> list[Notice]:
        match message:
            case Positions() if message.tick.assess:
                return list(self._assess(message))
            case Reassessed() if message.run.tick.ends_day:
                return list(self._reassess(message))
            case LimitChecks():
                return list(self._checked(message))
            case Referral() if message.action.APPLIED_BY == "reviews":
                return list(self._decisions.apply(message))
            case Departed():
                return list(self._departed(message))
        return []

    def trim(self, trim: Trim) -> None:
        self._life.stored.trim(trim.closed_before, but_for=self._life.standing_decisions())
        stored_alarms(self._state).trim(trim.closed_before)
        self._decisions.outcomes.trim(trim)
        self._decisions.determinations.trim(trim.closed_before)

    def _assess(self, run: Positions) -> Iterator[Notice]:
        tick = run.tick
        yield from self._life.stored.announce(tick)
        yield from self._alarms.board.begin(tick)
        if run.void:
            yield from self._life.undo(run.void, tick)
            self._accruals.keep_latest(_days_open(tick))
            yield from self._life.after_void(run.void, run)
        if tick.ends_day:
            yield from self._end_day(run)
        yield from self._alarms.support(run)
        if tick.ends_day or not tick.span.count:
            for position in filter(None, map(run.positions.get, sorted(self._ordinary))):
                accruals = self._accruals.of(position.company_id)
                yield from self._alarms.substituted(position, accruals, Parameters(run.parameters), tick)

    def _end_day(self, run: Positions) -> Iterator[Notice]:
        parameters = Parameters(run.parameters)
        for position in run.positions:
            self._accruals.append(position.company_id, position.accrued_liabilities)
            yield from self._life.assess(position, self._ordinary_of(position), parameters, run.tick)

    def _reassess(self, news: Reassessed) -> Iterator[Notice]:
        self._accruals.keep_latest(_days_open(news.tick))
        days_ago = day_at(news.tick.end) - day_at(news.run.tick.end)
        for position in news.run.positions:
            if self._accruals.correct(position.company_id, days_ago, position.accrued_liabilities):
                yield from self._life.reassess(news, position, self._ordinary_of(position), days_ago)

    def _ordinary_of(self, position: Position) -> tuple[Dollars, Dollars]:
        return self._ordinary.get(position.company_id, (position.osl or 0, position.pm))

    def _checked(self, message: LimitChecks) -> Iterator[Notice]:
        yield from self._alarms.board.begin(message.tick)
        for check in message.checks:
            yield from self._alarms.checked(check, message.tick)
            if check.ordinary != self._ordinary.get(check.company_id):
                self._note_ordinary(check.company_id, check.ordinary)
                yield from self._alarms.ordinary_again(check.company_id, message.tick)

    def _note_ordinary(self, company_id: str, ordinary: tuple[Dollars, Dollars] | None) -> None:
        if ordinary:
            self._ordinary[company_id] = ordinary
            self._substituted.put_json(company_id, ordinary)
        elif self._ordinary.pop(company_id, None):
            self._substituted.delete(company_id)

    def _departed(self, message: Departed) -> Iterator[Notice]:
        for company_id in message.companies:
            yield from self._life.lapse(company_id, message.tick)
            yield from self._alarms.departed(company_id, message.tick)
            self._accruals.forget(company_id)
            self._note_ordinary(company_id, None)
