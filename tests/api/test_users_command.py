import orjson
import pytest

from prudentials.users.accounts import Users
from tests.cli import finished


@pytest.fixture
def prudentials(redis_url, namespace):
    def run(*arguments, stdin=""):
        return finished(*arguments, "--redis", redis_url, "--namespace", namespace, stdin=stdin)

    return run


def test_a_user_and_a_token_made_on_the_command_line_work(prudentials, redis, namespace):
    added = prudentials("users", "add", "acme", "--role", "participant", "--company", "ACME", stdin="a long password\n")
    assert "Everyone must now sign in" in added.stdout
    secret = prudentials("users", "token", "acme", "--label", "treasury").stdout.strip()
    users = Users(redis, namespace)
    assert users.with_token(secret).company_id == "ACME"
    assert users.sign_in("acme", "a long password")
    (listed,) = orjson.loads(prudentials("users", "list", "--json").stdout)["users"]
    assert (listed["role"], [token["label"] for token in listed["tokens"]]) == ("participant", ["treasury"])


def test_a_short_password_is_refused_and_adds_nobody(prudentials, redis, namespace):
    result = prudentials("users", "add", "admin-1", "--role", "admin", stdin="short\n")
    assert (result.returncode, "12 to 200 characters" in result.stderr) == (2, True)
    assert not Users(redis, namespace).exist()
