"""The action that says who uploaded some files, and why."""

from typing import Literal

from pydantic import Field

from prudentials.events.actions import Action
from prudentials.events.fields import Name, Text
from prudentials.wording import some_of

MOST_FILES = 200


class Upload(Action):
    """Files were loaded by someone who said why. Their contents come on the market topics."""

    type: Literal["upload"] = "upload"
    loads: dict[Name, Text] = Field(max_length=MOST_FILES, description="Each file's name, by its load.")

    @property
    def summary(self) -> str:
        return f"Upload {some_of(self.loads.values())}"
