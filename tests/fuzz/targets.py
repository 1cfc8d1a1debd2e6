"""What is fuzzed. Each target takes any bytes, and raises only if the product has a defect."""

import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from prudentials.errors import RefusedError
from prudentials.events import codec
from prudentials.events.topics import CHAIN, PUBLIC_TOPICS
from prudentials.formats.loading import read_paths
from prudentials.formats.summary import summarise
from prudentials.market_time import HOUR, MINUTE
from prudentials.rules.outage import tables as outage
from prudentials.rules.polr import tables as polr
from prudentials.runtime.state import State
from prudentials_services.sequencer.catch_up import LONGEST_SECONDS
from tests.chain import Chain
from tests.fuzz.seeds import MOST_MESSAGES, NOW, market


def _accepted(data):
    for topic in PUBLIC_TOPICS:
        with suppress(RefusedError):
            return topic, codec.decode(topic, data)
    return None, None


def message(data):
    """A message is refused, or else can be written and read back the same, as the next service must."""
    topic, decoded = _accepted(data)
    if decoded:
        written = decoded.to_json()
        assert codec.load(topic, written).to_json() == written


@cache
def opened():
    return Chain(CHAIN, now=NOW, go_live=NOW).load(market()).states


def services(data):
    """Accepted messages, one to a line, pass through every service. So do the next day's ticks, across a restart."""
    accepted = [(topic, decoded) for topic, decoded in map(_accepted, data.splitlines()[:MOST_MESSAGES]) if decoded]
    if not accepted:
        return
    chain = Chain(CHAIN, now=NOW, go_live=NOW)
    for name, state in opened().items():
        chain.states[name] = State()
        for table_name, table in state.tables.items():
            for field, value in table.everything().items():
                chain.states[name].table(table_name).put(field, value)
    chain.restart()
    for topic, decoded in accepted:
        chain.publish(topic, decoded)
        chain.send()
    chain.restart().wait_until(NOW + 13 * HOUR)
    while not (chain.ticks and chain.ticks[-1].end > NOW + 12 * HOUR):  # it may first wait for what it has missed
        assert chain.now <= NOW + 13 * HOUR + LONGEST_SECONDS, "The clock has stopped."
        chain.wait_until(chain.now + 4 * MINUTE)


def file(data):
    """A file is refused, or else gives messages that the sequencer can read."""
    with tempfile.NamedTemporaryFile(prefix="fuzz-") as scratch:
        scratch.write(data)
        scratch.flush()
        try:
            with read_paths([Path(scratch.name)], tables=outage.TABLES | polr.TABLES) as batch:
                summarise(batch)
                payloads = list(batch.payloads())
        except RefusedError as refusal:
            assert Path(scratch.name).name in str(refusal), f"The refusal does not name the file: {refusal}"
            str(refusal).encode()
            return
    for topic, payload in payloads:
        codec.decode(topic, payload)


TARGETS = {"message": message, "services": services, "file": file}
