"""Answers with a list: a page at a time as JSON, or whole as a CSV file or a workbook."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Generic, Literal, TypeVar

from fastapi import Depends, Query, Request, Response
from pydantic import BaseModel, Field

from prudentials.formats.flattening import sheet_of, sheets_of
from prudentials.formats.workbook_writing import workbook_bytes
from prudentials.formats.writing import OutputSheet, table_text

T = TypeVar("T", bound=BaseModel)
PAGE_SIZE, MAX_PAGE_SIZE = 100, 10_000
Format = Literal["json", "csv", "xlsx"]
_WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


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
    format: Annotated[Format, Query(description="A file holds every item, unless given a limit.")] = "json"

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
        """Answer a route that is declared with `response_model=Page[kind]`. `name` names the file."""
        return self.page(items) if self.format == "json" else self.file(items, kind, name)

    def bare(self, items: Sequence[T], kind: type[T], name: str) -> list[T] | Response:
        """Answer a route whose JSON is a short list with nothing round it."""
        return self.page(items, len(items)).items if self.format == "json" else self.file(items, kind, name)

    def file(self, items: Sequence[T], kind: type[T], name: str) -> Response:
        chosen = self.page(items, len(items)).items
        sheets = [sheet_of(name, chosen, kind)] if self.format == "csv" else sheets_of(name, chosen, kind)
        return download(name, sheets, self.format)

    def _path(self, offset: int) -> str:
        query = self.request.url.include_query_params(offset=offset).query
        return f"{self.request.scope['raw_path'].decode('latin-1')}?{query}"


Listing = Annotated[Paging, Depends()]


def attachment(filename: str) -> dict[str, str]:
    plain = re.sub(r"[^A-Za-z0-9._-]", "_", filename)
    return {"Content-Disposition": f'attachment; filename="{plain}"'}


def download(name: str, sheets: Sequence[OutputSheet], format: Format = "xlsx") -> Response:
    """Answer with a workbook, or with the first sheet as CSV, whose byte order mark lets Excel see UTF-8."""
    if format == "csv":
        content = table_text(sheets[0].columns, sheets[0].rows).encode("utf-8-sig")
        return Response(content, media_type="text/csv; charset=utf-8", headers=attachment(f"{name}.csv"))
    return Response(workbook_bytes(sheets), media_type=_WORKBOOK, headers=attachment(f"{name}.xlsx"))
