"""The exports of call notices. Each is written once, and named by the SHA-256 of its bytes."""

import hashlib

from prudentials.compression import compress, decompress
from prudentials.errors import RefusedError, UnavailableError
from prudentials.events.codec import dump
from prudentials.events.notices.exports import Export
from prudentials.events.notices.notice import CallNotice, Stage
from prudentials.runtime.state import State


class StoredExports:
    def __init__(self, calls: State) -> None:
        self.table = calls.table("exports")

    def seal(self, export: Export) -> str:
        content = dump(export)
        self.table.put(sha256 := hashlib.sha256(content).hexdigest(), compress(content))
        return sha256

    def content(self, sha256: str) -> bytes:
        if (stored := self.table.get(sha256)) is None:
            raise RefusedError(f"The export {sha256} has been retired from Redis. It is in the record.")
        if hashlib.sha256(content := decompress(stored)).hexdigest() != sha256:
            raise UnavailableError(f"The stored export {sha256} has been altered. Rebuild Redis from the record.")
        return content

    def get(self, sha256: str) -> Export:
        return Export.model_validate_json(self.content(sha256))


def export_of(notice: CallNotice, stage: Stage | None = None) -> str:
    """Return the SHA-256 of a notice's export at a stage, which by default is the latest that it has reached."""
    issued = notice.issue.export_sha256 if notice.issue else None
    if not (sha256 := notice.export_sha256 if (stage or notice.stage) == "raised" else issued):
        raise RefusedError(f"{notice.id} has not been issued. Ask for its export as raised.")
    return sha256
