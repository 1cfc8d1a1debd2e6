"""Reads alerts.toml: the channels, and which alerts go to each. It holds secrets, so no error quotes a value."""

import os
import re
import tomllib
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, ValidationError, model_validator

from prudentials.errors import RefusedError
from prudentials.events.fields import Model, Name
from prudentials.events.notices.alarms import SEVERITIES, Cause, Severity
from prudentials.events.notices.alerts import Alert
from prudentials.formats.files.text import decoded
from prudentials.wording import some_of
from prudentials_services.alerts.channels import AlertChannel, MailChannel
from prudentials_services.alerts.wording import TITLES

_MOST_BYTES = 1_000_000
_PLAIN_NAME = re.compile(r"[A-Za-z0-9_-]{1,40}")


def _from_environment(text: SecretStr) -> SecretStr:
    def value(match: re.Match[str]) -> str:
        if not (found := os.environ.get(match[1], "").strip()):
            raise ValueError(f"The environment variable {match[1]} is not set. Set it where the monitor starts")
        return found

    return SecretStr(re.sub(r"\$\{(\w+)\}", value, text.get_secret_value()))


def _checked_name(name: str) -> str:
    if not _PLAIN_NAME.fullmatch(name):
        raise ValueError("A channel's name is up to 40 letters, digits, hyphens and underscores")
    return name


def _web_address(url: str) -> str:
    if not re.fullmatch(r"https?://[^\s/@]+(/\S*)?", url):
        raise ValueError("Write the address at which officers open the console, such as https://credit.example.com")
    return url.rstrip("/")


Secret = Annotated[SecretStr, AfterValidator(_from_environment)]
ChannelName = Annotated[str, AfterValidator(_checked_name)]
_ONE_OR_MORE = BeforeValidator(lambda value: [value] if isinstance(value, str) else value)


class ChannelConfig(Model):
    url: Secret | None = None  # Apprise's
    webhook: Secret | None = None
    secret: Secret | None = None
    timeout_seconds: float = Field(10, ge=0.1, le=60)

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if (self.url is None) == (self.webhook is None):
            raise ValueError('Give either "url", for email or chat, or "webhook"')
        if (self.webhook is None) != (self.secret is None):
            raise ValueError('"webhook" and "secret" go together: the secret signs each request')
        return self


class Route(Model):
    to: Annotated[list[ChannelName], _ONE_OR_MORE] = Field(min_length=1)
    severities: Annotated[list[Severity], _ONE_OR_MORE] = Field(["critical", "warning"], min_length=1)
    companies: Annotated[list[Name], _ONE_OR_MORE] | None = Field(None, min_length=1)
    causes: Annotated[list[Cause], _ONE_OR_MORE] | None = Field(None, min_length=1)
    after_minutes: float = Field(0, ge=0, le=7 * 24 * 60)
    all_clear: bool = True

    def takes(self, alert: Alert) -> bool:
        """Say whether this route sends the alert. A route that sends a trouble also sends its all-clear."""
        ended = self.all_clear and not self.after_minutes and alert.clears in self.severities
        return (
            (alert.severity in self.severities or ended)
            and (self.causes is None or alert.cause in self.causes)
            and (self.companies is None or any(_matches(pattern, alert.company_id) for pattern in self.companies))
        )

    def __str__(self) -> str:
        what = " and ".join(self.severities).capitalize()
        causes = f" ({', '.join(self.causes)})" if self.causes else ""
        whose = f" about {some_of(self.companies)}" if self.companies else ""
        when = f" if unacknowledged after {self.after_minutes:g} min" if self.after_minutes else ""
        return f"{what} alerts{causes}{whose} go to {', '.join(self.to)}{when}."


def _matches(pattern: str, company_id: str | None) -> bool:
    """Match a company's id against a pattern, in which only * is special."""
    return company_id is not None and fnmatchcase(company_id, re.sub(r"[\[?]", r"[\g<0>]", pattern))


class Config(Model):
    console_url: Annotated[str, AfterValidator(_web_address)] | None = None
    group_seconds: float = Field(1, ge=0, le=60)
    retry_seconds: float = Field(2, ge=0.01, le=60)
    mail_via: ChannelName | None = None
    channels: dict[ChannelName, ChannelConfig] = Field({}, max_length=200)
    routes: list[Route] = Field([], max_length=1000)

    @model_validator(mode="after")
    def _routes_lead_somewhere(self) -> Self:
        for number, route in enumerate(self.routes, 1):
            if unknown := [name for name in route.to if name not in self.channels]:
                raise ValueError(f'Route {number} goes to "{unknown[0]}", but there is no [channels.{unknown[0]}]')
        return self

    @property
    def routes_in_force(self) -> list[Route]:
        """With no routes in the file, every channel gets every critical alert and warning."""
        return self.routes or ([Route(to=list(self.channels))] if self.channels else [])

    def gaps(self) -> list[str]:
        """List the ways in which this set-up, though valid, may leave an alert unsent."""
        if not self.channels:
            return ["No channel is set up, so alerts are only shown in the console and logged."]
        general = [route for route in self.routes_in_force if not (route.companies or route.causes)]
        covered = {severity for route in general if not route.after_minutes for severity in route.severities}
        used = {name for route in self.routes_in_force for name in route.to} | {self.mail_via}
        unknown = sorted({cause for route in self.routes for cause in route.causes or ()} - TITLES.keys())
        return [
            *(f'No alert has the cause "{cause}". Check its spelling.' for cause in unknown),
            *(
                f"No route takes every {each} alert, so some reach nobody."
                for each in SEVERITIES[:2]
                if each not in covered
            ),
            *(f'No route goes to the channel "{name}".' for name in self.channels if name not in used),
        ]


def read_config(path: Path) -> Config:
    try:
        return Config.model_validate(_document(path))
    except ValidationError as error:
        first = error.errors()[0]
        steps = [f"{step + 1}" if isinstance(step, int) else step for step in first["loc"] if step != "[key]"]
        where = ".".join(step if _PLAIN_NAME.fullmatch(step) else "…" for step in steps)
        unknown = first["type"] == "extra_forbidden"
        cause = (
            "There is no such setting. Check its spelling" if unknown else first["msg"].removeprefix("Value error, ")
        )
        raise RefusedError(f"{path}{f', {where}' if where else ''}: {cause}.") from None


def _document(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise RefusedError(
            f"Cannot read {path}: {error.strerror}. `prudentials alerts example` prints a set-up to start from."
        ) from None
    if len(content) > _MOST_BYTES:
        raise RefusedError(f"{path} is over 1 MB, so it is not a set-up of alerts. Name the right file.")
    try:
        return tomllib.loads(decoded(content))
    except UnicodeError:
        raise RefusedError(f"{path} is not text, or is cut short. Save the file as UTF-8.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        place = re.search(r"at (line \d+)", str(error))
        raise RefusedError(
            f"{path}{f' {place[1]}' if place else ''} is not TOML. Put text in straight quotes, and set each name once."
        ) from None


@dataclass(frozen=True)
class Setup:
    """A checked configuration, with its channels ready to send."""

    config: Config = field(default_factory=Config)
    channels: dict[str, AlertChannel] = field(default_factory=dict)

    @property
    def mail_via(self) -> str | None:
        """Name the channel whose server sends letters and reports. By default it is the first that is email."""
        return self.config.mail_via or next((name for name, each in self.channels.items() if each.mail), None)

    @property
    def mail_channel(self) -> MailChannel | None:
        return self.channels[self.mail_via].mail if self.mail_via in self.channels else None


def read_setup(path: Path) -> Setup:
    """Read the file and build its channels, without contacting any of them."""
    config, channels = read_config(path), {}
    for name, given in config.channels.items():
        try:
            channels[name] = _channel(given, config.console_url)
        except RefusedError as error:
            raise RefusedError(f"{path}, channels.{name}: {error}") from None
    setup = Setup(config, channels)
    if config.mail_via and not setup.mail_channel:
        raise RefusedError(f"{path}, mail_via: {config.mail_via} is not an email channel. Name one, or leave it out.")
    return setup


def _channel(given: ChannelConfig, console_url: str | None) -> AlertChannel:
    """Build one channel. Each kind's library is slow to import, so it is imported only if it is used."""
    if given.webhook and given.secret:
        from prudentials_services.alerts.send_by_webhook import WebhookChannel

        return WebhookChannel(
            given.webhook.get_secret_value(), given.secret.get_secret_value(), given.timeout_seconds, console_url
        )
    from prudentials_services.alerts.send_by_email_or_chat import AppriseChannel

    return AppriseChannel(given.url.get_secret_value() if given.url else "", given.timeout_seconds, console_url)
