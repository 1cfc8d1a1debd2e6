import re
from pathlib import Path

import pytest

import parameter_page

PROJECT = Path(__file__).parents[1]
PAGES = [*sorted(PROJECT.glob("*.md")), *sorted(PROJECT.glob("docs/*.md"))]
EVERY_PAGE = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
# A path may start from the project, or from either package.
ROOTS = [PROJECT, PROJECT / "shared/prudentials", PROJECT / "services/prudentials_services"]
MADE_WHEN_RUN = ("deploy/local", "tests/fuzz/found")


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def links(page):
    return [link for link in re.findall(r"\]\(([^)\s]+)\)", prose(page)) if "://" not in link]


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def resolves(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


@EVERY_PAGE
def test_every_link_and_anchor_resolves(page):
    assert [link for link in links(page) if not resolves(page, link)] == []


@EVERY_PAGE
def test_every_path_of_the_repository_that_is_named_exists(page):
    text = page.read_text(encoding="utf-8")
    named = re.findall(r"(?<![\w/.-])(?:benchmarks|deploy|docs|services|shared|tests|tools)/[\w./-]*\w", text)
    named += re.findall(r"`(\w+/[\w/]+(?:\.py|\.html))`", text)
    kept = [path for path in named if not path.startswith(MADE_WHEN_RUN)]
    assert [path for path in kept if not any((root / path).exists() for root in ROOTS)] == []


def test_the_readme_leads_to_every_page():
    linked = {PROJECT / link.partition("#")[0] for link in links(PROJECT / "README.md")}
    assert [page.name for page in PAGES if page not in linked] == ["README.md"]


def test_the_page_of_parameters_is_current():
    assert parameter_page.PAGE.read_text(encoding="utf-8") == parameter_page.page(), (
        "Run: python tools/parameter_page.py"
    )
