"""Sound inputs for the fuzzer to start from, and the small market that they are about."""

import json
import random
from pathlib import Path

from prudentials.events import codec
from prudentials.events.facts import Facts
from prudentials.events.topics import PUBLIC_TOPICS
from prudentials.market_time import HOUR
from prudentials_services.cli.example import EXAMPLES
from tests.formats.reading import zipped
from tests.system import market as system
from tests.test_message_docs import EXAMPLES as DOCUMENTED

SHARED_DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
NOW = system.day(1) + 12 * HOUR  # the day of the documented examples
MOST_BYTES = 16_000
MOST_MESSAGES = 4
_LINES = 12


def market():
    """The services' own test market, under the company id that the documented examples use."""
    facts, *readings = system.messages()
    renamed = codec.load("market.credit", facts.to_json().replace(b"SHOPS", b"ACME"))
    known = [block for block in readings if block.start < NOW and not block.known_at]
    return [renamed.model_copy(update={"load": "register"}), *known]


def messages():
    """The documented examples, each also as the product writes it, and a row of each table."""
    for topic in PUBLIC_TOPICS:
        for text in filter(None, map(DOCUMENTED.get, codec.types_on(topic))):
            yield json.dumps(json.loads(text)).encode()
            yield codec.load(topic, text.encode()).to_json()
    for row in market()[0].facts:
        yield Facts(facts=[row]).to_json()


def files():
    """The first lines of each example file, and AEMO's small files where they are at hand."""
    for example in EXAMPLES.values():
        for text in example.files().values():
            yield (head := "\n".join(text.splitlines()[:_LINES]).encode()[:MOST_BYTES])
    yield from (head.decode().encode("utf-16"), head.replace(b",", b";"), zipped(inner=zipped(table=head)))
    yield from (path.read_bytes() for path in sorted(SHARED_DATA.glob("*/*")) if path.stat().st_size <= MOST_BYTES)


def sequences():
    every = list(messages())
    return [*every, *(b"\n".join(random.Random(seed).sample(every, MOST_MESSAGES)) for seed in range(len(every)))]


SEEDS = {"message": messages, "services": sequences, "file": files}
