"""Running a temporary system, live, on an invented market or an invented participant."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NoReturn, Protocol

from prudentials.formats.loading import read_paths
from prudentials.market_time import SLOT, Instant
from prudentials.runtime.transport.topics import Publisher
from prudentials_services.app.arguments import settings_from
from prudentials_services.app.running import system
from prudentials_services.demo import timeline
from prudentials_services.demo.market import InventedMarket
from prudentials_services.demo.participant import reports
from prudentials_services.demo.participant.settlement import InventedRetailer
from prudentials_services.demo.predispatch import predispatch
from prudentials_services.demo.timeline import MarketClock
from prudentials_services.ingest.publishing import publish_batch

_LOOK_SECONDS = 0.02


class DemoFeed(Protocol):
    about: str  # whose history it has
    role: str  # the visitor's

    def publish_history(self, publisher: Publisher) -> None: ...

    def publish_interval(self, publisher: Publisher, end: Instant) -> None: ...


class MarketFeed:
    role = "act as an officer"

    def __init__(self) -> None:
        self._market = InventedMarket()
        self.about = f"{len(self._market.companies)} invented companies"

    def publish_history(self, publisher: Publisher) -> None:
        publish_batch(publisher, timeline.payloads(timeline.history(self._market)), by="the demo")
        publisher.publish(*predispatch(self._market, timeline.GO_LIVE))

    def publish_interval(self, publisher: Publisher, end: Instant) -> None:
        publisher.publish(*timeline.interval(self._market, end), *predispatch(self._market, end))


class ParticipantFeed:
    """The participant has only AEMO's files, which go through the same readers as a user's."""

    about, role = "an invented retailer with a solar farm and a battery", "see what its treasurer must post"

    def __init__(self) -> None:
        self._retailer = InventedRetailer()

    def publish_history(self, publisher: Publisher) -> None:
        _publish_files(publisher, reports.participant_files())

    def publish_interval(self, publisher: Publisher, end: Instant) -> None:
        if files := dict(reports.private_reports(self._retailer, end - SLOT, end)):
            _publish_files(publisher, files)
        publisher.publish(*reports.live_feeds(self._retailer, end))


def _publish_files(publisher: Publisher, files: dict[str, str]) -> None:
    with TemporaryDirectory(prefix="prudentials-") as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text, encoding="utf-8", newline="")
        with read_paths([Path(folder, name) for name in files]) as batch:
            publish_batch(publisher, batch.payloads(), by="the demo", survey=batch.survey)


@contextmanager
def started_demo(feed: DemoFeed, clock: MarketClock) -> Iterator[system.System]:
    """Give a system that has taken in the history, with a forecaster beside it."""
    # The fast clock reaches only services in this process, so the environment's Kafka is not used.
    settings = settings_from(go_live=timeline.GO_LIVE, replay=False).model_copy(update={"kafka": None})
    with system.started(settings, clock) as running:
        feed.publish_history(running.publisher)
        running.spawn_forecaster()
        running.wait_drained()
        yield running


def trade(feed: DemoFeed, clock: MarketClock, running: system.System) -> NoReturn:
    """Publish one interval after another, at the pace of the clock."""
    while True:
        began = time.monotonic()
        feed.publish_interval(running.publisher, clock.advance())
        running.wait_drained()
        running.check()
        while not clock.is_due(time.monotonic() - began):
            time.sleep(_LOOK_SECONDS)
            running.check_parts()
