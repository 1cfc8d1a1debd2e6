"""Sound inputs for the fuzzer to start from, and the small market that they are about."""

import json
import random
from datetime import datetime
from pathlib import Path

import polars as pl

from prudentials.events import codec
from prudentials.events.inputs.facts import Facts
from prudentials.events.topics import PUBLIC_TOPICS
from prudentials.market_time import HOUR
from prudentials_services.cli.start.files import EXAMPLES
from tests.formats import test_aemo_exports as exports
from tests.formats import test_mms as mms
from tests.formats import workbooks
from tests.formats.reading import zipped
from tests.system import market as system
from tests.test_message_docs import EXAMPLES as DOCUMENTED

SHARED_DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
NOW = system.day(1) + 12 * HOUR  # the day of the documented examples
MOST_BYTES = 16_000
MOST_MESSAGES = 4
_LINES = 12
_WORKBOOKS = workbooks.xlsx, workbooks.xls, workbooks.ods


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
    """The first lines of each example file, a table in every other form, and AEMO's small files if they are at hand."""
    for example in EXAMPLES.values():
        for text in example.files().values():
            yield "\n".join([*text.splitlines()[:_LINES], ""]).encode()[:MOST_BYTES]
    rows = [
        ["company_id", "guarantee_id", "amount", "from"],
        ["A", "G1", 800_000, datetime(2025, 3, 3)],
        ["B", "G2", 1.5],
    ]
    yield from (write(workbooks.Tab([["Register"], *rows], merges=[(0, 0, 0, 2)])) for write in _WORKBOOKS)
    table = "company_id;osl;pm\nÄ;1.200,50;$300\n"
    yield from (table.encode("utf-16"), table.encode("cp1252"), zipped(inner=zipped(table=table)))
    made = "2025/06/10 01:00:00"
    texts = exports.message(exports.METER), exports.rm16(("NAB1", "I", made, 2)), mms.prices("0,100,FIRM,")
    yield from (text.encode() for text in texts)
    frame = pl.DataFrame({"SETTLEMENTDATE": exports.END, "REGIONID": "NSW1", "INTERVENTION": [0, 1], "RRP": [100, 40]})
    yield from (exports.written(frame, how) for how in ("csv", "parquet", "ipc"))
    for path in sorted(SHARED_DATA.glob("*/*")):
        if path.stat().st_size <= MOST_BYTES // 2:
            yield path.read_bytes()


def sequences():
    every = list(messages())
    return [*every, *(b"\n".join(random.Random(seed).sample(every, MOST_MESSAGES)) for seed in range(len(every)))]


SEEDS = {"message": messages, "services": sequences, "file": files}
