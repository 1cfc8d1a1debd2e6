"""What the sequencer has received, what of it has been voided, and where its clock stands."""

from pydantic import Field
from redis import Redis

from prudentials.events.control import Void
from prudentials.events.fields import Model, Time
from prudentials.market_time import DAY
from prudentials.runtime.state import State

# A reading this far from all the others has the wrong year, and would make the clock run over the years between.
MAX_GAP_SECONDS = 730 * DAY


class Load(Model):
    """One delivery: a file, or a message from another producer."""

    id: str
    source: str
    contents: str | None = Field(None, description="What the file held. Null for a message that came with no receipt.")
    received_at: Time | None = Field(None, description="Null in a replay.")
    clock_at: Time | None = Field(None, description="Where the clock stood on receipt. Null before the ledger opened.")
    voids: list[Void] = Field([], description="Oldest first.")

    @property
    def whole_void(self) -> Void | None:
        return next((void for void in self.voids if void.source is None and not void.lines), None)


class ClockReading(Model):
    opened: Time | None = Field(None, description="When the ledger opened.")
    end: Time | None = Field(None, description="The end of the latest interval closed.")
    at: Time | None = Field(None, description="Whatever was known by this time is in the journal.")
    go_live: Time | None = None
    stale: bool = Field(False, description="Whether facts have arrived that the latest positions do not reflect.")

    @property
    def is_live(self) -> bool:
        return self.go_live is not None and self.at is not None and self.at >= self.go_live


class LoadRecord:
    def __init__(self, sequencer: State) -> None:
        self._loads = sequencer.table("loads")
        self._clock = sequencer.table("clock")

    def get(self, load_id: str) -> Load | None:
        return self._loads.get_model(load_id, Load)

    def put(self, load: Load) -> None:
        self._loads.put_model(load.id, load)

    def every(self) -> list[Load]:
        """Oldest first."""
        return sorted(self._loads.models(Load), key=lambda load: (load.received_at or 0, load.source))

    def clock(self) -> ClockReading:
        return self._clock.get_model("reading", ClockReading) or ClockReading()

    def set_clock(self, reading: ClockReading) -> None:
        self._clock.put_model("reading", reading)


def open_loads(redis: Redis, namespace: str) -> LoadRecord:
    return LoadRecord(State(redis, namespace, "sequencer"))


def read_loads(redis: Redis, namespace: str) -> list[Load]:
    return open_loads(redis, namespace).every()


def read_clock(redis: Redis, namespace: str) -> ClockReading:
    return open_loads(redis, namespace).clock()
