"""Lists the reports that are fetched, and reads their files' names. NEMWEB's paths are case-sensitive."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from prudentials.market_time import HOUR, Day, Instant, day_at, instant


@dataclass(frozen=True, order=True)
class ReportFile:
    end: Instant  # of its interval; for a forecast, of the first that it covers; for a revision, when it was made
    name: str


@dataclass(frozen=True)
class Report:
    name: str
    folder: str
    prefix: str
    is_forecast: bool = False  # only the newest file matters
    rounds_between_looks: int = 1  # it is looked for once in this many rounds
    stale_seconds: int | None = None  # of its newest file. The sequencer watches for late prices and SCADA.
    stamp: str = "%Y%m%d%H%M"  # the time in a file's name

    @property
    def current(self) -> str:
        """The current folder holds about two days of files, one for each interval."""
        return f"Reports/CURRENT/{self.folder}/"

    @property
    def archive(self) -> str:
        """The archive folder holds about a year of files, each containing one day's files."""
        return f"Reports/ARCHIVE/{self.folder}/"

    def files_in(self, text: str) -> list[ReportFile]:
        """List the files that a page names, oldest first. Its links are ignored, so it cannot redirect the poller.

        >>> [file.name for file in PRICES.files_in('<A HREF="//x/../PUBLIC_DISPATCHIS_202605291055_0519.zip">')]
        ['PUBLIC_DISPATCHIS_202605291055_0519.zip']
        """
        digits = len(datetime(2000, 1, 1).strftime(self.stamp))
        pattern = rf"{self.prefix}_(\d{{{digits}}})_\d{{1,20}}(?:_LEGACY)?\.(?:zip|csv)"
        return sorted({ReportFile(time, name) for time, name in _dated(pattern, self.stamp, text)})

    def archives_in(self, text: str) -> dict[Day, str]:
        return {day_at(time): name for time, name in _dated(rf"{self.prefix}_(\d{{8}})\.zip", "%Y%m%d", text)}


def _dated(pattern: str, layout: str, text: str) -> Iterator[tuple[Instant, str]]:
    for name, stamp in set(re.findall(f"({pattern})", text, re.IGNORECASE | re.ASCII)):
        with suppress(ValueError):
            yield instant(datetime.strptime(stamp, layout)), name


SCADA = Report("scada", "Dispatch_SCADA", "PUBLIC_DISPATCHSCADA")
PRICES = Report("prices", "DispatchIS_Reports", "PUBLIC_DISPATCHIS")
P5MIN = Report("p5min", "P5_Reports", "PUBLIC_P5MIN", is_forecast=True, rounds_between_looks=2, stale_seconds=HOUR // 2)
PREDISPATCH = Report(
    "predispatch",
    "PredispatchIS_Reports",
    "PUBLIC_PREDISPATCHIS",
    is_forecast=True,
    rounds_between_looks=10,
    stale_seconds=2 * HOUR,
)
# Adjusted_Prices_Reports lists the same revisions, for a shorter time.
REVISIONS = Report(
    "revisions",
    "DISPATCHIS_PRICE_REVISIONS",
    "PUBLIC_PRICE_REVISION_DISPATCHIS",
    rounds_between_looks=10,
    stamp="%Y%m%d%H%M%S",
)
# Prices move the clock over history, so the SCADA for the same time goes before them.
REPORTS = (SCADA, PRICES, P5MIN, PREDISPATCH)
