"""Alarms about feeds and companies, so that silence never means "all clear"."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from prudentials.events.control import Tick
from prudentials.events.notices.alarms import Alarm, Severity
from prudentials.events.notices.notice import Notice
from prudentials.events.positions.news import Departed
from prudentials.events.positions.published import Position, Positions
from prudentials.events.positions.table import CompanyTerms
from prudentials.market_time import ALWAYS, DAY, date_of, day_at, show_time
from prudentials.money import Cents, cents_to_dollars, show
from prudentials.rules.breach import first_breaches
from prudentials.rules.notices import warnings
from prudentials.rules.parameters import Parameters
from prudentials.runtime.state import State
from prudentials.state.notices.alarms import AlarmBoard
from prudentials.wording import count_of

_CAUSES = "stale_feed", "unassessed_debt", "incomplete_position", "near_limit", "payment_overdue", "guarantee_expiring"
_UNCONFIRMED, _HELD = "payments_unconfirmed", "held_data"


class Alarms:
    def __init__(self, state: State) -> None:
        self._board = AlarmBoard(state, _UNCONFIRMED, _HELD, *_CAUSES)
        self._company_terms: CompanyTerms | None = None
        self._with_expiries: list[str] = []
        self._missing: list[str] | None = None
        self._held: dict[str, str] | None = None
        # The rows known to have each alarm, which need no look until one might have been cleared.
        self._in_debt = self._near = np.zeros(0, np.bool_)

    def assess(self, run: Positions) -> Iterator[Notice]:
        yield from self._board.begin(run.tick)
        yield from self._feeds(run.tick)
        yield from self._held_data(run.tick)
        if not run.tick.assess:
            return
        if run.positions.company_terms != self._company_terms or _clears_margins(run.tick):
            self._company_terms = run.positions.company_terms
            self._in_debt, self._near = np.zeros((2, len(run.positions)), np.bool_)
            yield from self._endings(run)
            yield from self._terms(self._company_terms.terms, run.tick)
        owing = (run.outstandings_cents > 0).any(axis=1) | _clears_debts(run)
        for row in np.flatnonzero(run.positions.has_status("unassessed") & owing & ~self._in_debt).tolist():
            self._in_debt[row] = not _clears_debts(run)
            yield from self._debt(run, row)
        if run.tick.history:  # these two quote the margin, which would be stale by the time anyone was told
            return
        for row in np.flatnonzero(run.positions.has_status("warning") & ~self._near).tolist():
            self._near[row] = True
            if not self._board.get("near_limit", run.positions.company_terms.terms[row].company_id):
                yield from self._near_limit(run.positions[row], run.tick)
        if self._with_expiries:
            yield from self._expiring(run)

    def departed(self, news: Departed) -> Iterator[Notice]:
        """Clear the alarms of companies that a void has withdrawn altogether."""
        self._company_terms = None
        for alarm in self._board.open():
            if alarm.company_id in news.companies:
                outcome = f"{alarm.company_id} no longer has a position."
                yield from self._board.clear(alarm.cause, alarm.about, news.tick, outcome=outcome)

    def _feeds(self, tick: Tick) -> Iterator[Notice]:
        was_missing, self._missing = self._missing, tick.missing_feeds
        for alarm in self._board.open("stale_feed") if was_missing != tick.missing_feeds else ():
            if alarm.about not in tick.missing_feeds:
                outcome = f'The feed "{alarm.about}" is no longer missing.'
                yield from self._board.clear("stale_feed", alarm.about, tick, outcome=outcome)
        for feed in tick.missing_feeds:
            message = f'The feed "{feed}" has nothing for the interval ending {show_time(tick.end)}.'
            if blind := feed.startswith("prices"):
                message += " Its prices are assumed from earlier ones, so a spike there would go unseen."
            severity: Severity = "critical" if blind else "warning"
            yield from self._board.raise_("stale_feed", feed, message, tick, company_id=None, severity=severity)

    def _held_data(self, tick: Tick) -> Iterator[Notice]:
        was_held, self._held = self._held, tick.held
        if was_held == tick.held:
            return
        for alarm in self._board.open(_HELD):
            if alarm.about not in tick.held:
                yield from self._board.clear(_HELD, alarm.about, tick, outcome=f"Load {alarm.about} is no longer held.")
        for load, reason in tick.held.items():
            message = f"{reason} It does not count until an officer releases load {load}."
            yield from self._board.raise_(_HELD, load, message, tick, company_id=None)

    def _endings(self, run: Positions) -> Iterator[Notice]:
        tick, company_terms = run.tick, run.positions.company_terms
        for alarm in self._board.open():
            if (row := company_terms.rows.get(alarm.company_id or "")) is None:
                continue
            if alarm.cause != "near_limit":
                # Within a run only trading changes, so the cause had gone by its first assessment.
                if outcome := _ending(alarm, company_terms.terms[row], tick):
                    yield from self._board.clear(
                        alarm.cause, alarm.about, tick, at=tick.assessed_at(0), outcome=outcome
                    )
            elif _clears_margins(tick) and (position := run.positions[row]).status in ("ok", "unassessed"):
                outcome = f"{alarm.about} is no longer near its limit: its margin is {show(position.trading_margin)}."
                yield from self._board.clear(alarm.cause, alarm.about, tick, outcome=outcome)
            elif _rested_on_the_void(alarm, run, row):
                outcome = f"The margin that {alarm.about} was warned of rested on a load that has been voided."
                yield from self._board.clear(alarm.cause, alarm.about, tick, outcome=outcome)

    def _terms(self, every: list[Position], tick: Tick) -> Iterator[Notice]:
        self._with_expiries = [terms.company_id for terms in every if terms.expiries]
        yield from self._unconfirmed(every, tick)
        for terms in every:
            if not terms.complete:
                yield from self._gap(terms, tick)
            if terms.overdue_periods:
                yield from self._overdue(terms, tick)

    def _debt(self, run: Positions, row: int) -> Iterator[Notice]:
        company, cause = run.positions.company_terms.terms[row].company_id, "unassessed_debt"
        cents = run.outstandings_cents[row : row + 1]
        if not self._board.get(cause, company) and cents.max() > 0:
            column = int(first_breaches(cents, [0])[0])
            message, at = (
                warnings.unassessed_debt(company, cents_to_dollars(Cents(cents[0, column]))),
                run.tick.assessed_at(column),
            )
            yield from self._board.raise_(cause, company, message, run.tick, company_id=company, at=at)
        if _clears_debts(run) and cents[0, -1] <= 0:
            yield from self._board.clear(cause, company, run.tick, outcome=f"{company} owes nothing.")

    def _near_limit(self, position: Position, tick: Tick) -> Iterator[Notice]:
        company = position.company_id
        return self._board.raise_(
            "near_limit", company, warnings.near_limit(position, tick.at), tick, company_id=company
        )

    def _gap(self, position: Position, tick: Tick) -> Iterator[Notice]:
        if not self._board.get("incomplete_position", company := position.company_id):
            yield from self._board.raise_(
                "incomplete_position", company, warnings.incomplete(position), tick, company_id=company
            )

    def _overdue(self, position: Position, tick: Tick) -> Iterator[Notice]:
        company, today = position.company_id, date_of(day_at(tick.at))
        for period in position.periods:
            if warnings.is_overdue(position, period, today):
                about, message = warnings.about_period(company, period.period_start), warnings.overdue(position, period)
                yield from self._board.raise_(
                    "payment_overdue", about, message, tick, company_id=company, severity="critical"
                )

    def _unconfirmed(self, every: list[Position], tick: Tick) -> Iterator[Notice]:
        """Keep one alarm for each week with unconfirmed payments, however many companies it concerns."""
        weeks = Counter(str(week) for terms in every for week in terms.unconfirmed_periods)
        for alarm in self._board.open(_UNCONFIRMED):
            if alarm.about not in weeks:
                outcome = f"No payment for the week of {alarm.about} is waiting to be confirmed."
                yield from self._board.clear(_UNCONFIRMED, alarm.about, tick, outcome=outcome)
        for week, count in sorted(weeks.items()):
            message = (
                f"The week of {week} has fallen due, with {count_of(count, 'payment')} to confirm. "
                "Each stays in outstandings until then."
            )
            yield from self._board.raise_(_UNCONFIRMED, week, message, tick, company_id=None)

    def _expiring(self, run: Positions) -> Iterator[Notice]:
        tick, company_terms = run.tick, run.positions.company_terms
        horizon = tick.at + Parameters(run.parameters).whole("expiry_warning_days", tick.at) * DAY
        for company in self._with_expiries:
            for expiry in company_terms.terms[row := company_terms.rows[company]].expiries:
                about = warnings.about_expiry(company, expiry.at)
                if expiry.at <= horizon and not self._board.get("guarantee_expiring", about):
                    message = warnings.expiring(run.positions[row], expiry)
                    yield from self._board.raise_("guarantee_expiring", about, message, tick, company_id=company)


def _rested_on_the_void(near_limit: Alarm, run: Positions, row: int) -> bool:
    """Say whether a near-limit warning rested on a voided load, without which the company is in breach."""
    if not (run.void and run.before_void and (before := run.before_void[row])):
        return False
    after, came_after = run.positions[row], near_limit.raised_at >= (run.void.loaded_at or ALWAYS)
    return came_after and after.status == "breach" and before.trading_margin != after.trading_margin


def _clears_debts(run: Positions) -> bool:
    """Say whether debt alarms may clear: only at 24:00 or on a correction, so that a balance near zero cannot flap."""
    return run.tick.ends_day or bool(run.void or run.tick.repriced)


def _clears_margins(tick: Tick) -> bool:
    """Say whether margin alarms may clear: only at 24:00 or after an action, so that a hovering margin cannot flap."""
    return tick.ends_day or tick.start == tick.end


def _ending(alarm: Alarm, position: Position, tick: Tick) -> str | None:
    """Return the words that close an alarm, or None if its cause has not gone."""
    company = position.company_id
    match alarm.cause:
        case "incomplete_position" if position.complete:
            return f"The position of {company} is complete again."
        case "unassessed_debt" if position.trading_limit is not None:
            return f"{company} now has limits or credit support, and is being assessed."
        case "payment_overdue" if all(
            alarm.about != warnings.about_period(company, start) for start in position.overdue_periods
        ):
            return f"{company} is no longer overdue for the week of {alarm.about.rpartition('@')[2]}."
        case "guarantee_expiring" if all(
            alarm.about != warnings.about_expiry(company, one.at) for one in position.expiries
        ):
            passed = alarm.about <= warnings.about_expiry(company, tick.at)
            what = "has expired" if passed else "no longer ends as it did"
            return f"A guarantee of {company} {what}. Its credit support is {show(position.credit_support)}."
    return None
