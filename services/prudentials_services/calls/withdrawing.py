"""Withdraws the call notices that only assumed prices or voided data raised, and raises those that they hid."""

from collections import defaultdict
from collections.abc import Container, Iterator

import numpy as np

from prudentials.events.control import Tick
from prudentials.events.notices.notice import CallNotice, Cancellation, Notice
from prudentials.events.positions.published import Positions, Reassessed
from prudentials.market_time import ALWAYS, NEVER, Instant, day_ended, last_interval_end
from prudentials.money import Cents, cents_to_dollars
from prudentials.rules.breach import NO_BREACH, breaches, first_breaches, in_breach
from prudentials.rules.notices import calls
from prudentials.runtime.state import State
from prudentials.state.notices.notices import StoredSubjects, record_withdrawal, stored_call_notices
from prudentials_services.calls.notices import CallNotices
from prudentials_services.calls.pause_after_cancelling import Quiet

_SUPERSEDED = "It rested on assumed prices, and the real ones show an earlier breach, which has its own notice."


def _is_untouched(notice: CallNotice) -> bool:
    """Say whether no officer has issued or cancelled a notice. After that, only an officer can undo it."""
    return not notice.issue and notice.state in ("raised", "met", "lapsed")


def _was_withdrawn(notice: CallNotice) -> bool:
    return notice.cancellation is not None and notice.cancellation.by is None


class Withdrawing:
    def __init__(
        self,
        state: State,
        stored: StoredSubjects[CallNotice],
        notices: CallNotices,
        quiet: Quiet,
        in_default: Container[str],
    ) -> None:
        self._state, self._stored, self._notices = state, stored, notices
        self._quiet, self._in_default = quiet, in_default

    def after_void(self, run: Positions) -> Iterator[Notice]:
        """Withdraw each open notice that, without what was voided, had no breach then and has none now."""
        assert run.void
        for before in filter(None, run.before_void or ()):
            notice, after = self._stored.open.get(before.company_id), run.positions.get(before.company_id)
            came_after = notice and notice.raised_at >= (run.void.loaded_at or ALWAYS)
            if notice and after and came_after and calls.only_raised_by(notice, before, after):
                reason = f"It rested on a load that was voided: {run.void.reason}"
                yield self._withdraw(notice, Cancellation(by=run.void.by, reason=reason), run.tick)

    def reassess(self, news: Reassessed) -> Iterator[Notice]:
        """Take a past run as a replay would have, with the real prices."""
        run, standing = news.run, defaultdict(list)
        for notice in stored_call_notices(self._state).every():
            if (notice.closed_at or NEVER) > run.tick.start and not _was_withdrawn(notice):
                standing[notice.company_id].append(notice)
        first = first_breaches(run.outstandings_cents, run.positions.company_terms.trading_limits)
        for company, row in run.positions.company_terms.rows.items():
            if company in standing or first[row] != NO_BREACH:
                yield from self._reassess_company(news, row, standing[company])

    def _reassess_company(self, news: Reassessed, row: int, standing: list[CallNotice]) -> Iterator[Notice]:
        run, position = news.run, news.run.positions[row]
        tick, company = run.tick, position.company_id
        for unfounded in [each for each in standing if self._is_unfounded(each, run, row)]:
            standing.remove(unfounded)
            yield self._withdraw(unfounded, Cancellation(by=None, reason=news.why), news.tick)
        if (notice := self._open_by(company, tick.start)) and calls.is_met(notice, position):
            standing.remove(notice)
            yield self._notices.close(notice, "met", tick.assessed_at(0), tick, position)
        # A breach after the days of the gap is left to the present, as that of any other late fact is.
        if news.tick.repriced and tick.span.day <= day_ended(news.tick.repriced.end):
            yield from self._raise_missed(news, row, standing)
        if tick.ends_day and (notice := self._open_by(company, tick.end)) and calls.lapses(notice, position):
            yield self._notices.close(notice, "lapsed", tick.end, tick, position)

    def _open_by(self, company_id: str, time: Instant) -> CallNotice | None:
        notice = self._stored.open.get(company_id)
        return notice if notice and notice.raised_at <= time else None

    def _is_unfounded(self, notice: CallNotice, run: Positions, row: int) -> bool:
        """Say whether a notice had no breach at real prices.

        Its own limit and deposits count, and later security does not.
        """
        assessed, span = last_interval_end(notice.raised_at), run.tick.span
        if not (span.start < assessed <= span.end and _is_untouched(notice) and notice.caveats and notice.figures):
            return False
        owed = cents_to_dollars(Cents(run.outstandings_cents[row, (assessed - span.start) // span.step - 1]))
        return not breaches(owed + run.positions[row].sda - notice.figures.sda, notice.trading_limit)

    def _raise_missed(self, news: Reassessed, row: int, standing: list[CallNotice]) -> Iterator[Notice]:
        run, position = news.run, news.run.positions[row]
        if position.trading_limit is None or position.company_id in self._in_default:
            return
        times = run.tick.span.starts + run.tick.span.step
        missed = in_breach(run.outstandings_cents[row], position.trading_limit)
        for notice in standing:
            since = notice.raised_at if _is_untouched(notice) else ALWAYS
            missed &= (times < since) | (times >= (notice.closed_at or NEVER))
        if not missed.any():
            return
        column = int(np.argmax(missed))
        if (first := self._quiet.first_to_raise(run, position.company_id, row, column)) is None or first > column:
            return
        for later in (notice for notice in standing if notice.raised_at > times[column]):
            yield self._withdraw(later, Cancellation(by=None, reason=_SUPERSEDED), news.tick)
        yield self._notices.raise_(run, row, column)

    def _withdraw(self, notice: CallNotice, why: Cancellation, tick: Tick) -> Notice:
        withdrawn = notice.model_copy(update={"state": "cancelled", "closed_at": tick.at, "cancellation": why})
        return record_withdrawal(self._stored, notice.company_id, withdrawn, tick)
