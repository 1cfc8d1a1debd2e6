"""Whether the clock is catching up after downtime, as the sequencer records it and ingest reads it."""

from pydantic import Field
from redis import Redis

from prudentials.events.fields import Model, Time
from prudentials.runtime.state import State


class CatchingUp(Model):
    has_ingest: bool = Field(False, description="Whether ingest is expected, because it has said that it runs.")
    since: Time | None = Field(None, description="When the clock was found to be behind. Null while it is not.")
    files_are_in: bool = Field(False, description="Whether ingest has published all that was waiting then.")


class CatchUpRecord:
    def __init__(self, sequencer: State) -> None:
        self._table = sequencer.table("clock")

    def get(self) -> CatchingUp:
        return self._table.get_model("catching_up", CatchingUp) or CatchingUp()

    def put(self, progress: CatchingUp) -> None:
        self._table.put_model("catching_up", progress)


def read_catching_up(redis: Redis, namespace: str) -> CatchingUp:
    return CatchUpRecord(State(redis, namespace, "sequencer")).get()
