"""How every Kafka client of the product encrypts its connections and signs in."""

import ssl
from dataclasses import dataclass, field
from typing import Any, Self

from prudentials.errors import RefusedError
from prudentials.runtime.settings import Settings


@dataclass(frozen=True)
class KafkaSecurity:
    tls: ssl.SSLContext | None = None
    mechanism: str | None = None
    username: str | None = None
    password: str | None = field(default=None, repr=False)

    @classmethod
    def of(cls, settings: Settings) -> Self:
        """Half a set-up is refused, so that a connection is never less protected than was meant."""
        login = settings.kafka_sasl_mechanism, settings.kafka_username, settings.kafka_password
        if any(login) and not all(login):
            raise RefusedError(
                "Signing in to Kafka needs all of PRUDENTIALS_KAFKA_SASL_MECHANISM, PRUDENTIALS_KAFKA_USERNAME "
                "and PRUDENTIALS_KAFKA_PASSWORD. Set the rest, or none."
            )
        if not settings.kafka_tls and (settings.kafka_ca_file or settings.kafka_cert_file or settings.kafka_key_file):
            raise RefusedError("A certificate is named for Kafka, but TLS is off. Set PRUDENTIALS_KAFKA_TLS=true.")
        if settings.kafka_key_file and not settings.kafka_cert_file:
            raise RefusedError("PRUDENTIALS_KAFKA_KEY_FILE has no certificate. Set PRUDENTIALS_KAFKA_CERT_FILE too.")
        return cls(_tls_context(settings) if settings.kafka_tls else None, *login)

    @property
    def protocol(self) -> str:
        return ("SASL_" if self.mechanism else "") + ("SSL" if self.tls else "PLAINTEXT")

    @property
    def client_options(self) -> dict[str, Any]:
        """Return the security options for any of aiokafka's clients."""
        return {
            "security_protocol": self.protocol,
            "ssl_context": self.tls,
            "sasl_mechanism": self.mechanism or "PLAIN",
            "sasl_plain_username": self.username,
            "sasl_plain_password": self.password,
        }

    @property
    def remedy(self) -> str:
        """A broker that refuses a certificate or a password may only close the connection."""
        doubts = [doubt for doubt, used in (("certificates", self.tls), ("login", self.mechanism)) if used]
        return "Check that it is running" + (f" with {self.protocol}, and the {' and '.join(doubts)}" if doubts else "")


def _tls_context(settings: Settings) -> ssl.SSLContext:
    """Build a TLS context that checks the broker's certificate and its name."""
    try:
        context = ssl.create_default_context(cafile=settings.kafka_ca_file)
    except OSError as error:
        raise RefusedError(
            f"PRUDENTIALS_KAFKA_CA_FILE: cannot read {settings.kafka_ca_file} ({error.strerror}). Name a PEM file."
        ) from None
    try:
        if settings.kafka_cert_file:
            context.load_cert_chain(settings.kafka_cert_file, settings.kafka_key_file, password="")
    except OSError as error:
        raise RefusedError(
            f"PRUDENTIALS_KAFKA_CERT_FILE: cannot read {settings.kafka_cert_file} and its key ({error.strerror}). "
            "Name PEM files that belong together, with no passphrase."
        ) from None
    return context


PLAINTEXT = KafkaSecurity()
