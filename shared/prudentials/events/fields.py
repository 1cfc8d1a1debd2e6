"""Field types that the messages share, with the bounds that keep later arithmetic safe."""

import re
from datetime import datetime
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    StringConstraints,
    WithJsonSchema,
)

from prudentials.market_time import EARLIEST, LATEST, Instant, instant, iso

MAX_DOLLARS = 100_000_000_000
# The whole market peaks near 35,000 MW, and its price cap is $23,200.
MAX_MW = 50_000
MAX_PRICE = 100_000


class Model(BaseModel):
    # An unknown field is refused, because a misspelt optional one would silently take its default.
    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        validate_by_name=True,
        serialize_by_alias=True,
        defer_build=True,
    )

    def to_json(self) -> bytes:
        return self.__pydantic_serializer__.to_json(self)


def build_now(*models: type[Model]) -> None:
    """Build the models now. Building one on first use would hold up the first notice by a tenth of a second."""
    for model in models:
        model.model_rebuild()


class Row(Model):
    """The base of a table that a command reads for itself."""

    source: str = ""
    line: int = 0

    @property
    def place(self) -> str:
        return f"{self.source} line {self.line}"


def _to_instant(value: Any) -> Instant:
    if isinstance(value, str | datetime):
        value = instant(value)
    if type(value) is not int:
        raise ValueError("is not a time. Write ISO 8601, such as 2022-06-14T18:00:00+10:00")
    if not EARLIEST <= value <= LATEST:
        raise ValueError("lies outside the years 1998 to 2099. Check the year")
    return value


def _one_address(text: str) -> str:
    if not re.fullmatch(r"[\w+'-]+(\.[\w+'-]+)*@([a-z0-9-]+\.)+[a-z0-9-]{2,}", text, re.ASCII | re.IGNORECASE):
        raise ValueError("is not one e-mail address. Write one, such as treasury@example.com")
    return text


Time = Annotated[
    Instant,
    BeforeValidator(_to_instant),
    PlainSerializer(iso, return_type=str, when_used="json"),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]
Name = Annotated[str, StringConstraints(min_length=1, max_length=100, pattern=r"^[^\x00-\x1f\x7f-\x9f]+$")]
SeriesId = Annotated[Name, AfterValidator(str.upper)]  # of a point or a unit, which readings name in capitals
Text = Annotated[str, StringConstraints(max_length=1000)]
Email = Annotated[str, StringConstraints(strip_whitespace=True, max_length=254), AfterValidator(_one_address)]
Amount = Annotated[float, Field(ge=-MAX_DOLLARS, le=MAX_DOLLARS)]
PositiveAmount = Annotated[float, Field(ge=0, le=MAX_DOLLARS)]
Count = Annotated[int, Field(ge=0, lt=2**53)]
