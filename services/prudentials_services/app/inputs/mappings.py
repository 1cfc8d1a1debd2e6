"""Trying a mapping on a sheet of some files, with its result in view. Nothing is stored."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Literal

from pydantic import Field

from prudentials.errors import RefusedError
from prudentials.events.control import Problem
from prudentials.events.fields import Model
from prudentials.events.inputs.facts import Dated, Deposit, Fact, OtherAmount, Payment, Statement
from prudentials.events.inputs.mappings import SavedMapping, SheetMapping
from prudentials.events.inputs.readings import Readings
from prudentials.formats.files.sheets import Line, Sheet
from prudentials.formats.files.sources import find_files, open_file, refusing_damage
from prudentials.formats.mappings.drafts import NO_INPUT, CompanyNames, Drafter, MappingDraft, drafts_of
from prudentials.formats.mappings.identity import OwnHeader, named, own_headers, words
from prudentials.formats.mappings.matching import SheetMatch, match_sheet
from prudentials.formats.mappings.reading import MAPPABLE, check_mapping, read_mapped
from prudentials.formats.mappings.suggesting import SheetSample, likeliest_header
from prudentials.formats.recognition import Recogniser, sheets_in
from prudentials.formats.tables.not_data import TotalOrCompany
from prudentials.formats.tables.table import Table
from prudentials.market_time import show_expiry
from prudentials.money import show
from prudentials.state.loads.load_rows import LoadRow, fact_row, reading_rows
from prudentials.wording import some_of

_MOST_SHEETS, _ROWS_SHOWN, _LINES_SHOWN = 200, 12, 5
# What an amount means when it is negative, and when it is not.
_MEANINGS: dict[type[Fact], tuple[str, str]] = {
    Deposit: ("gets back", "lodges"),
    Statement: ("owes", "is owed"),
    OtherAmount: ("owes", "is owed"),
    Payment: ("pays", "is paid"),
}


class SheetState(Model):
    source: str
    state: Literal["not recognised", "recognised", "mapped", "left out"]
    detail: str = ""


class MappedRows(Model):
    count: int = 0
    first: list[LoadRow] = Field([])
    remarks: list[str] = Field([])
    warnings: list[str] = Field([])
    refusal: str | None = Field(None, description="Why the sheet cannot be read in this way.")


class MappingTrial(Model):
    sheets: list[SheetState]
    draft: MappingDraft = Field(description="With every choice filled in.")
    headings: list[str] = Field([])
    lines: list[Line] = Field([], description="The sheet's first rows, under those headings.")
    header_lines: dict[int, str] = Field({}, description="The lines that could be the headings.")
    is_workbook: bool
    mapping: SheetMapping | None = Field(None, description="What to save, once it can read the sheet.")
    replaces: str | None = Field(None, description="The id of the mapping that it would change.")
    other_tables: list[str] = Field([], description="The other tables as which the sheet is already read.")
    is_saved: bool = False
    result: MappedRows = MappedRows()


def try_mapping(
    paths: Sequence[Path], draft: MappingDraft, saved: Sequence[SavedMapping], companies: CompanyNames
) -> MappingTrial:
    """Complete a draft for one sheet of the files, and read the sheet by it."""
    states = [_state(sheet, saved) for sheet in islice(_sheets(paths), _MOST_SHEETS)]
    if not states:
        raise RefusedError("There is no sheet or table of text in those files. Choose a workbook or a CSV file.")
    unknown = (each for each in states if each.state == "not recognised")
    source = draft.source or next(unknown, states[0]).source
    for sheet in _sheets(paths):
        if sheet.name == source:
            trial = MappingTrial(sheets=states, draft=draft, is_workbook=not sheet.is_text)
            return _SheetTrial(sheet, match_sheet(sheet, saved), companies).of(trial)
    raise RefusedError(f"There is no sheet {source} in those files. They have {some_of(s.source for s in states)}.")


def _sheets(paths: Sequence[Path]) -> Iterator[Sheet]:
    for path, name in find_files(paths):
        with open_file(path, name) as (_, members):
            for member in members:
                with refusing_damage(member.name):
                    yield from sheets_in(member)


def _state(sheet: Sheet, saved: Sequence[SavedMapping]) -> SheetState:
    match = match_sheet(sheet, saved)
    if match.left_out_by:
        return SheetState(source=sheet.name, state="left out", detail=f"by {match.left_out_by.id}")
    if match.applying:
        uses = (f"{(each.mapping.table or '').replace('_', ' ')} by {each.id}" for each in match.used)
        return SheetState(source=sheet.name, state="mapped", detail=f"as {' and '.join(uses)}")
    if known := _recognised_as(sheet):
        return SheetState(source=sheet.name, state="recognised", detail=f"as {known.replace('_', ' ')}")
    return SheetState(source=sheet.name, state="not recognised", detail=match.nearest.why_not if match.nearest else "")


def _recognised_as(sheet: Sheet) -> str | None:
    with suppress(RefusedError):
        if content := Recogniser({}).unmapped_content(sheet):
            return content.format
    return None


class _SheetTrial:
    def __init__(self, sheet: Sheet, match: SheetMatch, companies: CompanyNames) -> None:
        self._sheet, self._match, self._companies = sheet, match, companies
        self._fits = [*match.applying] or ([match.nearest] if match.nearest else [])

    def of(self, trial: MappingTrial) -> MappingTrial:
        draft, header = trial.draft, self._header(trial.draft.line)
        sample = header and SheetSample(self._sheet, header)
        name = draft.table or self._likely_table(sample)
        draft = draft.model_copy(update={"source": self._sheet.name, "table": name})
        mapping, result = None, MappedRows()
        if name == NO_INPUT and not self._sheet.is_text:
            mapping = SheetMapping(made_for=named(self._sheet), table=None)
        elif sample and name in MAPPABLE:
            draft, mapping = self._drafted(draft, sample, MAPPABLE[name])
            result = self._result(mapping, sample.header)
        used = {each.mapping.table or NO_INPUT: each for each in self._match.used}
        others = [table for table in used if table not in (name, NO_INPUT)]
        replaced = used.get(name) or (None if draft.beside and others else next(iter(used.values()), None))
        found = {
            "draft": draft,
            "mapping": None if result.refusal else mapping,
            "result": result,
            "replaces": replaced and replaced.id,
            "other_tables": [] if name in (*used, NO_INPUT) else others,
            "is_saved": bool(replaced and mapping and _reads_alike(replaced.mapping, mapping)),
        }
        return trial.model_copy(update=found | (self._shown(sample) if sample else {}))

    def _header(self, line: int | None) -> OwnHeader | None:
        likeliest = self._fits[0].header if self._fits else likeliest_header(self._sheet)
        return next((each for each in self._headers_like(likeliest) if each.lines[0][0] == line), likeliest)

    def _headers_like(self, header: OwnHeader | None) -> list[OwnHeader]:
        return [each for each in own_headers(self._sheet) if header and each.delimiter == header.delimiter]

    def _likely_table(self, sample: SheetSample | None) -> str:
        if self._match.left_out_by:
            return NO_INPUT
        if self._fits:
            return self._fits[0].saved.mapping.table or NO_INPUT
        nearest = sample and sample.nearest_table()
        return _recognised_as(self._sheet) or (nearest.name if nearest else "")

    def _drafted(self, draft: MappingDraft, sample: SheetSample, table: Table) -> tuple[MappingDraft, SheetMapping]:
        drafter, chosen, rows, any_name = Drafter(sample, table, self._companies), draft.columns, draft.rows, None
        if chosen is None:
            fit = next((each for each in self._fits if each.saved.mapping.table == table.name), None)
            earlier, rows = drafts_of(fit.saved.mapping, sample) if fit else ({}, rows)
            chosen = drafter.suggested_columns(earlier)
            any_name = fit.saved.mapping.made_for.file is None if fit and not fit.difference else None
        known = (name for name in (*table.required, *table.optional) if name in chosen)
        columns = {name: drafter.completed(name, chosen[name]) for name in known}
        rows = drafter.completed_rows(rows, columns)
        # Anybody's file may have a plain table's own headings.
        likely = drafter.names_its_company(columns) and not _recognised_as(self._sheet)
        any_name = next(each for each in (draft.any_file_name, any_name, likely) if each is not None)
        filled = {"columns": columns, "rows": rows, "line": sample.header.lines[0][0], "any_file_name": any_name}
        return draft.model_copy(update=filled), drafter.mapping(columns, rows, any_file_name=any_name)

    def _result(self, mapping: SheetMapping, header: OwnHeader) -> MappedRows:
        try:
            check_mapping(mapping)
            return _summary(read_mapped(self._sheet, header, mapping), self._companies)
        except RefusedError as refusal:
            return MappedRows(refusal=str(refusal))

    def _shown(self, sample: SheetSample) -> dict[str, object]:
        places = [at for at, heading in enumerate(sample.header.headings) if heading]
        rows = sample.rows[:_LINES_SHOWN]
        headers = self._headers_like(sample.header)
        return {
            "headings": list(sample.cells),
            "lines": [(line, [words(row[at]) if at < len(row) else "" for at in places]) for line, row in rows],
            "header_lines": {each.lines[0][0]: ", ".join(filter(None, each.headings))[:60] for each in headers},
        }


def _reads_alike(saved: SheetMapping, tried: SheetMapping) -> bool:
    same_files = (saved.made_for.file is None) == (tried.made_for.file is None)
    return same_files and saved == tried.model_copy(update={"made_for": saved.made_for})


def _summary(items: Iterator[Model], companies: CompanyNames) -> MappedRows:
    count, first, remarks, owners = 0, list[LoadRow](), [], set[str]()
    for item in items:
        if isinstance(item, Problem):
            remarks.append(item.message)
        elif isinstance(item, TotalOrCompany):
            item.check(set(map(str.upper, companies)))
        elif isinstance(item, Readings):
            count += 0 if item.lines is None else int((item.lines > 0).sum())
            first += islice(reading_rows(item, "counts", ""), _ROWS_SHOWN - len(first))
        elif isinstance(item, Fact):
            count += 1
            first += [_in_words(item)] if len(first) < _ROWS_SHOWN else []
            owners.add(getattr(item, "company_id", "") if getattr(item, "table", "") != "participants" else "")
    known = {"", *(name.upper() for names in companies.values() for name in names[:-1])}
    unknown = [owner for owner in owners if owner.upper() not in known]
    warnings = [f"The monitor has no company {some_of(unknown)} yet. Check the id."] if unknown else []
    return MappedRows(count=count, first=first, remarks=remarks[:_ROWS_SHOWN], warnings=warnings)


def _in_words(fact: Fact) -> LoadRow:
    """Say what a signed amount means, since a sign alone is easily misread. Show an expiry by its last day."""
    row = fact_row(fact, "counts")
    if isinstance(fact, Dated) and fact.valid_to:
        return row.model_copy(update={"cells": row.cells | {"to": show_expiry(fact.valid_to)}})
    if not isinstance(fact, Deposit | Statement | OtherAmount | Payment):
        return row
    meaning = f"{fact.company_id} {_MEANINGS[type(fact)][fact.amount >= 0]} {show(abs(fact.amount))}"
    return row.model_copy(update={"cells": row.cells | {"meaning": meaning}})
