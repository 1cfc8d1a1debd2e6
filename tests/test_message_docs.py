import json
import re

import jsonschema
import pytest

import message_schemas
from prudentials.events import codec
from prudentials.events.topics import CARRIES, PUBLIC_TOPICS

PAGE = (message_schemas.FOLDER.parent / "messages.md").read_text(encoding="utf-8")
EXAMPLES = {json.loads(text)["type"]: text for text in re.findall(r"```json\n(.*?)```", PAGE, re.DOTALL)}
COMMON = {"id": "a", "by": "officer-1", "reason": "Why", "company_id": "ACME"}
for kind, fields in re.findall(r"^\| \[(\w+)\]\S+ \| `({.*})` \|$", PAGE, re.MULTILINE):
    EXAMPLES[kind] = json.dumps({"type": kind, **COMMON, **json.loads(fields)})
TOPIC_OF = {name: topic for topic in CARRIES for name in codec.types_on(topic)}


def test_the_published_schemas_are_those_of_the_models():
    on_disk = {path.name: path.read_text(encoding="utf-8") for path in message_schemas.FOLDER.glob("*.json")}
    assert on_disk == message_schemas.schemas(), "Run: python tools/message_schemas.py"


def published(name):
    return json.loads((message_schemas.FOLDER / f"{name}.json").read_text(encoding="utf-8"))


def test_every_topic_is_listed():
    assert re.findall(r"^\| `([\w.-]+)` \| [\w ,]+ \| .*\]\(#", PAGE, re.MULTILINE) == list(CARRIES)


def test_every_message_is_described_and_each_that_others_write_has_an_example():
    assert [name for name in TOPIC_OF if f"(schemas/{name}.json)" not in PAGE] == []
    public = {name for topic in PUBLIC_TOPICS for name in codec.types_on(topic)}
    assert public - EXAMPLES.keys() == {"determine_limits"}  # its determination is worked out, never written


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_is_one_that_its_schema_and_its_topic_accept_as_written_and_as_sent(name):
    schema = published(name)
    message = codec.decode(TOPIC_OF[name], EXAMPLES[name].encode())
    jsonschema.validate(json.loads(EXAMPLES[name]), schema)
    jsonschema.validate(json.loads(codec.dump(message)), schema)


def test_a_schema_refuses_a_row_that_does_not_name_its_table():
    example = json.loads(EXAMPLES["facts"])
    del example["facts"][0]["table"]
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(example, published("facts"))
