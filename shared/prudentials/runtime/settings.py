"""Settings, from PRUDENTIALS_* environment variables or a command's options."""

import re
from pathlib import Path
from typing import Literal
from urllib.parse import urlsplit

from pydantic import Field, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from prudentials.events.fields import Time


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="PRUDENTIALS_", env_ignore_empty=True, frozen=True)

    redis_url: str | None = Field(None, description="Default: a Redis that the command starts itself.")
    kafka: str | None = Field(None, description="HOST:PORT of the brokers. Default: Redis Streams carry the topics.")
    namespace: str = Field("prudentials", pattern=r"^[A-Za-z0-9_-]{1,80}$", description="Prefixes keys and topics.")
    replay: bool = Field(False, description="Take the time from the data, never from the wall clock.")
    go_live: Time | None = Field(None, description="Nobody is alerted before this. Default: when the ledger opens.")
    alerts: Path | None = Field(None, description="Channels and routes. Default: alerts.toml in the data folder.")
    grace_seconds: int = Field(120, ge=0, description="How long after an interval's end to wait for its feeds.")
    issuer: str = Field("", max_length=200, description="The organisation named at the head of a printed notice.")
    second_officer: bool = Field(False, description="Issuing a notice and adding security need another's approval.")
    record: Path | None = Field(None, description="The folder of the commit log and the snapshots.")
    restate_days: int = Field(42, ge=35, description="Late data restates at least this many days, paid or not.")
    unsettled_days: int = Field(210, ge=35, description="And at most this many, while a period is unpaid and unstated.")
    closed_days: int = Field(183, ge=65, description="How long closed notices and the audit trail stay in Redis.")
    topic_hours: float = Field(24, ge=0, description="How long Kafka keeps what has been consumed and archived.")
    kafka_tls: bool = Field(False, description="Encrypt the connections to Kafka, and check its certificate.")
    kafka_ca_file: Path | None = Field(None, description="Who signed the brokers' certificates. Default: the system's.")
    kafka_cert_file: Path | None = Field(None, description="This client's certificate, if the brokers ask for one.")
    kafka_key_file: Path | None = Field(None, description="Its key, unless that is in the same file.")
    kafka_sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] | None = None
    kafka_username: str | None = None
    kafka_password: str | None = Field(None, repr=False)
    nemweb_url: str | None = Field(None, description="The site that has Reports/CURRENT. Default: nothing is fetched.")
    nemweb_from: Time | None = Field(None, description="Fetch from this time. Default: where the loaded history ends.")
    nemweb_seconds: float = Field(30, ge=1, le=300, description="How often to look for a file that is due.")

    @field_validator("nemweb_url")
    @classmethod
    def _names_a_site(cls, url: str | None) -> str | None:
        if url is None:
            return None
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0 or re.search(r"[\s?#@]", url):
            raise ValueError("Write it as https://HOST, such as https://nemweb.com.au")
        return re.sub(r"(?i)(/reports(/current)?)?/*$", "", url)

    @field_validator("kafka")
    @classmethod
    def _names_brokers(cls, brokers: str | None) -> str | None:
        for broker in () if brokers is None else brokers.split(","):
            match = re.fullmatch(r"(?:[A-Za-z0-9_.-]+|\[[0-9A-Fa-f:]+\]):([0-9]{1,5})", broker)
            if not match or not 0 < int(match[1]) < 65536:
                raise ValueError("Write it as HOST:PORT, with commas between several")
        return brokers
