import pytest
from fastapi.testclient import TestClient

from prudentials.errors import RefusedError
from prudentials.users.accounts import User
from prudentials_services.app.running.supervision import check_listen_address

PASSWORD = "correct horse battery"
DEPOSIT = "/api/v1/companies/ACME/deposits", {"amount": 5, "reason": "Received"}


@pytest.fixture
def browser(console):
    console.users.add(User(name="officer-1", role="officer"), PASSWORD)
    return console.client()


def sign_in(client, password=PASSWORD, name="officer-1"):
    return client.post("/api/v1/session", json={"name": name, "password": password})


def test_with_no_users_only_this_machine_is_served(console, client):
    assert client.get("/api/v1/session").json()["name"] == "local"
    assert client.get("/", headers={"host": "localhost:8000"}).status_code == 200
    assert client.get("/", headers={"host": "other.example"}).status_code == 400
    assert client.get("/", headers={"x-forwarded-for": "192.0.2.1"}).status_code == 400
    reached_from_outside = TestClient(console.app, base_url="http://192.0.2.1", headers={"host": "127.0.0.1"})
    assert reached_from_outside.get("/api/v1/positions").status_code == 400


def test_another_address_is_refused_until_there_is_a_user(console, redis, namespace):
    check_listen_address("127.0.0.1", redis, namespace)
    with pytest.raises(RefusedError, match="no users"):
        check_listen_address("0.0.0.0", redis, namespace)
    console.client("viewer")
    check_listen_address("0.0.0.0", redis, namespace)


def test_a_session_lasts_from_signing_in_to_signing_out(browser):
    assert browser.get("/queue?kind=Data").headers["location"] == "/login?next=%2Fqueue%3Fkind%3DData"
    cookie = sign_in(browser).headers["set-cookie"]
    assert "HttpOnly" in cookie
    assert "SameSite=lax" in cookie
    assert browser.get("/queue").status_code == 200
    kept = dict(browser.cookies)
    browser.delete("/api/v1/session")
    browser.cookies.update(kept)
    assert browser.get("/api/v1/positions").status_code == 401


def test_no_secret_is_stored(console, browser, redis, namespace):
    sign_in(browser)
    secrets = [PASSWORD, console.users.add_token("officer-1", "")[1].partition("~")[2], *browser.cookies.values()]
    keys = redis.keys(f"{namespace}:access:*")
    stored = repr([(key, redis.hgetall(key) if redis.type(key) == b"hash" else redis.get(key)) for key in keys])
    assert "officer-1" in stored
    assert [secret for secret in secrets if secret in stored] == []


def test_five_wrong_passwords_stop_further_guesses(browser):
    assert [sign_in(browser, f"guess {number}").status_code for number in range(6)] == [401] * 5 + [429]
    assert sign_in(browser).status_code == 429


def test_a_new_password_ends_sessions_and_needs_the_old_one(browser):
    sign_in(browser)
    change = {"password": "not the password", "new_password": "a better password"}
    assert browser.post("/api/v1/session/password", json=change).status_code == 422
    assert browser.post("/api/v1/session/password", json=change | {"password": PASSWORD}).status_code == 204
    assert browser.get("/api/v1/session").status_code == 401
    assert sign_in(browser, "a better password").status_code == 204


def test_an_account_with_no_password_cannot_sign_in(console):
    console.client("viewer")
    assert sign_in(console.client(), "", "viewer-1").status_code == 401


@pytest.mark.parametrize(
    "target", ["//other.example", "https://other.example", "/\\other.example", "/\t/other.example"]
)
def test_signing_in_leads_only_to_a_page_of_the_console(client, target):
    assert client.get("/login", params={"next": target}).headers["location"] == "/"


@pytest.mark.parametrize(
    "headers",
    [
        {"sec-fetch-site": "cross-site"},
        {"sec-fetch-site": "same-site", "origin": "http://127.0.0.1:9000"},
        {"origin": "http://other.example"},
        {"origin": "null"},
    ],
)
def test_a_request_from_another_site_changes_nothing(client, headers):
    assert client.post(DEPOSIT[0], json=DEPOSIT[1], headers=headers).status_code == 403
    assert client.get("/api/v1/audit").json()["total"] == 0
    assert client.post(DEPOSIT[0], json=DEPOSIT[1], headers={"origin": "http://127.0.0.1"}).status_code == 200


def test_an_admin_adds_changes_and_removes_a_user_and_each_step_is_recorded(console):
    admin, why = console.client("admin"), {"reason": "Joined the desk"}
    admin.post("/api/v1/users", json={"name": "feed", "role": "viewer"} | why)
    first, second = (admin.post("/api/v1/users/feed/tokens", json={"label": "x"} | why).json() for _ in range(2))

    def role_of(token):
        answer = console.client().get("/api/v1/session", headers={"authorization": f"Bearer {token['secret']}"})
        return answer.json().get("role")

    admin.post("/api/v1/users/feed/role", json={"role": "officer"} | why)
    admin.post(f"/api/v1/users/feed/tokens/{first['id']}/revoke", json=why)
    assert (role_of(first), role_of(second)) == (None, "officer")
    assert first["id"] not in admin.get("/api/v1/users").text
    admin.post("/api/v1/users/feed/remove", json=why)
    assert role_of(second) is None
    changes = admin.get("/api/v1/access-changes").json()["items"][:6]
    assert [each["summary"].split()[0] for each in changes] == ["Removed", "Revoked", "Made", "Gave", "Gave", "Added"]
    assert {(each["by"], each["reason"]) for each in changes} == {("admin-1", "Joined the desk")}


@pytest.mark.parametrize(
    ("user", "fault"),
    [
        ({"name": "Admin-1", "role": "viewer"}, "already a user"),
        ({"name": "a b", "role": "viewer"}, "letters, digits"),
        ({"name": "p", "role": "participant"}, "one company"),
        ({"name": "v", "role": "viewer", "company_id": "ACME"}, "Only a participant"),
        ({"name": "v", "role": "viewer", "password": "short"}, "12 to 200"),
    ],
)
def test_a_user_that_makes_no_sense_is_refused(console, user, fault):
    assert fault in console.client("admin").post("/api/v1/users", json=user | {"reason": "x"}).json()["detail"]


def test_nobody_can_lock_everyone_out_or_let_everyone_in(console, client):
    first = client.post("/api/v1/users", json={"name": "v", "role": "viewer", "reason": "x"})
    assert "must be an admin" in first.json()["detail"]
    assert console.client("admin").post("/api/v1/users/admin-1/remove", json={"reason": "x"}).status_code == 422
    with pytest.raises(RefusedError, match="last user"):
        console.users.remove("admin-1")
