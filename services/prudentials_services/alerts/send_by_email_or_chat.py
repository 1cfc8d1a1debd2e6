"""Sends alerts by email, Slack, Teams and whatever else Apprise can reach, and documents by email."""

import copy
import logging
import re
from collections.abc import Sequence
from mimetypes import guess_type
from typing import Any

from apprise import Apprise, AppriseAsset, NotifyFormat, NotifyType
from apprise.attachment.memory import AttachMemory
from apprise.plugins.email import NotifyEmail

from prudentials.errors import RefusedError
from prudentials.state.notices.mail import Document
from prudentials_services.alerts import channels
from prudentials_services.alerts.channels import DeliveryError
from prudentials_services.alerts.message import OutgoingAlert, compose_message

_TYPES = {"critical": NotifyType.FAILURE, "warning": NotifyType.WARNING, "info": NotifyType.INFO}
_ASSET = AppriseAsset(
    app_id="nem-prudentials",
    app_desc="Prudential monitor",
    app_url="",
    image_url_mask="",
    image_url_logo="",
    interpret_emojis=False,
    async_mode=False,
)
# A mail reader would decode "=?…?=" in a subject, and a chat would ring everybody for "@here" or "<!here>".
# "[a](b)" and "<b|a>" would hide a link, and Apprise does not escape them everywhere.
_MARKUP = re.compile(r"=(?=\?)|@(?=everyone|here|channel|all\b)|\](?=\()|\{(?=\{)|<(?=\S)", re.IGNORECASE)
_REFUSED = "The mail server refused the message. Check the addresses."
_REASONS_BY_LOG_PATTERN = {
    r"SSL|certificate|STARTTLS": channels.UNTRUSTED,
    r"timed out": channels.TOO_SLOW,
    r"\(53[045],|authentication": "It refused the login. Check the user name and password.",
    r"\([45]\d\d, b|Sending email to .* failed": _REFUSED,
    r"connection|socket": channels.UNREACHABLE,
}

# Its log lines quote URLs and the other side's answers.
logging.getLogger("apprise").propagate = False
logging.getLogger("apprise").setLevel(logging.DEBUG)  # the cause of a failure is only in those
logging.getLogger("apprise").addHandler(logging.NullHandler())


class AppriseChannel:
    groups = True

    def __init__(self, url: str, timeout: float, console_url: str | None) -> None:
        service = Apprise.instantiate(url, asset=_ASSET)
        if service is None:
            raise RefusedError(
                '"url" is not one that Apprise can use. Write it as mailtos://HOST?user=…&pass=…&from=…&to=…, '
                'paste the address of a Slack webhook or a Teams workflow, or use "webhook" for your own receiver.'
            )
        service.socket_connect_timeout = service.socket_read_timeout = timeout
        self.kind = str(service.service_name)
        self.mail = MailServer(service) if isinstance(service, NotifyEmail) else None
        self._apprise, self._console_url = Apprise(service, asset=_ASSET), console_url
        self._room, self._has_title = service.body_maxlen * 4 // 5, service.title_maxlen > 0  # escaping adds to it
        # Markdown, as in Teams, runs lines together unless a blank one parts them.
        self._line_break = "\n\n" if service.notify_format == NotifyFormat.MARKDOWN else None

    def send(self, items: Sequence[OutgoingAlert]) -> None:
        text = compose_message(items, self._console_url, self._room)
        body = re.sub("\n+", self._line_break, text.body) if self._line_break else text.body
        title = text.title if self._has_title else ""
        _notify(self._apprise, title, _disable_markup(body), notify_type=_TYPES[text.severity])


class MailServer:
    """Sends documents by an email channel's server, login and sender, but never to the channel's own recipients."""

    def __init__(self, service: NotifyEmail) -> None:
        self._service = copy.copy(service)
        self._service.cc, self._service.bcc = set(), set()

    def send_document(self, to: str, document: Document) -> None:
        service = copy.copy(self._service)
        service.targets = [(False, to)]
        attached = [
            AttachMemory(content, name, guess_type(name)[0])  # type: ignore[no-untyped-call]
            for name, content in document.attachments
        ]
        try:
            _notify(Apprise(service, asset=_ASSET), document.subject, document.body, attach=attached or None)
        except DeliveryError as failure:
            raise DeliveryError(str(failure), channel_down=str(failure) != _REFUSED) from None


def _notify(apprise: Apprise, title: str, body: str, **more: Any) -> None:
    plain: dict[str, Any] = {"body_format": NotifyFormat.TEXT, "interpret_escapes": False}
    if not (result := apprise.notify(body, _disable_markup(title), log_level=logging.DEBUG, **plain, **more)):
        raise _failure([entry.message for entry in result.logs() if _is_failure_line(entry.level, entry.message)])


def _disable_markup(text: str) -> str:
    return _MARKUP.sub("\\g<0>\N{ZERO WIDTH SPACE}", text)


def _is_failure_line(level: str, message: str) -> bool:
    return level in ("WARNING", "ERROR") or message.startswith("Socket Exception")


def _failure(log_lines: list[str]) -> DeliveryError:
    text = "\n".join(log_lines)
    if status := re.search(r"error=([1-5]\d\d)\b", text):
        return channels.error_for_status(int(status[1]))
    reasons = (reason for pattern, reason in _REASONS_BY_LOG_PATTERN.items() if re.search(pattern, text, re.IGNORECASE))
    return DeliveryError(next(reasons, "It did not take the message. Check the channel's URL."))
