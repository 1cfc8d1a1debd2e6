"""Turn bytes into text."""

import io
from typing import IO, Any, cast

import chardet

from prudentials.formats.limits import ENCODING_SAMPLE_BYTES

_ENCODINGS = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


def open_text(stream: IO[bytes]) -> IO[str] | None:
    """Open a stream as text with its own line ends, or return None if it is not text."""
    buffered = io.BufferedReader(cast(Any, stream), ENCODING_SAMPLE_BYTES)
    name = chardet.detect(buffered.peek(), max_bytes=ENCODING_SAMPLE_BYTES, include_encodings=_ENCODINGS)["encoding"]
    return io.TextIOWrapper(buffered, name.replace("ascii", "utf-8"), newline="") if name else None


def decoded(content: bytes) -> str:
    """Raise `UnicodeError` if the content is not whole text."""
    if not (text := open_text(io.BytesIO(content))):
        raise UnicodeError("not text")
    return text.read()
