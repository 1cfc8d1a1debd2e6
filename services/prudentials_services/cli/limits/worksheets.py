"""What `polr` and `estimate-week` share: plain-text working, and the files that they write."""

import hashlib
import re
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated

import typer

from prudentials.errors import RefusedError
from prudentials.events.inputs.facts import Fact
from prudentials.formats.writing import table_text

Out = Annotated[
    Path | None, typer.Option("--out", metavar="PATH", help="A folder for the table to load, or FILE.xlsx or .csv.")
]
Reports = Annotated[Path | None, typer.Option("--reports", metavar="DIR", help="Write everyone's working here.")]

_PROSE_WIDTH = 100


def heading(text: str) -> list[str]:
    return ["", text, "-" * len(text)]


def prose(text: str) -> list[str]:
    return textwrap.wrap(text, _PROSE_WIDTH, break_on_hyphens=False)


def grid(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> list[str]:
    """Lay out a plain-text table, with the first column to the left and the figures to the right."""
    lines = [headings, *rows]
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    return ["  ".join(["", line[0].ljust(first), *map(str.rjust, line[1:], widths)]).rstrip() for line in lines]


def facts_text(columns: Sequence[str], facts: Iterable[Fact]) -> str:
    records = (fact.model_dump(mode="json") for fact in facts)
    return table_text(columns, ([record[column] for column in columns] for record in records))


def report_names(ids: Iterable[str]) -> dict[str, str]:
    """Choose a file name for each id that is safe and distinct on any file system."""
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
    """Write a file whole or not at all, since the folder may be one that the monitor watches."""
    partial = path.with_name(f".{path.name}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("w", encoding="utf-8-sig", newline="") as stream:
            stream.writelines(lines)
        return partial.replace(path)
    except OSError as error:
        raise RefusedError(f"Cannot write {path}: {error.strerror}. Give a folder you can write to.") from None
