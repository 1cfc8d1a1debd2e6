"""The action that lets a load's held inputs count."""

from typing import Literal

from pydantic import Field

from prudentials.events.actions import Action
from prudentials.events.fields import Name

# Two kinds of hold that a plain release does not end.
APPROVAL, UNCLEAR_REGISTER = "second_officer", "unclear_register"


class ReleaseLoad(Action):
    """An officer has checked what was held of a load, and it now counts. To discard it, void the load."""

    type: Literal["release_load"] = "release_load"
    load: Name
    replaces: bool | None = Field(
        None, description="For a register that is held: whether it replaces the earlier rows, or adds to them."
    )
    GUARDED = True

    @property
    def summary(self) -> str:
        return f"Release what was held of load {self.load}"
