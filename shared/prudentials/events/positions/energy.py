"""What the estimator tells the ledger. Both messages are changes, to be added to what was said before."""

from functools import cached_property
from typing import Literal

import orjson
from pydantic import Field

from prudentials.events.fields import Time
from prudentials.events.matrix import Wholes
from prudentials.events.message import Message
from prudentials.market_time import Span
from prudentials.regions import Region

NANO = 1e9


class SharedAccounts(list[tuple[str, Region]]):
    """A list of accounts that every tick names again, and so must never be changed. It is written as JSON once."""

    @cached_property
    def as_json(self) -> orjson.Fragment:
        return orjson.Fragment(orjson.dumps(self))


class Energy(Message):
    """A change in loss-adjusted energy. Each row is an account: one owner's points in one region."""

    type: Literal["energy"] = "energy"
    start: Time
    end: Time
    accounts: list[tuple[str, Region]]
    nano_mwh: Wholes = Field(description="Sent out less consumed, in 10⁻⁹ MWh, with a column for each interval.")
    counts: Wholes = Field(description="Two columns: the point-intervals covered, and those not from actual metering.")
    ROW_FIELDS = ("accounts", "nano_mwh", "counts")

    @property
    def span(self) -> Span:
        return Span(self.start, self.end)

    def to_json(self) -> bytes:
        accounts = self.accounts.as_json if isinstance(self.accounts, SharedAccounts) else self.accounts
        return orjson.dumps(self.model_dump(mode="json", exclude={"accounts"}) | {"accounts": accounts})


class Gaps(Message):
    """A change in the number of one day's intervals for which points have no source of energy at all."""

    type: Literal["gaps"] = "gaps"
    day_start: Time
    gaps: list[tuple[str, str, int]] = Field(description="Owner, point and intervals.")
    ROW_FIELDS = ("gaps",)
