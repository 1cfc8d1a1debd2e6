import json
import re

import jsonschema
import pytest

import message_schemas
from prudentials.events import codec
from prudentials.events.topics import CARRIES

PAGE = (message_schemas.FOLDER.parent / "messages.md").read_text(encoding="utf-8")
EXAMPLES = {json.loads(text)["type"]: text for text in re.findall(r"```json\n(.*?)```", PAGE, re.DOTALL)}
TOPIC_OF = {name: topic for topic in CARRIES for name in codec.types_on(topic)}


def test_the_published_schemas_are_those_of_the_models():
    published = {path.name: path.read_text(encoding="utf-8") for path in message_schemas.FOLDER.glob("*.json")}
    assert published == message_schemas.schemas(), "Run: python tools/message_schemas.py"


def test_every_topic_is_listed():
    assert re.findall(r"^\| `([\w.-]+)` \| [\w ,]+ \| .*\]\(#", PAGE, re.MULTILINE) == list(CARRIES)


@pytest.mark.parametrize("name", TOPIC_OF)
def test_a_message_has_an_example_that_its_schema_and_its_topic_accept_as_written_and_as_sent(name):
    schema = json.loads(message_schemas.schemas()[f"{name}.json"])
    message = codec.decode(TOPIC_OF[name], EXAMPLES[name].encode())
    jsonschema.validate(json.loads(EXAMPLES[name]), schema)
    jsonschema.validate(json.loads(codec.dump(message)), schema)
    assert f"(schemas/{name}.json)" in PAGE


def test_a_schema_refuses_a_row_that_does_not_name_its_table():
    example = json.loads(EXAMPLES["facts"])
    del example["facts"][0]["table"]
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(example, json.loads(message_schemas.schemas()["facts.json"]))
