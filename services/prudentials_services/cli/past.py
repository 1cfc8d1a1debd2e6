"""State as it was known at a past time, worked out again from the record and never from the live tables."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from redis import Redis

from prudentials.archive.folder import RecordFolder
from prudentials.archive.image import Image
from prudentials.archive.past import journal_after, run_to
from prudentials.errors import RefusedError
from prudentials.events.topics import JOURNAL
from prudentials.market_time import HOUR, Instant, next_interval_end, show_time
from prudentials.records.positions import PositionRecord
from prudentials.runtime.commits import RECOMPUTED
from prudentials.runtime.connections import open_topics
from prudentials.runtime.recording import Mark
from prudentials.runtime.settings import Settings
from prudentials.runtime.state import State
from prudentials.runtime.transport import read_topic
from prudentials_services.cli.archive import factories


@contextmanager
def states_at(
    redis: Redis, settings: Settings, time: Instant, assessment: str | None = None
) -> Iterator[dict[str, State]]:
    """The estimator's and the ledger's state at the last tick on or before the time. Nothing is written to Redis.

    The first tick ends the ledger's first interval, so it stands for the opening too.
    """
    tick = PositionRecord(State(redis, settings.namespace, "ledger")).tick()
    if tick and time >= tick.opened:
        time = max(time, next_interval_end(tick.opened))
    with ExitStack() as stack:
        if Mark.read(redis, settings.namespace):
            folder = RecordFolder.behind(redis, settings)
            # A snapshot may hold inputs that came after its last tick, so begin at least one tick earlier.
            image = Image(folder.path, factories(settings), by=time - HOUR)
            run_to(image, journal_after(image), time, assessment)
        else:  # a system with no record keeps its whole journal on the topic
            image = Image(Path(stack.enter_context(tempfile.TemporaryDirectory())), factories(settings))
            records = read_topic(stack.enter_context(open_topics(redis, settings)), JOURNAL)
            run_to(image, {record.stamp: record.payload or b"" for record in records}.values(), time, assessment)
        if PositionRecord(image.state("ledger")).tick() is None:
            raise RefusedError(f"The ledger had not opened by {show_time(time)}. Give a later time.")
        yield {name: image.state(name) for name in RECOMPUTED}
