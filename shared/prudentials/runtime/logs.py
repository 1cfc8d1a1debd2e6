"""Logs go to standard error, so that standard output holds only a command's answer."""

import sys

import structlog


def log_to_stderr() -> None:
    renderer = structlog.dev.ConsoleRenderer(
        colors=sys.stderr.isatty(), pad_event_to=0, pad_level=False, exception_formatter=structlog.dev.plain_traceback
    )
    structlog.configure(
        processors=[structlog.processors.add_log_level, structlog.processors.TimeStamper("iso"), renderer],
        # Looked up for each line: a progress bar replaces the stream while it is drawn.
        logger_factory=lambda *_: structlog.PrintLogger(sys.stderr),
    )
