"""Each role on each route. The routes are found by themselves, and what each should allow is stated here."""

import re

import pytest
from fastapi import APIRouter
from redis import Redis

from prudentials_services.api.app import FEATURES
from prudentials_services.api.console.filters import segment
from tests.api.console import Console
from tests.api.market import live_chain

ROUTES = [(method, r.path) for each in FEATURES for r in each.router.routes for method in r.methods]
ROLES = ["nobody", "participant", "viewer", "officer", "admin"]  # each may do all that the one before may

PUBLIC = {("GET", "/healthz"), ("GET", "/openapi.json"), ("GET", "/login"), ("POST", "/api/v1/session")}
PUBLIC |= {("GET", "/login/provider"), ("GET", "/login/provider/return")}
FOR_ADMINS = r"/users|/api/v1/(users.*|access-changes)"
FOR_PARTICIPANTS = (
    r"(/api/v1)?/meters.*|"
    r"/|/docs|/forecast|/api/v1/(pulse|positions|prices|forecasts|session.*)|(/api/v1)?/(companies/|notices|reviews).*"
)
# These are posted, but only work something out or concern the user alone.
CHANGE_NOTHING = r".*/(what-if|plan)|/stress|/api/v1/(stress.*|session.*)"


def least_role(method, path):
    if (method, path) in PUBLIC:
        return "nobody"
    if re.fullmatch(FOR_ADMINS, path):
        return "admin"
    if method != "GET" and not re.fullmatch(CHANGE_NOTHING, path):
        return "officer"
    return "participant" if re.fullmatch(FOR_PARTICIPANTS, path) else "viewer"


@pytest.fixture(scope="module")
def desk(redis_url):
    with Redis.from_url(redis_url) as redis:
        console = Console(redis, "roles", live_chain())
        clients = {role: console.client(role, "BROKE" if role == "participant" else None) for role in ROLES[1:]}
        yield console, clients | {"nobody": console.client(), "rival": console.client("participant", "ACME", "rival")}


def ask(desk, role, method, path):
    """About BROKE, with an empty body, which is refused before anything changes."""
    console, clients = desk
    ids = {"company_id": "BROKE", "notice_id": console.chain.call_notices[0].id, "load_id": "register"}
    return clients[role].request(method, re.sub(r"\{(\w+)\}", lambda name: segment(ids.get(name[1], "x")), path))


def is_turned_away(answer):
    return answer.status_code in (401, 403) or answer.headers.get("location", "").startswith("/login")


@pytest.mark.parametrize(("method", "path"), ROUTES)
def test_each_role_gets_in_only_where_it_should(desk, method, path):
    admitted = [role for role in ROLES if not is_turned_away(ask(desk, role, method, path))]
    assert admitted == ROLES[ROLES.index(least_role(method, path)) :]


@pytest.mark.parametrize(("method", "path"), [route for route in ROUTES if least_role(*route) == "participant"])
def test_a_participant_learns_nothing_of_another_company(desk, method, path):
    answer = ask(desk, "rival", method, path)
    assert "broke" not in answer.text.lower()
    assert answer.status_code in (403, 404) or "_id}" not in path
    if method == "GET":
        for query in ("format=csv", "company_id=BROKE"):
            assert "broke" not in ask(desk, "rival", method, f"{path}?{query}").text.lower()


def test_a_route_that_names_no_role_is_refused_even_to_an_admin(console):
    router = APIRouter()
    router.get("/api/v1/forgotten")(lambda: "secret")
    console.app.include_router(router)
    assert console.client("admin").get("/api/v1/forgotten").status_code == 403
