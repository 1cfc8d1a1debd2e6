"""Whether a command looks at files or at the running system."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from prudentials.errors import RefusedError
from prudentials_services.app.arguments import deployment, time_option
from prudentials_services.app.replay import Files, Source, replay_settings
from prudentials_services.app.system import check_exists
from prudentials_services.cli.terminal import progress_bar

MaybePaths = Annotated[
    list[Path] | None,
    typer.Argument(metavar="PATH", help="Files to replay. With none, the running system.", show_default=False),
]


@contextmanager
def source_from(
    paths: list[Path] | None,
    as_at: str | None,
    data: Path | None,
    redis: str | None,
    kafka: str | None,
    namespace: str | None,
) -> Iterator[Source]:
    """Give the files to replay, with a progress bar, or the running system if there are no files."""
    if not paths:
        if as_at is not None:
            raise RefusedError("--as-at applies to files. Give some, or leave it out to look at the running system.")
        check_exists(settings := deployment(data, redis, kafka, namespace))
        yield settings
    elif data is not None or namespace is not None:
        raise RefusedError("Files are replayed on their own. Give files, or --data or --namespace, but not both.")
    else:
        with progress_bar() as bar:
            yield Files(paths, time_option("--as-at", as_at), replay_settings(redis, kafka), bar)
