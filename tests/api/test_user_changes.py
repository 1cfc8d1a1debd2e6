"""Changes to users that overlap, or that are asked for twice."""

import orjson
import pytest

from prudentials.errors import RefusedError
from prudentials.runtime import store as module
from prudentials.users.accounts import User, Users

PASSWORD = "correct horse battery"


@pytest.fixture
def users(redis, namespace):
    users = Users(redis, namespace, "admin-1")
    for name in ("admin-1", "officer-1"):
        users.add(User(name=name, role="admin"), None)
    return users


@pytest.fixture
def meanwhile(monkeypatch):
    """Makes another change after the next one has been worked out, and just before that is stored."""

    def arrange(other):
        def keep(*arguments, **named):
            monkeypatch.undo()
            other()
            module.keep(*arguments, **named)

        monkeypatch.setattr(module, "keep", keep)

    return arrange


@pytest.mark.parametrize(
    "change",
    [
        lambda users: users.set_password("officer-1", PASSWORD),
        lambda users: users.set_role("officer-1", "viewer", None),
        lambda users: users.add_token("officer-1", "another"),
    ],
    ids=["password", "role", "token"],
)
def test_a_token_that_is_revoked_during_another_change_stays_revoked(users, meanwhile, change):
    token, secret = users.add_token("officer-1", "lost")
    meanwhile(lambda: users.revoke_token("officer-1", token.id))
    change(users)
    assert users.with_token(secret) is None
    assert [each.summary.startswith("Revoked") for each in users.changes()[:3]] == [False, True, False]


def test_a_user_who_is_removed_during_a_password_change_stays_removed(users, meanwhile):
    meanwhile(lambda: users.remove("officer-1"))
    with pytest.raises(RefusedError, match="no user officer-1"):
        users.set_password("officer-1", PASSWORD)
    assert not users.has("officer-1")


def test_the_last_two_users_cannot_remove_each_other(users, meanwhile):
    meanwhile(lambda: users.remove("admin-1"))
    with pytest.raises(RefusedError, match="last user"):
        users.remove("officer-1")


def test_an_admins_reset_is_not_undone_by_someone_who_knew_the_old_password(console, users, meanwhile):
    users.set_password("officer-1", PASSWORD)
    client = console.client("officer")
    meanwhile(lambda: users.set_password("officer-1", "reset by an admin"))
    answer = client.post("/api/v1/session/password", json={"password": PASSWORD, "new_password": "the intruder's own"})
    assert (answer.status_code, bool(users.sign_in("officer-1", "reset by an admin"))) == (422, True)


def test_a_retried_request_makes_one_token_and_does_not_bring_back_a_revoked_one(console, users, redis, namespace):
    def ask(client, **more):
        return client.post("/api/v1/users/officer-1/tokens", json={"id": "once", "label": "x", "reason": "x"} | more)

    admin = console.client("admin")
    made = ask(admin).json()
    assert ask(admin).json() == made
    assert users.with_token(made["secret"]).name == "officer-1"
    assert made["secret"].partition("~")[2] not in repr([redis.hgetall(k) for k in redis.keys(f"{namespace}:access:*")])
    for other in (ask(console.client("admin")), ask(admin, label="y")):
        assert f"already made the token {made['id']}" in other.json()["detail"]
    assert len(users.account("officer-1").tokens) == 1
    users.revoke_token("officer-1", made["id"])
    assert (ask(admin).status_code, users.account("officer-1").tokens) == (422, {})


def test_the_makers_of_credentials_stored_without_them_come_from_the_record_of_changes(users, redis, namespace):
    users.set_password("officer-1", PASSWORD)
    by_admin = users.add_token("officer-1", "")[1]
    by_operator = Users(redis, namespace, "root (command line)").add_token("officer-1", "")[1]
    stored = orjson.loads(redis.hget(key := f"{namespace}:access:accounts", "officer-1"))
    del stored["password_known_to"]
    for token in stored["tokens"].values():
        del token["known_to"]
    redis.hset(key, "officer-1", orjson.dumps(stored))

    for _ in ("as stored", "as stored again"):
        session = users.with_session(users.sign_in("officer-1", PASSWORD))
        callers = session, users.with_token(by_admin), users.with_token(by_operator)
        assert [caller.also_by for caller in callers] == [["admin-1"], ["admin-1"], []]
        users.set_role("officer-1", "officer", None)
