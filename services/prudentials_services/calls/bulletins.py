"""Tells people, once, of something that happened at the desk."""

from prudentials.events.alarms import Bulletin, Severity
from prudentials.events.control import Tick
from prudentials.events.notices import Notice


def bulletin(
    cause: str, severity: Severity, key: str, company_id: str | None, message: str, tick: Tick, about: str | None = None
) -> Notice:
    """`key` tells it from others of the same cause, and `about` is the call notice that it concerns."""
    said = Bulletin(
        id=f"{cause.replace('_', '-')}-{key}",
        cause=cause,
        severity=severity,
        company_id=company_id,
        subject_id=about,
        at=tick.at,
        message=message,
    )
    return Notice(subject=said, history=tick.history)
