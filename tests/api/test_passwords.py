"""Passwords are stored with Argon2, and one that an earlier release stored with scrypt is rehashed at sign-in."""

import time
from concurrent.futures import ThreadPoolExecutor

import orjson
import pytest
from pwdlib.hashers.argon2 import Argon2Hasher

from prudentials.users import accounts
from prudentials.users.accounts import User, Users
from prudentials.users.passwords import sha

PASSWORD, ANOTHER = "chosen before the upgrade", "chosen after the upgrade"
# Made by release 47d481e.
SCRYPT_HASH = (
    "99b1958f795c665a0730c9e69a14d8dc$8c06b57393c70ab5aabcfab530527bde5653e76230e8c1ae15c6d5b84f0994a4a97a280483507"
    "6be890b4f5b8358fe8f7629c091ce51b49d1bc94d4ef6be1ac0"
)


@pytest.fixture
def users(redis, namespace):
    """An officer added by admin-1, stored as that release stored accounts, with a session called `earlier`."""
    users = Users(redis, namespace, by="admin-1")
    users.add(user := User(name="officer-1", role="officer"), None)
    account = {"user": user.model_dump(), "password": SCRYPT_HASH, "tokens": {}}
    redis.hset(f"{namespace}:access:accounts", "officer-1", orjson.dumps(account))
    redis.set(f"{namespace}:access:session:{sha('earlier')}", f"officer-1 {sha(SCRYPT_HASH)}")
    return users


def test_a_wrong_password_leaves_an_old_hash_alone(users):
    assert (users.sign_in("officer-1", ANOTHER), users.account("officer-1").password) == (None, SCRYPT_HASH)


def test_a_rehash_ends_no_session_and_is_no_change_of_password(users):
    changes = users.changes()
    first = users.sign_in("officer-1", PASSWORD)
    rehashed = users.account("officer-1").password
    assert rehashed.startswith("$argon2id$")
    sessions = "earlier", first, users.sign_in("officer-1", PASSWORD)
    assert [users.with_session(each).also_by for each in sessions] == [["admin-1"]] * 3
    assert (users.changes(), users.account("officer-1").password) == (changes, rehashed)
    assert users.sign_in("officer-1", ANOTHER) is None

    users.set_password("officer-1", ANOTHER)
    assert [users.with_session(each) for each in sessions] == [None] * 3


def test_a_password_with_an_old_hash_can_be_changed(console, users):
    body = {"password": PASSWORD, "new_password": ANOTHER}
    assert console.client("officer").post("/api/v1/session/password", json=body).status_code == 204
    assert users.sign_in("officer-1", ANOTHER)


def test_a_rehash_does_not_undo_a_reset_made_meanwhile(users, monkeypatch):
    def check_then_reset(password, stored):
        monkeypatch.undo()
        checked = accounts.check_password(password, stored)
        users.set_password("officer-1", ANOTHER)
        return checked

    monkeypatch.setattr(accounts, "check_password", check_then_reset)
    assert users.with_session(users.sign_in("officer-1", PASSWORD)) is None
    assert (users.sign_in("officer-1", PASSWORD), bool(users.sign_in("officer-1", ANOTHER))) == (None, True)


def test_only_two_hashes_are_made_at_once_however_many_sign_in(users, monkeypatch):
    running, counts = [], []

    def slow_hash(*_, **__):
        running.append(None)
        counts.append(len(running))
        time.sleep(0.05)
        running.pop()

    monkeypatch.setattr(Argon2Hasher, "hash", slow_hash)
    with ThreadPoolExecutor(12) as pool:
        assert not any(pool.map(users.sign_in, ["nobody"] * 12, [PASSWORD] * 12))
    assert (len(counts), max(counts)) == (12, 2)
