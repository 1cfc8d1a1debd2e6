"""Credentials and size are checked before any of a request's body is read."""

import pytest

from tests.api.test_roles import ROUTES

MB = 2**20
JSON, FORM = "application/json", "multipart/form-data; boundary=x"
VOID = "/api/v1/loads/register/void"


async def offer(client, method, path, size, kind=JSON, declared=True):
    """Return the status, and how many bytes of the body the application asked for."""
    headers = dict(client.headers) | {"host": "127.0.0.1", "content-type": kind}
    headers |= {"content-length": str(size)} if declared else {}
    scope = {"type": "http", "method": method, "path": path, "raw_path": path.encode(), "query_string": b""}
    scope |= {"server": ("127.0.0.1", 80), "headers": [(k.encode(), v.encode()) for k, v in headers.items()]}
    read, sent = 0, []

    async def receive():
        nonlocal read
        read += (length := min(size - read, 2**16))
        return {"type": "http.request", "body": b" " * length, "more_body": read < size}

    async def send(message):
        sent.append(message)

    await client.app(scope, receive, send)
    return sent[0]["status"], read


async def test_with_no_credentials_only_a_sign_in_is_read(console):
    console.client("admin")
    stranger = console.client()
    answers = {route: await offer(stranger, *route, 1000) for route in ROUTES if route[0] != "GET"}
    assert answers.pop(("POST", "/api/v1/session")) == (422, 1000)
    assert answers.pop(("POST", "/stress")) == (303, 0)  # a page's own form leads to the login page
    assert set(answers.values()) == {(401, 0)}
    assert await offer(stranger, "POST", "/api/v1/session", MB) == (413, 0)


@pytest.mark.parametrize(
    ("path", "kind", "size"),
    [
        (VOID, JSON, 60 * MB),
        (VOID, FORM, 60 * MB),
        (f"{VOID}/preview", JSON, MB + 1),
        ("/api/v1/loads", "application/x-www-form-urlencoded", MB + 1),
        ("/api/v1/loads", FORM, 200 * MB + 1),
    ],
)
async def test_a_body_that_is_declared_too_large_is_not_read(console, path, kind, size):
    assert await offer(console.client("officer"), "POST", path, size, kind) == (413, 0)


async def test_one_that_declares_no_length_is_read_only_to_the_limit(console):
    assert await offer(console.client("officer"), "POST", VOID, 60 * MB, declared=False) == (413, MB + 2**16)


async def test_an_upload_from_someone_who_may_not_upload_is_not_read(console):
    assert await offer(console.client("viewer"), "POST", "/api/v1/loads", 100 * MB, FORM) == (403, 0)
