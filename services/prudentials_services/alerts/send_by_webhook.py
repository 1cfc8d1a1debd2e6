"""Sends each alert as one HTTP request, signed as the Standard Webhooks specification requires."""

import base64
import binascii
import hmac
import logging
import time
from collections.abc import Sequence
from urllib.parse import quote

import httpx
import orjson

from prudentials.errors import RefusedError
from prudentials_services.alerts import channels
from prudentials_services.alerts.channels import DeliveryError
from prudentials_services.alerts.message import OutgoingAlert

_LEAST_KEY_BYTES = 16

logging.getLogger("httpx").setLevel(logging.WARNING)  # it logs each request's URL


class WebhookChannel:
    kind = "Signed webhook"
    groups = False
    mail = None

    def __init__(self, url: str, secret: str, timeout: float, console_url: str | None) -> None:
        self._url, self._key = _address(url), _signing_key(secret)
        self._timeout, self._console_url = timeout, console_url
        self._tls = httpx.create_ssl_context()

    def send(self, items: Sequence[OutgoingAlert]) -> None:
        [item] = items
        body = self._body(item)
        headers = self._headers(item, body)
        try:
            # Streamed, so that the answer's body, which could be endless, is never read.
            with httpx.stream(
                "POST", self._url, content=body, headers=headers, timeout=self._timeout, verify=self._tls
            ) as answer:
                if not answer.is_success:
                    raise channels.error_for_status(answer.status_code)
        except httpx.TimeoutException:
            raise DeliveryError(channels.TOO_SLOW) from None
        except httpx.HTTPError as error:
            raise DeliveryError(channels.UNTRUSTED if "SSL" in str(error) else channels.UNREACHABLE) from None

    def _body(self, item: OutgoingAlert) -> bytes:
        return orjson.dumps(
            {
                "v": 1,
                "type": "escalation" if item.after_minutes else "alert",
                "alert": item.alert.model_dump(mode="json"),
                "company_name": item.company_name,
                "after_minutes": float(item.after_minutes),
                "link": item.link(self._console_url),
            }
        )

    def _headers(self, item: OutgoingAlert, body: bytes) -> dict[str, str]:
        key, now = quote(item.key, safe=":@"), str(int(time.time()))
        signature = hmac.digest(self._key, f"{key}.{now}.".encode() + body, "sha256")
        return {
            "Content-Type": "application/json",
            "User-Agent": "nem-prudentials",
            "Idempotency-Key": key,
            "Webhook-Id": key,
            "Webhook-Timestamp": now,
            "Webhook-Signature": f"v1,{base64.b64encode(signature).decode()}",
        }


def _address(url: str) -> httpx.URL:
    try:
        parsed = httpx.URL(url)
        if parsed.scheme in ("http", "https") and parsed.host and 0 < (parsed.port or 1) < 65536:
            return parsed
    except (httpx.InvalidURL, ValueError):
        pass
    raise RefusedError('"webhook" is not an address. Write it as https://HOST/PATH.')


def _signing_key(secret: str) -> bytes:
    try:
        key = base64.b64decode(secret[6:], validate=True) if secret.startswith("whsec_") else secret.encode()
    except (binascii.Error, ValueError):
        raise RefusedError('"secret" starts with whsec_, but the rest is not base64. Copy it again.') from None
    if len(key) < _LEAST_KEY_BYTES:
        raise RefusedError(f'"secret" is too easy to guess. Use at least {_LEAST_KEY_BYTES} random bytes.')
    return key
