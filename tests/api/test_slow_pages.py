"""A page that waits for a worker answers at once, and then fills in."""

from threading import Event

import pytest
from playwright.sync_api import expect

from prudentials.errors import RefusedError
from tests.accessibility import checks
from tests.api.test_browser import browser, page, served  # noqa: F401

ADDRESS, AS_A_BROWSER = "/companies/ACME/explain", {"Accept": "text/html"}


class HeldWorker:
    def __init__(self):
        self.may_finish, self.calls = Event(), 0

    def run(self, *_):
        self.calls += 1
        self.may_finish.wait()
        raise RefusedError(f"Answer {self.calls}")


@pytest.fixture
def worker(console):
    console.app.state.context.workers = held = HeldWorker()
    yield held
    held.may_finish.set()


def test_the_work_is_done_once_and_only_for_whoever_asked(console, worker):
    first, second = console.client("officer"), console.client("viewer")
    assert first.get(ADDRESS, headers=AS_A_BROWSER).status_code == 202
    assert second.get(ADDRESS, headers=AS_A_BROWSER).status_code == 202
    worker.may_finish.set()
    assert first.get(ADDRESS, headers=AS_A_BROWSER).status_code == 422
    assert worker.calls == 2
    assert "Answer 3" in first.get(ADDRESS).text


def test_a_browser_says_that_it_is_working_and_then_shows_the_answer(page, console, worker):  # noqa: F811
    page.add_init_script(checks.SCRIPTS[0])
    page.route("**/working.js", lambda route: route.abort(), times=1)
    with served(console) as site:
        page.goto(site + ADDRESS)
        expect(page.locator("h1")).to_have_text("Working it out")
        assert checks.by_axe(page) == []
        page.goto(f"{site}{ADDRESS}?all=true#lines")
        worker.may_finish.set()
        expect(page.locator("main")).to_contain_text("Answer 2")
