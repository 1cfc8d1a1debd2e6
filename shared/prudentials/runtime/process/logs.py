"""Logs go to standard error, so that standard output holds only a command's answer."""

import sys

import structlog
from redis import RedisError
from structlog.typing import EventDict

from prudentials.errors import UnavailableError


def if_defect(error: Exception) -> Exception | None:
    """Return the error if it is a defect. The failure of a server or a disk needs no traceback in the log.

    >>> if_defect(OSError("The disk is full.")), if_defect(KeyError("ACME"))
    (None, KeyError('ACME'))
    """
    return None if isinstance(error, UnavailableError | RedisError | OSError) else error


def _without_alerts(_logger: object, _level: str, event: EventDict) -> EventDict:
    if "alert" in event:
        raise structlog.DropEvent
    return event


def log_to_stderr(*, alerts: bool = True) -> None:
    renderer = structlog.dev.ConsoleRenderer(
        colors=sys.stderr.isatty(), pad_event_to=0, pad_level=False, exception_formatter=structlog.dev.plain_traceback
    )
    kept = [] if alerts else [_without_alerts]
    structlog.configure(
        processors=[*kept, structlog.processors.add_log_level, structlog.processors.TimeStamper("iso"), renderer],
        # Looked up for each line: a progress bar replaces the stream while it is drawn.
        logger_factory=lambda *_: structlog.PrintLogger(sys.stderr),
    )
