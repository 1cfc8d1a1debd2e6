"""What the estimator tells the ledger. Both messages are changes, to be added to what was said before."""

from contextlib import suppress
from functools import lru_cache
from typing import Annotated, Any, Literal

import numpy as np
import orjson
from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator

from prudentials.events.fields import Time
from prudentials.events.matrix import Wholes, pack_wholes
from prudentials.events.message import Message
from prudentials.market_time import Span
from prudentials.regions import Region

NANO = 1e9

_Accounts = list[tuple[str, Region]]
# Each tick has the same accounts, which would take longer to write or check than all the rest of it.
_last_listed: list[tuple[_Accounts, bytes]] = [([], b"[]")]


def _checked_once(value: Any, validate: ValidatorFunctionWrapHandler) -> _Accounts:
    accounts, listed = _last_listed[0]
    with suppress(TypeError):
        if orjson.dumps(value) == listed:
            return accounts
    checked: _Accounts = validate(value)
    _last_listed[0] = checked, orjson.dumps(checked)
    return checked


@lru_cache(maxsize=1)  # and the same counts
def _packed(counts: bytes, shape: tuple[int, ...]) -> bytes:
    return orjson.dumps(pack_wholes(np.frombuffer(counts, np.int64).reshape(shape)))


class Energy(Message):
    """A change in loss-adjusted energy. Each row is an account: one owner's points in one region."""

    type: Literal["energy"] = "energy"
    start: Time
    end: Time
    accounts: Annotated[_Accounts, WrapValidator(_checked_once)]
    nano_mwh: Wholes = Field(description="Sent out less consumed, in 10⁻⁹ MWh, with a column for each interval.")
    counts: Wholes = Field(description="Two columns: the point-intervals covered, and those not from actual metering.")
    ROW_FIELDS = ("accounts", "nano_mwh", "counts")

    @property
    def span(self) -> Span:
        return Span(self.start, self.end)

    def to_json(self) -> bytes:
        accounts, listed = _last_listed[0]
        if accounts is not self.accounts:
            _last_listed[0] = accounts, listed = self.accounts, orjson.dumps(self.accounts)
        head = self.__pydantic_serializer__.to_json(self, exclude=set(self.ROW_FIELDS))
        energy = orjson.dumps(pack_wholes(self.nano_mwh))
        counts = _packed(self.counts.astype(np.int64, copy=False).tobytes(), self.counts.shape)
        return b'%b,"accounts":%b,"nano_mwh":%b,"counts":%b}' % (head[:-1], listed, energy, counts)


class Gaps(Message):
    """A change in the number of one day's intervals for which points have no source of energy at all."""

    type: Literal["gaps"] = "gaps"
    day_start: Time
    gaps: list[tuple[str, str, int]] = Field(description="Owner, point and intervals.")
    ROW_FIELDS = ("gaps",)
