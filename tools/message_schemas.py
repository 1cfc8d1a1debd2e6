"""Writes docs/schemas/TYPE.json for every message, from its model. Run it after changing a model."""

import json
from pathlib import Path
from typing import Any

from prudentials.events.codec import types_on
from prudentials.events.topics import CARRIES

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "schemas"
_DIALECT = "https://json-schema.org/draft/2020-12/schema"


def _require_tags(schema: dict[str, Any], tags: set[str]) -> None:
    """A model gives its tag a default, but on the wire the tag is what picks the model."""
    for name, field in schema.get("properties", {}).items():
        if name in tags and "const" in field:
            schema["required"] = [name, *schema.get("required", [])]


def schemas() -> dict[str, str]:
    """The text of each file, by its name."""
    files = {}
    for name, kind in {name: kind for topic in CARRIES for name, kind in types_on(topic).items()}.items():
        schema = {"$schema": _DIALECT, **kind.model_json_schema()}
        _require_tags(schema, {"type"})
        for definition in schema.get("$defs", {}).values():
            _require_tags(definition, {"table", "kind"})
        files[f"{name}.json"] = json.dumps(schema, indent=1, ensure_ascii=False) + "\n"
    return files


if __name__ == "__main__":
    for stale in FOLDER.glob("*.json"):
        stale.unlink()
    for file_name, text in schemas().items():
        (FOLDER / file_name).write_text(text, encoding="utf-8")
