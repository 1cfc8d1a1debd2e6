"""The actions that save and remove the mapping of a spreadsheet. Neither changes what has already been loaded."""

from typing import Literal

from pydantic import Field

from prudentials.events.actions.action import Action
from prudentials.events.fields import Name
from prudentials.events.inputs.mappings import SheetMapping


class SaveMapping(Action):
    """Remembers how a sheet is read, for later files and the drop folder."""

    type: Literal["save_mapping"] = "save_mapping"
    mapping: SheetMapping
    replaces: Name | None = Field(None, description="The id of the mapping that it changes.")
    GUARDED = True

    @property
    def summary(self) -> str:
        return f"Map {self.mapping.summary}"


class RemoveMapping(Action):
    """Stops a mapping from reading any later file."""

    type: Literal["remove_mapping"] = "remove_mapping"
    mapping_id: Name
    GUARDED = True

    @property
    def summary(self) -> str:
        return f"Remove mapping {self.mapping_id}"
