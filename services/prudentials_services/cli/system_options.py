"""The options that say which system, or which files, a command works on."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import typer

from prudentials.errors import RefusedError
from prudentials.runtime.settings import Settings
from prudentials_services.app.arguments import deployment, time_option
from prudentials_services.app.replay import Files, Source, replay_settings
from prudentials_services.app.running import system, upkeep
from prudentials_services.app.running.data_folder import DataFolder
from prudentials_services.cli import options
from prudentials_services.cli.terminal import progress_bar

MaybePaths = Annotated[
    list[Path] | None,
    typer.Argument(metavar="PATH", help="Files to replay. With none, the running system.", show_default=False),
]


@dataclass
class SystemOptions:
    """Names a running system. A command whose argument `where` is of this class takes each field as an option."""

    data: options.Data = None
    redis: options.RedisUrl = None
    kafka: options.Kafka = None
    namespace: options.Namespace = None

    def settings(self) -> Settings:
        return deployment(self.data, self.redis, self.kafka, self.namespace)

    def attached(self) -> AbstractContextManager[system.System]:
        return system.attached(self.settings())


@dataclass
class RecordOptions(SystemOptions):
    """Names a system's record, whether or not the system is running."""

    record: options.Record = None

    def locate(self) -> tuple[Settings, DataFolder | None]:
        return upkeep.locate(self.data, self.record, self.redis, self.kafka, self.namespace)


@dataclass
class SourceOptions(SystemOptions):
    """Names files to replay, or else a running system."""

    paths: MaybePaths = None
    as_at: options.AsAt = None

    @contextmanager
    def source(self) -> Iterator[Source]:
        if not self.paths:
            if self.as_at is not None:
                raise RefusedError("--as-at applies to files. Give some, or leave it out to see the running system.")
            system.check_exists(settings := self.settings())
            yield settings
        elif self.data is not None or self.namespace is not None:
            raise RefusedError("Files are replayed on their own. Give files, or --data or --namespace, but not both.")
        else:
            with progress_bar() as bar:
                settings = replay_settings(self.redis, self.kafka)
                yield Files(self.paths, time_option("--as-at", self.as_at), settings, bar)


@dataclass
class PastOptions(SourceOptions):
    """Names files or a running system, for a command that can itself go back to `--as-at` in either."""

    record: options.Record = None

    @contextmanager
    def source(self) -> Iterator[Source]:
        with SourceOptions.source(replace(self, as_at=None)) as source:
            if self.record and isinstance(source, Settings):
                source = source.model_copy(update={"record": self.record})
            yield source
