"""NEMWEB: which reports are fetched, how their files are named, and how it is asked for one thing at a time."""

import random
import re
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from email.utils import parsedate_to_datetime
from importlib.metadata import version
from io import BytesIO
from threading import Event

import httpx

from prudentials.formats.files.limits import MB
from prudentials.market_time import HOUR, Day, Instant, day_at, instant

PAUSE_SECONDS = 0.5
FIRST_WAIT_SECONDS = 30
LONGEST_WAIT_SECONDS = 3600  # for one file, or when the site asks
LONGEST_SITE_WAIT_SECONDS = 300
MAX_BYTES = 100 * MB
_SILENCE_SECONDS, _DOWNLOAD_SECONDS = 15, 120
_SLOW_DOWN = (403, 408, 429)  # NEMWEB answers 403 to a client that asks too often


@dataclass(frozen=True, order=True)
class ReportFile:
    end: Instant  # of its interval; for a forecast, of the first that it covers; for PD7DAY or a revision, when made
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
PD7DAY = Report(  # it comes three times a day, with a night of about 14 hours between two of them
    "pd7day",
    "PD7Day",
    "PUBLIC_PD7DAY",
    is_forecast=True,
    rounds_between_looks=30,
    stale_seconds=24 * HOUR,
    stamp="%Y%m%d%H%M%S",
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
REPORTS = (SCADA, PRICES, P5MIN, PREDISPATCH, PD7DAY)


class FetchError(Exception):
    """A page or a file could not be fetched whole, or could not be read."""


@dataclass
class Backoff:
    longest: float = LONGEST_WAIT_SECONDS
    failures: int = 0
    until: float = 0
    error: str | None = None

    def fail(self, now: float, error: str, at_least: float = 0) -> None:
        """Double the wait, less a random part, so that clients that failed together do not retry together."""
        wait = min(FIRST_WAIT_SECONDS * 2 ** min(self.failures, 10), self.longest) * random.uniform(0.8, 1)
        self.failures, self.error = self.failures + 1, error
        self.until = now + max(wait, min(at_least, LONGEST_WAIT_SECONDS))

    def clear(self) -> None:
        self.failures, self.until, self.error = 0, 0, None


class Site:
    def __init__(self, url: str, stop: Event, clock: Callable[[], float] = time.time) -> None:
        self._stop, self._clock = stop, clock
        self._client = httpx.Client(
            base_url=url,
            headers={"User-Agent": f"nem-prudentials/{version('nem-prudentials')}"},
            timeout=_SILENCE_SECONDS,
            follow_redirects=True,
            max_redirects=3,
            event_hooks={"request": [self._stay_on_site]},
        )
        self.backoff = Backoff(LONGEST_SITE_WAIT_SECONDS)

    def close(self) -> None:
        self._client.close()

    @property
    def is_open(self) -> bool:
        """Say whether the site may be asked now."""
        return self._clock() >= self.backoff.until and not self._stop.is_set()

    def get(self, path: str) -> bytes:
        """Return the whole body at a path, or raise `FetchError`."""
        self._stop.wait(PAUSE_SECONDS)
        try:
            with self._client.stream("GET", path) as response:
                self._check(path, response)
                body = self._body(path, response)
        except httpx.HTTPError as error:
            raise self._back_off(f"{path} could not be fetched ({str(error) or type(error).__name__}).") from None
        self.backoff.clear()
        return body

    def _stay_on_site(self, request: httpx.Request) -> None:
        here, there = self._client.base_url, request.url
        if (there.scheme, there.netloc) != (here.scheme, here.netloc):
            moved = f"{there.scheme}://{there.netloc.decode()}"
            raise self._back_off(f"The site redirects to {moved}. If that is right, set PRUDENTIALS_NEMWEB_URL to it.")

    def _check(self, path: str, response: httpx.Response) -> None:
        said = f"{path} was answered with status {response.status_code}."
        if response.status_code in _SLOW_DOWN or response.is_server_error:
            raise self._back_off(said, self._asked_to_wait(response.headers.get("Retry-After", "")))
        if response.status_code != httpx.codes.OK:
            raise FetchError(said)

    def _body(self, path: str, response: httpx.Response) -> bytes:
        body, deadline = BytesIO(), time.monotonic() + _DOWNLOAD_SECONDS
        for chunk in response.iter_bytes():
            body.write(chunk)
            if body.tell() > MAX_BYTES:
                raise FetchError(f"{path} is over {MAX_BYTES // MB} MB, which is too large to be the report.")
            if time.monotonic() > deadline or self._stop.is_set():
                raise FetchError(f"{path} was still arriving when its time ran out.")
        return body.getvalue()

    def _asked_to_wait(self, header: str) -> float:
        try:
            return float(header) if header.isdecimal() else parsedate_to_datetime(header).timestamp() - self._clock()
        except ValueError:
            return 0

    def _back_off(self, error: str, at_least: float = 0) -> FetchError:
        self.backoff.fail(self._clock(), error, at_least)
        return FetchError(error)
