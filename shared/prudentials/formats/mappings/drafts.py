"""A mapping as a person fills it in. Whatever they have not yet chosen is suggested."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TypeVar

from pydantic import Field

from prudentials.events.fields import Model, Name, Text
from prudentials.events.inputs.mappings import MOST_VALUES, ColumnRule, RowRule, RowUse, SheetMapping
from prudentials.formats.mappings.identity import difference
from prudentials.formats.mappings.suggesting import SheetSample
from prudentials.formats.tables.models import choices_of
from prudentials.formats.tables.table import Table
from prudentials.formats.values.cells import choice, key

T = TypeVar("T")

FIXED = " fixed"  # in place of a heading, none of which starts with a space
NO_INPUT = "none"
CompanyNames = Mapping[str, Sequence[str]]  # by id: the id itself, its participant ids and its name

_SUFFIXES = re.compile(r"\b(?:pty|ltd|limited)\b\.?", re.IGNORECASE)
_USUAL = {"statement": "final"}


class ColumnDraft(Model):
    """The fields of a mapping's column. One that is null is suggested."""

    heading: Text = Field("", description=f'Empty if the column is not used, and "{FIXED}" for a fixed value.')
    fixed: Text | None = None
    less: Text | None = None
    power: int | None = Field(None, ge=-9, le=9)
    reverse: bool | None = None
    week_ending: bool | None = None
    skip_blank: bool | None = None
    values: dict[Text, Text] = Field({}, max_length=MOST_VALUES)


class RowDraft(Model):
    heading: Text = ""
    values: dict[Text, RowUse] = Field({}, max_length=MOST_VALUES)


class MappingDraft(Model):
    """What has been chosen so far. With nothing, the first sheet that is not recognised gets its nearest match."""

    source: Text | None = Field(None, description="The file or sheet, as `sheets` names it.")
    table: Text | None = Field(None, description=f'"{NO_INPUT}" leaves a sheet of a workbook out.')
    line: int | None = Field(None, description="The line of the headings.")
    columns: dict[Name, ColumnDraft] | None = None
    rows: RowDraft | None = None
    any_file_name: bool | None = None
    beside: bool = Field(False, description="Keep the sheet's mapping to another table as well.")


def drafts_of(mapping: SheetMapping, sample: SheetSample) -> tuple[dict[str, ColumnDraft], RowDraft]:
    """Start from an earlier mapping. Under another title or name, its company and scale are suggested afresh."""
    now, then = sample.header.identity(sample.sheet), mapping.made_for
    is_same = not difference(then.model_copy(update={"headings": now.headings}), now)

    def here(heading: str | None) -> str | None:
        at = sample.header.place_of(heading) if heading else None
        return None if at is None else sample.header.headings[at]

    columns = {}
    for name, rule in mapping.columns.items():
        if heading := FIXED if rule.fixed else here(rule.heading):
            fields = rule.model_dump() | {"heading": heading, "less": here(rule.less) or ""}
            if not is_same:
                fields |= {"power": None} | ({"fixed": None} if name.endswith("company_id") else {})
            columns[name] = ColumnDraft.model_validate(fields)
    heading = here(mapping.rows.heading) if mapping.rows else None
    return columns, RowDraft(heading=heading, values=mapping.rows.values) if mapping.rows and heading else RowDraft()


class Drafter:
    def __init__(self, sample: SheetSample, table: Table, companies: CompanyNames) -> None:
        self._sample, self._table, self._companies = sample, table, companies

    def suggested_columns(self, chosen: Mapping[str, ColumnDraft]) -> dict[str, ColumnDraft]:
        """Suggest a heading for each column, or only for the required ones that an earlier mapping has lost."""
        found = {name: ColumnDraft(heading=each) for name, each in self._sample.headings_for(self._table).items()}
        fixable = [name for name in self._table.required if name == "company_id" or self._choices(name)]
        found = dict.fromkeys(fixable, ColumnDraft(heading=FIXED)) | found
        return {name: each for name, each in found.items() if not chosen or name in self._table.required} | dict(chosen)

    def completed(self, name: str, draft: ColumnDraft) -> ColumnDraft:
        if draft.heading == FIXED:
            return ColumnDraft(heading=FIXED, fixed=self._fixed(name) if draft.fixed is None else draft.fixed.strip())
        if draft.heading not in self._sample.cells:
            return ColumnDraft()
        suggested = self._sample.column_rule(self._table, name, draft.heading).model_dump()
        fields = suggested | draft.model_dump(exclude_none=True, exclude={"fixed"})
        return ColumnDraft.model_validate(fields | {"values": self._meanings(name, draft)})

    def completed_rows(self, draft: RowDraft | None, columns: Mapping[str, ColumnDraft]) -> RowDraft:
        if draft is None:
            taken = [each.heading for each in columns.values() if each.heading in self._sample.cells]
            likely = self._sample.likely_row_rule(self._table, taken)
            return RowDraft(heading=likely.heading, values=likely.values) if likely else RowDraft()
        if draft.heading not in self._sample.cells:
            return RowDraft()
        suggested = self._sample.row_rule(draft.heading, self._table).values
        return RowDraft(heading=draft.heading, values=_updated(suggested, draft.values))

    def mapping(self, columns: Mapping[str, ColumnDraft], rows: RowDraft, *, any_file_name: bool) -> SheetMapping:
        identity = self._sample.header.identity(self._sample.sheet)
        return SheetMapping(
            made_for=identity.model_copy(update={"file": None}) if any_file_name else identity,
            table=self._table.name,
            columns={name: rule for name, draft in columns.items() if (rule := self._rule(name, draft))},
            rows=RowRule(heading=rows.heading, values=rows.values) if rows.heading else None,
        )

    def _rule(self, name: str, draft: ColumnDraft) -> ColumnRule | None:
        if draft.heading in ("", FIXED):
            return ColumnRule(fixed=draft.fixed) if draft.fixed else None
        is_plain = all(self._plain_meaning(name, word) == meaning for word, meaning in draft.values.items())
        changes = {"less": draft.less or None, "values": {} if is_plain else draft.values}
        return ColumnRule.model_validate(draft.model_dump(exclude_none=True) | changes)

    def names_its_company(self, columns: Mapping[str, ColumnDraft]) -> bool:
        """Say whether the sheet itself shows whose it is. If not, only its file's name can."""
        company = columns.get("company_id", ColumnDraft())
        if company.heading == FIXED:
            return bool(company.fixed) and self._company_in(self._sample.own_words) == company.fixed
        return bool(company.heading)

    def _choices(self, name: str) -> list[str]:
        return choices_of(self._table.model, name) if self._table.model else []

    def _fixed(self, name: str) -> str:
        if name == "company_id":
            only = next(iter(self._companies)) if len(self._companies) == 1 else ""
            return self._company_in(f"{self._sample.own_words} {self._sample.sheet.name}") or only
        said = [each for each in self._choices(name) if key(each)[:5] in key(self._sample.context)]
        return said[0] if len(said) == 1 else _USUAL.get(name, "")

    def _company_in(self, text: str) -> str:
        """Find the one company that some text names."""
        said = _spaced(text)
        found = [each for each, names in self._companies.items() if any(_spaced(name) in said for name in names)]
        return found[0] if len(found) == 1 else ""

    def _meanings(self, name: str, draft: ColumnDraft) -> dict[str, str]:
        """Give each word of a column of companies or choices with what it is taken to mean."""
        words = filter(None, self._sample.words_in(draft.heading))
        if name.endswith("company_id"):
            return _updated({word: self._company_called(word) for word in words}, draft.values)
        if choices := self._choices(name):
            alike = {word: [each for each in choices if key(each)[:5] in key(word)] for word in words}
            meant = {word: self._plain_meaning(name, word) or "".join(each[:1]) for word, each in alike.items()}
            return _updated(meant, draft.values)
        return {}

    def _company_called(self, word: str) -> str:
        is_an_id = word.upper() in map(str.upper, self._companies)
        named = [each for each, names in self._companies.items() if _spaced(word) == _spaced(names[-1])]
        return named[0] if len(named) == 1 and not is_an_id else word

    def _plain_meaning(self, name: str, word: str) -> str | None:
        """Say how a word is read with no mapping."""
        with suppress(ValueError):
            return choice(word, choices) if (choices := self._choices(name)) else word
        return None


def _spaced(text: str) -> str:
    """
    >>> _spaced("Acme Energy Pty. Ltd.") in _spaced("ACME ENERGY: guarantees")
    True
    """
    words = re.findall(r"[^\W_]+", _SUFFIXES.sub(" ", text).casefold())
    return f" {' '.join(words)} "


def _updated(suggested: Mapping[str, T], chosen: Mapping[str, T]) -> dict[str, T]:
    """Words match whatever their letter case."""
    known = set(map(str.casefold, chosen))
    return {**chosen, **{word: meaning for word, meaning in suggested.items() if word.casefold() not in known}}
