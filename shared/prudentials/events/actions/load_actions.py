"""The actions that upload files, and that release what was held of them."""

from typing import Literal

from pydantic import Field

from prudentials.events.actions.action import Action, Reason
from prudentials.events.fields import Model, Name, Text
from prudentials.wording import some_of

MOST_FILES = 200


class Sender(Model):
    """Who or what sent some files."""

    by: Name
    also_by: list[Name] = Field([], description="As in an action.")
    reason: Reason | None = None
    action_id: Name | None = Field(None, description="Of the upload that follows the files, if one does.")


class Upload(Action):
    """Files were loaded by someone who said why. Their contents come on the market topics."""

    type: Literal["upload"] = "upload"
    loads: dict[Name, Text] = Field(max_length=MOST_FILES, description="Each file's name, by its load.")

    @property
    def summary(self) -> str:
        return f"Upload {some_of(self.loads.values())}"

    @property
    def sender(self) -> Sender:
        return Sender(by=self.by, also_by=self.also_by, reason=self.reason, action_id=self.id)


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
