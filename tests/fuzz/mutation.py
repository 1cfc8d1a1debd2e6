"""Changes that keep an input's structure, since a changed byte seldom gets past a JSON parser or a zip's checksum."""

import io
import json
import re
import zipfile
from contextlib import suppress

NUMBERS = [0, -1, 1, 5, 288, 0.5, -0.0, 1e-300, 49_999, 99_999_999_999, -99_999_999_999, 2**53 - 1, 2**63, 1e308]
TIMES = [
    *("1998-01-01", "2099-12-31T23:55", "0001-01-01T00:00+14:00", "9999-12-31T23:59-12:00", "2021-10-01T00:05"),
    *("2025-03-02", "2025-03-03T12:00", "2025-03-03T12:00:01", "2025-03-04", "2025-03-09", "2024-02-29T24:00"),
]
WORDS = ["", " ", "ACME", "acme", "PLANT", "register", "NSW1", "G1", "a\tb", "a/b:c", "\ud800", "\u2028", "é" * 100]
VALUES = [*NUMBERS, *TIMES, *WORDS, None, True, [], {}, [[]], [[None]]]
CELLS = [
    *map(str, NUMBERS),
    *TIMES,
    *WORDS[:9],
    "nan",
    "inf",
    "1e999",
    "٣",
    "²",
    '"',
    "(1)",
    "$",
    "31/02/2025",
    "9" * 40,
]


def mutated(data, random, change_bytes):
    """`change_bytes` is the fuzzer's own way to change an input, which takes hints from the comparisons it has seen."""
    if random.random() < 0.2:
        return change_bytes(data)
    with suppress(Exception):  # an earlier change has broken the structure
        if data.startswith(b"PK"):
            return _in_a_zip(data, random, change_bytes)
        if data.startswith(b"{"):
            line = random.randrange(len(lines := data.splitlines()))
            lines[line] = json.dumps(_in_json(json.loads(lines[line]), random, change_bytes)).encode()
            return b"\n".join(lines)
        return _in_text(data, random, change_bytes)
    return change_bytes(data)


def _in_json(value, random, change_bytes):
    if value and isinstance(value, dict | list) and random.random() < 0.95:
        key = random.choice(list(value) if isinstance(value, dict) else range(len(value)))
        chance = random.random()
        if chance < 0.08:
            del value[key]
        elif chance < 0.25 and isinstance(value, list):
            value.append(_in_json(json.loads(json.dumps(value[key])), random, change_bytes))
        else:
            value[key] = _in_json(value[key], random, change_bytes)
        return value
    if isinstance(value, str) and random.random() < 0.3:
        return change_bytes(value.encode(errors="replace")).decode(errors="replace")
    alike = NUMBERS if isinstance(value, int | float) else TIMES if str(value).startswith("20") else VALUES
    return random.choice(alike if random.random() < 0.8 else VALUES)


def _in_text(data, random, change_bytes):
    if random.random() < 0.2:
        lines = data.splitlines(keepends=True)
        lines.insert(random.randrange(len(lines)), lines.pop() if random.random() < 0.5 else random.choice(lines))
        return b"".join(lines)
    cell = random.choice(list(re.finditer(rb'[^,;\r\n<>"]+', data)))
    new = random.choice(CELLS).encode() if random.random() < 0.6 else change_bytes(cell[0])
    return data[: cell.start()] + new + data[cell.end() :]


def _in_a_zip(data, random, change_bytes):
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(buffer := io.BytesIO(), "w", 8) as new:
        chosen = random.choice(old.namelist())
        for name in old.namelist():
            content = mutated(old.read(name), random, change_bytes) if name == chosen else old.read(name)
            new.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
