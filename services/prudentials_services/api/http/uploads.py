"""Files that are sent in a multipart form."""

import shutil
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

from fastapi import Depends, Request
from starlette.datastructures import FormData, UploadFile

from prudentials.errors import RefusedError
from prudentials.events.actions.load_actions import MOST_FILES

_NAME_BYTES = 200
_MOST_FIELDS = 5


def multipart(fields: dict[str, Any]) -> dict[str, Any]:
    """Describe a form of files and other fields, for the API's reference."""
    properties = {"files": {"type": "array", "items": {"type": "string", "format": "binary"}}, **fields}
    schema = {"properties": properties, "required": ["files"]}
    return {"requestBody": {"content": {"multipart/form-data": {"schema": schema}}}}


async def _form(request: Request) -> AsyncIterator[FormData]:
    """Parse an upload by hand, since FastAPI would store a declared one before it had checked who sent it."""
    async with request.form(max_files=MOST_FILES, max_fields=_MOST_FIELDS) as form:
        yield form


Form = Annotated[FormData, Depends(_form)]


def sent_files(form: FormData) -> list[UploadFile]:
    return [file for file in form.getlist("files") if isinstance(file, UploadFile) and file.filename]


@contextmanager
def saved(form: FormData) -> Iterator[list[Path]]:
    """Save each uploaded file in a folder of its own, since two may share a name."""
    if not (files := sent_files(form)):
        raise RefusedError('No file was sent. Send each as a multipart field called "files".')
    with TemporaryDirectory(prefix="prudentials-upload-") as folder:
        paths = [Path(folder, str(number), _plain_name(file.filename or "")) for number, file in enumerate(files)]
        for file, path in zip(files, paths, strict=True):
            path.parent.mkdir()
            with path.open("wb") as stream:
                shutil.copyfileobj(file.file, stream)
        yield paths


def _plain_name(filename: str) -> str:
    name = "".join(filter(str.isprintable, filename.replace("\\", "/").rpartition("/")[2]))
    return name.encode()[-_NAME_BYTES:].decode(errors="ignore").strip(". ") or "upload"
