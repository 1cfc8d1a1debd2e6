"""Merges the inputs into one journal, and owns the clock: it alone emits the tick that closes an interval."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence

from prudentials import market_time
from prudentials.errors import RefusedError
from prudentials.events.actions.action import Action
from prudentials.events.control import Barrier, Intake, Receipt, Survey, Trim, Void
from prudentials.events.dead_letters import LetterDecision
from prudentials.events.inputs.facts import Facts
from prudentials.events.inputs.forecasts import PriceForecast
from prudentials.events.inputs.readings import EnergyReadings, Metering, MeterTotals, Prices, Readings
from prudentials.events.message import Input, Message
from prudentials.events.meters.messages import TOTALS_LOAD, MeterCounts, MeterDelivery, MeterRemarks, RoundEnded
from prudentials.events.notices.advice import Advice
from prudentials.events.topics import MARKET_TOPICS, METERING, public_topic_for
from prudentials.rules.plausibility.times import changed_by
from prudentials.runtime.commits import RECOMPUTED
from prudentials.runtime.service import Service, TopicLag
from prudentials.runtime.settings import Settings
from prudentials.runtime.state import State
from prudentials.state.ledger.books import CreditFacts
from prudentials.state.loads.feed_intervals import Feeds
from prudentials.state.loads.loads import MAX_GAP_SECONDS, StoredLoads
from prudentials.state.reports.for_actions import StateForActions
from prudentials_services.sequencer.batches import Batches
from prudentials_services.sequencer.catch_up import CatchUp
from prudentials_services.sequencer.clock import Clock, RetentionLimit
from prudentials_services.sequencer.decider import Decider, DecisionOutput
from prudentials_services.sequencer.holds import Holds
from prudentials_services.sequencer.loads import Loads, by_known_time
from prudentials_services.sequencer.meter_rounds import MeterRounds
from prudentials_services.sequencer.repricing import Repricing
from prudentials_services.sequencer.screening import Screening, Setting
from prudentials_services.sequencer.waiting import SetAside

# Once live, metering enters the journal only while fewer messages than this are on their way down the chain.
METERING_WINDOW = 3
# Once live, a load holds the clock for this long at most, and never for its metering.
MAX_HOLD_SECONDS = 30
_URGENT_TOPICS = tuple(topic for topic in MARKET_TOPICS if topic != METERING)
# While late facts keep arriving, positions are restated this often.
_RESTATE_SECONDS = 2
_TICKS_PER_COMMIT = 64
# A live clock never waits for a round, so a day's meters are estimated this long before it begins.
_METERS_AHEAD_SECONDS = market_time.HOUR


class Sequencer(Service):
    def __init__(self, state: State, settings: Settings, clock: Callable[[], float] = time.time) -> None:
        self._state, self._settings = state, settings
        self._wall = clock
        self._stored_loads = StoredLoads(state)
        self._loads, self._holds = Loads(state), Holds(state)
        self._feeds, self._horizon = Feeds(state), RetentionLimit(state)
        self._clock = Clock(state, settings, clock, self._feeds, self._holds)
        self._batches = Batches(state, self._clock.now())
        self._not_yet_known = SetAside(state.table("not_yet_known"))
        self._parked = SetAside(state.table("parked"))
        self._meters, self._totals_after_void = MeterRounds(state), SetAside(state.table("totals_after_void"))
        self._decider = Decider(state, settings, self._loads, self._batches, self._holds)
        self._screening = Screening(state, self._feeds, self._holds, self._setting)
        self._catch_up, self._repricing = CatchUp(state, settings.grace_seconds, self._clock.now()), Repricing(state)
        self._prepared = 0  # how many of the waiting actions the positions have been brought up to
        self._room = METERING_WINDOW
        self._behind = False
        self._restated_at = 0

    @property
    def busy(self) -> bool:
        return self._behind

    @property
    def has_chores(self) -> bool:
        return self._meters.is_due

    def handle(self, message: Message) -> Iterable[Message]:
        if isinstance(message, Barrier):
            self._batches.note(message, self._clock.now())
            if message.edge == "end":
                self._screening.surveys.end(message)
        elif isinstance(message, Survey):
            if self._batches.is_arriving(message.batch, message.topic):
                self._screening.note(message)
        elif isinstance(message, Intake):
            self._catch_up.hear(message, self._clock.now())
        elif isinstance(message, Action):
            self._decider.actions.receive(message, self._clock.now())
        elif isinstance(message, Advice):
            return [message]
        elif isinstance(message, MeterCounts | MeterRemarks | RoundEnded):
            self._meters.hear(message)
            return list(self._assess_meters_void())
        elif isinstance(message, MeterTotals):
            return list(self._receive_totals(message))
        elif isinstance(message, Input):
            return list(self._receive(message))
        return ()

    def take(self, message: Message) -> Iterable[Message]:
        if isinstance(message, LetterDecision) and (message.decision == "retry" or message.service in RECOMPUTED):
            self._clock.set(stale=True)  # so that a tick restates the positions that lacked the letter's rows
        return super().take(message)

    def withdraw(self, key: str) -> Sequence[Message]:
        self._prepared = 0
        return self._decider.withdraw(key)

    def end_batch(self, flow: TopicLag) -> Iterable[Message]:
        self._room, self._behind = METERING_WINDOW - flow.backlog, False
        if flow.drained and not self._settings.replay:
            self._batches.give_up_on_silent(self._clock.now())
        journal = [] if "ledger" in flow.behind else self._take_in_tables()
        journal += [] if self._is_held(flow) else self._run_clock(flow)
        if not (journal or self._is_held(flow)):
            journal += self._decide_action(flow)
        if self._is_recent(self._decider.waiting_since):
            self._room = 0  # so that the services can catch up, and the decision be made
        while self._parked and self._room > 0:
            journal += self._admit(self._parked.take())
        if self._meters.is_due and not journal and self._can_sum_meters(flow):
            self._sum_meters()
        return journal

    def trim(self, trim: Trim) -> None:
        self._horizon.move(trim, self._clock.at)
        self._loads.forget_before(trim.first_day_of_readings, but_for=self._holds.loads)
        self._feeds.forget_before(trim.first_day_of_readings)
        self._meters.forget_before(trim.first_day_of_readings)

    # Inputs

    def _receive(self, message: Input) -> Iterator[Message]:
        if isinstance(message, Metering) and message.settled and not self._horizon.holds(message):
            return  # AEMO revises each day months later, and bills the change in a later week
        if isinstance(message, Readings):
            self._horizon.check(message)
        by = (
            "the aggregator" if isinstance(message, MeterTotals) else self._batches.sender(public_topic_for(message)).by
        )
        stamped = self._loads.receive(message, self._receipt_time(message), self._clock.at, by)
        if isinstance(stamped, Facts):
            stamped = stamped.model_copy(update={"live": self._clock.is_live})
        if isinstance(stamped, Facts) and not self._settings.replay:
            self._decider.intake.put(changed_by(stamped, self._clock.now()), self._clock.now())
        elif kept := stamped and self._loads.without_voided(stamped):
            if isinstance(kept, Readings) and (doubts := self._screening.doubts(kept)):
                self._clock.set(stale=True)  # so that a tick tells of what is held
                kept = self._screening.hold(kept, doubts)
            yield from self._let_in(kept) if kept else ()

    def _setting(self) -> Setting:
        return Setting(
            self._clock.now(),
            int(self._wall()),
            self._clock.reading,
            lambda: StateForActions(self._state, CreditFacts()).parameters,
        )

    def _let_in(self, kept: Input) -> Iterator[Message]:
        """Send on an input that is not held, now or when its turn comes."""
        if isinstance(kept, Readings):
            if self._is_far_ahead(kept):
                self._not_yet_known.put(kept, max(kept.start, kept.known_at or 0))
                return
            self._note(kept)
        for known, part in by_known_time(kept).items():
            if known > (self._clock.at or 0):
                self._not_yet_known.put(part, known)
            elif isinstance(part, MeterTotals) and self._meters.progress.undoing:
                self._totals_after_void.put(part)
            elif isinstance(part, EnergyReadings) and self._clock.is_live and (self._parked or self._room <= 0):
                self._parked.put(part)
            else:
                yield from self._admit(part)

    def _is_far_ahead(self, block: Readings) -> bool:
        """Say whether a block is over a day ahead. Such a block must not pass for its feed's latest delivery."""
        return (
            not (self._settings.replay or isinstance(block, EnergyReadings))
            and block.start > self._clock.now() + market_time.DAY
        )

    def _note(self, block: Readings) -> None:
        filled, now = self._feeds.note(block), self._clock.now()
        if isinstance(block, EnergyReadings) and block.start < (now or market_time.NEVER):
            self._screening.metered.note(block)
        # A replay keeps each assessment as it was known then.
        if filled and now and self._clock.reading.opened and (block.known_at or 0) <= now:
            self._repricing.note(filled, (self._clock.reading.opened, self._clock.end), now)

    def _receipt_time(self, message: Input) -> market_time.Instant | None:
        if self._settings.replay:
            return None
        now = self._clock.now()
        if isinstance(message, Readings):
            self._check_date(message, now)
        return self._batches.receipt_time(public_topic_for(message), now) or self._batches.after_all(now)

    def _check_date(self, block: Readings, now: market_time.Instant) -> None:
        opened = self._clock.reading.opened if isinstance(block, Prices) else None
        if block.start > now + MAX_GAP_SECONDS or block.end < (opened or 0) - MAX_GAP_SECONDS:
            raise RefusedError(
                f"Its first interval, {market_time.show_time(block.first_interval)}, is over two years from the rest. "
                "Check the year."
            )

    def _admit(self, message: Message) -> Iterator[Message]:
        if not (isinstance(message, Input) and (kept := self._loads.without_voided(message))):
            return
        if isinstance(kept, MeterDelivery):
            self._meters.deliver(kept)
            return
        self._meters.see(kept)
        if isinstance(kept, EnergyReadings):
            self._room -= 1
        changes_nothing_yet = isinstance(kept, Readings) and kept.start >= (
            self._clock.reading.end or market_time.NEVER
        )
        if not (changes_nothing_yet or isinstance(kept, Receipt | PriceForecast)):
            self._clock.set(stale=True)
        yield kept

    def _release(self, known_by: market_time.Instant) -> Iterator[Message]:
        while (self._not_yet_known.first_rank or market_time.NEVER) <= known_by:
            for kept in self._admit(self._not_yet_known.take()):
                if isinstance(kept, Readings) and not self._settings.replay:
                    self._feeds.note(kept)
                yield kept

    # Single meters

    def _can_sum_meters(self, flow: TopicLag) -> bool:
        """A round waits for the rest of a batch, and for the estimator, whose state the meters service reads."""
        is_arriving = self._batches.awaited([METERING]) or self._decider.intake.since is not None
        return not (is_arriving or self._parked or "estimator" in flow.behind)

    def _sum_meters(self) -> None:
        opened = self._meters.open_round()
        if void := self._meters.progress.undoing:  # the voided readings must not set what is usual
            for day in opened.days:
                totals = {"load": f"{TOTALS_LOAD}{market_time.date_of(day)}", "source": None}
                self._screening.metered.withdraw(void.model_copy(update=totals))

    def _receive_totals(self, totals: MeterTotals) -> Iterator[Message]:
        if self._meters.is_wanted(totals):
            self._holds.discard_voided(totals.load or "", lambda held: None if totals.replaces(held) else held)
            yield from self._receive(totals)

    def _assess_meters_void(self) -> Iterator[Message]:
        """Send a void again with the totals that follow from it, so that it has the effects of any other void."""
        if void := self._meters.take_void():
            yield void
            while self._totals_after_void:
                yield from self._admit(self._totals_after_void.take())
            if (at := self._clock.at) is not None:
                yield self._clock.tick(self._clock.end, self._clock.end, at)

    def _awaits_meters(self) -> bool:
        """Say whether the clock must wait for a round, as it does for all metering before the system is live."""
        return not (self._clock.is_live or self._meters.progress.is_settled)

    # Decisions

    def _is_recent(self, time: market_time.Instant | None) -> bool:
        return time is not None and time > self._clock.now() - MAX_HOLD_SECONDS

    def _take_in_tables(self) -> list[Message]:
        """Decide deliveries until one sends something, which the next must be decided against."""
        while turn := self._decider.decide_delivery(self._clock.at, self._clock.now()):
            if journal := list(self._send_on(turn)):
                return journal
        return []

    def _decide_action(self, flow: TopicLag) -> list[Message]:
        """Decide waiting actions.

        Each waits until positions are right up to its arrival, and its services have them.
        """
        while self._prepared and self._decider.intake.since is None and not self._decider.needs() & flow.behind:
            self._prepared -= 1
            if journal := list(self._send_on(self._decider.decide_action(self._clock.at, self._clock.now()))):
                return journal
        return []

    def _send_on(self, turn: DecisionOutput) -> Iterator[Message]:
        for void in (message for message in turn.messages if isinstance(message, Void)):
            self._withdraw(void)
        yield from turn.messages
        for kept in filter(None, map(self._loads.without_voided, turn.inputs)):
            yield from self._let_in(kept)
        if turn.accepted and (at := self._clock.at) is not None:
            self._clock.move_opening()
            yield self._clock.tick(self._clock.end, self._clock.end, at).model_copy(
                update={"action_id": turn.accepted.id}
            )

    def _withdraw(self, void: Void) -> None:
        load = self._stored_loads.get(void.load)
        if load and not load.action_id:  # an officer's entry has no readings
            self._feeds.withdraw(
                void, {line for each in load.voids if each.source in (None, void.source) for line in each.lines}
            )
            self._screening.metered.withdraw(void)
            self._meters.void(void)
            self._not_yet_known.keep_only(
                lambda each: isinstance(each, Input) and bool(self._loads.without_voided(each))
            )

    # The clock

    def _inputs_waiting(self, flow: TopicLag) -> bool:
        return not flow.drained or bool(self._parked) or self._batches.awaited(MARKET_TOPICS)

    def _is_catching_up(self, flow: TopicLag) -> bool:
        end = (
            self._clock.end if self._clock.reading.opened != self._clock.reading.end else self._clock.now()
        )  # with no prices it has nowhere to go
        waiting = self._inputs_waiting(flow) or self._decider.intake.since is not None
        waiting = waiting or not self._meters.progress.is_settled
        return self._catch_up.holds_the_clock(end, self._clock.now(), inputs_waiting=waiting)

    def _is_held(self, flow: TopicLag) -> bool:
        if self._clock.is_live and self._is_catching_up(flow):
            return True
        if (since := self._decider.intake.since) is not None and (self._is_recent(since) or not self._clock.is_live):
            return True
        if self._clock.is_live:
            return self._batches.awaited(_URGENT_TOPICS, since=self._clock.now() - MAX_HOLD_SECONDS)
        started = self._batches.any_ended if self._settings.replay else flow.drained
        return self._batches.awaited(MARKET_TOPICS) or not started

    def _run_clock(self, flow: TopicLag) -> Iterator[Message]:
        if not (target := self._clock.target(flow, self._batches.until)):
            # There are no positions yet, and so nothing to assess.
            self._prepared = len(self._decider.actions)
            return
        self._clock.report_wait(target.end if target.awaiting_history else None)
        ahead = _METERS_AHEAD_SECONDS if self._clock.is_live else 0
        self._meters.reach(
            market_time.day_at(self._clock.reading.opened or 0), market_time.day_ended(target.end + ahead)
        )
        for _ in range(_TICKS_PER_COMMIT):
            if self._clock.end >= target.end:
                break
            yield from self._release(market_time.next_interval_end(self._clock.end))
            if self._awaits_meters():
                self._prepared = len(self._decider.actions)  # since a void may be what lets the round end
                return
            yield from self._close_intervals(target.end)
        self._behind = self._clock.end < target.end
        if not self._behind:
            yield from self._bring_up_to(max(target.at, self._clock.at or 0), flow)

    def _close_intervals(self, target: market_time.Instant) -> Iterator[Message]:
        """Emit one tick, which stops at midnight, at the go-live time and wherever a fact becomes known."""
        start = self._clock.end
        first = market_time.next_interval_end(start)
        changes = (self._not_yet_known.first_rank, self._clock.reading.go_live)
        cuts = [market_time.last_interval_end(change - 1) for change in changes if change and change > first]
        end = min(target, market_time.midnight(market_time.day_at(start) + 1), *cuts)
        yield self._clock.tick(start, end, end)

    def _bring_up_to(self, at: market_time.Instant, flow: TopicLag) -> Iterator[Message]:
        """Restate positions between intervals for what has arrived, and assess on going live and after an action."""
        yield from self._release(at)
        now = self._clock.now()
        quiet = flow.drained and not self._parked
        going_live = not self._clock.is_live and at >= (self._clock.reading.go_live or market_time.NEVER)
        # An action's effect is measured against positions that are right up to the moment.
        actions = len(self._decider.actions)
        exact = self._settings.replay or bool(actions and not self._prepared)
        due = self._clock.reading.stale and (exact or actions or quiet or now >= self._restated_at + _RESTATE_SECONDS)
        repriced = self._repricing.take(now, inputs_waiting=self._inputs_waiting(flow))
        if due or going_live or repriced or (exact and at != self._clock.at):
            self._restated_at = now
            yield self._clock.tick(
                self._clock.end, self._clock.end, at, assess=going_live or bool(repriced), repriced=repriced
            )
        self._prepared = self._prepared or actions
