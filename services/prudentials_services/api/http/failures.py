"""Turns a failure into an answer: JSON for the API, and a page for a person."""

from collections.abc import Mapping
from typing import Any, Literal
from urllib.parse import urlencode

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, JSONResponse, RedirectResponse
from pydantic import Field, ValidationError
from redis import RedisError
from starlette.exceptions import HTTPException

from prudentials.errors import RefusedError, UnavailableError
from prudentials.events.fields import Model
from prudentials.runtime.recording import RebuildingError
from prudentials_services.api.console.pages import fragment, render
from prudentials_services.api.http.slow_pages import StillWorkingError

_NO_REDIS = "Redis is not answering, so no position can be read. Check that it is running."
_HEADINGS = {403: "Not allowed", 404: "Not found", 503: "Unavailable"}


class Failure(Model):
    detail: str = Field(description="What is wrong, and what to do.")
    fields: dict[str, str] = Field({}, description="What is wrong with each field or parameter.")


class Rebuilding(Failure):
    status: Literal["rebuilding"] = "rebuilding"


def answer_failures(app: FastAPI) -> None:
    for kind in (HTTPException, RequestValidationError, ValidationError, RefusedError, UnavailableError, RedisError):
        app.add_exception_handler(kind, answer)
    app.add_exception_handler(StillWorkingError, _answer_for_now)


def _answer_for_now(request: Request, _: Exception) -> Response:
    return HTMLResponse(render(request, "working.html").body, 202)


def answer(request: Request, error: Exception) -> Response:
    status, failure = _describe(error)
    path = request.scope["raw_path"].decode("latin-1")
    if path.startswith("/api/") or path in ("/healthz", "/metrics", "/openapi.json"):
        return JSONResponse(failure.model_dump(), status, getattr(error, "headers", None))
    if status == 401:
        query = request.url.query
        return RedirectResponse("/login?" + urlencode({"next": f"{path}?{query}" if query else path}), 303)
    values = {"heading": _HEADINGS.get(status, "That cannot be shown"), "detail": failure.detail}
    if getattr(request.state, "user", None) and not isinstance(error, RedisError):
        return HTMLResponse(render(request, "failure.html", **values).body, status)
    return HTMLResponse(fragment("failure_alone.html", **values), status)


def _describe(error: Exception) -> tuple[int, Failure]:
    if isinstance(error, HTTPException):
        unrouted = error.detail == "Not Found"
        return error.status_code, Failure(detail="There is nothing at this address." if unrouted else error.detail)
    if isinstance(error, RequestValidationError | ValidationError):
        fields = dict(map(_fault, error.errors()[:20]))
        detail = " ".join(f'"{name}" {fault}' if name else fault for name, fault in fields.items())
        return 422, Failure(detail=detail, fields={name: fault for name, fault in fields.items() if name})
    if isinstance(error, RefusedError):
        return 422, Failure(detail=str(error))
    if isinstance(error, RebuildingError):
        return 503, Rebuilding(detail=str(error))
    return 503, Failure(detail=_NO_REDIS if isinstance(error, RedisError) else str(error))


def _fault(error: Mapping[str, Any]) -> tuple[str, str]:
    name = ".".join(str(part) for part in error["loc"] if part not in ("body", "query", "path"))
    name = name.encode(errors="replace").decode()
    if error["type"] == "json_invalid" or (not name and error["type"] != "value_error"):
        return "", "The body must be a JSON object, sent with Content-Type: application/json."
    plain = {"missing": "is needed", "extra_forbidden": "is not a field here. Check its spelling"}
    if "isoformat" in (message := plain.get(error["type"], error["msg"])):
        message = "is not a time. Write ISO 8601, such as 2022-06-14T18:00"
    for prefix in ("Value error, ", "Input ", "String "):
        message = message.removeprefix(prefix)
    return name, f"{message if name else message[:1].upper() + message[1:]}."
