"""How large a request's body may be. Only files may be large, since they go to disk and JSON is parsed in memory."""

from fastapi import HTTPException
from starlette.datastructures import Headers
from starlette.types import Message, Receive, Scope

MAX_SIGN_IN_BYTES = 16 * 2**10
MAX_BODY_BYTES = 2**20
MAX_UPLOAD_BYTES = 200 * 2**20
_UPLOAD_PATHS = ("/api/v1/loads", "/api/v1/loads/preview")


def is_sign_in(scope: Scope) -> bool:
    """Say whether this is the one request whose body is read with no credentials."""
    return (scope["method"], scope["path"]) == ("POST", "/api/v1/session")


def check_declared(scope: Scope) -> None:
    declared = Headers(scope=scope).get("content-length", "")
    _check(scope, float(declared) if declared.isdecimal() else 0)


def limited(scope: Scope, receive: Receive) -> Receive:
    """Stop reading a body once it is too large, whatever length it declared."""
    received = 0

    async def receive_limited() -> Message:
        nonlocal received
        message = await receive()
        received += len(message.get("body", b""))
        _check(scope, received)
        return message

    return receive_limited


def _check(scope: Scope, size: float) -> None:
    is_form = Headers(scope=scope).get("content-type", "").lower().startswith("multipart/form-data")
    if is_sign_in(scope):
        most, remedy = MAX_SIGN_IN_BYTES, "Send only a name and a password."
    elif is_form and scope["path"] in _UPLOAD_PATHS:
        most, remedy = MAX_UPLOAD_BYTES, "Load the files with `prudentials load`."
    else:
        most, remedy = MAX_BODY_BYTES, f"Send less at a time. Files go to {_UPLOAD_PATHS[0]}, as a multipart form."
    if size > most:
        shown = f"{most // 2**20} MB" if most >= 2**20 else f"{most // 2**10} KB"
        raise HTTPException(413, f"The request is over {shown}. {remedy}")
