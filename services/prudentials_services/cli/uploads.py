"""Loading and previewing on the API's behalf. `now` is the demo's clock, or None for the wall's."""

import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from prudentials.events import codec
from prudentials.events.control import Void
from prudentials.events.uploads import Upload
from prudentials.formats.loading import read_paths
from prudentials.market_time import Instant
from prudentials.records.loads import open_loads
from prudentials.runtime.settings import Settings
from prudentials_services.api.effects import LoadEffect, PositionChange, UploadedFile
from prudentials_services.cli import system
from prudentials_services.cli.load import File, identify, naming, published, under_their_ids
from prudentials_services.cli.preview import Effect, preview
from prudentials_services.ingest.publishing import batch_name, between_barriers, check_price_dates


def upload(
    settings: Settings, paths: list[Path], again: bool, now: Instant | None, action: Upload | None
) -> LoadEffect:
    """With no action it is a preview."""
    with system.attached(settings) as running, read_paths(paths) as batch:
        running.check()
        record = open_loads(running.redis, settings.namespace)
        check_price_dates(batch, opened=record.clock().opened, now=now or int(time.time()))
        files = {receipt.load: identify(record, receipt, again) for receipt in batch.loads}

        def payloads() -> Iterator[tuple[str, bytes]]:
            return between_barriers(under_their_ids(batch, files), name=batch_name(batch))

        if action:
            return _described(published(running, payloads(), naming(action, files.values())), False, files.values())
        trial = preview(
            running.redis, settings, lambda: (codec.load(*p) for p in payloads()), lambda: now or time.time()
        )
        return _described(trial, True, files.values())


def preview_void(settings: Settings, void: Void, now: Instant | None) -> LoadEffect:
    with system.attached(settings) as running:
        return _described(preview(running.redis, settings, lambda: [void], lambda: now or time.time()), True)


def _described(effect: Effect, is_preview: bool, files: Iterable[File] = ()) -> LoadEffect:
    return LoadEffect(
        preview=is_preview,
        as_at=effect.as_at,
        loads=[UploadedFile(**vars(file)) for file in files],
        changes=[PositionChange(**vars(change)) for change in effect.changes],
        problems=effect.problems,
    )
