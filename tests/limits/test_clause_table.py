import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def test_every_function_and_test_in_the_table_of_clauses_exists():
    named = re.findall(r"`([\w/]+\.py)::(\w+)`", (ROOT / "docs/limits-clauses.md").read_text(encoding="utf-8"))
    assert len(named) > 100
    for file, name in named:
        folder = "tests" if name.startswith("test_") else "shared/prudentials/rules"
        assert f"def {name}(" in (ROOT / folder / file).read_text(encoding="utf-8"), f"{file} has no {name}"
