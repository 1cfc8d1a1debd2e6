"""For commands that look at a system: one replayed from files if any are given, else the one that is running."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from prudentials.errors import RefusedError
from prudentials.formats.batch import Batch
from prudentials.formats.tables.models import Row
from prudentials.runtime.state import State
from prudentials_services.app import system
from prudentials_services.cli import options
from prudentials_services.cli.replay import replay_settings, replayed
from prudentials_services.cli.terminal import time_option

MaybePaths = Annotated[
    list[Path] | None,
    typer.Argument(metavar="PATH", help="Files to replay. With none, the running system.", show_default=False),
]


@dataclass(frozen=True)
class ViewedSystem:
    running: system.System
    batch: Batch | None  # None for a running system

    def state(self, service: str) -> State:
        return State(self.running.redis, self.running.settings.namespace, service)


@contextmanager
def looked_at(
    paths: list[Path] | None,
    as_at: str | None,
    data: Path | None,
    redis: str | None,
    kafka: str | None,
    namespace: str | None,
    tables: Mapping[str, type[Row]] | None = None,
) -> Iterator[ViewedSystem]:
    if not paths:
        if as_at is not None:
            raise RefusedError("--as-at applies to files. Give some, or leave it out to look at the running system.")
        with system.attached(options.deployment(data, redis, kafka, namespace)) as running:
            yield ViewedSystem(running, None)
    elif data is not None or namespace is not None:
        raise RefusedError("Files are replayed on their own. Give files, or --data or --namespace, but not both.")
    else:
        with replayed(paths, time_option("--as-at", as_at), replay_settings(redis, kafka), tables) as (running, batch):
            yield ViewedSystem(running, batch)
