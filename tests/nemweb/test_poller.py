from contextlib import ExitStack, closing
from itertools import pairwise
from threading import Event

import numpy as np
import pytest

from prudentials.errors import RefusedError, UnavailableError
from prudentials.events import codec
from prudentials.events.control import Receipt, Trim
from prudentials.events.inputs.forecasts import PriceForecast
from prudentials.events.inputs.readings import Prices, Scada
from prudentials.market_time import HOUR, SLOT, instant, iso
from prudentials.runtime.settings import Settings
from prudentials.runtime.state import State
from prudentials.runtime.store import keep
from prudentials.state.loads.loads import ClockReading, StoredLoads
from prudentials.state.loads.nemweb import read_poller
from prudentials.state.trims import note_trim
from prudentials_services.app.arguments import settings_from
from prudentials_services.ingest.nemweb import site
from prudentials_services.ingest.nemweb.poller import WAITING, Poller
from prudentials_services.ingest.reporting import Backlog
from tests.nemweb.mirror import (
    P5MIN,
    PREDISPATCH,
    PRICE_ARCHIVE,
    PRICES,
    REVISIONS,
    SCADA,
    Mirror,
    answer,
    published,
    serving,
    true_prices,
)


def at(time, day=16):
    return instant(f"2019-05-{day}T{time[:2]}:{time[2:]}")


class Desk:
    """A poller with its state in a real Redis, on a clock that the test moves. It keeps what is published."""

    def __init__(self, mirror, redis, namespace, stack):
        self.mirror, self.where, self._stack = mirror, (redis, namespace), stack
        self.backlog = Backlog()
        self.now, self.messages, self.broken = at("0100"), [], False

    def start(self, since="2019-05-16", live=True):
        if live:
            self.set_clock(ClockReading(opened=at("0000"), go_live=at("0000"), at=at("0000")))
        settings = Settings(namespace=self.where[1], nemweb_url=self.mirror.url, nemweb_from=since)
        web = self._stack.enter_context(closing(site.Site(self.mirror.url, Event(), lambda: self.now)))
        self._poller = Poller(self.where[0], settings, self, web, lambda: self.now, self.backlog)
        return self

    def set_clock(self, reading, ranges=None):
        StoredLoads(sequencer := State(*self.where, "sequencer")).set_clock(reading)
        sequencer.table("feeds").put_json("ranges", ranges or {})
        keep(*self.where, sequencer)

    def send(self, payloads):
        if self.broken:
            raise UnavailableError("Kafka failed.")
        self.messages += [codec.decode(*payload) for payload in payloads]

    def poll(self, after=0):
        self.now += after
        while self._poller.poll():
            pass
        return self

    def of(self, kind):
        return [message for message in self.messages if isinstance(message, kind)]

    @property
    def prices(self):
        """New South Wales's, as they were published."""
        rows = ((block, block.rrp[block.ids.index("NSW1")]) for block in self.of(Prices))
        found = ((block.start + (n + 1) * block.seconds, price) for block, row in rows for n, price in enumerate(row))
        return [(iso(end)[11:16].replace(":", ""), price) for end, price in found if not np.isnan(price)]

    @property
    def status(self):
        return next(report for report in read_poller(*self.where).reports if report.report == "prices")


@pytest.fixture
def mirror(shared, monkeypatch):
    monkeypatch.setattr(site, "PAUSE_SECONDS", 0)
    with serving(Mirror(shared)) as mirror:
        mirror.folders[P5MIN].clear()
        yield mirror


@pytest.fixture
def desk(mirror, redis, namespace):
    with ExitStack() as stack:
        yield Desk(mirror, redis, namespace, stack)


def test_each_new_file_is_fetched_once_even_across_a_restart(mirror, desk):
    mirror.publish("0005", "0100")
    desk.start().poll()
    mirror.publish("0105")
    desk.poll(after=30).start().poll(after=30)
    assert sorted(desk.prices) == true_prices(mirror, "0005", "0105")
    assert len(mirror.downloads()) == 13
    assert (desk.status.missing, desk.status.error) == (0, None)
    assert {receipt.source for receipt in desk.of(Receipt)} == set(mirror.folders[PRICES])


def test_it_takes_scada_and_only_the_newest_forecasts(mirror, desk, shared):
    [p5min] = (shared / "data/mms").glob("PUBLIC_P5MIN_*")
    mirror.folders[P5MIN] |= published(p5min.name, p5min.read_bytes())
    mirror.folders[P5MIN]["PUBLIC_P5MIN_201905160400_20190516035538.zip"] = b"older"
    mirror.folders[PREDISPATCH][mirror.predispatch.name] = mirror.predispatch.read_bytes()
    desk.now = at("0402")
    desk.start(since="2019-04-29").poll().poll(after=HOUR)
    assert {iso(block.end) for block in desk.of(Scada)} == {"2019-04-29T16:30:00+10:00"}
    assert len(desk.of(PriceForecast)) == 2
    assert (mirror.downloads(P5MIN), mirror.downloads(PREDISPATCH)) == (["0405"], ["0000"])


def test_it_takes_the_newest_pd7day(mirror, desk):
    header = "I,PD7DAY,PRICESOLUTION,1,RUN_DATETIME,INTERVENTION,INTERVAL_DATETIME,REGIONID,RRP,LASTCHANGED"
    row = 'D,PD7DAY,PRICESOLUTION,1,"2019/05/15 18:00:00",{},"2019/05/{}:00",NSW1,{},"2019/05/15 17:39:24"'
    rows = row.format(0, "15 18:00", 65), row.format(1, "15 18:00", 999), row.format(0, "23 04:00", 70)
    report = "\n".join([header, *rows, 'C,"END OF REPORT",5']).encode()
    mirror.folders["/Reports/CURRENT/PD7Day/"] = {
        "PUBLIC_PD7DAY_20190515124227_0000000515931649.zip": b"older",
        **published("PUBLIC_PD7DAY_20190515174048_0000000515963636.CSV", report),
    }
    desk.start().poll()
    [run] = [each for each in desk.of(PriceForecast) if each.run == "pd7day"]
    assert (iso(run.issued_at), iso(run.end)) == ("2019-05-15T17:39:24+10:00", "2019-05-23T04:00:00+10:00")
    assert run.rrp[0, [0, -1]].tolist() == [65, 70]


@pytest.mark.parametrize(
    ("report", "folder", "name", "limit", "age"),
    [
        ("p5min", P5MIN, "PUBLIC_P5MIN_{}_1.zip", HOUR // 2, "30 minutes"),
        ("predispatch", PREDISPATCH, "PUBLIC_PREDISPATCHIS_{}_1.zip", 2 * HOUR, "2 hours"),
    ],
)
def test_forecasts_that_have_stopped_are_an_error_until_another_comes(
    mirror, desk, shared, report, folder, name, limit, age
):
    [real] = (shared / "data/mms").glob(name.replace("{}_1.zip", "*"))
    [content] = published(real.name, real.read_bytes()).values() if real.suffix == ".CSV" else [real.read_bytes()]
    mirror.folders[folder] = {name.format("201905160100"): content}

    def error():
        return next(each.error for each in read_poller(*desk.where).reports if each.report == report)

    desk.start().poll(after=limit)
    assert error() is None
    desk.poll(after=1)
    assert error() == f"The newest file in {folder[1:]} is {age} old."
    mirror.folders[folder][name.format("201905160130")] = content
    desk.poll(after=SLOT)
    assert error() is None


def test_after_downtime_the_newest_price_comes_first_and_the_archive_fills_the_rest(mirror, desk):
    mirror.publish("0005", "0100")
    desk.start().poll()
    mirror.folders[PRICES].clear()
    mirror.publish("2200", "2355")
    archive = mirror.archive("0005", "2355")
    desk.now = at("0000", day=17)
    desk.start().poll().poll(after=2 * HOUR)
    assert mirror.downloads()[12] == "2355"
    assert sorted(desk.prices) == true_prices(mirror, "0005", "2355")  # each once
    assert mirror.requests.count(archive) == 1  # though it lacks 24:00
    assert desk.status.missing == 1 + 24


def test_a_gap_waits_for_its_archive_which_is_looked_for_hourly(mirror, desk):
    mirror.publish("2350", "2355")
    desk.now = at("0000", day=17)
    desk.start(since="2019-05-16T23:30").poll().poll(after=HOUR - 1)
    assert mirror.requests.count(PRICE_ARCHIVE) == 1
    mirror.archive("2300", "2355")
    assert sorted(desk.poll(after=1).prices) == true_prices(mirror, "2335", "2355")


def test_history_comes_oldest_first_and_waits_for_an_archive_that_failed(mirror, desk):
    mirror.publish("2330", "2355")
    mirror.faults[mirror.archive("2305", "2325")].append(lambda request, body: answer(request, body[:-100]))
    desk.now = at("0000", day=17)
    assert desk.start(since="2019-05-16T23:00", live=False).poll().prices == []
    assert "is cut short or damaged" in desk.status.error
    assert desk.poll(after=30).prices == true_prices(mirror, "2305", "2355")
    assert desk.status.error is None


BAD_ANSWERS = {
    "connection cut": lambda request, body: answer(request, body[:2000], length=len(body)),
    "half written": lambda request, body: answer(request, body[: len(body) // 2]),
    "one byte wrong": lambda request, body: answer(request, body[:900] + bytes([body[900] ^ 1]) + body[901:]),
    "empty": lambda request, _: answer(request, b""),
    "error page": lambda request, _: answer(request, b"<html><body>Down for maintenance</body></html>"),
    "not there yet": lambda request, _: answer(request, b"", 404),
    "partial content": lambda request, body: answer(request, body[:2000], 206),
}


@pytest.mark.parametrize("fault", [*BAD_ANSWERS, "no end of report"])
def test_a_file_that_is_not_whole_gives_nothing_and_is_fetched_again(mirror, desk, fault):
    name, content = mirror.reports["0005"]
    [cut] = published(name, content[: content.rindex(b"\nC,")]).values()
    mirror.faults[mirror.publish("0005")].append(BAD_ANSWERS.get(fault, lambda request, _: answer(request, cut)))
    mirror.publish("0010")
    assert desk.start().poll().prices == true_prices(mirror, "0010", "0010")
    assert name.removesuffix(".CSV") in desk.status.error
    assert "prudentials-nemweb" not in desk.status.error
    assert sorted(desk.poll(after=40).prices) == true_prices(mirror, "0005", "0010")
    assert desk.status.error is None


def test_a_file_that_stays_damaged_is_taken_from_the_archive(mirror, desk):
    mirror.folders[PRICES][mirror.publish("2350").removeprefix(PRICES)] = b"PK\3\4"
    mirror.archive("2350", "2355")
    desk.now = at("0000", day=17)
    assert desk.start(since="2019-05-16T23:45").poll().poll(after=1).prices == true_prices(mirror, "2350", "2355")
    assert desk.status.error is None


def times_asked(mirror, desk, seconds):
    times = []
    for _ in range(0, seconds, 5):
        before = len(mirror.requests)
        desk.poll(after=5)
        times += [desk.now] * (len(mirror.requests) - before)
    return times


def test_while_the_site_fails_the_waits_double_up_to_five_minutes(mirror, desk, monkeypatch):
    mirror.publish("0005")
    with monkeypatch.context() as patch:
        patch.setattr(mirror, "faults", type(mirror.faults)(lambda: [lambda r, _: answer(r, b"", 503)] * 99))
        waits = [later - earlier for earlier, later in pairwise(times_asked(mirror, desk.start(), 1100))]
    assert all(0.8 * most <= wait <= most for wait, most in zip(waits[:6], [30, 60, 120, 240, 300, 300], strict=True))
    assert "status 503" in desk.status.error
    assert desk.poll(after=310).prices == true_prices(mirror, "0005", "0005")


@pytest.mark.parametrize("retry_after", ["900", "Wed, 15 May 2019 15:15:00 GMT"])
def test_it_stays_away_for_as_long_as_the_site_asks(mirror, desk, retry_after):
    mirror.publish("0005")
    mirror.faults[PRICES].append(lambda request, _: answer(request, b"", 429, [("Retry-After", retry_after)]))
    asked = len(desk.start().poll().mirror.requests)
    assert len(desk.poll(after=899).mirror.requests) == asked
    assert len(desk.poll(after=11).prices) == 1


def test_one_folder_that_always_fails_does_not_keep_out_the_others(mirror, desk):
    mirror.publish("0005")
    mirror.faults[SCADA] = [lambda request, _: answer(request, b"", 403)] * 99
    assert len(desk.start().poll().poll(after=30).prices) == 1


def test_it_does_not_look_again_until_the_next_file_can_be_there(mirror, desk):
    mirror.publish("0105")  # AEMO publishes a price as its interval begins
    times_asked(mirror, desk.start(since="2019-05-16T01:00"), SLOT - 5)
    assert mirror.requests.count(PRICES) == 1


def test_it_follows_a_redirect_only_within_the_site(mirror, desk, shared):
    path = mirror.publish("0005")
    with serving(Mirror(shared)) as other:
        mirror.faults[path].append(lambda request, _: answer(request, b"", 302, [("Location", other.url + path)]))
        mirror.faults[path].append(lambda request, _: answer(request, b"", 302, [("Location", path)]))
        assert f"redirects to {other.url}" in desk.start().poll().status.error
        assert (len(desk.poll(after=40).prices), other.requests) == (1, [])


def test_an_oversized_file_is_refused(mirror, desk, monkeypatch):
    mirror.publish("0005")
    monkeypatch.setattr(site, "MAX_BYTES", 1000)
    assert "too large" in desk.start().poll().status.error


def test_a_file_that_could_not_be_published_is_not_taken_as_fetched(mirror, desk):
    mirror.publish("0005")
    desk.broken = True
    with pytest.raises(UnavailableError):
        desk.start().poll()
    desk.broken = False
    assert len(desk.poll().prices) == 1


def test_it_waits_for_the_history_and_then_starts_where_that_ends(mirror, desk):
    mirror.publish("0005", "0100")
    desk.start(since=None, live=False).poll()
    assert (read_poller(*desk.where).waiting, mirror.requests) == (WAITING, [])
    desk.set_clock(ClockReading(opened=at("0000")), {"prices NSW1": [at("0000"), at("0030")]})
    assert desk.poll().prices == true_prices(mirror, "0035", "0100")


def test_it_fetches_nothing_from_before_the_days_that_are_restated(mirror, desk):
    mirror.publish("0005")
    sunday = instant("2019-05-19")
    note_trim(
        ledger := State(*desk.where, "ledger"),
        Trim(at=sunday, restate_from=sunday, readings_from=sunday, closed_before=sunday),
    )
    keep(*desk.where, ledger)
    desk.now = sunday + HOUR
    assert (desk.start().poll().prices, desk.status.missing) == ([], 12)


def revisions_error(desk):
    return next(each.error for each in read_poller(*desk.where).reports if each.report == "revisions")


def test_each_revision_is_fetched_once_even_if_listed_late_or_across_a_restart(mirror, desk):
    mirror.publish("0055", "0100")
    mirror.revise("0030", 1, made="004000")  # before the time from which it fetches
    mirror.revise("0055", 300, made="005812")
    desk.start(since="2019-05-16T00:50").poll()
    mirror.revise("0050", 200, made="005812")
    desk.poll(after=SLOT).start(since="2019-05-16T00:50").poll(after=SLOT)
    assert desk.prices[2:] == [("0055", 300), ("0050", 200)]
    assert (len(mirror.downloads(REVISIONS)), revisions_error(desk)) == (2, None)


def test_a_revision_does_not_get_ahead_of_the_prices_or_open_the_ledger_sooner(mirror, desk):
    mirror.publish("0015")
    mirror.revise("0010", 100, made="001100")
    mirror.revise("0020", 300, made="002000")
    desk.start(since="2019-05-16T00:10", live=False).poll()
    assert desk.prices == true_prices(mirror, "0015", "0015")
    mirror.publish("0020")
    assert desk.poll(after=30).prices == [*true_prices(mirror, "0015", "0020"), ("0020", 300)]


@pytest.mark.parametrize("fault", ["half written", "another table"])
def test_a_revision_that_gives_no_price_is_an_error_until_it_does(mirror, desk, fault):
    mirror.publish("0100")
    report = 'C,NEMP.WORLD,X,AEMO,PUBLIC\nI,OTHER,TABLE,1,RRP\nD,OTHER,TABLE,1,300\nC,"END OF REPORT",4\n'
    [other] = published("other.CSV", report).values()
    bad = BAD_ANSWERS.get(fault, lambda request, _: answer(request, other))
    mirror.faults[path := mirror.revise("0055", 300, made="005812")].append(bad)
    desk.start().poll()
    assert path.removeprefix(REVISIONS) in revisions_error(desk)
    assert (desk.poll(after=40).prices[1:], revisions_error(desk)) == ([("0055", 300)], None)


def test_it_is_off_until_a_site_is_named():
    assert settings_from().nemweb_url is None
    assert settings_from(nemweb_url="http://127.0.0.1:81/REPORTS/CURRENT/").nemweb_url == "http://127.0.0.1:81"


@pytest.mark.parametrize("url", ["127.0.0.1", "ftp://127.0.0.1", "http://127.0.0.1:port", "http://a:b@127.0.0.1"])
def test_an_address_that_cannot_be_used_is_refused(monkeypatch, url):
    monkeypatch.setenv("PRUDENTIALS_NEMWEB_URL", url)
    with pytest.raises(RefusedError, match="PRUDENTIALS_NEMWEB_URL cannot be used"):
        settings_from()


def test_a_clock_that_is_catching_up_is_answered_only_once_every_file_is_fetched(mirror, desk):
    mirror.publish("0005", "0200")
    desk.now = at("0200")
    assert desk.start()._poller.poll() and desk.backlog.clear_at < 0
    assert desk.poll().backlog.clear_at > 0 and len(desk.prices) == 24
