"""Working out a call notice's figures again, from what is known now or from its export."""

from pathlib import Path

from pydantic import ValidationError

from prudentials.errors import RefusedError
from prudentials.events.notices.exports import Export
from prudentials.events.notices.notice import Figures
from prudentials.formats.files.limits import MB
from prudentials.formats.files.text import decoded
from prudentials.rules.notices.reproduction import reproduce
from prudentials.runtime.settings import Settings
from prudentials.runtime.transport.connections import open_redis
from prudentials.state.reports.notice_evidence import as_known_now
from prudentials.state.views import Views

_MAX_BYTES = 100 * MB
_REMEDY = "Give the file that `prudentials notice export` or the console saved."


def rework(settings: Settings, company_id: str, frozen: Figures, received_at: int | None) -> Figures:
    with open_redis(settings.redis_url or "") as redis:
        return as_known_now(Views(redis, settings.namespace).ledger, company_id, frozen, received_at)


def read_export(file: Path) -> bytes:
    try:
        with file.open("rb") as source:
            content = source.read(_MAX_BYTES + 1)
    except OSError as error:
        raise RefusedError(f"{file} cannot be read: {error.strerror}. {_REMEDY}") from None
    if len(content) > _MAX_BYTES:
        raise RefusedError(f"{file} is over {_MAX_BYTES // MB} MB, which no export is. {_REMEDY}")
    return content


def reproduce_export(file: Path, content: bytes) -> tuple[Export, Figures]:
    try:
        export = Export.model_validate_json(decoded(content))
    except UnicodeError:
        raise RefusedError(f"{file} is not a call notice's export (it is not whole text). {_REMEDY}") from None
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        where = ".".join(map(str, first["loc"]))[:100]
        fault = f"{where!r}: {first['msg']}" if where else first["msg"]
        raise RefusedError(f"{file} is not a call notice's export ({fault}). {_REMEDY}") from None
    if not (again := reproduce(export)):
        raise RefusedError(f"{file} gives {export.company_id!r} no trading limit, so it has been altered. {_REMEDY}")
    return export, again
