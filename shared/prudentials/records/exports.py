"""The exports of call notices. Each is written once, and named by the SHA-256 of its bytes."""

import hashlib

import zstandard

from prudentials.errors import UnavailableError
from prudentials.events.codec import dump
from prudentials.events.exports import Export
from prudentials.runtime.state import State


class ExportRecord:
    def __init__(self, calls: State) -> None:
        self.table = calls.table("exports")

    def seal(self, export: Export) -> str:
        content = dump(export)
        self.table.put(sha256 := hashlib.sha256(content).hexdigest(), zstandard.compress(content, 3))
        return sha256

    def content(self, sha256: str) -> bytes | None:
        if (stored := self.table.get(sha256)) is None:
            return None
        if hashlib.sha256(content := zstandard.decompress(stored)).hexdigest() != sha256:
            raise UnavailableError(f"The stored export {sha256} has been altered. Rebuild Redis from the record.")
        return content

    def get(self, sha256: str) -> Export | None:
        return Export.model_validate_json(content) if (content := self.content(sha256)) else None
