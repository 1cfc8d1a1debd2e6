"""What the sequencer has received, what of it has been voided, and where its clock stands."""

from pydantic import Field

from prudentials.errors import RefusedError
from prudentials.events.control import Void
from prudentials.events.fields import Model, Time
from prudentials.events.meters.messages import TOTALS_LOAD
from prudentials.market_time import DAY
from prudentials.runtime.state import State
from prudentials.wording import some_of

# A reading this far from all the others has the wrong year, and would make the clock run over the years between.
MAX_GAP_SECONDS = 730 * DAY


class Load(Model):
    """One delivery: a file, or a message from another producer."""

    id: str
    source: str
    by: str | None = Field(None, description="Who or what sent it. Null if it came before senders were recorded.")
    contents: str | None = Field(None, description="What the file held. Null for a message that came with no receipt.")
    received_at: Time | None = Field(None, description="Null in a replay.")
    clock_at: Time | None = Field(None, description="Where the clock stood on receipt. Null before the ledger opened.")
    repeated_at: Time | None = Field(None, description="When its file last came again, which changed nothing.")
    action_id: str | None = Field(None, description="The officer's action that brought it, if one did.")
    changes: list[str] = Field([], description="What it adds, changes and drops in the register; the first 100.")
    mappings: list[str] = Field([], description="The id and version of each mapping that read it, such as M1/2.")
    declined_by: str | None = Field(None, description="Who declined its tables, which then never counted.")
    voids: list[Void] = Field([], description="Oldest first.")

    @property
    def whole_void(self) -> Void | None:
        return next((void for void in self.voids if void.source is None and not void.lines), None)


class ClockReading(Model):
    opened: Time | None = Field(None, description="When the ledger opened.")
    end: Time | None = Field(None, description="The end of the latest interval closed.")
    at: Time | None = Field(None, description="Whatever was known by this time is in the journal.")
    go_live: Time | None = None
    upgraded_at: Time | None = Field(None, description="Debts due by then had been taken as paid, and stay so.")
    stale: bool = Field(False, description="Whether facts have arrived that the latest positions do not reflect.")

    @property
    def is_live(self) -> bool:
        return self.go_live is not None and self.at is not None and self.at >= self.go_live

    @property
    def confirm_after(self) -> int | None:
        """Return the time after which a debt that falls due stays until its payment is confirmed."""
        return max(self.go_live or 0, self.upgraded_at or 0) if self.is_live else None


class StoredLoads:
    def __init__(self, sequencer: State) -> None:
        self._loads = sequencer.table("loads")
        self._sources = sequencer.table("sources")
        self._clock = sequencer.table("clock")

    def index(self) -> None:
        """Keep the load ids in memory, because the sequencer asks of every message whether it has come before."""
        self._loads.index()

    def get(self, load_id: str) -> Load | None:
        return self._loads.get_model(load_id, Load)

    def put(self, load: Load) -> None:
        self._loads.put_model(load.id, load)

    def every(self) -> list[Load]:
        """List the loads, oldest first."""
        return sorted(self._loads.models(Load), key=lambda load: (load.received_at or 0, load.source))

    def retire(self, load_ids: set[str]) -> set[str]:
        """Retire loads and return their ids.

        A load with a void stays, so that its file is kept out if it comes again.
        """
        stored = filter(None, self._loads.get_many(load_ids))
        retired = {load.id for load in map(Load.model_validate_json, stored) if not load.voids}
        for load_id in retired:
            self._loads.retire(load_id)
        for key in self._sources.fields() if retired else ():
            if key.partition("\t")[0] in retired:
                self._sources.delete(key)
        return retired

    def note_source(self, load_id: str, source: str, last_line: int, *, is_first: bool = False) -> None:
        key = f"{load_id}\t{source}"
        if is_first or last_line > self._sources.get_json(key, -1):
            self._sources.put_json(key, last_line)

    def sources(self, load_id: str) -> dict[str, int]:
        """Return the files or sheets that gave a load its facts, each with the last line that gave one."""
        prefix = f"{load_id}\t"
        keys = [key for key in self._sources.fields() if key.startswith(prefix)]
        lines = self._sources.get_many(keys)
        return {key.removeprefix(prefix): int(line or 0) for key, line in zip(keys, lines, strict=True)}

    def to_void(self, void: Void) -> Load:
        """Return the load that a void names, and refuse a void that would miss its target."""
        if not (load := self.get(void.load)):
            raise RefusedError(f"There is no load {void.load}. `prudentials loads` lists them.")
        if load.id.startswith(TOTALS_LOAD):
            raise RefusedError(f"Load {load.id} is the sum of single meters. Void the file of theirs that is wrong.")
        if (whole := load.whole_void) and whole.id != void.id:
            raise RefusedError(f"{load.source} has already been voided by {whole.by}.")
        sources = self.sources(load.id)
        covered = {source: last for source, last in sources.items() if void.covers(load.id, source)}
        if void.source is not None and not covered:
            raise RefusedError(f"Load {load.id} has no source {void.source}. It has: {some_of(sources) or 'none'}.")
        if void.lines and len(covered) > 1:
            raise RefusedError(
                f"Load {load.id} has several sources. Name the one with these lines: {some_of(sources)}."
            )
        if max(void.lines, default=0) > (last := max(covered.values(), default=0)):
            remedy = f"Its last row is line {last}" if last else "It has no numbered lines, so void it whole"
            raise RefusedError(f"Load {load.id} has no line {max(void.lines)}. {remedy}.")
        return load

    def clock(self) -> ClockReading:
        return self._clock.get_model("reading", ClockReading) or ClockReading()

    def set_clock(self, reading: ClockReading) -> None:
        self._clock.put_model("reading", reading)


class CatchingUp(Model):
    has_ingest: bool = Field(False, description="Whether ingest is expected, because it has said that it runs.")
    since: Time | None = Field(None, description="When the clock was found to be behind. Null while it is not.")
    files_are_in: bool = Field(False, description="Whether ingest has published all that was waiting then.")


class StoredCatchUp:
    def __init__(self, sequencer: State) -> None:
        self._table = sequencer.table("clock")

    def get(self) -> CatchingUp:
        return self._table.get_model("catching_up", CatchingUp) or CatchingUp()

    def put(self, progress: CatchingUp) -> None:
        self._table.put_model("catching_up", progress)
