"""A set-up that has been read and checked, with its channels ready to send."""

from dataclasses import dataclass, field
from pathlib import Path

from prudentials.errors import RefusedError
from prudentials_services.alerts.channels import AlertChannel
from prudentials_services.alerts.config import ChannelConfig, Config, read_config


@dataclass(frozen=True)
class Setup:
    config: Config = field(default_factory=Config)
    channels: dict[str, AlertChannel] = field(default_factory=dict)


def read_setup(path: Path) -> Setup:
    """It contacts nobody."""
    config, channels = read_config(path), {}
    for name, given in config.channels.items():
        try:
            channels[name] = _channel(given, config.console_url)
        except RefusedError as error:
            raise RefusedError(f"{path}, channels.{name}: {error}") from None
    return Setup(config, channels)


def _channel(given: ChannelConfig, console_url: str | None) -> AlertChannel:
    """Each library is slow to import, and is imported only if it is used."""
    if given.webhook and given.secret:
        from prudentials_services.alerts.webhook import Webhook

        return Webhook(
            given.webhook.get_secret_value(), given.secret.get_secret_value(), given.timeout_seconds, console_url
        )
    from prudentials_services.alerts.apprise_channel import AppriseChannel

    return AppriseChannel(given.url.get_secret_value() if given.url else "", given.timeout_seconds, console_url)
