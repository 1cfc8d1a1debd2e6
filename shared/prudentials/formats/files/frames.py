"""A Parquet or Feather file, such as NEMOSIS writes, as CSV text. Its column names are line 1."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO

from prudentials.errors import RefusedError
from prudentials.formats.files.limits import MAX_FILE_BYTES, MAX_FRAME_SECONDS, MAX_WORKBOOK_BYTES
from prudentials.formats.files.sources import read_whole


@contextmanager
def as_csv(name: str, stream: IO[bytes]) -> Iterator[IO[str]]:
    """Convert a file in a process of its own, because a damaged file can make Polars abort its process."""
    content = read_whole(name, stream, MAX_WORKBOOK_BYTES)
    with TemporaryDirectory(prefix="prudentials-") as folder:
        path = Path(folder, "frame.csv")
        command = [sys.executable, "-P", "-m", "prudentials.formats.frame_export", str(path), str(MAX_FILE_BYTES)]
        try:
            subprocess.run(command, input=content, capture_output=True, timeout=MAX_FRAME_SECONDS, check=True)
        except subprocess.SubprocessError:
            what = f"is damaged or cut short, or is over {MAX_FILE_BYTES:,} bytes as text"
            raise RefusedError(f"{name} {what}. Write it again, or split it.") from None
        with path.open(encoding="utf-8", newline="") as text:
            yield text
