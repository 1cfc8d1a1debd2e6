"""What some messages would do to a running system: the real services run over its state, and nothing is committed."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

from pydantic import Field
from redis import Redis

from prudentials.errors import RefusedError, UnavailableError
from prudentials.events.actions.kinds import Decided
from prudentials.events.control import Problem, Receipt
from prudentials.events.fields import Model, Time
from prudentials.events.message import Message
from prudentials.events.meters.messages import STANDING
from prudentials.events.positions.published import Position
from prudentials.market_time import Instant
from prudentials.runtime.in_memory import InMemoryChain
from prudentials.runtime.progress import Chain
from prudentials.runtime.settings import Settings
from prudentials.runtime.state import Hashes, State
from prudentials.runtime.state_copy import StateCopy, is_small
from prudentials.state.views import Views
from prudentials_services.app.inputs.meter_intake import block_folder
from prudentials_services.app.running.embedded_meters import trial_round
from prudentials_services.estimator.service import Estimator
from prudentials_services.ledger.service import Ledger
from prudentials_services.sequencer.service import Sequencer

_SERVICES = ("sequencer", "estimator", "ledger")
_PATIENCE_SECONDS = 60
_MOST_METER_ROWS = 1_000_000
_NOT_PREVIEWED = "not_previewed"


@dataclass(frozen=True)
class SystemFigures:
    """A system's positions and problems at one moment."""

    as_at: Instant | None
    positions: dict[str, Position]
    problems: list[Problem]
    register: list[str]  # what some loads have done to the register

    @classmethod
    def of(cls, views: Views, loads: Iterable[str] = ()) -> "SystemFigures":
        snapshot = views.positions.snapshot()
        lines = [line for load in map(views.loads.get, loads) if load for line in load.changes]
        as_at = snapshot.tick.end if snapshot.tick else None
        return cls(as_at, {p.company_id: p for p in snapshot.positions}, views.problems, lines)

    @classmethod
    def read(cls, redis: Redis, namespace: str, loads: Iterable[str] = ()) -> "SystemFigures":
        return cls.of(Views(redis, namespace), loads)


class PositionChange(Model):
    company_id: str
    before: Position | None
    after: Position | None


class Effect(Model):
    as_at: Time | None
    changes: list[PositionChange] = Field(description="Only the companies whose position differs.")
    problems: list[Problem] = Field(description="Only the new ones.")
    register_changes: list[str] = Field(alias="register", description="What the files add, change and drop.")
    outcome: str = Field("", description="What the officer would be told of an action.", exclude_if=lambda it: not it)

    @property
    def leaves_out_meters(self) -> bool:
        return any(problem.kind == _NOT_PREVIEWED for problem in self.problems)

    @classmethod
    def between(cls, before: SystemFigures, after: SystemFigures) -> "Effect":
        companies = sorted(before.positions.keys() | after.positions.keys())
        pairs = ((name, before.positions.get(name), after.positions.get(name)) for name in companies)
        known = {problem for problem in before.problems if problem.kind != _NOT_PREVIEWED}
        return cls(
            as_at=after.as_at,
            changes=[PositionChange(company_id=name, before=old, after=new) for name, old, new in pairs if old != new],
            problems=[problem for problem in after.problems if problem not in known],
            register_changes=[line for line in after.register if line not in before.register],
        )


def preview(
    redis: Redis,
    settings: Settings,
    messages: Callable[[], Iterable[Message]],
    clock: Callable[[], float] = time.time,
    observe: Callable[[Views], object] = lambda views: None,
) -> Effect:
    """Work out the effect of publishing `messages()`, which is called again if the live state moves meanwhile.

    `observe` is shown the state before the messages, and then after them. Only its last two calls count.
    Raises `RefusedError` if an action among them would be refused.
    """
    deadline = time.monotonic() + _PATIENCE_SECONDS
    attempts = 0
    while attempts < 2 or time.monotonic() < deadline:
        attempts += 1
        if effect := _attempt(redis, settings, messages, clock(), observe):
            return effect
        time.sleep(0.05)
    raise UnavailableError("The system is too busy to preview against. Wait for other loads to finish, and try again.")


def _attempt(
    redis: Redis,
    settings: Settings,
    messages: Callable[[], Iterable[Message]],
    now: float,
    observe: Callable[[Views], object],
) -> Effect | None:
    if (versions := _versions_at_rest(redis, settings.namespace)) is None:
        return None
    copy = StateCopy(redis, settings.namespace, _SERVICES) if is_small(redis) else None

    def has_moved() -> bool:
        return _versions_at_rest(redis, settings.namespace) != versions

    if copy and has_moved():
        return None
    try:
        trial = _Trial(redis, copy or redis, settings, now)
        before = trial.run(())
        observe(trial.views)
        effect = Effect.between(before, trial.run(messages())).model_copy(update={"outcome": trial.outcome})
        observe(trial.views)
    except Exception:
        # State that moves under a service can make it fail in any way.
        if copy or not has_moved():
            raise
        return None
    return effect if trial.is_up_to_date and (copy or not has_moved()) else None


def _versions_at_rest(redis: Redis, namespace: str) -> list[int] | None:
    """Return each service's version, or None while messages are in flight and their states are of different moments."""
    chain = Chain.read(redis, namespace)
    if any(chain.waiting_for(name) for name in _SERVICES):
        return None
    return [chain.services[name].version for name in _SERVICES if name in chain.services]


class _Trial:
    def __init__(self, redis: Redis, tables: Hashes, settings: Settings, now: float) -> None:
        self._states = {name: State(tables, settings.namespace, name) for name in _SERVICES}
        self.views, self._blocks = Views.over(self._states), partial(block_folder, redis, settings)
        self.views.sequencer.beside = self._states
        services = {
            # What would wait for a second officer is shown as it would be once approved.
            "sequencer": Sequencer(
                self.views.sequencer, settings.model_copy(update={"second_officer": False}), lambda: now
            ),
            "estimator": Estimator(self.views.estimator),
            "ledger": Ledger(self.views.ledger),
        }
        self._chain = InMemoryChain(services, on_sent=self._note_outcome)
        self.outcome = ""

    def _note_outcome(self, message: Message) -> None:
        if isinstance(message, Decided):
            if message.outcome.state == "refused":
                raise RefusedError(message.outcome.message)
            self.outcome = message.outcome.message

    @property
    def is_up_to_date(self) -> bool:
        """Say whether the clock is free, and not held by somebody else's load."""
        clock = self.views.loads.clock()
        return clock.end is None or not clock.stale

    def run(self, messages: Iterable[Message]) -> SystemFigures:
        loads = []
        for message in messages:
            if isinstance(message, Receipt) and not self.views.loads.get(message.load):
                loads.append(message.load)
            self._chain.give("sequencer", message)
        self._chain.run_until_idle()
        left_out = self._add_up_meters()
        figures = SystemFigures.of(self.views, loads)
        return replace(figures, problems=[*figures.problems, *left_out])

    def _add_up_meters(self) -> list[Problem]:
        """Do here the rounds that the sequencer opens, or say why they are left out."""
        rounds = self.views.meter_rounds
        while opened := rounds.progress().open:
            facts, blocks = rounds.facts_for(opened), self._blocks()
            places = {place for day in (STANDING, *opened.days) for place in facts.on(day)}
            if sum(facts.deliveries[place].rows for place in places) > _MOST_METER_ROWS:
                return [_without_meters(f"they are over {_MOST_METER_ROWS:,} rows")]
            if not blocks:
                return [_without_meters("this machine does not have the system's record")]
            blocks.wait_for(facts)
            for message in trial_round(self.views, blocks, opened):
                self._chain.give("sequencer", message)
            self._chain.run_until_idle()
        return []


def _without_meters(why: str) -> Problem:
    return Problem(kind=_NOT_PREVIEWED, message=f"The preview leaves out any change to single meters, because {why}.")
