"""Alarms for limits that are not met or no longer fit, and for what a company may ask after a review."""

from collections.abc import Iterator
from typing import get_args

from prudentials.events.control import Tick
from prudentials.events.notices.alarms import Severity
from prudentials.events.notices.notice import Notice
from prudentials.events.positions.news import Concern, LimitCheck
from prudentials.events.positions.published import Position, Positions
from prudentials.events.positions.table import CompanyTerms
from prudentials.money import Cents, show
from prudentials.rules.limits import concerns
from prudentials.rules.limits.mcl import maximum_credit_limit
from prudentials.rules.notices import reviews
from prudentials.rules.parameters import Parameters
from prudentials.runtime.state import State
from prudentials.state.notices.alarms import AlarmBoard

_CONCERNS: tuple[Concern, ...] = get_args(Concern)
_SHORTFALL, _FURTHER, _RELEASABLE = "support_below_mcl", "further_review_available", "deposit_releasable"
_ROUTINE = ("season_limits_due", _FURTHER, _RELEASABLE)


class LimitAlarms:
    def __init__(self, state: State) -> None:
        self.board = AlarmBoard(state, *_CONCERNS, _SHORTFALL, _FURTHER, _RELEASABLE)
        self._company_terms: CompanyTerms | None = None

    def _set(self, cause: str, company_id: str, message: str | None, tick: Tick) -> Iterator[Notice]:
        if message is None:
            return self.board.clear(cause, company_id, tick)
        severity: Severity = "info" if cause in _ROUTINE else "warning"
        return self.board.raise_(cause, company_id, message, tick, company_id=company_id, severity=severity)

    def checked(self, check: LimitCheck, tick: Tick) -> Iterator[Notice]:
        for cause in _CONCERNS:
            yield from self._set(cause, check.company_id, check.concerns.get(cause), tick)

    def support(self, run: Positions) -> Iterator[Notice]:
        """Raise or clear the alarms for credit support below the MCL, which can change only when the terms do."""
        if run.positions.company_terms == self._company_terms:
            return
        self._company_terms = run.positions.company_terms
        for terms in self._company_terms.terms:
            mcl = maximum_credit_limit(terms.osl, terms.pm, terms.mcl)
            message = concerns.support_shortfall(terms.company_id, terms.credit_support, mcl)
            if message or self.board.get(_SHORTFALL, terms.company_id):
                yield from self._set(_SHORTFALL, terms.company_id, message, run.tick)

    def substituted(
        self, position: Position, accruals: list[Cents], parameters: Parameters, tick: Tick
    ) -> Iterator[Notice]:
        company_id, days = position.company_id, parameters.whole("falling_days", tick.at)
        barred = reviews.why_no_further_review(accruals, position.accrued_liabilities, position.osl, days)
        further = f"{company_id} may ask for a further review: its accrued liabilities have fallen for {days} days."
        yield from self._set(_FURTHER, company_id, None if barred else further, tick)
        spare = reviews.releasable_deposit(position)
        release = (
            f"{company_id} has lodged its revised MCL, so {show(spare)} of its deposits can be applied to payments."
        )
        yield from self._set(_RELEASABLE, company_id, release if spare else None, tick)

    def ordinary_again(self, company_id: str, tick: Tick) -> Iterator[Notice]:
        for cause in (_FURTHER, _RELEASABLE):
            yield from self.board.clear(cause, company_id, tick)

    def departed(self, company_id: str, tick: Tick) -> Iterator[Notice]:
        for cause in (*_CONCERNS, _SHORTFALL, _FURTHER, _RELEASABLE):
            yield from self.board.clear(cause, company_id, tick)
