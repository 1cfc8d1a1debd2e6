"""What an upload, a correction or a void did to positions, or would do."""

from typing import Literal

from pydantic import Field

from prudentials.events.control import Problem
from prudentials.events.fields import Model, Time
from prudentials.events.positions.published import Position


class UploadedFile(Model):
    id: str = Field(description="Of its load.")
    source: str
    contents: str
    state: Literal["new", "already loaded", "held", "awaiting approval"]


class PositionChange(Model):
    company_id: str
    before: Position | None
    after: Position | None


class LoadEffect(Model):
    preview: bool = Field(description="If true, nothing has changed.")
    as_at: Time | None
    loads: list[UploadedFile]
    changes: list[PositionChange] = Field(description="Only the companies whose position differs.")
    problems: list[Problem] = Field(description="Only the new ones.")
    register_changes: list[str] = Field(alias="register", description="What the files add, change and drop.")
