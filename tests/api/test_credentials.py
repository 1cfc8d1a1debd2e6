"""An action names everyone who could have used the password or token that it came with."""

from itertools import count

import pytest

from prudentials.state.views import Views
from tests.api.console import Console
from tests.api.market import live_chain

CHOSEN, OWN = "chosen by an admin", "chosen by its user"


def post(client, path, **body):
    answer = client.post(f"/api/v1{path}", json={"reason": "Test", **body})
    assert answer.is_success, answer.text
    return answer


def with_token(console, maker, name):
    client = console.client()
    secret = post(maker, f"/users/{name}/tokens", label="test").json()["secret"]
    client.headers["Authorization"] = f"Bearer {secret}"
    return client


def signed_in(console, name, password):
    client = console.client()
    client.post("/api/v1/session", json={"name": name, "password": password}).raise_for_status()
    return client


def change_password(client):
    client.post("/api/v1/session/password", json={"password": CHOSEN, "new_password": OWN}).raise_for_status()


def also_by(console, client):
    action_id = post(client, "/companies/ACME/deposits", amount=1).json()["id"]
    return Views(console.redis, console.namespace).audit.get(action_id).action.also_by


@pytest.fixture
def admin(console):
    return console.client("admin")


def test_a_token_names_its_maker_and_the_maker_of_the_token_that_made_it(console, admin):
    post(admin, "/users", name="admin-2", role="admin")
    post(admin, "/users", name="officer-1", role="officer")
    second = with_token(console, admin, "admin-2")
    assert also_by(console, with_token(console, admin, "ADMIN-1")) == []
    assert also_by(console, second) == ["admin-1"]
    assert also_by(console, with_token(console, second, "admin-2")) == ["admin-1"]
    third = with_token(console, second, "officer-1")
    post(admin, "/users/admin-2/remove")
    assert also_by(console, third) == ["admin-1", "admin-2"]


def test_a_password_names_who_set_it_until_its_user_changes_it(console, admin):
    post(admin, "/users", name="admin-2", role="admin", password=CHOSEN)
    browser = signed_in(console, "admin-2", CHOSEN)
    assert also_by(console, browser) == ["admin-1"]
    made_meanwhile = with_token(console, browser, "admin-2")

    change_password(browser)
    assert also_by(console, signed_in(console, "admin-2", OWN)) == []
    assert also_by(console, made_meanwhile) == ["admin-1"]

    post(admin, "/users/admin-2/password", password=CHOSEN)
    assert also_by(console, signed_in(console, "admin-2", CHOSEN)) == ["admin-1"]


def test_a_password_changed_with_a_token_names_the_maker_of_the_token(console, admin):
    post(admin, "/users", name="officer-1", role="officer", password=CHOSEN)
    change_password(with_token(console, admin, "officer-1"))
    assert also_by(console, signed_in(console, "officer-1", OWN)) == ["admin-1"]


def test_an_admin_cannot_approve_as_another_and_officers_with_their_own_passwords_can(redis, namespace):
    console = Console(redis, namespace, live_chain(second_officer=True))
    admin = console.client("admin")
    for name in ("officer-1", "officer-2"):
        post(admin, "/users", name=name, role="officer", password=CHOSEN)

    def approval(sender, approver):
        action_id = post(sender, "/companies/ACME/deposits", amount=next(amounts)).json()["id"]
        return approver.post(f"/api/v1/approvals/{action_id}/approve", json={"reason": "Checked"}).json()

    amounts = count(1)
    token, first, second = (
        with_token(console, admin, "officer-1"),
        *(signed_in(console, name, CHOSEN) for name in ("officer-1", "officer-2")),
    )
    for sender, approver in ((admin, token), (token, admin), (admin, first), (first, second)):
        assert approval(sender, approver)["detail"].startswith("admin-1 could have sent both")
    assert admin.get("/api/v1/companies/ACME").json()["sda"] == 0

    change_password(first)
    change_password(second)
    first, second = (signed_in(console, name, OWN) for name in ("officer-1", "officer-2"))
    for sender, approver in ((first, second), (admin, first), (token, second)):
        assert approval(sender, approver)["state"] == "accepted"


def test_the_approve_button_is_shown_only_to_those_whose_approval_would_count(redis, namespace):
    console = Console(redis, namespace, live_chain(second_officer=True))
    admin = console.client("admin")
    for name in ("officer-1", "officer-2"):
        post(admin, "/users", name=name, role="officer")
    sender, same_maker = (with_token(console, admin, name) for name in ("officer-1", "officer-2"))
    post(sender, "/companies/ACME/deposits", amount=1)
    clients = sender, admin, same_maker, console.client("officer", name="officer-3")
    for path in ("/approvals", "/companies/ACME"):
        assert ['/approve"' in client.get(path).text for client in clients] == [False, False, False, True]
    queues = [client.get("/api/v1/queue").json()["items"] for client in clients]
    verbs = [task["verb"] for queue in queues for task in queue if task["kind"] == "Approval"]
    assert verbs == ["Open", "Open", "Open", "Approve"]


def test_a_request_cannot_say_who_else_it_is_by(admin):
    answer = admin.post("/api/v1/companies/ACME/deposits", json={"amount": 1, "reason": "Test", "also_by": []})
    assert (answer.status_code, list(answer.json()["fields"])) == (422, ["also_by"])
