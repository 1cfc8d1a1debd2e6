"""Find the mappings that were made for a sheet, or else the one that nearly was."""

from collections.abc import Sequence
from typing import NamedTuple

from prudentials.events.inputs.mappings import SavedMapping
from prudentials.formats.files.sheets import Sheet
from prudentials.formats.mappings.identity import OwnHeader, difference, likeness, named, own_headers, undated

HOW_TO_MAP = 'map it in the console, under "Loads"'


class MappingFit(NamedTuple):
    saved: SavedMapping
    header: OwnHeader
    difference: str | None  # why it does not apply

    @property
    def why_not(self) -> str:
        return f"it is like mapping {self.saved.id}, which was not applied because {self.difference}"


class SheetMatch(NamedTuple):
    left_out_by: SavedMapping | None = None
    applying: Sequence[MappingFit] = ()  # one for each table that the sheet gives
    nearest: MappingFit | None = None

    @property
    def used(self) -> list[SavedMapping]:
        return [self.left_out_by] if self.left_out_by else [fit.saved for fit in self.applying]


def match_sheet(sheet: Sheet, mappings: Sequence[SavedMapping]) -> SheetMatch:
    if not mappings:
        return SheetMatch()
    for saved in (each for each in mappings if not each.mapping.table):
        if not difference(saved.mapping.made_for, named(sheet)):
            return SheetMatch(left_out_by=saved)
    known = {undated(heading) for each in mappings for heading in each.mapping.made_for.headings} - {""}
    fits: list[tuple[tuple[float, bool], MappingFit]] = []
    for header in (each for each in own_headers(sheet) if not known.isdisjoint(map(undated, each.headings))):
        found = header.identity(sheet)
        for saved in mappings:
            if (score := likeness(saved.mapping.made_for, found))[0] > 0.5:
                fits.append((score, MappingFit(saved, header, difference(saved.mapping.made_for, found))))
    if applying := {fit.saved.mapping.table: fit for _, fit in fits if not fit.difference}:
        return SheetMatch(applying=list(applying.values()))
    return SheetMatch(nearest=max(fits, key=lambda each: each[0])[1] if fits else None)
