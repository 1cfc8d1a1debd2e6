"""Trying the set-up of alerts, by sending a test message to each channel."""

import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from prudentials.errors import RefusedError
from prudentials.events.notices.alerts import Alert
from prudentials.wording import some_of
from prudentials_services.alerts.channels import AlertChannel, send_alerts
from prudentials_services.alerts.config import read_setup
from prudentials_services.alerts.message import OutgoingAlert


class AlertTrial(NamedTuple):
    channels: list[dict[str, Any]]
    routes: list[str]
    problems: list[str]


def try_channels(path: Path, names: list[str], dry_run: bool) -> AlertTrial:
    """Try the named channels of an alerts.toml, or else all of them."""
    setup = read_setup(path)
    if not setup.channels:
        raise RefusedError(f"{path} has no channel. `prudentials alerts example` prints a set-up to start from.")
    if unknown := set(names) - setup.channels.keys():
        raise RefusedError(f"{path} has no channel {some_of(unknown)}. Choose from {some_of(setup.channels, 20)}.")
    chosen = {name: each for name, each in setup.channels.items() if not names or name in names}
    with ThreadPoolExecutor(len(chosen)) as pool:
        trials = list(pool.map(lambda name: _trial(name, chosen[name], dry_run), chosen))
    return AlertTrial(trials, [str(route) for route in setup.config.routes_in_force], setup.config.gaps())


def _trial(name: str, channel: AlertChannel, dry_run: bool) -> dict[str, Any]:
    alert_id = f"test-{uuid.uuid4().hex[:12]}"
    alert = Alert(
        id=alert_id,
        at=int(time.time()),
        cause="test",
        severity="info",
        title="Test of prudential alerts",
        message=f'This is a test of the channel "{name}". Nothing is wrong, and nothing needs doing.',
        subject_id=alert_id,
    )
    failure = None if dry_run else send_alerts(channel, [OutgoingAlert(alert)])
    result = "not sent" if dry_run else "failed" if failure else "delivered"
    return {"name": name, "kind": channel.kind, "result": result, "error": failure and str(failure)}
