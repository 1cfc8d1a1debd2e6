"""A quick reader for years of PRICE_AND_DEMAND files, which takes only those that are exactly as AEMO writes them.

Any other file, and so every fault, is left to the general reader.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from prudentials.arrays import Floats
from prudentials.events.fields import MAX_MW, MAX_PRICE
from prudentials.events.readings import FIRM, Demand, Prices
from prudentials.formats.blocks import trading_minutes
from prudentials.formats.limits import MB
from prudentials.formats.sources import Member
from prudentials.market_time import DAY, EARLIEST, LATEST, MINUTE, SLOT, UTC_OFFSET, Day, Span, day_at, midnight
from prudentials.regions import REGIONS

_HEADER = b"REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE"
_NUMBER = rb"-?\d{1,6}(?:\.\d+)?"
_ROWS = re.compile(rb'(?:[A-Z]+1,("?)\d{4}/\d\d/\d\d \d\d:\d\d:00\1,%b,%b,TRADE\r?\n)++' % (_NUMBER, _NUMBER))
_MOST_BYTES = 20 * MB


@dataclass(frozen=True)
class PriceFile:
    """A row for each day from `first`, and a column for each five minutes. NaN where the file says nothing."""

    source: str
    region: str
    first: Day
    rrp: Floats
    demand_mw: Floats

    @property
    def days(self) -> range:
        return range(self.first, self.first + len(self.rrp))

    def blocks(self, day: Day) -> Iterator[Prices | Demand]:
        """One day, as the general reader gives it."""
        span = Span.of_day(day)
        rrp, mw = (values[[day - self.first], :: span.step // SLOT] for values in (self.rrp, self.demand_mw))
        common = {"ids": [self.region], "first_interval": span.start + span.step, "minutes": span.step // MINUTE}
        for kind, values, version in ((Prices, {"rrp": rrp}, FIRM), (Demand, {"mw": mw}, 0)):
            yield kind.model_validate(
                common | values | {"source": self.source, "versions": np.full(rrp.shape, version)}
            )


class PriceFiles:
    """Pass `take` to `read_paths` as its shortcut."""

    def __init__(self) -> None:
        self.files: list[PriceFile] = []

    def take(self, member: Member) -> str | None:
        if member.is_workbook:
            return None
        found = None
        if member.stream.read(len(_HEADER) + 2).startswith((_HEADER + b"\n", _HEADER + b"\r\n")):
            member.stream.seek(0)
            text = member.stream.read(_MOST_BYTES)
            found = _parse(member.name[-1000:], text.partition(b"\n")[2]) if len(text) < _MOST_BYTES else None
        member.stream.seek(0)
        self.files += [found] if found else []
        return "price_and_demand" if found else None


def _parse(source: str, body: bytes) -> PriceFile | None:
    body = body.rstrip(b"\r\n") + b"\n"
    if not _ROWS.fullmatch(body):
        return None
    cells = body.translate(bytes.maketrans(b"/\n", b"-,"), b'"\r').split(b",")[:-1]
    region = cells[0].decode()
    try:
        ends = np.array(cells[1::5]).astype("datetime64[s]").astype(np.int64) - UTC_OFFSET
    except ValueError:
        return None
    mw, rrp = (np.array(list(map(float, cells[column::5]))) for column in (2, 3))
    seconds = trading_minutes(ends) * MINUTE
    if (
        region not in REGIONS
        or len(set(cells[0::5])) > 1
        or not EARLIEST <= ends[0] <= ends[-1] <= LATEST
        or (np.diff(ends) != seconds[1:]).any()
        or ends[0] % seconds[0]
        or np.abs(mw).max() > MAX_MW
        or np.abs(rrp).max() > MAX_PRICE
    ):
        return None
    start = int(ends[0] - seconds[0])
    padding = ((start - midnight(day_at(start))) // SLOT, -(int(ends[-1]) + UTC_OFFSET) % DAY // SLOT)
    rrp, mw = (
        np.pad(np.repeat(values, seconds // SLOT), padding, constant_values=np.nan).reshape(-1, DAY // SLOT)
        for values in (rrp, mw)
    )
    return PriceFile(source, region, day_at(start), rrp, mw)
