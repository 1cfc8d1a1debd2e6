"""Tables on their way into a running system. Each file's rows are checked together, once all of them are in."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from prudentials.events.actions.load_actions import Sender
from prudentials.events.fields import Model
from prudentials.events.inputs.facts import (
    Contact,
    DailyEstimate,
    Facts,
    IssuerLimit,
    RegionalParameters,
    RegionalProfile,
)
from prudentials.events.topics import CREDIT
from prudentials.market_time import Instant
from prudentials.rules.actions.registers import RegisterComparison, Registers
from prudentials.rules.actions.repeats import questions_between
from prudentials.runtime.state import State
from prudentials.state.loads.loads import Load, StoredLoads
from prudentials.state.reports.for_actions import StateForActions
from prudentials_services.sequencer.batches import Batches

# These only inform a determination, which waits for its own approval, or have no part in a position.
_UNGUARDED = (RegionalParameters, RegionalProfile, DailyEstimate, Contact, IssuerLimit)


class Arrived(Model):
    facts: Facts
    sender: Sender
    batch: str | None
    at: Instant


@dataclass
class TableDelivery:
    """The tables that were sent together, by load."""

    sender: Sender
    is_whole: bool
    batch: str | None
    loads: dict[str, list[Facts]] = field(default_factory=dict)

    @property
    def is_guarded(self) -> bool:
        """Say whether the tables may need approval. History is loaded before anyone relies on it, and does not wait."""
        live = (message for messages in self.loads.values() for message in messages if message.live)
        return any(not isinstance(fact, _UNGUARDED) for message in live for fact in message.facts)


class ArrivingTables:
    def __init__(self, state: State, batches: Batches) -> None:
        self._table, self._batches, self._stored_loads = state.table("intake"), batches, StoredLoads(state)
        self._waiting = {name: Arrived.model_validate_json(each) for name, each in self._table.everything().items()}
        self._last_number = max(map(int, self._waiting), default=0)

    @property
    def since(self) -> Instant | None:
        """Return when the oldest waiting table arrived."""
        return next(iter(self._waiting.values())).at if self._waiting else None

    def put(self, facts: Facts, now: Instant) -> None:
        self._last_number += 1
        arrived = Arrived(facts=facts, sender=self._batches.sender(CREDIT), batch=self._batches.current(CREDIT), at=now)
        self._waiting[name := f"{self._last_number:012}"] = arrived
        self._table.put_model(name, arrived)

    def take(self) -> TableDelivery | None:
        """Remove and return the oldest delivery that has stopped arriving."""
        ready = (each for each in self._waiting.values() if not self._batches.is_arriving(each.batch or "", CREDIT))
        if not (first := next(ready, None)):
            return None
        is_whole = first.batch is not None and not self._batches.was_cut_short(first.batch)
        delivery = TableDelivery(first.sender, is_whole, first.batch)
        for facts in self.take_batch(first.batch):
            delivery.loads.setdefault(facts.load or "", []).append(facts)
        return delivery

    def take_batch(self, batch: str | None) -> list[Facts]:
        names = [name for name, each in self._waiting.items() if each.batch == batch]
        for name in names:
            self._table.delete(name)
        return [self._waiting.pop(name).facts for name in names]

    def compare(
        self, loads: dict[str, list[Facts]], known: StateForActions, now: Instant
    ) -> Iterator[tuple[Load, RegisterComparison]]:
        """Compare each file with the files of the register that came before it.

        Producers' messages are not compared.
        """
        files = [load for load in map(self._stored_loads.get, loads) if load and load.contents is not None]
        if not files:
            return
        again = {load.id.partition("-")[0] for load in files}  # a file that is loaded again is meant to undo its voids
        voided = [each.entry for each in known.voided.every() if each.alone or each.entry.is_entered]
        voided = [entry for entry in voided if (entry.load or "").partition("-")[0] not in again]
        registers = Registers(known.book, known.companies, now, voided)
        earlier = [
            load for load in map(self._stored_loads.get, registers.by_load) if load and load.contents is not None
        ]
        rows = {load.id: [fact for each in loads[load.id] for fact in each.with_provenance()] for load in files}
        asked = list(questions_between({name: rows[name] for name in rows if any(each.live for each in loads[name])}))
        for load in files:
            before = (each for each in earlier if (each.received_at or 0) <= (load.received_at or 0))
            names = {
                each.id: _name(load if _mapped_alike(each, load) else each) for each in before if each.id not in loads
            }
            cut_short = registers.by_load.get(load.id, [])  # the rows of an earlier attempt
            comparison = registers.compare([*rows[load.id], *cut_short], _name(load), names)
            comparison.questions += (question for name, question in asked if name == load.id)
            yield load, comparison


def _mapped_alike(one: Load, other: Load) -> bool:
    """Say whether one mapping read both files. They are then the same register, whatever each is called."""
    first, second = ({label.partition("/")[0] for label in load.mappings} for load in (one, other))
    return not first.isdisjoint(second)


def _name(load: Load) -> str:
    return PurePosixPath(load.source).name
