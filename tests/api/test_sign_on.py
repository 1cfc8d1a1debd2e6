"""Sign-on through an OpenID Connect provider on loopback."""

from dataclasses import dataclass
from urllib.parse import parse_qs, urlsplit

import httpx
import pytest
from joserfc.jwk import OctKey

from prudentials.errors import RefusedError
from prudentials.runtime.process.programs import free_port
from prudentials.users.accounts import SESSION_SECONDS, User
from prudentials.users.sign_on_settings import SignOnSettings
from tests.api.provider import new_key, running_provider, settings_for
from tests.web import PATIENT

PASSWORD = "correct horse battery"
SAME_SITE = {"Origin": "http://127.0.0.1"}


@pytest.fixture(scope="module")
def provider():
    with running_provider() as running:
        yield running


@dataclass
class Site:
    console: object
    provider: object

    def begin(self, browser, subject):
        """Go to the provider and back, and give the address that it sends the browser to."""
        address = browser.get("/login/provider?next=/notices").headers["location"]
        return httpx.post(address, data={"subject": subject}, **PATIENT).headers["location"]

    def sign_on(self, subject, *groups, name=None):
        self.provider.enrol(subject, name or subject, groups)
        browser = self.console.client()
        return browser, browser.get(self.begin(browser, subject))


@pytest.fixture
def site(console, provider):
    provider.behave()
    console.users.add(User(name="admin", role="admin"), None)
    console.app.state.sign_on = settings_for(provider.url, "http://127.0.0.1")
    return Site(console, provider)


def who(browser):
    answer = browser.get("/api/v1/session")
    return (answer.json()["name"], answer.json()["role"], answer.json()["company_id"]) if answer.is_success else None


@pytest.mark.parametrize(
    ("groups", "role", "company_id"),
    [
        (["staff", "auditors"], "viewer", None),
        (["auditors", "credit"], "officer", None),
        (["credit", "it"], "admin", None),
        (["member-acme"], "participant", "ACME"),
    ],
)
def test_groups_give_the_role(site, groups, role, company_id):
    browser, answer = site.sign_on("id-1", *groups, name="o'user@example.org")
    assert (answer.headers["location"], who(browser)) == ("/notices", ("o_user@example.org", role, company_id))


@pytest.mark.parametrize(
    ("groups", "said"),
    [
        (["staff"], "has no group"),
        (["member-ACME", "credit"], "both the staff and a participant"),
        (["member-ACME", "member-BROKE"], "may see only one"),
        (["member-NOBODY"], "no company here"),
    ],
)
def test_groups_that_give_no_one_role_admit_nobody(site, groups, said):
    browser, answer = site.sign_on("id-1", *groups)
    assert (answer.status_code, said in answer.text, who(browser)) == (403, True, None)


def test_a_change_of_groups_reaches_earlier_sessions_and_a_new_name_makes_no_second_officer(site):
    first, _ = site.sign_on("id-1", "credit", name="user-1")
    site.sign_on("id-1", "auditors", name="user-2")
    assert who(first) == ("user-1", "viewer", None)
    site.sign_on("id-1", "staff")
    assert who(first) is None
    assert [change.summary for change in site.console.users.changes()[:3]] == [
        "Refused user-1, whose groups no longer give a role",
        "Made user-1 viewer",
        "Added user-1 as officer",
    ]


def test_nobody_takes_over_another_users_name(site):
    site.sign_on("id-1", "credit", name="user-1")
    for name in ("ADMIN", "user-1"):
        browser, answer = site.sign_on("id-2", "credit", name=name)
        assert ("belongs to another user" in answer.text, who(browser)) == (True, None)


def test_a_session_is_not_extended_and_does_not_outlive_its_user(site, redis, namespace):
    browser, _ = site.sign_on("user-1", "credit")
    [session] = redis.keys(f"{namespace}:access:session:*")
    assert redis.ttl(session) <= SESSION_SECONDS
    redis.expire(session, 1000)
    assert who(browser) and redis.ttl(session) <= 1000
    admin, _ = site.sign_on("admin-2", "it")
    admin.post("/api/v1/users/user-1/remove", json={"reason": "Left"}, headers=SAME_SITE).raise_for_status()
    assert who(browser) is None
    site.sign_on("user-1", "credit")
    assert who(browser) is None


def test_such_a_user_gets_no_password_token_or_role_here_and_a_local_user_stays(site):
    site.sign_on("user-1", "it")
    users = site.console.users
    for change in (
        lambda: users.set_password("user-1", PASSWORD),
        lambda: users.add_token("user-1", "script"),
        lambda: users.set_role("user-1", "viewer", None),
    ):
        with pytest.raises(RefusedError, match="signs on through the provider"):
            change()
    with pytest.raises(RefusedError, match="last local user"):
        users.remove("admin")


def test_an_admin_from_the_provider_cannot_make_local_access_that_would_outlast_their_own(site):
    browser, _ = site.sign_on("user-1", "it")
    site.console.users.add(User(name="script", role="viewer"), None)
    token, _ = site.console.users.add_token("script", "nightly")
    before = site.console.users.every()

    def post(path, **body):
        return browser.post(f"/api/v1/users{path}", json={"reason": "Why", **body}, headers=SAME_SITE)

    for answer in (
        post("", name="spare", role="admin", password=PASSWORD),
        post("/admin/password", password=PASSWORD),
        post("/admin/tokens", label="spare"),
        post("/script/role", role="admin"),
    ):
        assert (answer.status_code, "would outlast" in answer.text) == (422, True)
    assert site.console.users.every() == before
    assert "New token" not in browser.get("/users").text
    assert [post(path).status_code for path in (f"/script/tokens/{token.id}/revoke", "/script/remove")] == [204, 204]


def test_an_answer_counts_only_once_and_only_in_the_browser_that_asked(site):
    site.provider.enrol("id-1", "user-1", ["credit"])
    asker, other = site.console.client(), site.console.client()
    back = site.begin(asker, "id-1")
    other.get("/login/provider")
    attempt = dict(asker.cookies)
    assert [each.get(back).status_code for each in (other, site.console.client(), asker)] == [403, 403, 303]
    other.cookies = attempt
    assert (other.get(back).status_code, who(other)) == (403, None)


@pytest.mark.parametrize(
    "fault",
    [
        {"nonce": "another"},
        {"nonce": None},
        {"aud": "another"},
        {"aud": "another", "azp": "prudentials"},
        {"iss": "http://localhost"},
        {"exp": 1},
        {"sub": None},
        {"key": new_key()},
        {"key": OctKey.generate_key(256)},
    ],
)
def test_a_token_that_is_not_the_providers_own_answer_to_this_attempt_is_refused(site, fault):
    site.provider.behave(**fault)
    browser, answer = site.sign_on("id-1", "credit")
    assert ("cannot be trusted" in answer.text, who(browser)) == (True, None)


def test_groups_are_asked_for_if_the_token_has_none(site):
    site.provider.behave(groups=None)
    assert who(site.sign_on("user-1", "credit")[0]) == ("user-1", "officer", None)
    site.provider.behave(groups=None, sub="another")
    assert "different people" in site.sign_on("user-1", "credit")[1].text


def test_the_request_has_a_challenge_and_leads_back_only_to_this_site(site):
    browser = site.console.client()
    address = browser.get("/login/provider?next=//elsewhere.example", headers={"Host": "127.0.0.1:9"})
    asked = parse_qs(urlsplit(address.headers["location"]).query)
    assert (asked["code_challenge_method"], asked["redirect_uri"]) == (
        ["S256"],
        ["http://127.0.0.1/login/provider/return"],
    )
    assert "elsewhere" not in address.headers["set-cookie"]


def test_a_local_user_signs_in_while_the_provider_is_down(site):
    site.console.app.state.sign_on = settings_for(f"http://127.0.0.1:{free_port()}", "http://127.0.0.1")
    site.console.users.set_password("admin", PASSWORD)
    browser = site.console.client()
    answer = browser.get("/login/provider")
    assert (answer.status_code, "A local user can still sign in" in answer.text) == (503, True)
    browser.post("/api/v1/session", json={"name": "admin", "password": PASSWORD})
    assert who(browser) == ("admin", "admin", None)


def test_resetting_a_password_lifts_the_lockout(console, monkeypatch):
    monkeypatch.setattr("prudentials_services.api.routes.officers.sessions.MOST_ATTEMPTS", 1)
    console.users.add(User(name="user-1", role="viewer"), PASSWORD)

    def attempt(password):
        return console.client().post("/api/v1/session", json={"name": "user-1", "password": password}).status_code

    assert [attempt("wrong"), attempt(PASSWORD)] == [401, 429]
    console.users.set_password("user-1", PASSWORD + " staple")
    assert attempt(PASSWORD + " staple") == 204


WHOLE = {"ISSUER": "https://id.example", "CLIENT_ID": "a", "CLIENT_SECRET": "b", "CONSOLE_URL": "https://c.example/"}
WHOLE |= {"OFFICER_GROUPS": "Credit Team, risk"}


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"CLIENT_SECRET": ""}, "PRUDENTIALS_OIDC_CLIENT_SECRET is needed"),
        ({"ISSUER": "http://id.example"}, "PRUDENTIALS_OIDC_ISSUER must begin with https://"),
        ({"CONSOLE_URL": "https://c.example/login"}, "must be only https://HOST"),
        ({"OFFICER_GROUPS": ""}, "nobody could sign on"),
        ({"ADMIN_GROUP": "it"}, "PRUDENTIALS_OIDC_ADMIN_GROUP is not a setting"),
    ],
)
def test_half_a_set_up_is_refused(monkeypatch, change, said):
    assert SignOnSettings.from_environment() is None
    for name, value in WHOLE.items():
        monkeypatch.setenv(f"PRUDENTIALS_OIDC_{name}", value)
    assert SignOnSettings.from_environment().officer_groups == {"Credit Team", "risk"}
    for name, value in change.items():
        monkeypatch.setenv(f"PRUDENTIALS_OIDC_{name}", value)
    with pytest.raises(RefusedError, match=said):
        SignOnSettings.from_environment()
