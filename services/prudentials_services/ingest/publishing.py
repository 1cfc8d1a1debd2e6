"""Publishes a set of files as one batch, so that the clock never assesses half of them."""

import secrets
import time
from collections.abc import Iterable, Iterator
from itertools import pairwise

from prudentials.errors import RefusedError
from prudentials.events import codec
from prudentials.events.actions.load_actions import Sender
from prudentials.events.control import Barrier
from prudentials.events.inputs.readings import Prices
from prudentials.events.topics import MARKET_TOPICS, METERING, PRICES
from prudentials.formats.batch import Batch
from prudentials.market_time import Instant, show_time
from prudentials.rules.plausibility.survey import Surveyor
from prudentials.runtime.transport.topics import Publisher
from prudentials.state.loads.loads import MAX_GAP_SECONDS

Payloads = Iterable[tuple[str, bytes]]


def between_barriers(
    payloads: Payloads,
    until: Instant | None = None,
    name: str = "",
    sender: Sender | None = None,
    survey: Surveyor | None = None,
) -> Iterator[tuple[str, bytes]]:
    """Wrap payloads in the barriers that begin and end a batch. The metering must come last.

    `name` must be the same in every attempt to publish the same files.
    """
    batch = f"{name or secrets.token_hex(6)}/{secrets.token_hex(6)}"
    unended = list(MARKET_TOPICS)

    def end(topics: list[str]) -> Iterator[tuple[str, bytes]]:
        for topic in topics:
            unended.remove(topic)
            yield topic, codec.dump(Barrier(batch=batch, topic=topic, edge="end", until=until, sender=sender))

    for topic in MARKET_TOPICS:
        yield topic, codec.dump(Barrier(batch=batch, topic=topic, edge="begin", until=until, sender=sender))
    for message in survey.messages(batch, until) if survey else ():
        yield from ((message.topic, payload) for payload in codec.encode(message))
    for topic, payload in payloads:
        if topic == METERING:  # a live clock need not wait for it
            yield from end([other for other in unended if other != METERING])
        yield topic, payload
    yield from end(unended.copy())


def publish_batch(
    publisher: Publisher,
    payloads: Payloads,
    until: Instant | None = None,
    name: str = "",
    by: str | None = None,
    survey: Surveyor | None = None,
) -> None:
    """Publish payloads as one batch. `by` says who or what sent the files."""
    publisher.send(between_barriers(payloads, until, name, Sender(by=by) if by else None, survey))


def batch_name(batch: Batch) -> str:
    return codec.digest(" ".join(sorted(receipt.load for receipt in batch.loads)).encode())


def check_usable(batch: Batch) -> None:
    """Refuse files with implausible price dates or nothing recognisable, when nobody is watching them load."""
    check_price_dates(batch, now=int(time.time()))
    for receipt in batch.loads:
        if receipt.problems and not receipt.contents:  # nothing in it was recognised
            raise RefusedError(receipt.problems[0].message)


def check_price_dates(batch: Batch, *, opened: Instant | None = None, now: Instant | None = None) -> None:
    """Refuse prices with a wrong year, which would make the clock run over all the years between."""
    first, last = batch.first_price_start, batch.last_price_end
    if first is None or last is None:
        return
    if opened is not None and first < opened - MAX_GAP_SECONDS:
        raise RefusedError(
            f"The prices start at {show_time(first)}, over two years before the ledger opened ({show_time(opened)}). "
            "Check the year, or use `prudentials replay` for old data."
        )
    if now is not None and last > now + MAX_GAP_SECONDS:
        raise RefusedError(f"The prices run to {show_time(last)}, over two years from now. Check the year.")
    if last - first > MAX_GAP_SECONDS:
        messages = (codec.load(topic, payload) for topic, payload in batch.payloads() if topic == PRICES)
        blocks = sorted((block.start, block.end, block.source) for block in messages if isinstance(block, Prices))
        for (_, end, earlier), (start, _, later) in pairwise(blocks):
            if start - end > MAX_GAP_SECONDS:
                raise RefusedError(
                    f"There are no prices for over two years, between {earlier} ({show_time(end)}) and {later} "
                    f"({show_time(start)}). Leave out one side, or add the prices between."
                )
