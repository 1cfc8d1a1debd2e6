"""Settings, from PRUDENTIALS_* environment variables or a command's options."""

from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict

from prudentials.events.fields import Time


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="PRUDENTIALS_", env_ignore_empty=True, frozen=True)

    redis_url: str | None = Field(None, description="Default: a Redis that the command starts itself.")
    kafka: str | None = Field(None, description="HOST:PORT of the brokers. Default: Redis Streams carry the topics.")
    namespace: str = Field("prudentials", pattern=r"^[A-Za-z0-9_-]{1,80}$", description="Prefixes keys and topics.")
    replay: bool = Field(False, description="Take the time from the data, never from the wall clock.")
    go_live: Time | None = Field(None, description="Nobody is alerted before this. Default: when the ledger opens.")
    grace_seconds: int = Field(120, ge=0, description="How long after an interval's end to wait for its feeds.")
