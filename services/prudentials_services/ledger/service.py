"""Values energy and reallocations, and publishes every company's position at each tick."""

from collections.abc import Iterable, Sequence

from prudentials.events.actions.kinds import Decided
from prudentials.events.control import LeftOut, Tick, Trim, Void
from prudentials.events.dead_letters import LetterAlarm
from prudentials.events.inputs.entries import Entries
from prudentials.events.inputs.facts import (
    BillingDates,
    Deregistration,
    Fact,
    Facts,
    Parameter,
    Reallocation,
    ReallocationPeriod,
    folded,
)
from prudentials.events.inputs.readings import Prices
from prudentials.events.message import Message
from prudentials.events.notices.advice import Advice
from prudentials.events.positions.energy import Energy, Gaps
from prudentials.events.positions.published import Position, Positions
from prudentials.market_time import day_ended, period_of, spans_between
from prudentials.runtime.service import Service
from prudentials.runtime.state import State
from prudentials.state.energy.readings import BlockSummary
from prudentials.state.energy.ties import note_ties
from prudentials.state.ledger.facts import VoidedEntries
from prudentials.state.ledger.history import StoredHistory
from prudentials.state.ledger.positions import StoredPositions
from prudentials.state.ledger.trading import Trading
from prudentials_services.ledger.accounts import Accounts
from prudentials_services.ledger.booking import ActionBooking, LedgerAccess
from prudentials_services.ledger.news import News
from prudentials_services.ledger.openings import Openings
from prudentials_services.ledger.problems import CompanyProblems
from prudentials_services.ledger.reassessing import Reassessor
from prudentials_services.ledger.trimming import trim_ledger
from prudentials_services.ledger.valuing import Valuer


class Ledger(Service):
    def __init__(self, state: State) -> None:
        self._state, self._work = state, state.table("work")
        self._quarantines = state.table("quarantines")
        self._left_out = self._quarantines.models(LeftOut)
        self._trading = Trading(state)
        self._valuer = Valuer(state, self._trading)
        self._accounts = Accounts(self._trading.facts, self._valuer.totals)
        self._published, self._history = StoredPositions(state), StoredHistory(state)
        self._tick = self._published.tick()
        self._voided, self._problems = VoidedEntries(state), CompanyProblems(state)
        self._openings = Openings(self._trading.facts, self._valuer.totals, self._accounts)
        self._news = News(state, self._trading, self._accounts)
        self._reassessor = Reassessor(self._accounts, self._valuer)
        books = LedgerAccess(self._trading, self._valuer.totals, lambda: self._accounts.companies, self._positions)
        self._booking = ActionBooking(state, books, self._news.watches)

    def take(self, message: Message) -> Iterable[Message]:
        if isinstance(message, LetterAlarm):
            self._note_quarantine(message)
        return super().take(message)

    def _note_quarantine(self, news: LetterAlarm) -> None:
        """Keep what each quarantine leaves out, from the alarm that begins it to the one that ends it."""
        if news.left_out:
            self._quarantines.put_model(news.left_out.letter, news.left_out)
        elif self._quarantines.get(news.alarm.about):
            self._quarantines.delete(news.alarm.about)
        self._left_out = self._quarantines.models(LeftOut)

    def handle(self, message: Message) -> Iterable[Message]:
        match message:
            case Tick():
                tick = message.model_copy(update={"left_out": self._left_out})
                *news, last = self._news.around(runs := self._close(tick))
                return [*news, *self._reassessor.before(runs[-1]), last]
            case Energy() | Gaps():
                day = self._trading.energy.add(message)
                # A tick's own energy comes just before it, and is valued then.
                if self._tick and isinstance(message, Energy) and message.start < self._tick.end:
                    self._valuer.mark([day])
                    self._news.restatements.energy_changed(message)
            case Prices():
                self._prices_changed(self._trading.readings.add(message))
            case Facts():
                self._book(message.with_provenance())
            case Entries():
                self._book(list(message.entries))
            case Void():
                self._void(message)
            case Advice():
                return [message]
            case Decided():
                self._apply(message)
                return list(self._booking.take(message, self._tick))
        return []

    def trim(self, trim: Trim) -> None:
        trim_ledger(self._state, self._trading, self._valuer.totals, trim)
        self._valuer.first_day = trim.first_day

    def suspects(self) -> Sequence[Message]:
        return self._trading.facts.as_messages()

    def set_aside(self, suspect: Message) -> Iterable[Message]:
        if isinstance(suspect, Entries):
            self._unbook(self._trading.facts.brought_by(suspect))
        return ()

    def _unbook(self, facts: dict[str, Fact]) -> None:
        with self._news.changing_facts(self._tick):
            self._trading.facts.remove(facts)
            self._facts_changed(list(facts.values()))

    def _book(self, facts: list[Fact]) -> None:
        with self._news.changing_facts(self._tick):
            self._trading.facts.add(facts)
            self._facts_changed(facts)

    def _prices_changed(self, entry: BlockSummary, *, withdrawn: bool = False) -> None:
        self._trading.prices_changed(entry.span.day)
        note_ties(self._state, self._trading.readings, entry, withdrawn=withdrawn)
        if self._tick and entry.span.start < self._tick.end:
            self._valuer.mark_prices(entry.span.day, entry.ids, self._tick.end)
            self._news.restatements.changed_from(entry.span.start)

    def _facts_changed(self, facts: list[Fact]) -> None:
        self._accounts.facts_changed(rules=any(isinstance(fact, Parameter | BillingDates) for fact in facts))
        reallocated = any(isinstance(fact, Reallocation | ReallocationPeriod | Deregistration) for fact in facts)
        if any(isinstance(fact, Parameter) and fact.parameter == "gst" for fact in facts):
            self._valuer.mark(self._valuer.totals.days)
        if reallocated:
            # A change can reach as far back as any row of the same reallocation, as it stood or as it stands.
            ids = {folded(getattr(fact, "reallocation_id", "")) for fact in facts}
            versions = [*facts, *(fact for _, fact in self._trading.facts.book.every_version())]
            starts = [r.start for r in versions if isinstance(r, Reallocation) and folded(r.reallocation_id) in ids]
            self._trading.reallocations_changed()
            self._valuer.mark(day for day in self._valuer.totals.days if starts and day >= day_ended(min(starts)))

    def _apply(self, decided: Decided) -> None:
        if decided.undoes:
            self._note_positions_before(decided.undoes)
        if withdrawn := self._trading.facts.stored_as(decided.withdrawn):
            self._voided.add(withdrawn, decided.action, alone=True)
            self._unbook(withdrawn)
        if decided.entries:
            self._book(list(decided.entries))

    def _note_positions_before(self, void: Void) -> None:
        if self._tick:
            at = max(self._tick.at, void.at or 0)
            (before,) = self._positions(self._tick.model_copy(update={"start": self._tick.end, "at": at}))
            self._work.put_model("before_void", before.model_copy(update={"void": void}))

    def _void(self, void: Void) -> None:
        self._note_positions_before(void)
        withdrawn = self._trading.facts.withdrawn_by(void)
        self._voided.add(withdrawn, void, alone=bool(void.lines) or any(e.is_entered for e in withdrawn.values()))
        self._unbook(withdrawn)
        for entry in list(self._trading.readings.withdrawn_by(void)):
            self._trading.readings.withdraw(entry, void.lines)
            self._prices_changed(entry, withdrawn=True)

    def _positions(self, tick: Tick) -> list[Positions]:
        if self._tick:
            self._valuer.mark(span.day for span in spans_between(*sorted([tick.opened, self._tick.opened])))
        revalued = self._valuer.revalue(tick.opened, tick.start)
        for day, names in revalued.items():
            self._accounts.restated(day, names, period_of(day_ended(tick.end)))
        self._news.revalued(revalued)
        amounts = self._valuer.extend(tick.span) if tick.span.count else {}
        if tick.span.count:
            self._accounts.traded(tick.span.day)
        self._openings.update(tick, self._valuer.first_day, restated=bool(revalued))
        return self._accounts.positions(tick, amounts)

    def _close(self, tick: Tick) -> list[Positions]:
        runs = self._positions(tick)
        if tick.assess and not tick.span.count and (before := self._work.get_model("before_void", Positions)):
            self._work.delete("before_void")
            was: dict[str, Position] = {position.company_id: position for position in before.positions}
            earlier = [was.get(position.company_id) for position in runs[0].positions]
            runs = [runs[0].model_copy(update={"void": before.void, "before_void": earlier})]
        self._published.write(tick, runs[-1].positions)
        self._history.write(runs)
        self._tick = tick
        self._problems.update(self._accounts, self._trading, tick.opened)
        self._booking.answer(runs[-1])
        return runs
