"""Publishes downloaded files as events. Nothing is published from a file that cannot be read to its end."""

import zlib
from collections.abc import Iterator, Mapping
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import BadZipFile, ZipFile

from prudentials.errors import RefusedError
from prudentials.formats.files.limits import MB
from prudentials.formats.loading import read_paths
from prudentials.market_time import ALWAYS, Instant
from prudentials.runtime.transport.topics import Publisher
from prudentials_services.ingest.nemweb.site import FetchError, Report, ReportFile
from prudentials_services.ingest.publishing import batch_name, check_usable, publish_batch

_MAX_ARCHIVE_BYTES = 500 * MB  # of a day's files, unpacked


def unpack(report: Report, name: str, archive: bytes) -> Iterator[tuple[ReportFile, bytes]]:
    """Yield the five-minute files of a daily archive. Each is as first published, and so has the same load id."""
    try:
        with ZipFile(BytesIO(archive)) as day:
            members = [(file, member) for member in day.infolist() for file in report.files_in(member.filename)]
            if not members or sum(member.file_size for _, member in members) > _MAX_ARCHIVE_BYTES:
                raise FetchError(f"{name} does not hold a day of {report.prefix} files.")
            yield from ((file, day.read(member)) for file, member in members)
    except (BadZipFile, EOFError, NotImplementedError, RuntimeError, ValueError, zlib.error) as error:
        raise FetchError(f"{name} is cut short or damaged ({error}).") from None


def deliver(publisher: Publisher, files: Mapping[ReportFile, bytes], after: Instant = ALWAYS) -> dict[ReportFile, str]:
    """Publish the readable files, together if all are readable, and return why each other file was refused.

    Nothing is published if the files' prices all end by `after`.
    """
    try:
        _publish(publisher, files, after)
    except RefusedError as error:
        if len(files) == 1:
            return dict.fromkeys(files, str(error))
        return {file: why for one in files for file, why in deliver(publisher, {one: files[one]}, after).items()}
    return {}


def _publish(publisher: Publisher, files: Mapping[ReportFile, bytes], after: Instant) -> None:
    with TemporaryDirectory(prefix="prudentials-nemweb-") as scratch:
        for file, content in files.items():
            Path(scratch, file.name).write_bytes(content)
        with read_paths([scratch], may_be_empty=True) as batch:
            check_usable(batch)
            if batch.last_price_end is None or batch.last_price_end > after:
                publish_batch(
                    publisher, batch.payloads(), name=batch_name(batch), by="the NEMWEB poller", survey=batch.survey
                )
