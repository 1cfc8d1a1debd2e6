"""Answers with a list: a page at a time as JSON, or whole as CSV."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Generic, Literal, TypeVar

import orjson
from fastapi import Depends, Query, Request, Response
from pydantic import BaseModel, Field

from prudentials.formats.writing import Cell, table_text

T = TypeVar("T", bound=BaseModel)
PAGE_SIZE, MAX_PAGE_SIZE = 100, 10_000


class Page(BaseModel, Generic[T]):
    items: list[T]
    total: int = Field(description="How many there are on all pages.")
    offset: int
    next: str | None = Field(description="The path of the next page, or null on the last.")
    previous: str | None


@dataclass
class Paging:
    request: Request
    limit: Annotated[int | None, Query(ge=1, le=MAX_PAGE_SIZE, description="The most items on a page.")] = None
    offset: Annotated[int, Query(ge=0, le=10**9, description="How many items to pass over.")] = 0
    format: Annotated[Literal["json", "csv"], Query(description="CSV holds every item, unless given a limit.")] = "json"

    def page(self, items: Sequence[T], size: int = PAGE_SIZE) -> Page[T]:
        size = self.limit or size
        end = self.offset + size
        return Page.model_construct(
            items=list(items[self.offset : end]),
            total=len(items),
            offset=self.offset,
            next=self._path(end) if end < len(items) else None,
            previous=self._path(max(0, self.offset - size)) if self.offset else None,
        )

    def answer(self, items: Sequence[T], kind: type[T], name: str) -> Page[T] | Response:
        """Answer a route that is declared with `response_model=Page[kind]`. `name` names the CSV file."""
        return self.page(items) if self.format == "json" else self.csv(items, kind, name)

    def csv(self, items: Sequence[T], kind: type[T], name: str) -> Response:
        rows = [item.model_dump(mode="json") for item in self.page(items, len(items)).items]
        columns = [field.alias or field_name for field_name, field in kind.model_fields.items()]
        columns += kind.model_computed_fields
        return csv_response(name, columns, ([_cell(row.get(column)) for column in columns] for row in rows))

    def _path(self, offset: int) -> str:
        query = self.request.url.include_query_params(offset=offset).query
        return f"{self.request.scope['raw_path'].decode('latin-1')}?{query}"


Listing = Annotated[Paging, Depends()]


def _cell(value: Any) -> Cell:
    if isinstance(value, list) and all(isinstance(part, str) for part in value):
        return "; ".join(value)
    return orjson.dumps(value).decode() if isinstance(value, list | dict) else value


def attachment(filename: str) -> dict[str, str]:
    plain = re.sub(r"[^A-Za-z0-9._-]", "_", filename)
    return {"Content-Disposition": f'attachment; filename="{plain}"'}


def csv_response(name: str, columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> Response:
    """Answer with a CSV file, which has the byte order mark that Excel needs to see UTF-8."""
    content = table_text(columns, rows).encode("utf-8-sig")
    return Response(content, media_type="text/csv; charset=utf-8", headers=attachment(f"{name}.csv"))
