"""The mappings of users' spreadsheets, in every version, as the sequencer keeps them."""

from prudentials.events.inputs.mappings import SavedMapping
from prudentials.runtime.state import State


class StoredMappings:
    def __init__(self, sequencer: State) -> None:
        self._table = sequencer.table("mappings")

    def put(self, saved: SavedMapping) -> None:
        self._table.put_model(f"{saved.id}/{saved.version:06}", saved)

    def history(self, mapping_id: str) -> list[SavedMapping]:
        """List the versions of one mapping, oldest first."""
        return [each for each in self._table.models(SavedMapping) if each.id == mapping_id]

    def latest(self) -> list[SavedMapping]:
        """List the last version of each mapping, even of those that were removed."""
        return list({each.id: each for each in self._table.models(SavedMapping)}.values())

    def in_force(self) -> list[SavedMapping]:
        return [each for each in self.latest() if not each.removed]
