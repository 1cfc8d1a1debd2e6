"""A participant signs on through the provider in Chromium, and then tries every route and link that the console has."""

import io
import re
import zipfile
from html import unescape
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from prudentials.runtime.process.programs import listen
from prudentials.runtime.process.web import serving, url_of
from prudentials_services.api.http.queries import parameters_of
from tests.api.provider import running_provider, settings_for
from tests.api.recorded import ROUTES, filled, recorded_market
from tests.api.test_browser import browser  # noqa: F401

# BROKE's id and name, and its credit support, outstandings and margin.
SECRETS = re.compile(r"broke\b|(?<![\w.])(50,?000|95,?040|45,?040)\b", re.IGNORECASE)
QUERIES = {
    "format": ["format=csv", "format=xlsx"],
    "as_at": ["as_at=2026-09-01&format=xlsx", "as_at=2026-09-01"],
    "company_id": ["company_id=BROKE", "company_id=ACME&company_id=BROKE"],
    "search": ["search=o"],
}


@pytest.fixture(scope="module")
def market(redis_url, tmp_path_factory):
    with recorded_market(redis_url, "confined", tmp_path_factory.mktemp("confined")) as running:
        [notice] = running.first.get("/api/v1/notices").json()["items"]
        running.first.post(f"/api/v1/notices/{notice['id']}/issue", json={"id": "issue", "reason": "In breach"})
        running.second.post("/api/v1/approvals/issue/approve", json={"reason": "Agreed"}).raise_for_status()
        running.notice_id = notice["id"]
        yield running


@pytest.fixture(scope="module")
def page(browser, market):  # noqa: F811
    """A treasurer of ACME asks for a page, is sent to the provider, and comes back to that page."""
    with running_provider() as provider, listen(0) as listener, serving(market.app, listener):
        site = url_of(listener)
        market.app.state.sign_on = settings_for(provider.url, site)
        provider.enrol("id-7", "treasurer-1", ["everyone", "member-ACME"])
        with browser.new_context(base_url=site) as context:
            context.set_default_timeout(90_000)
            page = context.new_page()
            page.goto("/companies/ACME/entries")
            page.get_by_role("link", name="Use single sign-on").click()
            page.get_by_label("Person").fill("id-7")
            page.get_by_role("button", name="Continue").click()
            page.wait_for_url(f"{site}/companies/ACME/entries")
            yield page


def readable(content):
    if not content.startswith(b"PK"):
        return content.decode(errors="replace")
    with zipfile.ZipFile(io.BytesIO(content)) as parts:
        return " ".join(parts.read(name).decode(errors="replace") for name in parts.namelist() if "theme" not in name)


def links_in(html):
    found = (unescape(link).partition("#")[0] for link in re.findall(r'<a [^>]*href="(/[^"]*)"', html))
    return set(found)


def crawl(get, start, follow):
    """Give the status of each link that leads on from a page. Of one path's many queries, only two are tried."""
    statuses, waiting = {}, [start]
    while waiting:
        link = waiting.pop(0)
        if link not in statuses and sum(urlsplit(each).path == urlsplit(link).path for each in statuses) < 2:
            statuses[link], text = get(link)
            waiting += sorted(filter(follow, links_in(text)))
    return statuses


def test_the_participant_is_signed_on_and_every_link_that_it_is_shown_works(page):
    expect(page.locator("#status")).to_contain_text("treasurer-1 · participant")
    expect(page.get_by_role("button", name="Password")).to_have_count(0)

    def get(link):
        answer = page.request.get(link)
        assert link in ("/docs", "/openapi.json") or not SECRETS.search(readable(answer.body())), link
        return answer.status, readable(answer.body())

    statuses = crawl(get, "/", lambda link: link not in ("/docs", "/openapi.json"))
    assert len(statuses) > 20 and {link: status for link, status in statuses.items() if status != 200} == {}


def test_the_participant_downloads_only_its_own_figures(page):
    page.goto("/companies/ACME")
    with page.expect_download() as download:
        page.locator("#guarantees").get_by_role("link", name="Excel").click()
    assert "G-ACME" in readable(download.value.path().read_bytes())


def test_no_route_tells_the_participant_anything_of_another_company(page, market):
    admitted = 0
    for route in ROUTES:
        [method] = route.methods
        if route.path.startswith(("/login", "/api/v1/session", "/docs", "/openapi.json")):
            continue
        for company_id in ("ACME", "BROKE") if "{company_id}" in route.path else ("BROKE",):
            path = filled(route.path, {"company_id": company_id, "notice_id": market.notice_id, "day": "2026-08-31"})
            first = page.request.fetch(path, method=method, data=None if method == "GET" else {})
            assert first.status in (403, 404) or "BROKE" not in path, path
            taken = set(parameters_of(route.dependant)) if method == "GET" and first.status != 403 else ()
            others = [page.request.get(f"{path}?{each}") for name in QUERIES if name in taken for each in QUERIES[name]]
            for answer in (first, *others):
                assert answer.status < 500 or path == "/healthz", answer.url
                assert not SECRETS.search(readable(answer.body())), answer.url
                admitted += answer.ok
    assert admitted > 40


def test_whatever_shows_the_staff_another_company_is_closed_or_cut_down(page, market):
    """The staff's links hold real ids, of kinds that no list of routes could guess."""
    shown = []

    def get(link):
        text = readable(market.first.get(link).content)
        shown.extend([link] * bool(SECRETS.search(text)))
        return None, text

    crawl(get, "/companies/BROKE", lambda link: not re.search("format=csv|ACME|^/parameters/|^/docs", link))
    assert len(shown) > 30
    for link in shown:
        text = readable(page.request.get(link).body())
        assert not SECRETS.search(text), link


def test_signing_out_ends_the_session(page):
    page.goto("/companies/ACME")
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_role("link", name="Use single sign-on")).to_be_visible()
    assert page.request.get("/api/v1/positions").status == 401
