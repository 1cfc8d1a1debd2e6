"""What `polr` and `estimate-week` share: their inputs, plain-text working, and the files that they write."""

import hashlib
import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, cast

import typer

from prudentials.errors import RefusedError
from prudentials.events.control import Problem
from prudentials.events.inputs.facts import Fact
from prudentials.formats.batch import Batch
from prudentials.formats.loading import read_paths
from prudentials.formats.lookup import DayBlocks, fact_book
from prudentials.formats.writing import table_text
from prudentials.rules.command_rows import CommandRow
from prudentials.rules.register.versions import FactBook
from prudentials_services.cli.progress_bar import progress_bar

Out = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="Write the table that the monitor loads here.")]
Reports = Annotated[Path | None, typer.Option("--reports", metavar="DIR", help="Write everyone's working here.")]

_PROSE_WIDTH = 100


@dataclass(frozen=True)
class WorksheetInputs:
    batch: Batch
    entries: list[CommandRow]
    book: FactBook
    blocks: DayBlocks
    problems: list[Problem]

    def problems_with(self, notes: Iterable[str]) -> list[Problem]:
        return [*self.problems, *(Problem(kind="note", message=note) for note in notes)]


@contextmanager
def inputs_from(paths: Sequence[Path], tables: Mapping[str, type[CommandRow]]) -> Iterator[WorksheetInputs]:
    with progress_bar() as bar, read_paths(paths, bar.reading, tables) as batch:
        bar.show("Calculating")
        book, conflicts = fact_book(batch)
        problems = [problem for problem in batch.problems if not _is_a_readme(problem)]
        yield WorksheetInputs(
            batch, cast("list[CommandRow]", batch.held), book, DayBlocks(batch), [*problems, *conflicts]
        )


def _is_a_readme(problem: Problem) -> bool:
    return problem.kind == "unrecognised_file" and "README.txt was not read" in problem.message


def heading(text: str) -> list[str]:
    return ["", text, "-" * len(text)]


def prose(text: str) -> list[str]:
    return textwrap.wrap(text, _PROSE_WIDTH, break_on_hyphens=False)


def grid(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> list[str]:
    """The first column is set to the left, and the figures after it to the right."""
    lines = [headings, *rows]
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    return ["  ".join(["", line[0].ljust(first), *map(str.rjust, line[1:], widths)]).rstrip() for line in lines]


def facts_text(columns: Sequence[str], facts: Iterable[Fact]) -> str:
    records = (fact.model_dump(mode="json") for fact in facts)
    return table_text(columns, ([record[column] for column in columns] for record in records))


def report_names(ids: Iterable[str]) -> dict[str, str]:
    """A file name for each id, that is safe and its own on any file system."""
    names: dict[str, str] = {}
    taken: set[str] = set()
    for name in ids:
        stem = re.sub(r"[^A-Za-z0-9_-]", "_", name)
        if stem != name or stem.lower() in taken:
            stem += f"-{hashlib.sha256(name.encode()).hexdigest()[:8]}"
        taken.add(stem.lower())
        names[name] = f"{stem}.txt"
    return names


def write_file(path: Path, lines: Iterable[str]) -> Path:
    """Whole or not at all, since the folder may be one that the monitor watches."""
    partial = path.with_name(f".{path.name}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("w", encoding="utf-8-sig", newline="") as stream:
            stream.writelines(lines)
        return partial.replace(path)
    except OSError as error:
        raise RefusedError(f"Cannot write {path}: {error.strerror}. Give a folder you can write to.") from None
