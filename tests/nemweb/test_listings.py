"""The poller's addresses and names, against NEMWEB's own listings of 4 May 2026."""

import re
import zipfile

import pytest

from prudentials.market_time import SLOT, date_of, instant
from prudentials_services.ingest.nemweb.site import PRICES, REPORTS, REVISIONS, SCADA


@pytest.fixture
def pages(shared):
    """Each page, by the path that the site itself gives it."""
    with zipfile.ZipFile(shared / "data/nemweb/listings.zip") as listings:
        texts = [listings.read(name).decode() for name in listings.namelist()]
    return {re.search(r"<title>\S+ - /(.*?)</title>", text)[1]: text for text in texts}


def linked(page):
    return set(re.findall(r'HREF="/([^"]+\.zip)"', page))


@pytest.mark.parametrize("report", [*REPORTS, REVISIONS], ids=lambda report: report.name)
def test_every_current_file_is_asked_for_just_as_the_site_links_to_it(pages, report):
    page = pages[report.current]
    assert {report.current + file.name for file in report.files_in(page)} == linked(page) != set()


@pytest.mark.parametrize("report", [PRICES, SCADA], ids=lambda report: report.name)
def test_so_is_every_archive(pages, report):
    days = report.archives_in(page := pages[report.archive])
    assert {report.archive + name for name in days.values()} == linked(page)
    assert (str(date_of(min(days))), str(date_of(max(days)))) == ("2025-04-23", "2026-05-02")


def test_the_names_give_each_interval_of_two_days_and_when_a_revision_was_made(pages):
    ends = [file.end for file in PRICES.files_in(pages[PRICES.current])]
    assert ends == list(range(instant("2026-05-02 14:25"), instant("2026-05-04 14:30"), SLOT))
    assert REVISIONS.files_in(pages[REVISIONS.current])[-1].end == instant("2026-04-28 00:00:21")


def test_the_other_folder_of_revisions_has_none_that_this_one_lacks(pages):
    ours, others = (
        {re.search(r"_(\d{12})", path)[1] for path in linked(pages[folder])}
        for folder in (REVISIONS.current, "Reports/CURRENT/Adjusted_Prices_Reports/")
    )
    assert set() < others < ours
