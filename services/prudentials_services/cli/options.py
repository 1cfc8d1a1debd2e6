"""The options that say which deployment a command means."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from prudentials.errors import RefusedError
from prudentials_services.app.arguments import DEFAULT_DATA, deployment, time_option
from prudentials_services.app.replay import Files, Source, replay_settings
from prudentials_services.app.system import check_exists
from prudentials_services.cli.progress_bar import progress_bar

Data = Annotated[
    Path | None,
    typer.Option("--data", metavar="DIR", help=f"The folder of `prudentials run`. Default: ./{DEFAULT_DATA}."),
]
Record = Annotated[
    Path | None, typer.Option("--record", metavar="DIR", help="The record's folder, for a system with no data folder.")
]
RedisUrl = Annotated[str | None, typer.Option("--redis", metavar="URL", help="A Redis to use, as redis://HOST:PORT.")]
Kafka = Annotated[str | None, typer.Option("--kafka", metavar="HOST:PORT", help="Carry the topics on these brokers.")]
Namespace = Annotated[
    str | None, typer.Option("--namespace", metavar="NAME", help="Prefixes keys and topics. Default: prudentials.")
]
AsAt = Annotated[
    str | None, typer.Option("--as-at", metavar="TIME", help="Market time. Default: the last interval with a price.")
]
Days = Annotated[float, typer.Option("--days", metavar="N", help="How far ahead to look.")]
Price = Annotated[str | None, typer.Option("--price", metavar="P", help="$/MWh in every interval and region ahead.")]
Company = Annotated[str | None, typer.Option("--company", metavar="ID", help="Only this company.")]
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
