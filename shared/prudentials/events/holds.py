"""The action that lets a load's held inputs count."""

from typing import Literal

from prudentials.events.actions import Action
from prudentials.events.fields import Name


class ReleaseLoad(Action):
    """An officer has checked what was held of a load, and it now counts. To discard it, void the load."""

    type: Literal["release_load"] = "release_load"
    load: Name

    @property
    def summary(self) -> str:
        return f"Release what was held of load {self.load}"
