"""A mapping, which says how a sheet in somebody's own layout is read as one of the plain tables."""

from typing import Literal, Self

from pydantic import Field, model_validator

from prudentials.events.fields import Model, Name, Text

MOST_HEADINGS, MOST_TITLES, MOST_VALUES = 200, 50, 500
RowUse = Literal["count", "reverse", "skip"]


class ColumnRule(Model):
    """Where one column of the table comes from."""

    heading: Text | None = Field(None, description="The sheet's column that holds it.")
    fixed: Text | None = Field(None, description="Its value in every row, where the sheet has no such column.")
    less: Text | None = Field(None, description="A column to subtract, such as Returned beside Lodged.")
    power: int = Field(0, ge=-9, le=9, description="Of ten: 3 for $'000, and -3 for kWh.")
    reverse: bool = Field(False, description="The sheet has the opposite sign.")
    week_ending: bool = Field(False, description="The sheet names a billing period by its Saturday.")
    skip_blank: bool = Field(False, description="A row is left out if this cell is empty.")
    values: dict[Text, Text] = Field(
        {}, max_length=MOST_VALUES, description="What each of the sheet's words means. Any other is then refused."
    )

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if bool(self.heading) == bool(self.fixed):
            raise ValueError('needs either a "heading" or a "fixed" value')
        return self


class RowRule(Model):
    """A column, such as Status or Type, that says whether each row counts and with which sign."""

    heading: Text
    values: dict[Text, RowUse] = Field(max_length=MOST_VALUES, description="Any other value is refused.")


class SheetIdentity(Model):
    """What a sheet must share with the one that was mapped. Dates in any of these may differ."""

    file: Text | None = Field(description="The file's name. Null if it may have any.")
    sheet: Text = Field("", description="The sheet's name in a workbook.")
    titles: list[Text] = Field([], max_length=MOST_TITLES, description="The lines above the headings.")
    headings: list[Text] = Field([], max_length=MOST_HEADINGS, description="All of them, in any order.")

    @property
    def name(self) -> str:
        return "/".join(filter(None, [self.file, self.sheet])) or ", ".join(self.headings[:3])


class SheetMapping(Model):
    made_for: SheetIdentity
    table: Name | None = Field(description="Null if the sheet is no input, and is left out.")
    columns: dict[Name, ColumnRule] = Field({}, max_length=MOST_HEADINGS, description="By the table's own names.")
    rows: RowRule | None = None

    @property
    def summary(self) -> str:
        use = f"as {self.table.replace('_', ' ')}" if self.table else "as no input"
        return f"{self.made_for.name} {use}"


class SavedMapping(Model):
    id: Name = Field(description="It stays the same when the mapping is changed.")
    version: int = Field(description="From 1.")
    mapping: SheetMapping
    action_id: Name = Field(description="The action that saved this version.")
    removed: bool = False

    @property
    def label(self) -> str:
        """Name this version, as the loads that it has read do."""
        return f"{self.id}/{self.version}"
