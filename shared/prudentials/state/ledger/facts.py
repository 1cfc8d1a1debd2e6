"""The rows of the plain tables that a service has been given, in every version, and those that have been voided."""

import threading
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import orjson
from pydantic import Field, TypeAdapter

from prudentials.events.actions.action import Action
from prudentials.events.codec import digest, dump
from prudentials.events.control import Void
from prudentials.events.fields import Model, Time
from prudentials.events.inputs.entries import AnyEntry, Entries
from prudentials.events.inputs.facts import BillingDates, Fact, Parameter, folded
from prudentials.rules.billing.calendar import BillingCalendar
from prudentials.rules.parameters import Parameters
from prudentials.rules.register.companies import REGISTER, Company
from prudentials.rules.register.versions import FactBook, StandingRows, conflict
from prudentials.runtime.state import State
from prudentials.state.loads.problems import problem_table

ENTRY: TypeAdapter[AnyEntry] = TypeAdapter(AnyEntry)


class StoredFacts:
    """A service's stored facts. A tie between two values is listed as a problem, unless its kind is in `quiet`."""

    def __init__(self, state: State, quiet: tuple[type[Fact], ...] = (), owners: set[str] | None = None) -> None:
        """Read the facts. With `owners`, the points of other owners are skipped."""
        self._table, self._problems, self._quiet = state.table("facts"), problem_table(state), quiet
        self._tied = {name for name in self._problems.fields() if name.startswith("tie/")}
        self.book = FactBook()
        rows = self._table.everything()
        for name, stored in (rows if owners is None else _without_others_points(rows, owners)).items():
            self.book.add(name, ENTRY.validate_json(stored))
        self._read_rules()

    def _read_rules(self) -> None:
        self.parameters = Parameters(self.book.rows(Parameter))
        self.calendar = BillingCalendar(self.parameters, self.book.rows(BillingDates))

    def add(self, facts: Iterable[Fact]) -> list[str]:
        """Store some facts, and return the names under which they are kept."""
        names = []
        for fact in facts:
            stored = dump(fact)
            self._table.put(name := digest(stored), stored)
            self._note_tie(fact, self.book.add(name, fact))
            names.append(name)
        self._read_rules()
        return names

    def withdrawn_by(self, void: Void) -> dict[str, Fact]:
        return {name: fact for name, fact in self.book.every_version() if void.withdraws(fact)}

    def stored_as(self, entries: Iterable[Fact]) -> dict[str, Fact]:
        """Find the stored copies of these entries, by the names under which they are kept."""
        wanted = {(type(each), each.key, each.load, each.source, each.line) for each in entries}
        every = self.book.every_version() if wanted else []
        return {name: e for name, e in every if (type(e), e.key, e.load, e.source, e.line) in wanted}

    def as_messages(self) -> list[Entries]:
        """Give every entry back, in a message for each load, with the latest load last."""
        by_load: dict[tuple[int, str], list[Any]] = defaultdict(list)
        for _, fact in sorted(self.book.every_version(), key=lambda item: (item[1].line or 0, item[0])):
            by_load[fact.received_at or 0, fact.load or ""].append(fact)
        return [Entries(entries=entries) for _, entries in sorted(by_load.items())]

    def brought_by(self, message: Entries) -> dict[str, Fact]:
        brought = set(map(dump, message.entries))
        return {name: fact for name, fact in self.book.every_version() if dump(fact) in brought}

    def remove(self, facts: dict[str, Fact]) -> None:
        for name, fact in facts.items():
            self._table.delete(name)
            self._note_tie(fact, self.book.remove(name, fact))
        self._read_rules()

    def _note_tie(self, fact: Fact, standing: StandingRows | None) -> None:
        rival = standing.rival if standing and not isinstance(fact, self._quiet) else None
        if not rival and not self._tied:
            return
        name = f"tie/{type(fact).__name__}/{digest(repr(fact.key).encode())}"
        if standing and rival:
            self._tied.add(name)
            self._problems.put_model(name, conflict(standing.fact, rival))
        elif name in self._tied:
            self._tied.remove(name)
            self._problems.delete(name)


class CachedFacts:
    """A thread-safe copy of a service's facts. A fact is stored under its digest, so only new names need reading."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._facts: dict[str, Fact] = {}
        self.book = FactBook()

    def refresh(self, state: State) -> bool:
        """Bring the book up to date, and say whether it changed."""
        with self._lock:
            names = (table := state.table("facts")).fields()
            new = [name for name in names if name not in self._facts]
            if not new and len(names) == len(self._facts):
                return False
            for name, stored in zip(new, table.get_many(new), strict=True):
                if stored:  # a void may just have removed it
                    self._facts[name] = ENTRY.validate_json(stored)
            self._facts = {name: self._facts[name] for name in names if name in self._facts}
            self.book = FactBook.of(self._facts.values())
            return True


def _without_others_points(rows: dict[str, bytes], owners: set[str]) -> dict[str, bytes]:
    """Drop the points that the owners never had. Their own points keep every row, as another owner's may prevail.

    Nothing is dropped beside AEMO's settlement runs, since anyone's row may end a settled point or stand in for it.
    """
    read = {name: orjson.loads(stored) for name, stored in rows.items()}
    if any(row["table"] == "aemo_settled_points" for row in read.values()):
        return rows
    ids = set(map(folded, owners))
    own = [row for row in read.values() if row.get("scada_id") or folded(row.get("company_id") or "") in ids]
    theirs = {row["point_id"].upper() for row in own if row.get("point_id")}
    theirs.update(point_id for row in own if row["table"] == "transfers" for point_id in row["point_ids"])
    return {
        name: rows[name] for name, row in read.items() if not row.get("point_id") or row["point_id"].upper() in theirs
    }


class VoidedEntry(Model):
    entry: AnyEntry
    by: str
    reason: str
    at: Time | None
    alone: bool = Field(description="False when it went with the whole of its file.")


class VoidedEntries:
    def __init__(self, ledger: State) -> None:
        self._table = ledger.table("voided")

    def add(self, entries: Mapping[str, Fact], void: Action, *, alone: bool) -> None:
        who = {"by": void.by, "reason": void.reason, "at": void.received_at or void.at, "alone": alone}
        for name, entry in entries.items():
            if isinstance(entry, REGISTER) and not entry.dropped:
                key = f"{folded(entry.company_id)}\n{name}"
                self._table.put_model(key, VoidedEntry.model_validate({"entry": entry, **who}))

    def every(self) -> list[VoidedEntry]:
        return self._table.models(VoidedEntry)

    def of(self, company: Company) -> list[VoidedEntry]:
        ids = set(map(folded, company.ids))
        stored = self._table.get_many(key for key in self._table.fields() if key.partition("\n")[0] in ids)
        return [VoidedEntry.model_validate_json(each) for each in stored if each]
