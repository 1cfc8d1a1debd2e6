"""Defines a channel. Its address is a secret, so a failure is told in fixed words and never in a library's own."""

from collections.abc import Callable, Sequence
from http import HTTPStatus
from typing import Protocol

from prudentials.state.notices.mail import Document
from prudentials_services.alerts.message import OutgoingAlert

UNREACHABLE = "It could not be reached. Check its address, and that it is running."
TOO_SLOW = "It did not answer in time."
UNTRUSTED = "A secure connection could not be made. Check its certificate, and that it speaks TLS on that port."


class DeliveryError(Exception):
    def __init__(self, reason: str, *, channel_down: bool = True) -> None:
        """Set `channel_down` to False if the channel refused only this message, and may still take others."""
        super().__init__(reason)
        self.channel_down = channel_down


class AlertChannel(Protocol):
    kind: str
    groups: bool  # whether it takes several alerts in one message

    @property
    def mail(self) -> "MailChannel | None":
        """Return the channel's way of sending documents, if it is email."""

    def send(self, items: Sequence[OutgoingAlert]) -> None:
        """Send the alerts, and raise `DeliveryError` unless the receiver has taken them."""


class MailChannel(Protocol):
    def send_document(self, to: str, document: Document) -> None:
        """E-mail a document to one address, and raise `DeliveryError` unless the mail server has taken it."""


def error_for_status(status: int) -> DeliveryError:
    """Describe an HTTP status that is not a success.

    >>> str(error_for_status(503))
    'It answered 503 Service Unavailable.'
    >>> error_for_status(503).channel_down, error_for_status(400).channel_down
    (True, False)
    """
    phrase = next((f" {known.phrase}" for known in HTTPStatus if known == status), "")
    remedy = " Give the address that it redirects to." if 300 <= status < 400 else ""
    about_this_message = status in (400, 409, 413, 422, 500)
    return DeliveryError(f"It answered {status}{phrase}.{remedy}", channel_down=not about_this_message)


def send_alerts(channel: AlertChannel, items: Sequence[OutgoingAlert]) -> DeliveryError | None:
    """Send alerts to a channel. Return the failure, or None if the channel took them."""
    return attempt(lambda: channel.send(items))


def attempt(send: Callable[[], None]) -> DeliveryError | None:
    try:
        send()
    except DeliveryError as failure:
        return failure
    except Exception as error:  # its text or traceback could hold the address
        return DeliveryError(f"Sending failed unexpectedly ({type(error).__name__}). Check the channel's URL.")
    return None
