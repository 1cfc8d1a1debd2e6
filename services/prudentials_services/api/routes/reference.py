"""The API's reference, drawn from its OpenAPI document with nothing from the internet."""

from collections import defaultdict
from threading import Lock
from typing import Any

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.responses import JSONResponse

from prudentials.users.accounts import EVERYONE
from prudentials_services.api.console.features import Feature, Link
from prudentials_services.api.console.pages import render
from prudentials_services.api.http.access import Member, Public
from prudentials_services.api.http.slow_pages import in_a_thread

router = APIRouter()
Json = dict[str, Any]
_building = Lock()


def _document(app: FastAPI) -> Json:
    """Return the OpenAPI document. The first takes seconds to build, so those who ask meanwhile wait for it."""
    with _building:
        return dict(app.openapi())


def _kind(schema: Json) -> str:
    if "anyOf" in schema:
        return " or ".join(_kind(option) for option in schema["anyOf"] if option.get("type") != "null")
    if "enum" in schema:
        return " | ".join(map(str, schema["enum"]))
    if schema.get("type") == "array":
        return f"list of {_kind(schema.get('items', {}))}"
    return str(schema.get("format") or schema.get("type") or schema.get("$ref", "any").rpartition("/")[2])


def _fields(document: Json, holder: Json, place: str) -> list[tuple[str, str, str, str]]:
    """List the fields of a request's or a response's body."""
    content: Json = next(iter(holder.get("content", {}).values()), {})
    schema = content.get("schema", {})
    if "$ref" in schema:
        schema = document["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
    if paged := schema.get("properties", {}).get("items", {}).get("items"):
        return _fields(document, {"content": {"": {"schema": paged}}}, "each item")
    needed = schema.get("required", []) if place == "body" else []
    return [
        (name, place + (", needed" if name in needed else ""), _kind(field), field.get("description", ""))
        for name, field in schema.get("properties", {}).items()
    ]


@router.get("/openapi.json", include_in_schema=False)
def openapi_document(_: Public, request: Request) -> Response:
    return JSONResponse(_document(request.app))


@router.get("/docs", include_in_schema=False)
def reference_page(_: Member, request: Request) -> Response:
    document, groups = in_a_thread(request).run(_document, request.app), defaultdict(list)
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            fields = [
                (each["name"], each["in"], _kind(each["schema"]), each.get("description", ""))
                for each in operation.get("parameters", [])
            ]
            fields += _fields(document, operation.get("requestBody", {}), "body")
            fields += _fields(document, operation["responses"].get("200", {}), "answer")
            groups[operation.get("tags", ["Other"])[0]].append((method.upper(), path, operation, fields))
    return render(request, "reference.html", groups=groups)


feature = Feature(router, links=[Link("API", "/docs", "System", 90, EVERYONE)])
