"""Reading the inputs of the calculations that need no services: PoLR debts, and statements in an outage."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from prudentials.events.control import Problem
from prudentials.formats.batch import Batch, DayBlocks, fact_book
from prudentials.formats.loading import read_paths
from prudentials.rules.command_rows import CommandRow
from prudentials.rules.register.versions import FactBook
from prudentials_services.app.progress import ProgressReporter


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
def worksheet_inputs(
    paths: Sequence[Path], tables: Mapping[str, type[CommandRow]], progress: ProgressReporter
) -> Iterator[WorksheetInputs]:
    with read_paths(paths, progress.reading, tables) as batch:
        progress.show("Calculating")
        book, conflicts = fact_book(batch)
        problems = [problem for problem in batch.problems if not _is_a_readme(problem)]
        yield WorksheetInputs(
            batch, cast("list[CommandRow]", batch.held), book, DayBlocks(batch), [*problems, *conflicts]
        )


def _is_a_readme(problem: Problem) -> bool:
    return problem.kind == "unrecognised_file" and "README.txt was not read" in problem.message
