"""Alarms about feeds and companies, so that silence never means "all clear"."""

from collections import defaultdict
from collections.abc import Iterator

from prudentials.events.alarms import Alarm, Severity
from prudentials.events.control import Tick
from prudentials.events.notices import Notice
from prudentials.events.positions import Position, Positions
from prudentials.market_time import DAY, Instant, iso, show_time
from prudentials.money import show, to_cent
from prudentials.records.alarms import AlarmBoard
from prudentials.rules.calls import NO_BREACH, first_breaches
from prudentials.rules.parameters import Parameters
from prudentials.runtime.state import State
from prudentials.wording import some_of
from prudentials_services.calls.assessment import assessed_at
from prudentials_services.calls.roll_call import RollCall

_CAUSES = "stale_feed", "unassessed_debt", "incomplete_position", "near_limit", "payment_overdue", "guarantee_expiring"


class Alarms:
    def __init__(self, state: State) -> None:
        self._board = AlarmBoard(state, *_CAUSES)
        self._roll_call = RollCall(state)

    def assess(self, run: Positions) -> Iterator[Notice]:
        yield from self._board.begin(run.tick)
        yield from self._feeds(run.tick)
        standing: dict[str, list[Alarm]] = defaultdict(list)
        for alarm in self._board.open():
            if alarm.company_id:
                standing[alarm.company_id].append(alarm)
        for company in sorted(self._roll_call.absent(run, set(standing))):  # a void can withdraw a whole company
            for alarm in standing.pop(company, ()):
                yield from self._board.clear(alarm.cause, alarm.about, run.tick, outcome=f"{company} was withdrawn.")
        if run.tick.assess:
            yield from self._companies(run, standing)

    def _feeds(self, tick: Tick) -> Iterator[Notice]:
        for alarm in self._board.open("stale_feed"):
            if alarm.about not in tick.missing_feeds:
                outcome = f'The feed "{alarm.about}" is arriving again.'
                yield from self._board.clear("stale_feed", alarm.about, tick, outcome=outcome)
        for feed in tick.missing_feeds:
            message = f'The feed "{feed}" has nothing for the interval ending {show_time(tick.end)}.'
            if blind := feed.startswith("prices"):
                message += " Its last price is carried forward, so a spike there would go unseen."
            severity: Severity = "critical" if blind else "warning"
            yield from self._board.raise_("stale_feed", feed, message, tick, company_id=None, severity=severity)

    def _companies(self, run: Positions, standing: dict[str, list[Alarm]]) -> Iterator[Notice]:
        warn_from = run.tick.at + Parameters(run.parameters).whole("expiry_warning_days", run.tick.at) * DAY
        for row, position in enumerate(run.positions):
            for alarm in standing.get(position.company_id, ()):
                if outcome := _ending(alarm, position, run.tick):
                    at = _cleared_at(alarm, run.tick)
                    yield from self._board.clear(alarm.cause, alarm.about, run.tick, at=at, outcome=outcome)
            if position.status == "unassessed":
                yield from self._debt(run, row)
            elif position.status == "warning":
                yield from self._near_limit(position, run.tick)
            if not position.complete:
                yield from self._gap(position, run.tick)
            if position.overdue_periods:
                yield from self._overdue(position, run.tick)
            if position.expiries:
                yield from self._expiring(position, run.tick, warn_from)

    def _debt(self, run: Positions, row: int) -> Iterator[Notice]:
        position, cents = run.positions[row], run.outstandings_cents[row : row + 1]
        company, cause = position.company_id, "unassessed_debt"
        if not self._board.get(cause, company) and (column := int(first_breaches(cents, [0])[0])) != NO_BREACH:
            owed, at = show(int(cents[0, column]) / 100), assessed_at(run.tick, column)
            message = f"{company} owes {owed} and has no limits or credit support, so it cannot be assessed."
            yield from self._board.raise_(cause, company, message, run.tick, company_id=company, at=at)
        # Only at 24:00, or a balance that hovers about zero would raise an alarm every few minutes.
        if position.outstandings <= 0 and run.tick.ends_day:
            yield from self._board.clear(cause, company, run.tick, at=run.tick.end, outcome=f"{company} owes nothing.")

    def _near_limit(self, position: Position, tick: Tick) -> Iterator[Notice]:
        if not self._board.get("near_limit", company := position.company_id):
            message = (
                f"{company} has a margin of {show(position.trading_margin)}: at {show_time(tick.at)} its outstandings "
                f"were {show(position.outstandings)} against a trading limit of {show(position.trading_limit)}."
            )
            message = " ".join([message, *position.caveats])
            yield from self._board.raise_("near_limit", company, message, tick, company_id=company)

    def _gap(self, position: Position, tick: Tick) -> Iterator[Notice]:
        if not self._board.get("incomplete_position", company := position.company_id):
            message = " ".join([f"The position of {company} is incomplete.", *position.gaps])
            yield from self._board.raise_("incomplete_position", company, message, tick, company_id=company)

    def _overdue(self, position: Position, tick: Tick) -> Iterator[Notice]:
        company = position.company_id
        for period in position.periods:
            about = f"{company}@{period.period_start}"
            if period.period_start in position.overdue_periods and not self._board.get("payment_overdue", about):
                message = (
                    f"{company} still owes {show(to_cent(period.paid - period.amount))} for the week of "
                    f"{period.period_start}, which was due on {period.payment_date}."
                )
                yield from self._board.raise_(
                    "payment_overdue", about, message, tick, company_id=company, severity="critical"
                )

    def _expiring(self, position: Position, tick: Tick, warn_from: Instant) -> Iterator[Notice]:
        company = position.company_id
        for expiry in position.expiries:
            about = _about_expiry(company, expiry.at)
            if expiry.at <= warn_from and not self._board.get("guarantee_expiring", about):
                margin = to_cent(expiry.credit_support - position.pm - position.outstandings)
                message = (
                    f"Credit support of {company} falls to {show(expiry.credit_support)} at {show_time(expiry.at)}, "
                    f"with the end of {some_of(expiry.guarantee_ids)}. At its present outstandings that would "
                    + (f"be a breach of {show(-margin)}." if margin < 0 else f"leave a margin of {show(margin)}.")
                )
                yield from self._board.raise_("guarantee_expiring", about, message, tick, company_id=company)


def _about_expiry(company: str, at: Instant) -> str:
    return f"{company}@{iso(at)[:16]}"


def _ending(alarm: Alarm, position: Position, tick: Tick) -> str | None:
    """What to say, if the alarm's cause has gone."""
    company = position.company_id
    match alarm.cause:
        case "incomplete_position" if position.complete:
            return f"The position of {company} is complete again."
        case "unassessed_debt" if position.status != "unassessed":
            return f"{company} now has limits or credit support, and is being assessed."
        # At 24:00 or after an action, or a margin that hovers about the line would alert every few minutes.
        case "near_limit" if position.status in ("ok", "unassessed") and (tick.ends_day or tick.start == tick.end):
            return f"{company} is no longer near its trading limit: its margin is {show(position.trading_margin)}."
        case "payment_overdue" if all(alarm.about != f"{company}@{start}" for start in position.overdue_periods):
            return f"{company} is no longer overdue for the week of {alarm.about.rpartition('@')[2]}."
        case "guarantee_expiring" if all(alarm.about != _about_expiry(company, one.at) for one in position.expiries):
            passed = alarm.about <= _about_expiry(company, tick.at)
            what = "has expired" if passed else "no longer ends as it did"
            return f"A guarantee of {company} {what}. Its credit support is {show(position.credit_support)}."
    return None


def _cleared_at(alarm: Alarm, tick: Tick) -> Instant:
    """Within a run only trading changes, so any other cause had gone by its first assessment."""
    return tick.at if alarm.cause == "near_limit" else assessed_at(tick, 0)
