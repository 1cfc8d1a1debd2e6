"""Loading and previewing on the API's behalf. `now` is the demo's clock, or None for the wall's."""

import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from prudentials.errors import RefusedError
from prudentials.events import codec
from prudentials.events.actions.action import Action
from prudentials.events.actions.load_actions import Upload
from prudentials.events.topics import CREDIT
from prudentials.formats.loading import read_paths
from prudentials.market_time import Instant
from prudentials.runtime.settings import Settings
from prudentials.state.loads.loads import open_loads
from prudentials_services.api.effects import LoadEffect, PositionChange, UploadedFile
from prudentials_services.app import system
from prudentials_services.app.preview import Effect, preview
from prudentials_services.cli.load import (
    LoadedFile,
    identify,
    naming,
    published,
    refuse_wrong_signs,
    under_their_ids,
    with_holds,
)
from prudentials_services.ingest.publishing import batch_name, between_barriers, check_price_dates


def upload(
    settings: Settings,
    paths: list[Path],
    again: bool,
    now: Instant | None,
    action: Upload | None,
    may_send_readings: bool = True,
) -> LoadEffect:
    """With no action it is a preview."""
    with system.attached(settings) as running, read_paths(paths) as batch:
        running.check()
        record = open_loads(running.redis, settings.namespace)
        check_price_dates(batch, opened=record.clock().opened, now=now or int(time.time()))
        files = {receipt.load: identify(record, receipt, again) for receipt in batch.loads}
        if not may_send_readings and any(topic != CREDIT for topic, _ in batch.payloads()):
            raise RefusedError("While a second officer is required, only an admin may upload prices or readings.")
        refuse_wrong_signs(running, batch, files, lambda: now or time.time())

        def payloads() -> Iterator[tuple[str, bytes]]:
            return between_barriers(
                under_their_ids(batch, files),
                name=batch_name(batch),
                sender=action.sender if action else None,
                survey=batch.survey,
            )

        if action:
            effect = published(running, payloads(), naming(action, files.values()), files)
            return _described(effect, False, with_holds(running, files).values())
        trial = preview(
            running.redis, settings, lambda: (codec.load(*p) for p in payloads()), lambda: now or time.time()
        )
        return _described(trial, True, files.values())


def preview_action(settings: Settings, action: Action, now: Instant | None) -> LoadEffect:
    with system.attached(settings) as running:
        return _described(preview(running.redis, settings, lambda: [action], lambda: now or time.time()), True)


def _described(effect: Effect, is_preview: bool, files: Iterable[LoadedFile] = ()) -> LoadEffect:
    return LoadEffect(
        preview=is_preview,
        as_at=effect.as_at,
        loads=[UploadedFile(**vars(file)) for file in files],
        changes=[PositionChange(**vars(change)) for change in effect.changes],
        problems=effect.problems,
        register_changes=effect.register,
    )
